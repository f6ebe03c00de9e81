"""Points with their prices, from a study's samples."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from pricing_core import Array, InputError
from pricing_core.errors import unknown_name
from surrogate.pricing.methods import TRAINING_METHODS
from surrogate.sampling.samples import (
    GRID_SAMPLES,
    PREFIXES,
    SPLITS,
    box_of,
    check_samples,
    readings,
    reference_method,
)
from surrogate.studies.box import Box

_COLUMNS = ("points", "prices", "errors", "biased")
_CAUTION = 4
"""The solver's estimates average about ten times its errors, and are seldom below them."""


@dataclass(frozen=True)
class Labels:
    """A row of `points` for each price. An error that is not known is NaN.

    Attributes:
        biased: 1 for a price whose method may be off by a smooth function, to be learned from the
            prices that have 0.
        greeks: By the name that `predict` has for each; NaN where one is not known.
    """

    inputs: tuple[str, ...]
    points: Array
    prices: Array
    errors: Array
    biased: Array
    greeks: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of(
        cls, inputs: tuple[str, ...], points: Array, prices: Array, errors: Array, **greeks: Array
    ) -> "Labels":
        return cls(inputs, points, prices, errors, np.zeros(len(prices)), greeks)

    @classmethod
    def joined(cls, parts: Sequence["Labels"]) -> "Labels":
        def column(name: str) -> Any:
            return np.concatenate([getattr(part, name) for part in parts])

        greeks = {
            name: np.concatenate([part.greeks.get(name, part.prices * np.nan) for part in parts])
            for name in sorted({name for part in parts for name in part.greeks})
        }
        return replace(parts[0], greeks=greeks, **{name: column(name) for name in _COLUMNS})

    def __len__(self) -> int:
        return len(self.prices)

    def __getitem__(self, rows: Any) -> "Labels":
        greeks = {name: column[rows] for name, column in self.greeks.items()}
        return replace(self, greeks=greeks, **{n: getattr(self, n)[rows] for n in _COLUMNS})

    def as_likely(self) -> "Labels":
        """With the solver's estimates, which are meant to be safe, cut toward its usual errors."""
        return replace(self, errors=self.errors / _CAUTION)

    def as_stated(self) -> "Labels":
        """The inverse of `as_likely`."""
        return replace(self, errors=self.errors * _CAUTION)

    def usable(self) -> "Labels":
        """Without those that failed, and without copies, which tell nothing new."""
        table = np.column_stack([self.points, self.prices])
        rows = np.flatnonzero(np.isfinite(table).all(axis=1) & ~np.isinf(self.errors))
        return self[rows[np.sort(np.unique(table[rows], axis=0, return_index=True)[1])]]


@dataclass(frozen=True, kw_only=True)
class TrainingData:
    """All that a fit reads.

    Attributes:
        readings: The other prices that the solves of the training points held.
        boundary: The log of today's exercise boundary at the training points, if it was sought.
        boundary_readings: The same, at the readings.
        failed: The number of training points that have no price.
        reference: What priced the validation points.
        options: The arguments of `fit` that the study sets.
    """

    box: Box
    train: Labels
    calibration: Labels
    validation: Labels
    boundary: Labels | None
    readings: Labels | None = None
    boundary_readings: Labels | None = None
    failed: int
    train_on: str
    reference: str
    study: dict[str, Any] | None = None
    options: dict[str, Any] = field(default_factory=dict)


def from_samples(samples: xr.Dataset, train_on: str | None) -> TrainingData:
    check_samples(samples, ("train_on",) if train_on is None else ())
    box, study = box_of(samples), json.loads(samples.attrs.get("study", "null"))
    train_on = samples.attrs["train_on"] if train_on is None else train_on
    if train_on not in TRAINING_METHODS:
        raise unknown_name("train_on", train_on, TRAINING_METHODS)
    points = np.column_stack([samples[name].values for name in box.inputs]).astype(float)
    train, calibration, validation = (samples["split"].values == split for split in SPLITS)

    def column(name: str) -> Array:
        return samples[name].values.astype(float) if name in samples else points[:, 0] * np.nan

    def labels(method: str) -> Labels:
        prefix = PREFIXES[method]
        found = (re.fullmatch(rf"{prefix}_((delta|gamma)(_\d+)?)", str(name)) for name in samples)
        greeks = {match[1]: column(match[0]) for match in found if match}
        prices, errors = column(f"{prefix}_price"), column(f"{prefix}_error")
        return Labels.of(box.inputs, points, prices, errors, **greeks)

    def reference(split: str) -> str:
        try:
            return reference_method(samples, split)
        except InputError:
            return TRAINING_METHODS[train_on][0]

    parts = [labels(method)[train] for method in TRAINING_METHODS[train_on]]
    for method, part in zip(TRAINING_METHODS[train_on], parts, strict=True):
        if not np.isfinite(part.prices).any():
            raise InputError(
                f"train_on is {train_on!r}, but no training point has a {method} price; enable "
                "that method in the study, or train on another"
            )
    boundary = None
    if "fd_exercise_boundary" in samples:
        boundary = boundary_labels(box, points[train], column("fd_exercise_boundary")[train])
    read = boundaries = None
    if train_on == "finite_difference" and GRID_SAMPLES in samples:
        columns = readings(samples.isel({samples["split"].dims[0]: train}))
        read, boundaries = from_readings(box, {n: columns[n].values for n in columns})
    options = dict((study or {}).get("surrogate", {}))
    if "kernels" in samples.attrs:
        options["kernels"] = samples.attrs["kernels"].split(",")
    return TrainingData(
        box=box,
        train=_joined(parts).usable(),
        calibration=labels(reference("calibration"))[calibration].usable(),
        validation=labels(reference("validation"))[validation].usable(),
        boundary=boundary,
        readings=read,
        boundary_readings=boundaries,
        failed=int(np.all([~np.isfinite(part.prices) for part in parts], axis=0).sum()),
        train_on=train_on,
        reference=reference("validation"),
        study=study,
        options=options,
    )


def from_readings(box: Box, columns: Mapping[Any, Array]) -> tuple[Labels, Labels]:
    """Of the prices, and of the log of the exercise boundary."""
    points = np.column_stack([columns[name] for name in box.inputs])
    suffix = "_1" if box.model and len(box.example()[0].spots) > 1 else ""
    greeks = {name + suffix: columns[name] for name in ("delta", "gamma")}
    prices = Labels.of(box.inputs, points, columns["price"], columns["error"], **greeks)
    # A solve has one boundary for all its spots.
    rows = np.unique(columns["exercise_boundary"], return_index=True)[1]
    found = (columns[name][rows] for name in ("exercise_boundary", "boundary_error"))
    return prices.usable(), boundary_labels(box, points[rows], *found)


def boundary_labels(box: Box, points: Array, levels: Array, errors: Array | None = None) -> Labels:
    levels = np.where(levels > 0, levels, np.nan)
    errors = levels * np.nan if errors is None else errors / levels
    return Labels.of(box.inputs, points, np.log(levels), errors).usable()


def _joined(parts: list[Labels]) -> Labels:
    """The first part is trusted, and any other may be biased."""
    marked = (replace(part, biased=part.biased + (i > 0)) for i, part in enumerate(parts))
    return Labels.joined(list(marked))
