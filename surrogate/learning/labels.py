"""Points with their prices, from a study's samples."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from pricing_core import Array, InputError
from pricing_core.errors import unknown_name
from surrogate.box import Box
from surrogate.methods import TRAINING_METHODS
from surrogate.storage.samples import check_samples
from surrogate.storage.samples_schema import PREFIXES, SPLITS, box_of, reference_method


@dataclass(frozen=True)
class Labels:
    """A row of `points` for each price. An error that is not known is NaN.

    Attributes:
        biased: 1 for a price whose method may be off by a smooth function, to be learned from the
            prices that have 0.
    """

    inputs: tuple[str, ...]
    points: Array
    prices: Array
    errors: Array
    biased: Array

    @classmethod
    def of(cls, inputs: tuple[str, ...], points: Array, prices: Array, errors: Array) -> "Labels":
        return cls(inputs, points, prices, errors, np.zeros(len(prices)))

    def __len__(self) -> int:
        return len(self.prices)

    def __getitem__(self, rows: Any) -> "Labels":
        columns = self.points, self.prices, self.errors, self.biased
        return Labels(self.inputs, *(column[rows] for column in columns))

    def usable(self) -> "Labels":
        """Without those that failed, and without copies, which tell nothing new."""
        table = np.column_stack([self.points, self.prices])
        rows = np.flatnonzero(np.isfinite(table).all(axis=1) & ~np.isinf(self.errors))
        return self[rows[np.sort(np.unique(table[rows], axis=0, return_index=True)[1])]]


@dataclass(frozen=True, kw_only=True)
class TrainingData:
    """All that a fit reads.

    Attributes:
        boundary: The log of today's exercise boundary at the training points, if it was sought.
        failed: The number of training points that have no price.
        reference: What priced the validation points.
        options: The arguments of `fit` that the study sets.
    """

    box: Box
    train: Labels
    calibration: Labels
    validation: Labels
    boundary: Labels | None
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
        return Labels.of(box.inputs, points, column(f"{prefix}_price"), column(f"{prefix}_error"))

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
    options = dict((study or {}).get("surrogate", {}))
    if "kernels" in samples.attrs:
        options["kernels"] = samples.attrs["kernels"].split(",")
    return TrainingData(
        box=box,
        train=_joined(parts).usable(),
        calibration=labels(reference("calibration"))[calibration].usable(),
        validation=labels(reference("validation"))[validation].usable(),
        boundary=boundary,
        failed=int(np.all([~np.isfinite(part.prices) for part in parts], axis=0).sum()),
        train_on=train_on,
        reference=reference("validation"),
        study=study,
        options=options,
    )


def boundary_labels(box: Box, points: Array, boundaries: Array) -> Labels:
    logs = np.log(np.where(boundaries > 0, boundaries, np.nan))
    return Labels.of(box.inputs, points, logs, np.full(len(logs), np.nan)).usable()


def _joined(parts: list[Labels]) -> Labels:
    """The first part is trusted, and any other may be biased."""
    return Labels(
        parts[0].inputs,
        np.concatenate([part.points for part in parts]),
        np.concatenate([part.prices for part in parts]),
        np.concatenate([part.errors for part in parts]),
        np.concatenate([np.full(len(part), float(i > 0)) for i, part in enumerate(parts)]),
    )
