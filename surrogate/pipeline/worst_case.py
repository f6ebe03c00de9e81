"""The hunt for the worst case: at vertices, on faces, and uphill from the largest errors."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import count
from typing import Any

import numpy as np

from pricing_core import Array
from surrogate.common.error_summary import error_summary
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import Expression
from surrogate.learning.bounds import telling
from surrogate.learning.greek_bounds import of_greek
from surrogate.learning.labels import Labels, TrainingData
from surrogate.pipeline.reference import Probe
from surrogate.pipeline.regions import apart, nearby, on_boundary, regions, vertices
from surrogate.prediction.contents import Contents
from surrogate.prediction.results import greeks
from surrogate.studies import design

_RADII = (0.15, 0.08, 0.04)
"""Of each step uphill, as a share of the ranges."""
_CONFIRMED = 5
_FEWEST_BOUNDARIES, _BESIDE = 24, 0.03
_LABELS_TO_A_PLACE = 50
_MOST_TRAINING_POINTS = 8000
"""The hunt's solves are in proportion to the study's, up to this many."""


class Hunt:
    """Every draw is fresh, but for the vertices, which are solved once."""

    def __init__(self, probe: Probe, data: TrainingData, tell: Callable[[str], None]) -> None:
        self._probe, self._data, self._box, self._tell = probe, data, data.box, tell
        solves = min(len(data.train), _MOST_TRAINING_POINTS)
        self._per_region, self._climbers = max(solves // 36, 8), max(solves // 90, 6)
        self._most_vertices = max(solves // 7, 64)
        self._draws, self._solves = count(), 0
        self._boundary_random = design.generator(probe.labeller.seed, "boundary")

    def more_labels(self, price: Expression, known: Labels) -> Labels:
        """Where `price`, fitted to `known`, is weakest."""
        self._tell("hunting for its worst cases, to learn from")
        found = Labels.joined([self._vertices, *self._regions().values()])
        seen = Labels.joined([known, found])
        return Labels.joined([found, self._uphill(price, seen, self._survey, self._climbers)])

    def calibration(self) -> list[Labels]:
        self._tell("calibrating the bounds in each region")
        return list(self._regions().values())

    def by_boundary(self, log_boundary: Expression | None) -> list[Labels]:
        """Fresh labels within 3% of a learned exercise boundary, if the solver has Greeks there."""
        if log_boundary is None or self._probe.method != "finite_difference":
            return []
        solves = max(self._per_region, _FEWEST_BOUNDARIES)
        points = on_boundary(self._box, log_boundary, solves, self._boundary_random)
        self._solves += len(points)
        return [self._probe.along_the_spot(points, _BESIDE)] if len(points) else []

    def verdict(
        self, contents: Contents, known: Labels, log_boundary: Expression | None
    ) -> dict[str, Any]:
        """The errors in each region, and the worst case, from a search that is not learned from."""
        self._tell("hunting afresh for the worst case")
        own, data = contents.candidates[contents.details["kernel"]], self._data
        bounded = Program([own.price, own.bound.at()], self._box.inputs)
        parts = self._regions() | {"vertices": self._at_vertices()}
        judges = {name: telling(own.price, part, data.calibration) for name, part in parts.items()}
        measured = {name: _measure(bounded, part) for name, part in judges.items() if len(part)}
        held_out = [part for part in (data.calibration, data.validation) if self._trusts(part)]
        found = [known[known.biased == 0], self._vertices, *parts.values()]
        seen = Labels.joined([*found, *held_out])
        seen = Labels.joined(
            [seen, self._uphill(own.price, seen, self._survey, self._climbers)]
        ).usable()
        suspects = [(seen, _CONFIRMED), (seen.as_stated(), _CONFIRMED // 2)]
        if held_out:  # rough labels may hide small errors, so these are followed by fine solves
            sure = Labels.joined(held_out)
            finely = partial(self._solve, tolerance=self._enough(*_likeliest(own.price, sure, 1)))
            climbed = self._uphill(own.price, sure, finely, self._climbers // 2)
            suspects.append((Labels.joined([sure, climbed]), _CONFIRMED // 2))
        confirmed = Labels.joined([self._confirmed(own.price, *each) for each in suspects])
        worst = self._worst(bounded, confirmed, len(seen))
        del judges["vertices"]
        for part in self.by_boundary(log_boundary if own.greek_bounds else None):
            judges["exercise_boundary"] = part
        of_greeks = {name: _measure_greeks(contents, part) for name, part in judges.items()}
        of_greeks = {name: figures for name, figures in of_greeks.items() if figures}
        return {"regions": measured, "worst_case": worst, "greek_regions": of_greeks or None}

    def _trusts(self, held_out: Labels) -> bool:
        return len(held_out) > 0 and self._data.reference != "monte_carlo"

    def _confirmed(self, price: Expression, seen: Labels, count: int) -> Labels:
        """A label may be the one that is wrong, so the likeliest are solved again, finely.

        Even so the roughest labels can take every place, and the surer ones must be asked apart.
        """
        likeliest, excess = _likeliest(price, seen, count)
        suspects = apart(self._box, likeliest.points, count, _RADII[0])
        return self._solve(suspects, self._enough(likeliest, excess))

    def _enough(self, likeliest: Labels, excess: float) -> float:
        """A tolerance that shows their errors."""
        missed = max(excess, float(np.median(np.nan_to_num(likeliest.errors))))
        return max(missed / 5, 1e-7 * self._box.size)

    def _worst(self, bounded: Program, found: Labels, prices_seen: int) -> dict[str, Any] | None:
        if not len(found):
            return None
        prices, bounds = bounded(found.points.T)
        worst = int(np.abs(prices - found.prices).argmax())
        return {
            "error": float(abs(prices[worst] - found.prices[worst])),
            "inputs": self._box.named(found.points[worst]),
            "surrogate": float(prices[worst]),
            "reference": float(found.prices[worst]),
            "reference_error": float(found.errors[worst]),
            "error_bound": float(bounds[worst]),
            "against": self._probe.method,
            "solves": self._solves,
            "prices": prices_seen,
        }

    def _uphill(
        self, price: Expression, seen: Labels, label: Callable[[Array], Labels], climbers: int
    ) -> Labels:
        steps: list[Labels] = []
        for radius in _RADII:
            seen, _ = _likeliest(price, Labels.joined([seen, *steps[-1:]]), climbers)
            starts = apart(self._box, seen.points, climbers, _RADII[0])
            steps.append(label(nearby(self._box, starts, radius, self._random())))
        return Labels.joined(steps)

    @cached_property
    def _corners(self) -> Array:
        return vertices(self._box, self._most_vertices, self._random())

    @cached_property
    def _vertices(self) -> Labels:
        return self._survey(self._corners)

    def _at_vertices(self) -> Labels:
        corners, found = set(map(tuple, self._corners.tolist())), self._vertices
        return found[np.array([tuple(point) in corners for point in found.points.tolist()], bool)]

    def _regions(self) -> dict[str, Labels]:
        shape = self._per_region, len(self._box.inputs)
        return {
            name: self._survey(draw(self._box, self._random().random(shape)))
            for name, draw in regions(self._box).items()
        }

    def _survey(self, points: Array) -> Labels:
        self._solves += len(points)
        return self._probe.survey(points)

    def _solve(self, points: Array, tolerance: float) -> Labels:
        self._solves += len(points)
        return self._probe.confirm(points, tolerance)

    def _random(self) -> np.random.Generator:
        return design.generator(self._probe.labeller.seed, "hunt", next(self._draws))


def _likeliest(price: Expression, seen: Labels, places: int) -> tuple[Labels, float]:
    """In order, enough of the labels whose errors most exceed their own; and the largest excess."""
    (found,) = Program([price], seen.inputs)(seen.points.T)
    excess = np.abs(found - seen.prices) - np.nan_to_num(seen.errors)
    order = np.argsort(-np.nan_to_num(excess, nan=np.inf))
    return seen[order[: _LABELS_TO_A_PLACE * places]], float(np.nanmax(excess))


def _measure(bounded: Program, labels: Labels) -> dict[str, Any]:
    prices, bounds = bounded(labels.points.T)
    errors = np.abs(prices - labels.prices)
    finite = bool(np.isfinite(bounds).all())
    return error_summary(errors) | {
        "points": len(labels),
        "coverage": float(np.mean(errors <= bounds)) if finite else None,
        "mean_bound": float(bounds.mean()) if finite else None,
    }


def _measure_greeks(contents: Contents, labels: Labels) -> dict[str, Any]:
    own, measured = contents.candidates[contents.details["kernel"]], {}
    ours = greeks(contents.domain, own.price)[0] if own.greek_bounds else {}
    for name, bound in own.greek_bounds.items():
        if len(known := of_greek(name, contents.domain, labels)):
            values, bounds = Program([ours[name], bound], known.inputs)(known.points.T)
            errors, finite = np.abs(values - known.prices), bool(np.isfinite(bounds).all())
            measured[name] = error_summary(errors) | {
                "points": len(known),
                "coverage": float(np.mean(errors <= bounds)) if finite else None,
                "median_bound": float(np.median(bounds)) if finite else None,
            }
    return measured
