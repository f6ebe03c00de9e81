"""Where a function is called: evenly, where pricers go wrong, at its worst, and along lines."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pricing_core.arrays import Array, Indices
from pricing_core.market import curve_times
from pricing_core.support import is_vanilla
from surrogate.coordinates import plain
from surrogate.learning.labels import Labels
from surrogate.learning.small_fit import fit_small
from surrogate.pipeline.active_learning import worst_apart
from surrogate.pipeline.regions import nearby, regions, vertices
from surrogate.studies import design, levels
from surrogate.studies.box import Box
from surrogate.validation.calls import Calls
from surrogate.validation.cases import CROWDED, EVEN, LINE, MAPPING, SEARCH, TWIN, is_wrong

_SHARES = {EVEN: 0.3, CROWDED: 0.22, SEARCH: 0.24, MAPPING: 0.1, LINE: 0.08, TWIN: 0.01}
"""Of the budget. What is left goes to jumps, and then to one more climb."""
_RADII = np.geomspace(0.25, 0.01, 8)
_MOST_STARTS, _APART, _CANDIDATES = 12, 0.2, 6
_NODES, _HALVINGS, _MOST_JUMPS = 11, 16, 8
_BESIDE = 0.02


class Gap(NamedTuple):
    """The rows of two cases that are all but the same, and the input in which they differ."""

    name: str
    first: int
    second: int


class Search:
    """Every draw follows from the seed and the answers, so a resumed run asks for the same."""

    def __init__(self, calls: Calls, seed: int) -> None:
        self._calls, self._box, self._seed = calls, calls.box, seed
        self._random = design.generator(seed, "search")

    def run(self) -> list[Gap]:
        """Spend the budget, and give the places where the price may jump."""
        ask, box = self._calls.ask, self._box
        counts = {kind: max(round(s * self._calls.budget), 1) for kind, s in _SHARES.items()}
        ask(design.halton(box, counts[EVEN], self._seed), EVEN)
        if not len(self._calls.cases):
            return []
        ask(self._crowded(counts[CROWDED]), CROWDED)
        for radius in _RADII:
            ask(self._uphill(counts[SEARCH] // len(_RADII) + 1, radius), SEARCH)
            ask(self._around_faults(counts[MAPPING] // len(_RADII)), MAPPING)
        self._twins(counts[TWIN])
        gaps = self._narrowed(list(self._lines(counts[LINE] // _NODES)))
        ask(self._uphill(self._calls.left, _RADII[-1]), SEARCH)
        return gaps

    def _unit(self, count: int) -> Array:
        return self._random.random((count, len(self._box.inputs)))

    def _crowded(self, count: int) -> Array:
        """Equal shares of each kind of place that the box has."""
        box, draws = self._box, regions(self._box)
        draws |= {"interior": _beside_levels, "beside_levels": levels.beside_levels}
        draws |= {"zero_rates": _at_zero_rates, "dates": _beside_dates}
        parts = [draw(box, self._unit(count // 2 + 1)) for draw in draws.values()]
        parts += [self._beside_boundaries(), vertices(box, count // 6 + 1, self._random)]
        return _in_turns(parts)[:count]

    def _beside_boundaries(self) -> Array:
        points, spots = self._calls.points.copy(), self._calls.cases.judged()["boundary"].to_numpy()
        spots = spots * np.exp(_BESIDE * self._random.normal(size=len(spots)))
        return _with(self._box, points, "spot", spots)

    def _uphill(self, count: int, radius: float) -> Array:
        """Steps from the worst places so far. A process of the error chooses half of the points."""
        box, table, known = self._box, self._calls.cases.judged(), self._calls.points
        excess, most = table["excess"].fillna(-np.inf).to_numpy(), _MOST_STARTS * radius / _RADII[0]
        starts = known[worst_apart(box.unit(known), excess, max(round(most), 3), _APART)]
        steps = nearby(
            box, np.resize(starts, (_CANDIDATES * count, len(box.inputs))), radius, self._random
        )
        others = np.vstack([steps[count:], design.on_faces(box, self._unit(len(steps)), 0.5)])
        guessed = worst_apart(box.unit(others), self._guess(table, others), count // 2, radius / 2)
        return np.vstack([others[guessed], steps[: count - len(guessed)]])

    def _guess(self, table: pd.DataFrame, points: Array) -> Array:
        """The size of the error at these points, by a process. Wild errors count by their logs."""
        box, usable = self._box, table["error"].notna().to_numpy()
        if usable.sum() < 2 or not len(points):
            return np.zeros(len(points))
        errors = (table["error"] / table["allowed"]).to_numpy()[usable]
        typical = np.quantile(np.abs(errors), 0.95) + 0.1
        noise = ((table["reference_error"] + table["standard_error"]) / table["allowed"])[usable]
        values, unit = np.arcsinh(errors / typical), box.unit(self._calls.points[usable])
        labels = Labels.of(box.inputs, unit, values, noise.to_numpy() / typical)
        process = fit_small(plain(box.inputs, "raw"), labels, aim=0.1).value
        asked = Labels.of(box.inputs, box.unit(points), *np.zeros((2, len(points))))
        return np.abs(asked.evaluate(process)).ravel()

    def _around_faults(self, count: int) -> Array:
        """Points that fail, with one input drawn afresh or all moved a little, to map the fault."""
        box, table = self._box, self._calls.cases.judged()
        if not (wrong := is_wrong(table)).any():
            return self._crowded(count)
        unbiased = wrong & (table["kind"] != SEARCH).to_numpy()
        points = self._random.choice(
            self._calls.points[unbiased if unbiased.any() else wrong], count
        )
        redrawn = np.arange(count)[:, None] % (2 * len(box.inputs)) == np.arange(len(box.inputs))
        moved = np.where(
            redrawn.any(axis=1)[:, None], points, nearby(box, points, 0.1, self._random)
        )
        return np.where(redrawn, box.scale(self._unit(count)), moved)

    def _twins(self, count: int) -> None:
        """Calls for the box's puts, or puts for its calls."""
        contract: Any = self._box.example()[1]
        if is_vanilla(contract) and "option" in contract.parameters():
            other = "put" if contract.option == "call" else "call"
            self._calls.ask(self._calls.points[:count], TWIN, option=other)

    def _lines(self, count: int) -> Iterator[tuple[int, Indices]]:
        """Across the range of each input in turn, through the worst cases and through others."""
        box, known = self._box, self._calls.points
        excess = self._calls.cases.judged()["excess"].fillna(-np.inf).to_numpy()
        worst, width = known[worst_apart(box.unit(known), excess, 2, _APART)], len(box.inputs)
        bases = np.vstack([worst, known[:count]])
        across = design.from_a_day(box, np.linspace(np.zeros(width), np.ones(width), _NODES))
        for base, place in (divmod(line, width) for line in range(min(count, width * len(bases)))):
            points = np.tile(bases[base], (_NODES + 1, 1))
            points[:, place] = np.sort([*across[:, place], bases[base, place]])
            rows = self._calls.ask(points, LINE)
            yield place, rows[rows >= 0]

    def _narrowed(self, lines: list[tuple[int, Indices]]) -> list[Gap]:
        """Bisect the stretches over which the error changes most."""

        def change(first: int, second: int) -> float:
            answers, truths = self._calls.cases.answers, self._calls.cases.truths
            a, b = (answers[row].price - truths[row].reference for row in (first, second))
            return float(np.nan_to_num(abs(a - b) / truths[first].allowed))

        stretches = [
            (place, *max(pairwise(rows), key=lambda ends: change(*ends)))
            for place, rows in lines
            if len(rows) > 1
        ]
        stretches.sort(key=lambda stretch: -change(*stretch[1:]))
        gaps = []
        for place, first, second in stretches[: min(self._calls.left // _HALVINGS, _MOST_JUMPS)]:
            for _ in range(_HALVINGS):
                halfway = self._calls.points[[first, second]].mean(axis=0, keepdims=True)
                if (middle := self._calls.ask(halfway, LINE)[0]) < 0:
                    break
                halves = (first, middle), (middle, second)
                first, second = max(halves, key=lambda ends: change(*ends))
            else:
                gaps.append(Gap(self._box.inputs[place], int(first), int(second)))
        return gaps


def _in_turns(parts: list[Array]) -> Array:
    """The first point of each part, then the second of each, and so on."""
    turns = np.concatenate([np.arange(len(part)) for part in parts])
    return np.asarray(np.vstack(parts)[np.argsort(turns, kind="stable")])


def _with(box: Box, points: Array, name: str, values: Array) -> Array:
    """Those of the points that stay in the box with these values of one input."""
    if name not in box.ranges:
        return points[:0]
    points[:, box.inputs.index(name)], (low, high) = values, box.ranges[name]
    return np.asarray(points[(low <= values) & (values <= high)])


def _beside_levels(box: Box, unit: Array) -> Array:
    """Beside a strike or a barrier, at any maturity."""
    points = box.scale(unit)
    for point, draws in zip(points, unit, strict=True):
        levels.move_to_a_level(box, point, draws)
    return points


def _at_zero_rates(box: Box, unit: Array) -> Array:
    """Where a rate or a yield is 0, or the two are equal."""
    points, flows = box.scale(unit), ("rate", "dividend_yield")
    values = box.held | box.columns(points)
    parts = [_with(box, points.copy(), name, 0 * unit[:, 0]) for name in flows]
    for name, other in (flows, flows[::-1]):
        if isinstance(values.get(other), float | np.ndarray):
            parts.append(_with(box, points.copy(), name, values[other] + 0 * unit[:, 0]))
    return _in_turns([part[turn :: len(parts)] for turn, part in enumerate(parts)])


def _beside_dates(box: Box, unit: Array) -> Array:
    """Maturities within two days of a dividend, or of a change in a curve."""
    model, last = box.example()[0], box.highest("maturity") if "maturity" in box.ranges else 0.0
    dates = [*(time for time, _ in model.cash_dividends(last)), *curve_times(model, last)]
    if not dates:
        return unit[:0]
    days = 4 * unit[:, box.inputs.index("maturity")] - 2
    return _with(box, box.scale(unit), "maturity", np.resize(dates, len(unit)) + days * levels.DAY)
