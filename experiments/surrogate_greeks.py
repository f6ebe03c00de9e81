"""A trained surrogate's Greeks against the solver, and an optimiser on its prices.

    python -m experiments.surrogate_greeks out/demo/surrogate.nc [--points N] [--only PART ...]

The points come from a seed that no study uses. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import surrogate
from experiments.points import near_boundary, uniform
from experiments.surrogate_accuracy import SEED, Figure
from pricing_core import AccuracyWarning, Array, Quote
from solvers import FiniteDifference
from surrogate.reporting.first_derivatives import bumped_slopes
from surrogate.studies.design import on_faces

FACE_POINTS, LARGEST = 5000, 3
HESTON = ("variance", "mean_reversion", "long_variance", "vol_of_vol", "correlation")
MARKETS = 10


def solver_of(box: surrogate.Box) -> Any:
    """A function from a point, as a tuple, to the solver's quote at its default tolerance."""

    @cache
    def quote(point: tuple[float, ...]) -> Quote:
        return FiniteDifference(settle_greeks=False).price(*box.build(box.named(point)))

    return quote


def predicted(fitted: surrogate.Surrogate, points: Array) -> Any:
    return fitted.predict(**dict(zip(fitted.domain, points.T, strict=True)))


def faces(fitted: surrogate.Surrogate, count: int) -> Iterator[Figure]:
    """Each derivative at points with two inputs in five on a face.

    The solver is bumped at the first of them, and wherever a derivative is largest. A bump that
    straddles a kink, as at the strike at expiry, says nothing and is counted apart.
    """
    box, quote = fitted.box, solver_of(fitted.box)
    unit = np.random.default_rng(SEED).random((FACE_POINTS, len(box.inputs)))
    points = on_faces(box, unit, 0.4, at_expiry=True)
    prediction = predicted(fitted, points)
    ours = np.column_stack([prediction[f"d_{name}"] for name in box.inputs])
    yield Figure("share of the derivatives that are finite", np.isfinite(ours).mean(), least=1)
    largest = np.argsort(-np.abs(ours), axis=0)[:LARGEST]
    rows = np.union1d(np.arange(count // 3), largest)
    theirs, spreads = np.full((2, *ours.shape), np.nan)
    theirs[rows], spreads[rows] = bumped_slopes(
        box,
        points[rows],
        lambda bumped: partial(np.apply_along_axis, lambda p: quote(tuple(p)).price, -1, bumped),
    )()
    theirs[spreads > np.abs(theirs) / 2 + 0.01] = np.nan
    for i, name in enumerate(box.inputs):
        errors, most = np.abs(ours - theirs)[: count // 3, i], np.abs(ours[:, i]).max()
        yield Figure(f"d_{name}: bumps that straddle a kink", np.isnan(errors).sum())
        yield Figure(f"d_{name}: largest size", most)
        yield Figure(f"d_{name}: that / the solver's", most / np.nanmax(np.abs(theirs[:, i])), 1.5)
        size = np.nanmean(np.abs(theirs[: count // 3, i]))
        yield Figure(f"d_{name}: mean error / mean size", np.nanmean(errors) / size, 0.1)
        yield Figure(f"d_{name}: max error", np.nanmax(errors))


def bounds(fitted: surrogate.Surrogate, count: int) -> Iterator[Figure]:
    """The bounds of delta and gamma, within 3% of the exercise boundary and over the whole box."""
    box, quote, random = fitted.box, solver_of(fitted.box), np.random.default_rng(SEED + 1)
    regions = {"whole box": uniform(box, count, random)}
    if fitted.held.get("exercise") == "american":
        regions["by the boundary"] = near_boundary(fitted, count, random)
    for region, points in regions.items():
        prediction, quotes = predicted(fitted, points), [quote(tuple(p)) for p in points]
        for greek in ("delta", "gamma"):
            truth = np.array([getattr(each, greek) for each in quotes])
            errors = np.abs(prediction[greek].values - truth)
            widths, held = prediction[f"{greek}_bound"].values, prediction["gamma"].values != 0
            yield Figure(f"{region}: {greek}_bound covers", np.mean(errors <= widths), least=0.95)
            yield Figure(f"{region}: median {greek}_bound", float(np.median(widths)))
            above = np.mean(widths[held] > np.abs(truth[held]))
            yield Figure(f"{region}: share not exercised with {greek}_bound above {greek}", above)


def optimiser(fitted: surrogate.Surrogate, _: int) -> Iterator[Figure]:
    """`least_squares` at its defaults, on the surrogate's own prices of 35 options."""
    if not set(HESTON) <= fitted.domain.keys():
        return
    strikes, maturities = np.meshgrid(np.linspace(85, 115, 7), [0.1, 0.25, 0.5, 1.0, 1.9])
    options: dict[str, Any] = {"spot": 100.0, "rate": 0.03, "dividend_yield": 0.01}
    options |= {"strike": strikes.ravel(), "maturity": maturities.ravel()}
    low, high = np.array([fitted.domain[name] for name in HESTON]).T

    def prices(parameters: Array) -> Any:
        return fitted.price(**options, **dict(zip(HESTON, parameters, strict=True)))

    def missed(truth: Array) -> float:
        quoted, start = prices(truth), np.array([0.1, 3.0, 0.1, 1.0, -0.4])
        fit = least_squares(lambda x: prices(x) - quoted, start, bounds=(low, high))
        return float(np.abs(fit.x / truth - 1).max())

    ends = [0.01, 1.0, 0.02, 0.3, -0.85], [0.2, 6.0, 0.15, 1.5, -0.2]
    truths = np.random.default_rng(SEED).uniform(*ends, (MARKETS, len(HESTON)))
    name = f"largest relative error of a parameter, in {MARKETS} markets"
    yield Figure(name, max(map(missed, truths)), 1e-4)


PARTS = {"faces": faces, "bounds": bounds, "optimiser": optimiser}


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path, help="a surrogate.nc of one asset")
    parser.add_argument("--points", type=int, default=400, help="solved in each region")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    chosen = parser.parse_args(arguments)
    fitted, missed = surrogate.load(chosen.file), False
    warnings.simplefilter("ignore", AccuracyWarning)
    print("| figure | measured | target |\n|---|---|---|")
    for part in chosen.only:
        for figure in PARTS[part](fitted, chosen.points):
            print(f"| {figure} |", flush=True)
            missed |= figure.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
