"""A small surrogate of one subject, trained until its bound meets a target.

The bound comes from cross-validation. Each solve that is not on a vertex is left out in turn, with
all its readings, which leaves a gap twice as wide as any that the surrogate has to bridge.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pricing_core import Array
from surrogate.coordinates import FeatureMap
from surrogate.expressions.graph import Expression
from surrogate.learning.labels import Labels
from surrogate.learning.small import SmallFit, fit_small
from surrogate.revaluation.features import Features
from surrogate.revaluation.fits import Fit
from surrogate.revaluation.groups import Subject
from surrogate.revaluation.labelling import Design
from surrogate.revaluation.quoting import FullPricer
from surrogate.threads.accuracy_warnings import recorded_misses

_GROWTH, _USUAL_ROUNDS, _MOST_ROUNDS = 1.6, 3, 8
_MOST_LABELS = 6000
_PROGRESS = 0.8
_STRETCHES = 6
_QUANTILE, _SAFETY, _SHARE_OF_STATED = 0.95, 1.5, 0.5
_EXACT, _ENOUGH_TO_RECOGNISE = 1e-9, 16
_FEWEST_FRONTS, _MOST_FRONTS, _AIM_FOR_A_FRONT = 3, 200, 2e-3


def train(subject: Subject, target: float, stated: bool, seed: int) -> Fit:
    """The first fit that meets the target, or the best once more solves have stopped helping.

    It tries longer for a target that the user has `stated`, and where solves are cheap.
    """
    features, most_rounds = Features.of(subject), _MOST_ROUNDS if stated else _USUAL_ROUNDS
    patience = 2 if stated or len(subject.model.factors) == 1 else 1
    design = Design(features, FullPricer(target), seed)
    fits: list[Fit] = []
    with recorded_misses():  # a label that misses its tolerance counts with its larger error
        design.grow(1)
        if design.method == "formula":  # a few points show whether the baseline is that formula
            design.grow(design.vertices + _ENOUGH_TO_RECOGNISE)
            if (fit := _best_fit(features, design, target)).method == "formula":
                return fit
        count = design.first_count
        while True:
            design.grow(count)
            fits.append(_best_fit(features, design, target))
            best, count = min(fits, key=lambda fit: fit.worst), math.ceil(_GROWTH * count)
            earlier = min((fit.worst for fit in fits[:-patience]), default=math.inf)
            stalled = best.worst > _PROGRESS * earlier
            spent = len(fits) == most_rounds or sum(map(len, design.parts)) > _MOST_LABELS
            if best.worst <= target or stalled or spent:
                return replace(best, solves=len(design.parts))


def _best_fit(features: Features, design: Design, target: float) -> Fit:
    fits = []
    for feature_map in features.of_price(_boundary(features, design)):
        fits.append(_fit(features.subject, feature_map, design, target))
        if fits[-1].worst <= target:
            break
    return min(fits, key=lambda fit: fit.worst)


def _fit(subject: Subject, feature_map: FeatureMap, design: Design, target: float) -> Fit:
    labels = Labels.joined(design.parts)
    solves = np.repeat(np.arange(len(design.parts)), list(map(len, design.parts)))
    folds = solves if design.spanned and design.vertices else None
    likely = labels.as_likely() if design.method == "finite_difference" else labels
    found = fit_small(feature_map, likely, target, folds)
    size = subject.contract.size(subject.model)
    exact = not found.centres and np.abs(found.left_out).max() < _EXACT * size
    edges, bounds = _bounds(labels, found, solves >= design.vertices)
    method = "formula" if exact and design.method == "formula" else "surrogate"
    return Fit(
        price=found.value,
        ranges=subject.ranges,
        fixed=subject.fixed,
        edges=edges,
        bounds=bounds + _EXACT * size,
        target=target,
        method=method,
        solves=len(design.parts),
    )


def _boundary(features: Features, design: Design) -> Expression | None:
    """Its log, if most solves have found one."""
    found = [part for part in design.fronts if len(part)]
    if len(found) < min(max(len(design.fronts) / 2, _FEWEST_FRONTS), len(design.fronts)):
        return None
    labels = Labels.joined(found)
    labels = labels[:: -(-len(labels) // _MOST_FRONTS)]
    feature_map = features.of_boundary()
    level = 0.0 if feature_map.formula else float(labels.prices.mean())
    feature_map = replace(feature_map, baseline=feature_map.baseline + level)
    return fit_small(feature_map, labels.as_likely(), _AIM_FOR_A_FRONT).value


def _bounds(labels: Labels, found: SmallFit, judged: Any) -> tuple[Array, Array]:
    """Along the first input, which is the spot if that moves: places, and the bound at each."""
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
