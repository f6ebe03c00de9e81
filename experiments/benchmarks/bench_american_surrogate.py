"""A surrogate of the American put under Heston, beside QuantLib's solver at the same mean error.

To train within the benchmark it has fewer, rougher solves than its study. That counts against us:
QuantLib's time grows much faster with accuracy than a surrogate's does.
"""

import tomllib
from collections.abc import Iterator
from itertools import product
from math import prod
from pathlib import Path

import numpy as np

import surrogate
from experiments.benchmarks import quantlib
from experiments.benchmarks.timing import Comparison, elapsed, seconds
from solvers import FiniteDifference
from surrogate.design import uniform

STUDY = Path(__file__).parents[1] / "heston_american_put.toml"
SMALLER = {
    "design": {"samples": 2000, "calibration": 0, "validation": 0},
    "finite_difference": {"tolerance": 5e-3},
    "monte_carlo": {"enabled": False},
    "surrogate": {"kernels": ["squared_exponential"], "hunt": False},
}
CASES, BATCH = 16, 4096
SCHEME = "ModifiedCraigSneyd"
# Nodes in the spot and the variance, and steps: cheapest first.
SETTINGS = sorted(product((60, 100, 160), (20, 35), (50, 100, 200, 400)), key=prod)


def run() -> Iterator[Comparison]:
    study = surrogate.Study(**tomllib.loads(STUDY.read_text()) | SMALLER)
    fast, box = surrogate.fit(surrogate.sample(study)), study.box
    batch = dict(zip(box.inputs, uniform(box, BATCH, 1, "validation").T, strict=True))
    batch["maturity"] = np.ceil(batch["maturity"] * 365) / 365
    cases = [box.build({name: batch[name][i] for name in batch}) for i in range(CASES)]
    truth = np.array([FiniteDifference(tolerance=5e-4).price(*case).price for case in cases])
    our_error = np.abs(fast.price(**batch)[:CASES] - truth).mean()
    ours = seconds(lambda: fast.price(workers=1, **batch), 10) / BATCH

    def errors(spots: int, variances: int, steps: int, give_up: float) -> list[float]:
        found: list[float] = []
        for case, true in zip(cases, truth, strict=True):
            if sum(found) <= give_up:
                price = quantlib.finite_difference(*case, (spots, variances), steps, SCHEME)
                found.append(abs(price - true))
        return found

    allowed = our_error * CASES
    enough = (each for each in SETTINGS if sum(errors(*each, allowed)) <= allowed)
    settings, found = next(enough, SETTINGS[-1]), []
    theirs = elapsed(lambda: found.extend(errors(*settings, np.inf))) / CASES
    note = (
        f"mean error {our_error:.1e} against {np.mean(found):.1e} on {CASES} points; "
        "QuantLib on {} x {} nodes and {} steps".format(*settings)
    )
    work = f"American Heston surrogate, {fast.training_size:,} points, in batch"
    yield Comparison(work, "QuantLib FD", ours * 1e6, theirs * 1e6, "us", 10_000, note)
