"""The error estimate of Americans under Heston: `python -m experiments.sweep.americans`.

They have no formula, so each price is judged by a much finer solve, whose own error is forgiven.
"""

import argparse
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.benchmarks.boxes import Case, random_cases
from pricing_core import AccuracyWarning, Array
from solvers import FiniteDifference

CASES, SEED = 500, 23
TOLERANCES, FINE = (1e-2, 3e-3, 1e-3, 5e-4), 1.5e-4


def cases(seed: int) -> Iterator[Case]:
    """From the wide box. Most are moved near the money or near expiry, and some become calls."""
    random = np.random.default_rng(seed)
    for model, contract in random_cases("wide_heston_american_put", CASES, seed):
        if random.random() < 0.6:
            maturity = math.exp(random.uniform(math.log(1 / 365), math.log(2)))
            deviation = math.sqrt(maturity * (model.variance + model.long_variance) / 2)
            model = replace(model, spot=100 * math.exp(random.uniform(-2.2, 1) * deviation))
            contract = replace(contract, maturity=maturity)
        if random.random() < 0.25:
            swapped = {"rate": model.dividend_yield, "dividend_yield": model.rate}
            model = replace(model, spot=100**2 / model.spot, **swapped)
            contract = replace(contract, option="call")
        yield model, contract


def solved(tolerance: float, seed: int) -> Array:
    """The prices and their stated errors."""
    solver = FiniteDifference(tolerance=tolerance, settle_greeks=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # it shows in the stated error
        quotes = solver.price_many(*zip(*cases(seed), strict=True))
    return np.array([quotes.price, quotes.error])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.sweep.americans")
    parser.add_argument("--seed", type=int, default=SEED, help="the guards were chosen on 22")
    seed = parser.parse_args().seed
    (truth, doubt), rows = solved(FINE, seed), {}
    for tolerance in TOLERANCES:
        prices, stated = solved(tolerance, seed)
        errors, silent = np.abs(prices - truth), stated <= tolerance
        rows[tolerance] = {
            "warned": np.sum(~silent),
            "price over tolerance": np.sum(silent & (errors - doubt > tolerance)),
            "worst price": errors[silent].max() / tolerance,
            "error understated": np.sum(errors - doubt > np.maximum(3 * stated, tolerance / 100)),
        }
    print(pd.DataFrame.from_dict(rows, orient="index").to_string())


if __name__ == "__main__":
    main()
