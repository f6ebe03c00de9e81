"""Random cases from the boxes of the studies."""

from pathlib import Path

import numpy as np

import surrogate
from experiments.benchmarks.quantlib import in_whole_days
from pricing_core import Contract, Model

Case = tuple[Model, Contract]


def random_cases(study: str, count: int, seed: int = 0, **fixed: object) -> list[Case]:
    """Uniform over the study's box, with `fixed` in place of what it says."""
    box = surrogate.Study.from_toml(Path(__file__).parents[1] / f"{study}.toml").box
    points = box.scale(np.random.default_rng(seed).random((count, len(box.inputs))))
    pairs = (box.build(box.named(point) | fixed) for point in points)
    return [(model, in_whole_days(contract)) for model, contract in pairs]
