"""Measure the shipped Black-Scholes surrogate against the integral equation, on fresh options.

    python -m experiments.shipped [--points N]

Errors are at a strike of 100. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

import surrogate
from experiments.surrogate_accuracy import Figure
from pricing_core import Array, BlackScholes, Vanilla
from solvers import IntegralEquation

SEED = 900_003
RANGES = {
    "spot": (35, 280),
    "maturity": (1 / 365, 3),
    "rate": (0, 0.1),
    "dividend_yield": (0, 0.1),
    "volatility": (0.05, 1.5),
}
MEAN, WORST, IN_VOLATILITY, TIME_VALUE = 1.5e-4, 3e-3, 1e-4, 0.05

Options = Mapping[str, Array]


def markets(count: int, random: np.random.Generator) -> dict[str, Array]:
    """Calls and puts, uniform over the ranges."""
    options = {name: random.uniform(*ends, count) for name, ends in RANGES.items()}
    return options | {
        "option": random.choice(["call", "put"], count),
        "strike": np.full(count, 100.0),
    }


def near_the_strike(options: Options, random: np.random.Generator) -> dict[str, Array]:
    deviations = options["volatility"] * np.sqrt(options["maturity"])
    moves = deviations * random.uniform(-3, 3, len(deviations))
    return {**options, "spot": np.clip(100 * np.exp(moves), *RANGES["spot"])}


def listed(count: int, random: np.random.Generator) -> dict[str, Array]:
    """Maturities and volatilities even in their logs, spots near the strike, and many yields 0."""
    options = markets(count, random)
    for name in ("maturity", "volatility"):
        options[name] = np.exp(random.uniform(*np.log(RANGES[name]), count))
    options["dividend_yield"] *= random.random(count) < 0.6
    return near_the_strike(options, random)


def corners(count: int, random: np.random.Generator) -> dict[str, Array]:
    """Every vertex of the inputs but the spot, with spots as `listed` has them."""
    names = ("maturity", "rate", "dividend_yield", "volatility")
    vertices = np.resize(list(product(*map(RANGES.get, names))), (count, len(names)))
    options = markets(count, random) | dict(zip(names, vertices.T, strict=True))
    return near_the_strike(options, random)


def pairs_of(options: Options) -> list[tuple[BlackScholes, Vanilla]]:
    pairs = []
    for values in zip(*(column.tolist() for column in options.values()), strict=True):
        row = dict(zip(options, values, strict=True))
        terms = {name: row.pop(name) for name in ("option", "strike", "maturity")}
        pairs.append((BlackScholes(**row), Vanilla(exercise="american", **terms)))
    return pairs


def true_prices(options: Options) -> Array:
    models, contracts = zip(*pairs_of(options), strict=True)
    return IntegralEquation(tolerance=1e-6).price_many(models, contracts).price.values


def intrinsic(options: Options) -> Array:
    """The price with no volatility, which is that of exercise on the best of many dates."""
    times = np.linspace(0, options["maturity"], 200)
    asset = options["spot"] * np.exp(-options["dividend_yield"] * times)
    gains = asset - options["strike"] * np.exp(-options["rate"] * times)
    return np.where(options["option"] == "call", gains, -gains).max(axis=0, initial=0)


def measure(kind: str, options: Options) -> Iterator[Figure]:
    truth, ours = true_prices(options), surrogate.american_greeks(**options)
    errors = np.abs(ours.price.values - truth)
    yield Figure(f"{kind}: mean error", errors.mean(), MEAN)
    yield Figure(f"{kind}: max error", errors.max(), WORST)
    yield Figure(f"{kind}: coverage", np.mean(errors <= ours.error_bound.values))
    market = {name: column for name, column in options.items() if name != "volatility"}
    misses = np.abs(surrogate.american_implied_volatility(truth, **market) - options["volatility"])
    telling = truth - intrinsic(options) > TIME_VALUE
    yield Figure(f"{kind}: max error in volatility", misses[telling].max(), IN_VOLATILITY)
    yield Figure(f"{kind}: share within 1e-4 in volatility", np.mean(misses[telling] <= 1e-4))


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=20_000, help="of each kind")
    count, random, missed = parser.parse_args(arguments).points, np.random.default_rng(SEED), False
    print("| figure | measured | target |\n|---|---|---|")
    for kind, draw in {"uniform": markets, "listed": listed, "corners": corners}.items():
        for figure in measure(kind, draw(count, random)):
            print(f"| {figure} |", flush=True)
            missed |= figure.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
