"""What a report is drawn from: the samples, and the surrogate's answers on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from pricing_core import Array, InputError
from surrogate.common.error_summary import error_summary
from surrogate.sampling.samples import PREFIXES, box_of, reference_method
from surrogate.studies.box import Box

if TYPE_CHECKING:
    from surrogate.prediction.fitted import Surrogate

Figures = dict[str, Any]
"""A part of the report, as it stands in the JSON."""


@dataclass(frozen=True)
class Evidence:
    fitted: "Surrogate"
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

    def point(self, samples: xr.Dataset, index: Any) -> dict[str, float]:
        return {name: float(samples[name].values[index]) for name in self.box.inputs}


def column(samples: xr.Dataset, method: str, quantity: str = "price") -> Array:
    """NaN throughout where the method did not state that quantity."""
    found = samples.get(f"{PREFIXES[method]}_{quantity}")
    return np.full(samples.sizes["sample"], np.nan) if found is None else found.values


def summary(errors: Array) -> Figures | None:
    """The size of the errors that are known, if any is."""
    known = errors[np.isfinite(errors)]
    return error_summary(known) if known.size else None
