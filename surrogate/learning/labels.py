"""Points with their prices, from a study's samples."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from pricing_core import Array, InputError
from pricing_core.arrays import Rows
from pricing_core.errors import unknown_name
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import Expression
from surrogate.pricing.methods import TRAINING_METHODS
from surrogate.sampling.quantities import quantity_of
from surrogate.sampling.samples import (
    PREFIXES,
    SPLITS,
    box_of,
    check_samples,
    grid_samples,
    reference_method,
    surveyed_by,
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
    def from_columns(
        cls,
        inputs: tuple[str, ...],
        points: Array,
        column: Callable[[str], Array],
        names: Iterable[str],
    ) -> "Labels":
        """The labels of one method, which has stated the quantities of these `names`."""
        greeks = {n: column(n) for n in names if (quantity := quantity_of(n)) and quantity.greek}
        return cls.of(inputs, points, column("price"), column("error"), **greeks)

    @classmethod
    def joined(cls, parts: Sequence["Labels"]) -> "Labels":
        def column(name: str) -> Array:
            return np.concatenate([getattr(part, name) for part in parts])

        greeks = {
            name: np.concatenate([part.greeks.get(name, part.prices * np.nan) for part in parts])
            for name in sorted({name for part in parts for name in part.greeks})
        }
        columns: dict[str, Any] = {name: column(name) for name in _COLUMNS}
        return replace(parts[0], greeks=greeks, **columns)

    def __len__(self) -> int:
        return len(self.prices)

    def __getitem__(self, rows: Rows) -> "Labels":
        greeks = {name: column[rows] for name, column in self.greeks.items()}
        return replace(self, greeks=greeks, **{n: getattr(self, n)[rows] for n in _COLUMNS})

    def evaluate(self, *expressions: Expression) -> Array:
        """A row for each expression, at these points."""
        return Program(expressions, self.inputs)(self.points.T)

    def as_likely(self) -> "Labels":
        """The labels with the solver's cautious estimates cut toward its usual errors."""
        return replace(self, errors=self.errors / _CAUTION)

    def as_stated(self) -> "Labels":
        """The inverse of `as_likely`."""
        return replace(self, errors=self.errors * _CAUTION)

    def usable(self) -> "Labels":
        """The labels without those that failed, and without copies, which tell nothing new."""
        table = np.column_stack([self.points, self.prices])
        rows = np.flatnonzero(np.isfinite(table).all(axis=1) & ~np.isinf(self.errors))
        if len(rows) < 2:
            return self[rows]
        return self[rows[np.sort(np.unique(table[rows], axis=0, return_index=True)[1])]]


@dataclass(frozen=True, kw_only=True)
class TrainingData:
    """All that a fit reads.

    Attributes:
        grid: The other prices that the solves of the training points held.
        boundary: The log of today's exercise boundary at the training points, if it was sought.
        grid_boundary: The log of the boundary at the grid samples.
        formula: A formula's prices at the training points, where they are the solver's.
        failed: The number of training points that have no price.
        reference: What priced the validation points.
        options: The arguments of `fit` that the study sets.
    """

    box: Box
    train: Labels
    calibration: Labels
    validation: Labels
    boundary: Labels | None
    grid: Labels | None = None
    grid_boundary: Labels | None = None
    formula: Labels | None = None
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
        prefix = f"{PREFIXES[method]}_"
        names = (str(name).removeprefix(prefix) for name in samples if str(name).startswith(prefix))
        return Labels.from_columns(box.inputs, points, lambda name: column(prefix + name), names)

    def reference(split: str) -> str:
        return reference_method(samples, split, train_on)

    parts = [labels(method)[train] for method in TRAINING_METHODS[train_on]]
    for method, part in zip(TRAINING_METHODS[train_on], parts, strict=True):
        if not np.isfinite(part.prices).any():
            raise InputError(
                f"train_on is {train_on!r}, but no training point has a {method} price; enable "
                "that method in the study, or train on another"
            )
    boundary = None
    if box.smile_moves:  # each spot then has an exercise boundary of its own
        pass
    elif "fd_exercise_boundary" in samples and np.isfinite(column("fd_price")[train]).any():
        boundary = boundary_labels(box.inputs, points[train], column("fd_exercise_boundary")[train])
    elif np.isfinite(levels := column(f"{PREFIXES[reference('train')]}_exercise_boundary")).any():
        boundary = boundary_labels(box.inputs, points[train], levels[train])
    grid = boundaries = None
    if train_on == surveyed_by(samples):
        columns = grid_samples(samples.isel({samples["split"].dims[0]: train}))
        grid, boundaries = from_grid(box, {n: columns[n].values for n in columns})
    options = dict((study or {}).get("surrogate", {}))
    if "kernels" in samples.attrs:
        options["kernels"] = samples.attrs["kernels"].split(",")
    return TrainingData(
        box=box,
        train=_joined(parts).usable(),
        calibration=labels(reference("calibration"))[calibration].usable(),
        validation=labels(reference("validation"))[validation].usable(),
        boundary=boundary,
        grid=grid,
        grid_boundary=boundaries,
        formula=labels("formula")[train] if train_on == "finite_difference" else None,
        failed=int(np.all([~np.isfinite(part.prices) for part in parts], axis=0).sum()),
        train_on=train_on,
        reference=reference("validation"),
        study=study,
        options=options,
    )


def from_grid(box: Box, columns: Mapping[Any, Array]) -> tuple[Labels, Labels]:
    """The labels in columns of grid samples: of the price, and of the exercise boundary's log."""
    points = np.column_stack([columns[name] for name in box.inputs])
    suffix = "_1" if box.model and len(box.example()[0].spots) > 1 else ""
    greeks = {name + suffix: columns[name] for name in ("delta", "gamma")}
    prices = Labels.of(box.inputs, points, columns["price"], columns["error"], **greeks)
    levels = (columns[name] for name in ("exercise_boundary", "boundary_error"))
    return prices.usable(), boundary_labels(box.inputs, points, *levels)


def boundary_labels(
    inputs: tuple[str, ...], points: Array, levels: Array, errors: Array | None = None
) -> Labels:
    """The logs of exercise boundaries. Those with `errors` are of grids, whose spots share one."""
    levels = np.where(levels > 0, levels, np.nan)
    labels = Labels.of(
        inputs, points, np.log(levels), (np.nan if errors is None else errors) / levels
    )
    if errors is not None:
        labels = labels[np.sort(np.unique(levels, return_index=True)[1])]
    return labels.usable()


def _joined(parts: list[Labels]) -> Labels:
    """The first part is trusted, and any other may be biased."""
    marked = (replace(part, biased=part.biased + (i > 0)) for i, part in enumerate(parts))
    return Labels.joined(list(marked))
