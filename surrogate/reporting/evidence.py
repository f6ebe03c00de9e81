"""What a report is drawn from: the samples, and the surrogate's answers on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pricing_core import Array, InputError
from surrogate.common.error_summary import error_summary
from surrogate.prediction.fitted import Surrogate
from surrogate.pricing.methods import METHODS
from surrogate.sampling.samples import box_of, check_samples, reference_method
from surrogate.studies.box import Box

Figures = dict[str, Any]
"""A part of the report, as it stands in the JSON."""


@dataclass(frozen=True)
class Evidence:
    fitted: Surrogate
    samples: xr.Dataset

    def __post_init__(self) -> None:
        ours, theirs = (
            {"the model": b.model, "the contract": b.contract, **b.held, **b.ranges}
            for b in (self.fitted.box, self.box)
        )
        for name in ours | theirs:
            if ours.get(name) != theirs.get(name):
                raise InputError(
                    f"{name} is {ours.get(name)} in the surrogate and {theirs.get(name)} in the "
                    "samples; give the samples of the study that it was fitted to"
                )

    @cached_property
    def box(self) -> Box:
        return box_of(self.samples)

    def split(self, name: str) -> xr.Dataset:
        return self.samples.isel(sample=self.samples["split"].values == name)

    @cached_property
    def reference(self) -> str:
        """The method that stands for the truth."""
        try:
            return reference_method(self.samples, "validation")
        except InputError:
            return reference_method(self.samples, "train")

    @cached_property
    def validation(self) -> xr.Dataset:
        """The validation points that the reference method priced. There may be none."""
        points = self.split("validation")
        return points.isel(sample=np.isfinite(column(points, self.reference)))

    @cached_property
    def inputs(self) -> dict[str, Any]:
        inputs = {name: self.validation[name].values for name in self.box.inputs}
        if fault := next(filter(None, self.fitted.faults(**inputs)), None):
            raise InputError(f"at a validation point {fault}; leave that point out")
        return inputs

    @cached_property
    def truth(self) -> Array:
        return column(self.validation, self.reference)

    @cached_property
    def prediction(self) -> xr.Dataset:
        return self.fitted.predict(**self.inputs)

    @cached_property
    def errors(self) -> Array:
        """The surrogate minus the reference."""
        return np.asarray(self.prediction["price"].values - self.truth)

    def point(self, samples: xr.Dataset, index: int | np.integer) -> dict[str, float]:
        return {name: float(samples[name].values[index]) for name in self.box.inputs}


def column(samples: xr.Dataset, method: str, quantity: str = "price") -> Array:
    """A method's quantity at each sample, which is NaN throughout if it did not state it."""
    stated = samples.get(f"{METHODS[method].short}_{quantity}")
    return np.full(samples.sizes["sample"], np.nan) if stated is None else stated.values


def summary(errors: Array) -> Figures | None:
    """The size of the errors that are known, if any is."""
    known = errors[np.isfinite(errors)]
    return error_summary(known) if known.size else None


def as_samples(given: Any, box: Box) -> xr.Dataset:
    """A study's samples as they are, or a user's table of prices laid out as those."""
    if not isinstance(given, xr.Dataset | pd.DataFrame):
        raise InputError(f"got a {type(given).__name__}; give the samples or a table of prices")
    if "box" in given.attrs and isinstance(given, xr.Dataset):
        check_samples(given, ("title", "study", "seed"), "sample")
        return given
    table = given.to_dataframe().reset_index() if isinstance(given, xr.Dataset) else given
    for name in (*box.inputs, "price"):
        if name not in table:
            raise InputError(f"the table has no {name}; give the one the surrogate was fitted to")
    prices = table["price"].to_numpy(dtype=float)
    errors = table["error"] if "error" in table else np.full(len(table), np.nan)
    # Without a split there is no telling which rows the surrogate has seen, so none validates it.
    splits = table["split"] if "split" in table else np.full(len(table), "train")
    columns = {name: table[name].to_numpy(dtype=float) for name in box.inputs} | {
        "split": np.asarray(splits, dtype=str),
        "function_price": prices,
        "function_error": np.asarray(errors, dtype=float),
        "function_status": np.where(np.isfinite(prices), "ok", "failed: the table has no price"),
    }
    attributes = {"title": "A table of prices", "box": box.to_json(), "study": "{}", "seed": 0}
    return xr.Dataset({name: ("sample", v) for name, v in columns.items()}, attrs=attributes)
