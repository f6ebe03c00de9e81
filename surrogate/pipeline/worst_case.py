"""The search for the worst case: at vertices, on faces, and uphill from the largest errors."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import count
from typing import Any

import numpy as np

from pricing_core.arrays import Array, Indices
from surrogate.common.error_summary import error_summary
from surrogate.expressions.graph import Expression
from surrogate.learning.bounds import telling
from surrogate.learning.greek_bounds import of_greek
from surrogate.learning.labels import Labels, TrainingData
from surrogate.learning.options import WIDE
from surrogate.pipeline.active_learning import worst_apart
from surrogate.pipeline.reference import ReferencePricer
from surrogate.pipeline.regions import nearby, on_boundary, onto_boundary, regions, vertices
from surrogate.prediction.contents import Candidate, Contents
from surrogate.prediction.results import greeks
from surrogate.runs.background import SOON, Pending
from surrogate.studies import design

Radii = tuple[float, ...]

_RADII = (0.15, 0.08, 0.04)
"""The steps uphill are these shares of the ranges."""
_CONFIRMED, _QUICK_TRIES = 5, 8
_FEWEST_BOUNDARIES, _BESIDE = 24, 0.03
_SHARE_ON_THE_BOUNDARY, _AT_AN_END = 0.1, 0.7
"""The points that a search moves onto a boundary, as a share of the study's; and how often each of
their other inputs is at an end."""
_LABELS_TO_A_PLACE = 50
_MOST_TRAINING_POINTS, _MOST_QUICK_SOLVES, _MOST_SETS_OF_PATHS = 8000, 24_000, 1500
"""The search's solves are in proportion to the study's, up to this many."""
_NOISE = 3
"""A gap to a simulated price counts as an error only beyond so many standard errors."""


class WorstCaseSearch:
    """Every draw is fresh, but for the vertices of a box that is not wide, which are solved once.

    All the points that do not depend on a fit are asked for at the start, to be priced while it
    trains.

    Args:
        rounds: How many times `more_labels` will be called.
    """

    def __init__(
        self,
        reference: ReferencePricer,
        data: TrainingData,
        rounds: int,
        tell: Callable[[str], None],
    ) -> None:
        self._data, self._box, self._tell = data, data.box, tell
        most = _MOST_SETS_OF_PATHS if reference.is_noisy else _MOST_TRAINING_POINTS
        solves, thorough = min(len(data.train), most), reference.sampling_grids()
        self._reference, self._per_region = thorough, max(solves // 36, 8)
        self._starts, self._tries = max(solves // 90, 6), 1
        quick = len(data.grid or ()) <= design.QUICK_GRID_SAMPLES * len(data.train)
        if data.box.has_surface and quick and not reference.is_noisy:
            # Only the points that judge need Greeks.
            self._reference, self._tries = reference.changed(many=True), _QUICK_TRIES
            solves = min(len(data.train), _MOST_QUICK_SOLVES)
        self._ahead, judging = (replace(r, urgency=SOON) for r in (self._reference, thorough))
        self._draws, self._solves = count(), 0
        self._vertices = deque([self._draw_vertices(most := max(solves // 7, 64))])
        for _ in range(rounds):
            wide = len(self._box.inputs) > WIDE
            self._vertices.append(self._draw_vertices(most) if wide else self._vertices[0])
        self._regions = deque(map(self._draw_regions, [self._ahead] * rounds + [judging] * 2))
        self._by_boundary: list[Pending[Labels]] = []
        self._calibrating: list[Labels] = []
        self._searches = rounds + 1
        self._along_boundary = deque[Callable[[Expression], Labels]]()

    def watch_boundary(self, log_boundary: Expression | None) -> None:
        """Ask for labels within 3% of a learned exercise boundary, if the solver has Greeks."""
        if log_boundary is None or self._reference.method != "finite_difference":
            return
        random = design.generator(self._reference.labeller.seed, "boundary")
        beside = self._ahead.changed(spot_reach=_BESIDE)
        solves = max(self._per_region, _FEWEST_BOUNDARIES)
        draws = [on_boundary(self._box, log_boundary, solves, random) for _ in range(2)]
        self._by_boundary = [self._with_grid(beside, points) for points in draws if len(points)]
        if "spot" in self._box.ranges and len(self._box.example()[0].factors) > 1:
            onto = partial(onto_boundary, self._box, log_boundary)
            self._along_boundary.extend(self._along(beside, onto) for _ in range(self._searches))

    def _along(
        self, beside: ReferencePricer, onto: Callable[[Array], Array]
    ) -> Callable[[Expression], Labels]:
        """Begin a search that stays on a boundary over a second factor: on faces, and then uphill.

        Where that factor sticks at zero, the price turns within a few thousandths of the spot. A
        solve's usual samples, and the usual steps, pass over that.
        """
        count = max(round(_SHARE_ON_THE_BOUNDARY * len(self._data.train)), _FEWEST_BOUNDARIES)
        unit = self._random().random((count, len(self._box.inputs)))
        drawn = self._with_grid(beside, onto(design.on_faces(self._box, unit, _AT_AN_END)))

        def climbed(price: Expression) -> Labels:
            seen = drawn()
            for radius in _RADII if len(seen) else ():
                places = self._likeliest(seen, self._excess(price, seen), self._starts)
                points = onto(nearby(self._box, places, radius, self._random()))
                seen = Labels.joined([seen, self._with_grid(beside, points)()])
            return seen

        return climbed

    def _next_along_boundary(self, price: Expression) -> list[Labels]:
        return [self._along_boundary.popleft()(price)] if self._along_boundary else []

    def more_labels(self, price: Expression, known: Labels) -> Labels:
        """Labels where `price`, fitted to `known`, is weakest."""
        self._tell("searching for its worst cases, to learn from")
        drawn = Labels.joined([self._vertices.popleft()[1](), *self._next_regions().values()])
        climbing = self._uphill(price, Labels.joined([known, drawn]))
        return Labels.joined([drawn, *self._next_along_boundary(price), climbing()])

    def calibration(self) -> tuple[list[Labels], list[Labels]]:
        """Fresh labels in each region, and any beside the exercise boundary."""
        self._tell("calibrating the bounds in each region")
        self._calibrating = list(self._next_regions().values())
        return self._calibrating, [part() for part in self._by_boundary[:1]]

    def verdict(self, price: Expression, known: Labels) -> Callable[[Contents], dict[str, Any]]:
        """Begin a search that is not learned from, whose solves go on while bounds are fitted.

        Given the finished surrogate, the result has its errors in each region and its worst case.
        """
        data, parts = self._data, self._next_regions() | {"vertices": self._at_vertices()}
        exact, confirming = data.reference != "monte_carlo", []
        held_out = [part for part in (data.calibration, data.validation) if exact and len(part)]
        if held_out:  # rough labels may hide small errors, so these are followed by fine solves
            sure = Labels.joined(held_out)
            climbed = self._uphill(price, sure, self._tolerance(price, sure, 1))()
            confirming.append(self._confirm(price, Labels.joined([sure, climbed]), _CONFIRMED // 2))
        unlearned = [self._vertices[0][1](), *parts.values(), *self._calibrating, *held_out]
        drawn = Labels.joined([known[known.biased == 0], *unlearned])
        climbing = self._uphill(price, drawn)

        def finish(contents: Contents) -> dict[str, Any]:
            self._tell("searching afresh for the worst case")
            seen = Labels.joined([drawn, *self._next_along_boundary(price), climbing()]).usable()
            suspects = [(seen, _CONFIRMED), (seen.as_stated(), _CONFIRMED // 2)]
            confirming.extend(self._confirm(price, *group) for group in suspects)
            by_region = self._by_region(contents, parts)
            solved = Labels.joined([part() for part in confirming])
            return by_region | {"worst_case": self._worst(contents.chosen, solved, len(seen))}

        return finish

    def _by_region(self, contents: Contents, parts: dict[str, Labels]) -> dict[str, Any]:
        price, bound = contents.chosen.price, contents.chosen.bound.at()
        judges = {n: telling(price, part, self._data.calibration) for n, part in parts.items()}
        measured = {n: _measure(price, bound, part) for n, part in judges.items() if len(part)}
        del judges["vertices"]
        for part in self._by_boundary[1:] if contents.chosen.greek_bounds else ():
            judges["exercise_boundary"] = part()
        of_greeks = {name: _measure_greeks(contents, part) for name, part in judges.items()}
        of_greeks = {name: figures for name, figures in of_greeks.items() if figures}
        return {"regions": measured, "greek_regions": of_greeks or None}

    def _confirm(self, price: Expression, seen: Labels, count: int) -> Pending[Labels]:
        """A label may be the one that is wrong, so the likeliest are solved again, finely.

        Even so the roughest labels can take every place, and the surer ones must be asked apart.
        """
        suspects = self._likeliest(seen, self._excess(price, seen), count)
        return self._finely(suspects, self._tolerance(price, seen, count))

    def _tolerance(self, price: Expression, seen: Labels, places: int) -> float:
        """A tolerance that would show the errors at so many of the worst places."""
        excess = self._excess(price, seen)
        stated = np.nan_to_num(seen.errors[_worst_first(excess, places)])
        return max(np.nanmax(excess) / 5, float(np.median(stated)) / 5, 1e-7 * self._box.size)

    def _likeliest(self, seen: Labels, excess: Array, count: int) -> Array:
        """The points of the largest errors, some way apart."""
        rows = _worst_first(excess, count)
        points, errors = seen.points[rows], np.nan_to_num(excess[rows], nan=np.inf)
        return points[worst_apart(self._box.unit(points), errors, count, _RADII[0])]

    def _worst(self, chosen: Candidate, solved: Labels, prices_seen: int) -> dict[str, Any] | None:
        if not len(solved):
            return None
        prices, bounds = solved.evaluate(chosen.price, chosen.bound.at())
        worst = int(np.abs(prices - solved.prices).argmax())
        return {
            "error": float(abs(prices[worst] - solved.prices[worst])),
            "inputs": self._box.named(solved.points[worst]),
            "surrogate": float(prices[worst]),
            "reference": float(solved.prices[worst]),
            "reference_error": float(solved.errors[worst]),
            "error_bound": float(bounds[worst]),
            "against": self._reference.method,
            "solves": self._solves,
            "prices": prices_seen,
        }

    def _uphill(
        self, price: Expression, seen: Labels, tolerance: float | None = None, radii: Radii = _RADII
    ) -> Pending[Labels]:
        """Labels at random steps from the worst places so far: to a `tolerance`, or with grids."""
        starts, excess = self._starts // (2 if tolerance else 1), self._excess(price, seen)
        places = self._likeliest(seen, excess, starts).repeat(1 if tolerance else self._tries, 0)
        points = nearby(self._box, places, radii[0], self._random())
        if tolerance:
            step = self._finely(points, tolerance)
        else:
            step = self._with_grid(self._reference, points)

        def climbed() -> Labels:
            onward = Labels.joined([seen[_worst_first(excess, starts)], labels := step()])
            return Labels.joined([labels, self._uphill(price, onward, tolerance, radii[1:])()])

        return climbed if radii[1:] else step

    def _at_vertices(self) -> Labels:
        points, pending = self._vertices[0]
        corners, labels = set(map(tuple, points.tolist())), pending()
        return labels[np.array([tuple(point) in corners for point in labels.points.tolist()], bool)]

    def _draw_vertices(self, most: int) -> tuple[Array, Pending[Labels]]:
        points = vertices(self._box, most, self._random())
        return points, cache(self._with_grid(self._ahead, points))

    def _draw_regions(self, reference: ReferencePricer) -> dict[str, Pending[Labels]]:
        shape = self._per_region, len(self._box.inputs)
        return {
            name: self._with_grid(reference, draw(self._box, self._random().random(shape)))
            for name, draw in regions(self._box).items()
        }

    def _next_regions(self) -> dict[str, Labels]:
        return {name: labels() for name, labels in self._regions.popleft().items()}

    def _with_grid(self, reference: ReferencePricer, points: Array) -> Pending[Labels]:
        self._solves += len(points)
        return reference.with_grid(points)

    def _finely(self, points: Array, tolerance: float) -> Pending[Labels]:
        self._solves += len(points)
        labels = self._reference.finer(float(tolerance)).labels(points)
        return lambda: labels().usable()

    def _random(self) -> np.random.Generator:
        return design.generator(self._reference.labeller.seed, "search", next(self._draws))

    def _excess(self, price: Expression, labels: Labels) -> Array:
        """By how much each error exceeds its label's own."""
        own = np.nan_to_num(labels.errors) * (_NOISE if self._reference.is_noisy else 1)
        return np.asarray(np.abs(labels.evaluate(price)[0] - labels.prices) - own)


def _worst_first(excess: Array, places: int) -> Indices:
    """Enough rows for so many places, as one solve may give many labels close together."""
    return np.argsort(-np.nan_to_num(excess, nan=np.inf))[: _LABELS_TO_A_PLACE * places]


def _measure(
    value: Expression, bound: Expression, labels: Labels, typical: str = "mean"
) -> dict[str, Any]:
    """The errors at some labels, the share that the bound covers, and its mean or median."""
    values, bounds = labels.evaluate(value, bound)
    errors, finite = np.abs(values - labels.prices), bool(np.isfinite(bounds).all())
    return error_summary(errors) | {
        "points": len(labels),
        "coverage": float(np.mean(errors <= bounds)) if finite else None,
        f"{typical}_bound": float(getattr(np, typical)(bounds)) if finite else None,
    }


def _measure_greeks(contents: Contents, labels: Labels) -> dict[str, Any]:
    bounds = contents.chosen.greek_bounds
    ours = greeks(contents.domain, contents.chosen.price)[0] if bounds else {}
    known = {name: of_greek(name, contents.domain, labels) for name in bounds}
    return {n: _measure(ours[n], bounds[n], known[n], "median") for n in bounds if len(known[n])}
