"""Measure the shipped Heston surrogate against fine solves, on calls and puts of the demo's box.

    python -m experiments.shipped_heston [--points N]

Errors are at a strike of 100. A search then climbs from the worst of them. Where the solver cannot
reach its own tolerance, that is counted. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import surrogate
from experiments import points
from experiments.surrogate_accuracy import Figure
from pricing_core import Array
from solvers import FiniteDifference
from surrogate.pricing.labelling import label

SEED = 900_004
BOX = surrogate.Study.from_toml(Path(__file__).with_name("demo.toml")).box
MEAN, WORST = 5e-4, 0.05
FINE, ROUGH = 2e-4, 5e-3
_STARTS, _TRIES, _RADII = 8, 6, (0.1, 0.05, 0.02, 0.01)


def pair_of(row: Array) -> tuple:
    """A point of the box, and then 1 for a call."""
    model, put = BOX.build(BOX.named(row[:-1]))
    return model, replace(put, option="call") if row[-1] else put


def errors_at(rows: Array, tolerance: float) -> pd.DataFrame:
    solver = FiniteDifference(tolerance=tolerance, settle_greeks=False)
    with ThreadPoolExecutor() as pool:
        solved = [each.quote for each in label(solver, rows, pair_of, pool.map)]
    ours = surrogate.pretrained("heston_american").price_many(
        *zip(*map(pair_of, rows), strict=True)
    )
    return pd.DataFrame(rows, columns=[*BOX.inputs, "call"]).assign(
        error=np.abs(ours.price.values - [quote.price for quote in solved]),
        bound=ours.error.values,
        doubt=[quote.error for quote in solved],
    )


def beside_a_sharp_boundary(box: surrogate.Box, count: int, random: np.random.Generator) -> Array:
    """At a low variance and a high vol of vol, and within 3% of a put's boundary."""
    ranges = {**box.ranges, "variance": (box.ranges["variance"][0], 0.02), "vol_of_vol": (1.5, 2.5)}
    drawn = points.uniform(replace(box, ranges=ranges), 20 * count, random)
    boundaries = surrogate.pretrained("heston_american").exercise_boundary(**box.columns(drawn))
    drawn[:, 0] = boundaries * random.uniform(0.99, 1.03, len(drawn))
    return drawn[drawn[:, 0] >= box.low[0]][:count]


def corners(box: surrogate.Box, count: int, random: np.random.Generator) -> Array:
    """Spots and maturities are a market's, and every other input is at an end."""
    ends = box.scale(random.integers(2, size=(count, len(box.inputs))))
    return np.where(
        np.isin(box.inputs, ("spot", "maturity")), points.market(box, count, random), ends
    )


def sticking(box: surrogate.Box, count: int, random: np.random.Generator) -> Array:
    """The vertex where the variance sticks most at zero. The boundary is just below the strike."""
    ends = {"variance": 0, "mean_reversion": 0, "long_variance": 0, "dividend_yield": 0}
    ends |= {"correlation": 0, "vol_of_vol": 1, "rate": 1, "maturity": 1}
    unit = random.random((max(count // 16, 1), len(box.inputs)))
    unit[:, list(map(box.inputs.index, ends))] = list(ends.values())
    drawn = box.scale(unit)
    drawn[:, 0] = random.uniform(98.5, 100.5, len(drawn))
    return drawn


def climbed(seen: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    for radius in _RADII:
        rows = seen.nlargest(_STARTS, "error").to_numpy()[:, :-3].repeat(_TRIES, axis=0)
        steps = radius * random.normal(size=(len(rows), len(BOX.inputs)))
        steps[:, 0] /= 5
        rows[:, :-1] = BOX.scale(np.clip(BOX.unit(rows[:, :-1]) + steps, 0, 1))
        seen = pd.concat([seen, errors_at(rows, ROUGH)], ignore_index=True)
    return seen.nlargest(_STARTS, "error")


def measure(count: int) -> Iterator[Figure]:
    random, seen = np.random.default_rng(SEED), []
    kinds = {"uniform": points.uniform, "market": points.market}
    of_puts = {"boundary": beside_a_sharp_boundary, "sticking": sticking}
    for kind, draw in (kinds | {"corners": corners} | of_puts).items():
        drawn = draw(BOX, count if kind in kinds else count // 2, random)
        calls = (random.random(len(drawn)) < 0.5) & (kind not in of_puts)
        tolerance = FINE if kind in kinds else ROUGH
        seen.append(table := errors_at(np.column_stack([drawn, calls]), tolerance))
        yield Figure(f"{kind}: mean error", table.error.mean(), MEAN if kind in kinds else None)
        yield Figure(f"{kind}: max error", table.error.max(), WORST)
        yield Figure(f"{kind}: coverage", np.mean(table.error <= table.bound))
        yield Figure(f"{kind}: solves that missed {tolerance:g}", (table.doubt > tolerance).sum())
    worst = climbed(pd.concat(seen, ignore_index=True), random)
    print(worst.to_string(float_format="{:.3g}".format), file=sys.stderr)
    yield Figure("worst found", worst.error.max(), WORST)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=400, help="uniform ones, and a market's")
    missed = False
    print("| figure | measured | target |\n|---|---|---|")
    for figure in measure(parser.parse_args(arguments).points):
        print(f"| {figure} |", flush=True)
        missed |= figure.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
