"""A shipped surrogate as a job asks a saved one: by the names of its inputs, and for calls too."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pricing_core import Array, Contract, Model
from surrogate.prediction.domain import Domain
from surrogate.prediction.request import Request
from surrogate.shipped.catalogue import NAMES, AmericanSurrogate, pretrained
from surrogate.shipped.symmetries import for_calls_too
from surrogate.studies.box import Ranges


@dataclass(frozen=True)
class ByName:
    """Its methods are a `Surrogate`'s, but give NaN for every row that is not covered.

    Attributes:
        limits: Ranges that the inputs must be in, besides.
    """

    fitted: AmericanSurrogate
    limits: Ranges = field(default_factory=dict)

    @classmethod
    def under(cls, model: str) -> "ByName | None":
        """The one for the model of that name, if any is shipped."""
        name = f"{model}_american"
        return cls(pretrained(name)) if name in NAMES else None

    def for_a_search(self) -> "ByName":
        """An option that it covers anywhere in its `domain`, it covers everywhere there."""
        return replace(self, limits=for_calls_too(self.fitted.box))

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        return dict.fromkeys(self.fitted.as_put.inputs, (-np.inf, np.inf)) | dict(self.limits)

    @property
    def held(self) -> dict[str, Any]:
        return {n: x for n, x in self.fitted.held.items() if n not in ("option", "strike")}

    def point_of(self, model: Model, contract: Contract) -> dict[str, Any]:
        return self.fitted.point_of(model, contract)

    def faults(self, **inputs: Any) -> Any:
        request, options = self._options(inputs)
        beyond = np.isnan(self.fitted.prices_with_bounds(options)[0])
        return request.shaped(np.where(beyond, "it is beyond the shipped surrogate's box", ""))

    def price_with_bound(self, *, outside: str = "nan", workers: int, **inputs: Any) -> Any:
        request, options = self._options(inputs)
        return tuple(map(request.shaped, self.fitted.prices_with_bounds(options, workers)))

    def predict(self, *, outside: str = "nan", workers: int, **inputs: Any) -> dict[str, Array]:
        return self.fitted.greeks(self._options(inputs)[1], workers)

    def _options(self, inputs: dict[str, Any]) -> tuple[Request, Array]:
        names = self.fitted.as_put.inputs
        inputs["sign"] = np.where(np.asarray(inputs.pop("option")) == "call", 1.0, -1.0)
        request = Request(self.fitted.box, Domain(self.domain, self.held), inputs, names)
        inside, columns = request.placement.inside, request.placement.columns
        return request, np.array([np.where(inside, columns[name], np.nan) for name in names])
