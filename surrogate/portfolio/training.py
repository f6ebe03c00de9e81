"""A small surrogate of one subject, trained until its bound meets a target.

The bound is a multiple of the sum of two parts:

- A floor from cross-validation. Each solve that is not on a vertex is left out in turn, with all
  its readings, which leaves a gap twice as wide as any that the surrogate has to bridge.
- The distance to the further of two rivals, each trained on half of the solves. It is large where
  the solves settle little, which cross-validation cannot see as it has no label there. Seung, Opper
  and Sompolinsky 1992, "Query by committee".

The multiple comes from fresh solves at the group's own scenarios, some drawn at random and some
where the rivals differ most.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pricing_core import Array
from pricing_core.accuracy import collected_warnings
from surrogate.coordinates import FeatureMap
from surrogate.expressions.graph import Expression, lift, maximum
from surrogate.learning.labels import Labels
from surrogate.learning.small import SmallFit, fit_small
from surrogate.portfolio.features import Features
from surrogate.portfolio.fits import Fit
from surrogate.portfolio.labelling import Design
from surrogate.portfolio.proxies import Subject
from surrogate.portfolio.quoting import FullPricer
from surrogate.portfolio.risk_factors import State, point_at

_GROWTH, _USUAL_ROUNDS, _MOST_ROUNDS = 1.6, 3, 8
_MOST_LABELS = 6000
_PROGRESS = 0.8
_STRETCHES = 6
_QUANTILE, _SAFETY, _SHARE_OF_STATED = 0.95, 1.5, 0.5
_HELD_OUT_SURVEYS, _HELD_OUT_PRICES = 6, 48
_MARGIN, _SURPRISE = 1.3, 2.0
_COVERED = 0.99
_EXACT, _ENOUGH_TO_RECOGNISE = 1e-9, 16
_FEWEST_FRONTS, _MOST_FRONTS, _AIM_FOR_A_FRONT = 3, 200, 2e-3


class _Candidate(NamedTuple):
    """A fit whose bound is only its floor, and which of the feature maps it has."""

    fit: Fit
    choice: int


def train(subject: Subject, scenarios: State, target: float, stated: bool, seed: int) -> Fit:
    """The first fit that meets the target, or the best once more solves have stopped helping.

    It tries longer for a target that the user has `stated`, and where solves are cheap.

    Args:
        scenarios: A sample of the points at which it will be used.
    """
    features, most_rounds = Features.of(subject), _MOST_ROUNDS if stated else _USUAL_ROUNDS
    patience = 2 if stated or len(subject.model.factors) == 1 else 1
    design, random = Design(features, FullPricer(target), seed), np.random.default_rng(seed)
    floors: list[float] = []
    with collected_warnings():  # a label that misses its tolerance counts with its larger error
        design.grow(1)
        if design.method == "formula":  # a few points show whether the baseline is that formula
            design.grow(design.vertices + _ENOUGH_TO_RECOGNISE)
            if (fit := _best_fit(features, design, target).fit).method == "formula":
                return fit
        count = design.first_count
        while True:
            design.grow(count)
            candidate = _best_fit(features, design, target)
            floors.append(candidate.fit.worst)
            stalled = min(floors) > _PROGRESS * min(floors[:-patience], default=math.inf)
            spent = len(floors) >= most_rounds or sum(map(len, design.parts)) > _MOST_LABELS
            count = math.ceil(_GROWTH * count)
            if floors[-1] <= target or stalled or spent:
                fit = _bounded(candidate, features, design, scenarios, random)
                unsettled = stated or fit.multiple > _SURPRISE
                if fit.worst <= target or not unsettled or len(floors) > most_rounds:
                    return replace(fit, solves=len(design.parts))
                count = len(design.parts)


def _best_fit(features: Features, design: Design, target: float) -> _Candidate:
    fits = []
    for feature_map in features.of_price(_boundary(features, design.fronts)):
        fits.append(_fit(features.subject, feature_map, design, target))
        if fits[-1].worst <= target:
            break
    choice = min(range(len(fits)), key=lambda number: fits[number].worst)
    return _Candidate(fits[choice], choice)


def _fit(subject: Subject, feature_map: FeatureMap, design: Design, target: float) -> Fit:
    labels = Labels.joined(design.parts)
    solves = np.repeat(np.arange(len(design.parts)), list(map(len, design.parts)))
    folds = solves if design.spanned and design.vertices else None
    found = fit_small(feature_map, design.as_likely(labels), target, folds)
    size = subject.contract.size(subject.model)
    exact = not found.centres and np.abs(found.left_out).max() < _EXACT * size
    edges, floors = _floors(labels, found, solves >= design.vertices)
    return Fit(
        price=found.value,
        spread=lift(0.0),
        ranges=subject.ranges,
        fixed=subject.fixed,
        edges=edges,
        floors=floors + _EXACT * size,
        multiple=1.0,
        worst=float(floors.max()) + _EXACT * size,
        target=target,
        method="formula" if exact and design.method == "formula" else "surrogate",
        solves=len(design.parts),
    )


def _bounded(
    candidate: _Candidate, features: Features, design: Design, scenarios: State, random: Any
) -> Fit:
    """With its whole bound. The solves that test it then join the design."""
    fit, spread = candidate.fit, lift(0.0)
    for half in (0, 1):
        gap = _rival(candidate, features, design, half) - fit.price
        spread = maximum(spread, maximum(gap, -gap))
    fit = replace(fit, spread=spread)
    bounds = fit(scenarios)[1]
    count = _HELD_OUT_SURVEYS if design.spanned else _HELD_OUT_PRICES
    places = _to_test(scenarios, bounds, count if design.vertices else 1, random)
    fresh = design.as_likely(design.add([point_at(scenarios, place) for place in places]))
    prices, stated = fit(dict(zip(fresh.inputs, fresh.points.T, strict=True)))
    unexplained = np.abs(prices - fresh.prices) - np.nan_to_num(fresh.errors)
    # Training stops when its estimate is low by chance, so a test that passes adds the margin too.
    multiple = _MARGIN * float(np.max(unexplained / stated, initial=1.0))
    return replace(fit, multiple=multiple, worst=multiple * float(np.quantile(bounds, _COVERED)))


def _rival(candidate: _Candidate, features: Features, design: Design, half: int) -> Expression:
    """A price from the vertices and every other one of the rest, with a boundary of its own."""

    def halved(solves: list[Labels]) -> list[Labels]:
        return [*solves[: design.vertices], *solves[design.vertices + half :: 2]]

    labels, fronts = Labels.joined(design.parts)[half::2], design.fronts
    if design.vertices:
        labels, fronts = Labels.joined(halved(design.parts)), halved(design.fronts)
    feature_maps = features.of_price(_boundary(features, fronts))
    feature_map = feature_maps[min(candidate.choice, len(feature_maps) - 1)]
    return fit_small(feature_map, design.as_likely(labels), candidate.fit.target).value


def _to_test(scenarios: State, bounds: Array, count: int, random: Any) -> list[int]:
    """Half at random, and half where the bound is widest, each some way from those before it."""
    points = np.transpose([levels / (np.ptp(levels) or 1.0) for levels in scenarios.values()])
    places, weights = random.choice(len(bounds), count // 2).tolist(), bounds.copy()
    while len(places) < count:
        places.append(int(weights.argmax()))
        weights *= -np.expm1(-50 * np.square(points - points[places[-1]]).sum(axis=1))
    return list(dict.fromkeys(places))


def _boundary(features: Features, fronts: list[Labels]) -> Expression | None:
    """Its log, if most solves have found one."""
    found = [part for part in fronts if len(part)]
    if len(found) < min(max(len(fronts) / 2, _FEWEST_FRONTS), len(fronts)):
        return None
    labels = Labels.joined(found)
    labels = labels[:: -(-len(labels) // _MOST_FRONTS)]
    feature_map = features.of_boundary()
    level = 0.0 if feature_map.formula else float(labels.prices.mean())
    feature_map = replace(feature_map, baseline=feature_map.baseline + level)
    return fit_small(feature_map, labels.as_likely(), _AIM_FOR_A_FRONT).value


def _floors(labels: Labels, found: SmallFit, judged: Any) -> tuple[Array, Array]:
    """Along the first input, which is the spot if that moves: places, and the floor at each."""
    along = labels.points[judged, 0]
    stated = np.nan_to_num(labels.errors[judged])
    misses = np.nan_to_num(np.abs(found.left_out[judged]), nan=1e30)
    edges = np.unique(np.quantile(along, np.linspace(0, 1, _STRETCHES + 1), method="nearest"))
    ends = zip([edges[0], *edges[:-1]], [*edges[1:], edges[-1]], strict=True)
    around = [(along >= low) & (along <= high) for low, high in ends]
    return edges, np.array(
        [
            _SAFETY * np.quantile(misses[rows], _QUANTILE)
            + _SHARE_OF_STATED * np.median(stated[rows])
            for rows in around
        ]
    )
