"""How often `validate` finds and locates a fault, and how near it comes to a pricer's worst case.

    python -m experiments.planted_faults [faults] [peers] [noise] [--seeds N] [--budget N]

A fault is found if the verdict fails. It is located if the places that are put in words have an
F-score of 0.7 as a test of which fresh points fail. Beside that stand the same verdict and words
from a plain Halton design of as many calls. The exit status is 1 if a target is missed.
"""

import argparse
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution

import surrogate
from experiments.surrogate_accuracy import Figure
from pricing_core import Array, Formula
from solvers import IntegralEquation
from surrogate.studies import design
from surrogate.validation import location

AMERICAN = surrogate.Study.from_toml(Path(__file__).with_name("validation.toml"))
EUROPEAN = AMERICAN.replace(contract={"exercise": "european"})
BARRIER = surrogate.Study(
    model=AMERICAN.model | {"spot": {"low": 80, "high": 150}},
    contract={"name": "barrier", "option": "call", "knock": "out", "strike": 100, "lower": 80}
    | {"maturity": {"low": 0.0, "high": 3.0}},
)
TOLERANCE, SHARE_OF_SEEDS, NEAR_THE_WORST = 0.01, 0.9, 0.9
_FRESH, _LOCATED = 50_000, 0.7
_DAILY_SHIFT = 0.5826 * math.sqrt(1 / 252)
"""Broadie, Glasserman and Kou 1997: a daily barrier acts as a continuous one this far off."""


def exact(model, contract) -> float:
    return Formula().price(model, contract).price


def last_week(model, contract) -> float:
    """A week is 1 part in 156 of the maturities, and these spots are 32% of theirs."""
    return exact(model, contract) + 0.05 * (
        contract.maturity < 7 / 365 and 84.5 < model.spot < 115.8
    )


def capped_yield(model, contract) -> float:
    return exact(
        replace(model, dividend_yield=0) if model.dividend_yield > 0.09 else model, contract
    )


def day_count(model, contract) -> float:
    return exact(model, replace(contract, maturity=contract.maturity * 365 / 360))


def daily_barrier(model, contract) -> float:
    lower = contract.lower * math.exp(-_DAILY_SHIFT * model.volatility)
    return exact(model, replace(contract, lower=lower))


class Fault(NamedTuple):
    study: surrogate.Study
    pricer: Callable
    tolerance: float

    def errors(self, points: Array) -> tuple[pd.DataFrame, Array]:
        box = self.study.box
        pairs = (box.build(box.named(point)) for point in points)
        errors = np.abs([self.pricer(*pair) - exact(*pair) for pair in pairs])
        return pd.DataFrame(points, columns=box.inputs), errors

    def by_halton(self, budget: int, seed: int) -> tuple[list[dict], float]:
        """The places in words, and the largest error."""
        inputs, errors = self.errors(design.halton(self.study.box, budget, seed))
        return list(location.places(inputs, errors > self.tolerance, np.ones(budget))), errors.max()


FAULTS = {
    "the last week near the money": Fault(EUROPEAN, last_week, TOLERANCE),
    "a yield ignored above 9%": Fault(EUROPEAN, capped_yield, TOLERANCE),
    "a day count of 360": Fault(EUROPEAN, day_count, 0.1),
    "a barrier watched daily": Fault(BARRIER, daily_barrier, 0.2),
}
"""At 0.01 the last two fail nearly everywhere, which would leave nothing to locate."""


def f_score(places: list[dict], inputs: pd.DataFrame, wrong: Array) -> float:
    said = np.zeros(len(wrong), bool)
    for place in places:
        inside = np.ones(len(wrong), bool)
        for name, (low, high) in place["limits"].items():
            inside &= inputs[name].between(
                *pd.Series([low, high], dtype=float).fillna({0: -np.inf, 1: np.inf})
            )
        said |= inside
    return 2 * np.sum(said & wrong) / (said.sum() + wrong.sum())


