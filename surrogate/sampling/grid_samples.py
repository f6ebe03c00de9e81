"""The readings in a dataset of samples.

They are text, a JSON object of columns for each sample, so that the dataset keeps one dimension:
it stays a table, and a sample that is selected or dropped takes its readings along.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pricing_core import Array, InputError
from surrogate.sampling.samples_schema import MEANINGS, box_of

READINGS = "fd_readings"
QUANTITIES = ("price", "error", "delta", "gamma", "exercise_boundary", "boundary_error")


def readings(samples: xr.Dataset) -> xr.Dataset:
    """The prices that were read from the samples' solves, over the dimension `reading`.

    Each has the inputs, the position of its `sample`, `price`, `error`, `delta`, `gamma`,
    `exercise_boundary` and `boundary_error`. A sample whose own price is NaN has none.
    """
    inputs = box_of(samples).inputs
    points = np.column_stack([samples[name].values for name in inputs]).astype(float)
    texts = samples[READINGS].values if READINGS in samples else np.full(len(points), "")
    if READINGS in samples:
        texts = np.where(np.isfinite(samples["fd_price"].values), texts, "")
    try:
        columns = unpack(inputs, points, texts)
    except ValueError as fault:
        raise InputError(
            f"the samples cannot be used ({fault}); undo that edit, or sample again"
        ) from None
    meanings = {name: {"long_name": MEANINGS[name]} for name in columns if name in MEANINGS}
    return xr.Dataset({n: ("reading", values, meanings.get(n)) for n, values in columns.items()})


def unpack(inputs: Sequence[str], points: Array, texts: Iterable[Any]) -> dict[str, Any]:
    """Columns of all the readings of `points`. Raises `ValueError` at a text that is not one."""
    names = (*inputs, *QUANTITIES)
    blocks, counts = [np.empty((len(names), 0))], np.zeros(len(points), int)
    for row, text in enumerate(texts):
        if isinstance(text, str) and text:
            try:
                blocks.append(_block(names, points[row], json.loads(text)))
            except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
                raise ValueError(f"{READINGS} of sample {row} is not columns of numbers") from None
            counts[row] = blocks[-1].shape[1]
    columns = dict(zip(names, np.hstack(blocks), strict=True))
    return columns | {"sample": np.repeat(np.arange(len(points)), counts)}


def _block(names: Sequence[str], point: Array, columns: Mapping[str, Any]) -> Array:
    block = np.full((len(names), len(columns.get("price", ()))), np.nan)
    block[: len(point)] = point[:, None]
    for name, values in columns.items() if block.size else ():
        if len(values) != block.shape[1]:
            raise ValueError(name)
        block[names.index(name)] = np.array(values, dtype=float)
    if (block[names.index("error")] < 0).any():
        raise ValueError("error")
    return block
