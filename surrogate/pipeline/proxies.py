"""A proxy: a small surrogate for one job, trained until its bound meets a target.

The width of its bound is the sum of two parts:

- A floor from cross-validation. Each solve that is not on a vertex is left out in turn, with all
  its grid samples, which leaves a gap twice as wide as any that the proxy has to bridge.
- The distance to the further of two rivals, each trained on half of the solves. It is large where
  the solves settle little, which cross-validation cannot see as it has no label there. Seung, Opper
  and Sompolinsky 1992, "Query by committee".

The multiple comes from fresh solves at points where the proxy will be used, some drawn at random
and some where the bound is widest.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from pricing_core.arrays import Array, Mask
from surrogate.coordinates import FeatureMap
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import Expression, lift, maximum, minimum, total, variable
from surrogate.expressions.stored import restore, tabulate
from surrogate.learning.labels import Labels
from surrogate.learning.regression import levelled
from surrogate.learning.small_fit import fit_small
from surrogate.pipeline.active_learning import Round, Stopping, refine, worst_apart
from surrogate.pipeline.proxy_box import PairFamily, ProxyBox
from surrogate.pipeline.proxy_design import ProxyDesign
from surrogate.prediction.bounds import StressedBound
from surrogate.pricing.agreement import CONFIDENCE
from surrogate.studies.box import Ranges

_GROWTH, _USUAL_ROUNDS, _MOST_ROUNDS = 1.6, 3, 8
_MOST_LABELS = 6000
_STRETCHES = 6
_QUANTILE, _SAFETY, _SHARE_OF_STATED = 0.95, 1.5, 0.5
_HELD_OUT_GRIDS, _HELD_OUT_PRICES, _APART = 6, 48, 0.15
_MARGIN, _SURPRISE = 1.3, 2.0
_EXACT, _ENOUGH_TO_RECOGNISE = 1e-9, 16
_FEWEST_BOUNDARIES, _MOST_BOUNDARIES, _AIM_FOR_A_BOUNDARY = 3, 200, 2e-3


@dataclass(frozen=True)
class Proxy:
    """A price over `ranges`, with its bound.

    Attributes:
        worst: What the bound is within at 99% of the points where it will be used.
        target: What the bounds were to be within.
        method: `formula` if the baseline proved exact, and otherwise `surrogate`.
    """

    price: Expression
    bound: StressedBound
    ranges: Ranges
    worst: float
    target: float
    method: str
    solves: int

    def price_with_bound(self, **inputs: Array) -> Array:
        """A row of prices, and one of their bounds."""
        return self._program(np.array([inputs[name] for name in self.ranges]))

    @cached_property
    def _program(self) -> Program:
        return Program([self.price, self.bound.at()], list(self.ranges))

    def as_data(self) -> dict[str, Any]:
        """The proxy as JSON can hold it, for a worker or a checkpoint."""
        formula, arrays = tabulate({"price": self.price, "width": self.bound.width})
        figures = self.bound.factor, self.ranges, self.worst, self.target, self.method, self.solves
        listed = {name: array.tolist() for name, array in arrays.items()}
        return {"formula": formula, "arrays": listed, "figures": figures}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        arrays = {name: np.array(values, float) for name, values in data["arrays"].items()}
        factor, ranges, *figures = data["figures"]
        roots = restore(data["formula"], arrays, list(ranges))
        return cls(roots["price"], StressedBound(roots["width"], factor), ranges, *figures)


class _Untested(NamedTuple):
    """A proxy whose bound is only its floor, and which of the feature maps it has."""

    proxy: Proxy
    choice: int


def train_proxy(
    pairs: PairFamily, uses: Mapping[str, Array], target: float, insist: bool, seed: int
) -> Proxy:
    """The first proxy that meets the target, or the last, once more solves have stopped helping.

    Args:
        uses: A sample of the points at which it will be used, by input.
        insist: Whether to try for longer, as for a target that the user has stated.
    """
    box = ProxyBox.of(pairs)
    design, random = ProxyDesign(box, target, seed), np.random.default_rng(seed)
    design.grow(1)
    if design.method == "formula":  # a few points show whether the baseline is that formula
        design.grow(design.vertices + _ENOUGH_TO_RECOGNISE)
        if (proxy := _best_draft(box, design, target).proxy).method == "formula":
            return proxy

    def learn() -> tuple[_Untested, Round]:
        draft = _best_draft(box, design, target)
        return draft, Round(sum(map(len, design.solves)), draft.proxy.worst)

    def add_points(*_: object) -> None:
        design.grow(math.ceil(_GROWTH * len(design.solves)))

    patience = 2 if insist or len(box.central_pair[0].factors) == 1 else 1
    stopping = Stopping(target, _MOST_ROUNDS if insist else _USUAL_ROUNDS, _MOST_LABELS, patience)
    history: list[Round] = []
    design.grow(design.first_count)
    while True:  # a proxy that fails its test goes on, with the solves of that test
        proxy = _tested(refine(learn, add_points, stopping, history), box, design, uses, random)
        unsettled = insist or proxy.bound.factor > _SURPRISE
        if proxy.worst <= target or not unsettled or len(history) > stopping.rounds:
            return proxy


def _best_draft(box: ProxyBox, design: ProxyDesign, target: float) -> _Untested:
    drafts: list[_Untested] = []
    for choice, feature_map in enumerate(box.price_maps(_boundary(box, design.boundaries))):
        drafts.append(_Untested(_fit(box, feature_map, design, target), choice))
        if drafts[-1].proxy.worst <= target:
            break
    return min(drafts, key=lambda draft: draft.proxy.worst)


def _fit(box: ProxyBox, feature_map: FeatureMap, design: ProxyDesign, target: float) -> Proxy:
    labels, (model, contract) = Labels.joined(design.solves), box.central_pair
    solves = np.repeat(np.arange(len(design.solves)), list(map(len, design.solves)))
    folds = solves if design.spanned and design.vertices else None
    fit = fit_small(feature_map, design.as_likely(labels), target, folds)
    errors, rounding = np.abs(fit.leave_one_out), _EXACT * contract.size(model)
    exact = design.method == "formula" and not fit.process.size and errors.max() < rounding
    floor, highest = _floor(labels, errors, solves >= design.vertices)
    figures = highest + rounding, target, "formula" if exact else "surrogate", len(design.solves)
    return Proxy(fit.value, StressedBound(floor + rounding, 1.0), box.pairs.ranges, *figures)


def _tested(
    draft: _Untested,
    box: ProxyBox,
    design: ProxyDesign,
    uses: Mapping[str, Array],
    random: np.random.Generator,
) -> Proxy:
    """The proxy with its whole bound. The solves that test it then join the design."""
    proxy, spread = draft.proxy, lift(0.0)
    for half in (0, 1):
        gap = _rival(draft, box, design, half) - proxy.price
        spread = maximum(spread, maximum(gap, -gap))
    proxy = replace(proxy, bound=StressedBound(proxy.bound.width + spread, 1.0))
    widths = proxy.price_with_bound(**uses)[1]
    count = (_HELD_OUT_GRIDS if design.spanned else _HELD_OUT_PRICES) if design.vertices else 1
    unit = np.transpose([levels / (np.ptp(levels) or 1.0) for levels in uses.values()])
    rows = (
        *random.choice(len(widths), count // 2),
        *worst_apart(unit, widths, -(-count // 2), _APART),
    )
    fresh = design.add(
        [{n: float(uses[n][row]) for n in design.inputs} for row in dict.fromkeys(rows)]
    )
    prices, stated = proxy.price_with_bound(**dict(zip(fresh.inputs, fresh.points.T, strict=True)))
    unexplained = np.abs(prices - fresh.prices) - np.nan_to_num(design.as_likely(fresh).errors)
    # Training stops when its estimate is low by chance, so a test that passes adds the margin too.
    factor = _MARGIN * float(np.max(unexplained / stated, initial=1.0))
    bound, worst = replace(proxy.bound, factor=factor), factor * np.quantile(widths, CONFIDENCE)
    return replace(proxy, bound=bound, worst=float(worst), solves=len(design.solves))


def _rival(draft: _Untested, box: ProxyBox, design: ProxyDesign, half: int) -> Expression:
    """A price from the vertices and every other one of the rest, with a boundary of its own."""

    def halved(solves: list[Labels]) -> list[Labels]:
        return [*solves[: design.vertices], *solves[design.vertices + half :: 2]]

    labels, boundaries = Labels.joined(design.solves)[half::2], design.boundaries
    if design.vertices:
        labels, boundaries = Labels.joined(halved(design.solves)), halved(design.boundaries)
    feature_maps = box.price_maps(_boundary(box, boundaries))
    feature_map = feature_maps[min(draft.choice, len(feature_maps) - 1)]
    return fit_small(feature_map, design.as_likely(labels), draft.proxy.target).value


def _boundary(box: ProxyBox, solves: Sequence[Labels]) -> Expression | None:
    """The log of the exercise boundary, if most solves have found one."""
    known = [labels for labels in solves if len(labels)]
    if len(known) < min(max(len(solves) / 2, _FEWEST_BOUNDARIES), len(solves)):
        return None
    labels = Labels.joined(known)
    labels = labels[:: -(-len(labels) // _MOST_BOUNDARIES)].as_likely()
    return fit_small(levelled(box.boundary_map(), labels), labels, _AIM_FOR_A_BOUNDARY).value


def _floor(labels: Labels, errors: Array, judged: Mask) -> tuple[Expression, float]:
    """A broken line along the first input, which is the spot if that moves; and its highest."""
    along, stated = labels.points[judged, 0], np.nan_to_num(labels.errors[judged])
    errors = np.nan_to_num(errors[judged], nan=1e30)
    knots = np.unique(np.quantile(along, np.linspace(0, 1, _STRETCHES + 1), method="nearest"))
    floors = []
    for low, high in zip([knots[0], *knots[:-1]], [*knots[1:], knots[-1]], strict=True):
        rows = (along >= low) & (along <= high)
        usual = np.quantile(errors[rows], _QUANTILE), np.median(stated[rows])
        floors.append(float(_SAFETY * usual[0] + _SHARE_OF_STATED * usual[1]))
    x, corners = variable(labels.inputs[0]), pairwise(zip(knots.tolist(), floors, strict=True))
    rises = ((minimum(maximum(x, a), b) - a) * ((g - f) / (b - a)) for (a, f), (b, g) in corners)
    return maximum(total(rises) + floors[0], min(floors)), max(floors)
