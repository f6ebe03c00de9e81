"""Random cases from the boxes of the studies."""

from pathlib import Path

import numpy as np

import surrogate
from experiments.benchmarks.quantlib import in_whole_days
from pricing_core import Bates, Contract, Model

Case = tuple[Model, Contract]


def random_cases(study: str, count: int, seed: int = 0, **fixed: object) -> list[Case]:
    """Uniform over the study's box, with `fixed` in place of what it says."""
    box = surrogate.Study.from_toml(Path(__file__).parents[1] / f"{study}.toml").box
    points = box.scale(np.random.default_rng(seed).random((count, len(box.inputs))))
    pairs = (box.build(box.named(point) | fixed) for point in points)
    return [(model, in_whole_days(contract)) for model, contract in pairs]


def with_jumps(cases: list[Case], seed: int = 0) -> list[Case]:
    """Heston's cases under Bates, with jumps of the sizes that index options imply."""
    low, high = (0.1, -0.2, 0.05), (1.0, 0.0, 0.3)
    draws = np.random.default_rng(seed).uniform(low, high, (len(cases), 3)).tolist()
    found: list[Case] = []
    for (model, contract), (intensity, mean, volatility) in zip(cases, draws, strict=True):
        jumps = {"jump_intensity": intensity, "jump_mean": mean, "jump_volatility": volatility}
        heston = {name: getattr(model, name) for name in model.parameters()}
        found.append((Bates(**heston, **jumps), contract))
    return found