def faults(seeds: int, budget: int) -> Iterator[Figure]:
    least = math.ceil(SHARE_OF_SEEDS * seeds)
    for name, fault in FAULTS.items():
        inputs, errors = fault.errors(design.uniform(fault.study.box, _FRESH, 0, "validation"))
        ours, plain = [], []
        for seed in range(seeds):
            study = fault.study.replace(design={"seed": seed})
            figures = surrogate.validate(
                study, fault.pricer, fault.tolerance, budget=budget
            ).figures
            ours.append((figures["where"], figures["max_error"]))
            plain.append(fault.by_halton(budget, seed))
        print(
            name,
            *(places and places[0]["words"] for places, _ in ours),
            sep="\n  ",
            file=sys.stderr,
        )
        for how, runs, target in (("", ours, least), (" by Halton", plain, None)):
            found, largest = zip(*runs, strict=True)
            scores = np.array(
                [f_score(places, inputs, errors > fault.tolerance) for places in found]
            )
            yield Figure(f"{name}: found{how}", sum(map(bool, found)), least=target)
            yield Figure(f"{name}: located{how}", np.sum(scores >= _LOCATED), least=target)
            yield Figure(f"{name}: median F-score{how}", np.median(scores))
            yield Figure(f"{name}: median largest error{how}", np.median(largest))


def peers(seeds: int, budget: int) -> Iterator[Figure]:
    from experiments import peer_pricers

    box, truth = AMERICAN.box, IntegralEquation(tolerance=1e-5)
    ranges = (box.ranges | {"maturity": (1e-4, box.ranges["maturity"][1])}).values()
    for name in ("barone_adesi_whaley", "bjerksund_stensland"):
        pricer = getattr(peer_pricers, name)

        def negated_error(point, pricer=pricer) -> float:
            inputs = box.named(point)
            theirs = pricer(**inputs, strike=100, option="put")
            return -abs(theirs - truth.price(*box.build(inputs)).price)

        search = differential_evolution(
            negated_error, list(ranges), popsize=40, maxiter=100, tol=0, rng=0
        )
        studies = (AMERICAN.replace(design={"seed": seed}) for seed in range(min(seeds, 3)))
        found = [
            surrogate.validate(s, pricer, TOLERANCE, budget=budget).figures["max_error"]
            for s in studies
        ]
        yield Figure(f"{name}: by differential evolution, in {search.nfev:,} calls", -search.fun)
        yield Figure(
            f"{name}: the least share of that found", min(found) / -search.fun, least=NEAR_THE_WORST
        )
    result = surrogate.validate(AMERICAN, peer_pricers.fixed_point, TOLERANCE, budget=budget)
    yield Figure("QdFpAmericanEngine: passes", result.passed, least=1)
    yield Figure("QdFpAmericanEngine: max error", result.figures["max_error"])


def simulated(bias: float, seed: int, shared: bool) -> Callable:
    """A put on 2,000 paths, that is biased by so many of its standard errors."""
    random = np.random.default_rng(seed)
    fixed = random.normal(size=2000)

    def price(spot, strike, maturity, rate, dividend_yield, volatility) -> tuple[float, float]:
        total, draws = volatility * maturity**0.5, fixed if shared else random.normal(size=2000)
        ends = spot * np.exp((rate - dividend_yield) * maturity + total * (draws - total / 2))
        paid = math.exp(-rate * maturity) * np.maximum(strike - ends, 0)
        error = paid.std(ddof=1) / math.sqrt(len(paid))
        return paid.mean() + bias * error, error

    return price


def noise(seeds: int, budget: int) -> Iterator[Figure]:
    for shared, paths in ((False, "fresh paths"), (True, "one set of paths")):
        for bias in (0, 3):
            runs = (
                surrogate.validate(
                    EUROPEAN, simulated(bias, seed, shared), TOLERANCE, budget=budget
                )
                for seed in range(seeds)
            )
            right = sum(run.passed != bool(bias) for run in runs)
            what = f"biased by {bias}: fails" if bias else "unbiased: passes"
            yield Figure(f"{paths}, {what}", right, least=None if shared else seeds)


def main(arguments: list[str] | None = None) -> int:
    parts = {"faults": faults, "peers": peers, "noise": noise}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of: {', '.join(parts)}")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--budget", type=int, default=5000)
    options, missed = parser.parse_args(arguments), False
    print("| figure | measured | target |\n|---|---|---|")
    for part in options.parts or parts:
        for figure in parts[part](options.seeds, options.budget):
            print(f"| {figure} |", flush=True)
            missed |= figure.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
