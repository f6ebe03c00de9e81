"""The fitted surrogate."""

import copy
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from pricing_core import Array, Contract, InputError, Model, Quote, UnsupportedError
from pricing_core.batches import Batch, PricesMany
from pricing_core.errors import shown
from pricing_core.rules import Choice
from surrogate.common.threads import checked_workers
from surrogate.prediction import contents as files
from surrogate.prediction.contents import Contents
from surrogate.prediction.description import description, notes
from surrogate.prediction.fallback import Fallback
from surrogate.prediction.request import Request
from surrogate.prediction.results import Derivatives, Outputs, Sensitivities, spots_of
from surrogate.pricing.agreement import CONFIDENCE
from surrogate.storage.files import PathLike, write_bytes
from surrogate.studies import flat
from surrogate.studies.box import Box
from surrogate.studies.pricers import UserPricer

if TYPE_CHECKING:
    import xarray as xr

    from surrogate.prediction.autograd import TorchSurrogate

Outside = Literal["raise", "nan", "solve"]
_OUTSIDE = Choice(("raise", "nan", "solve"))


def load(path: PathLike, pricer: UserPricer | None = None) -> "Surrogate":
    """The surrogate saved at `path`. `pricer` takes the study's place for `outside="solve"`."""
    return Surrogate(files.read(path), pricer=pricer)


def as_surrogate(given: Any, argument: str = "surrogate") -> "Surrogate":
    """The surrogate that a job's argument is, or names the file of."""
    fitted = load(given) if isinstance(given, str | os.PathLike) else given
    if not isinstance(fitted, Surrogate):
        raise InputError(f"{argument} is {shown(given)}; give a surrogate, or its file")
    return fitted


class Surrogate(PricesMany):
    """Prices, error bounds and Greeks at any point of a box. `fit` and `load` make one.

    Every method takes the inputs by name, as numbers or as arrays that broadcast. A parameter that
    the study held fixed may be given too, and is checked. For a row outside the domain,
    `outside="raise"` refuses the call, `"nan"` gives NaN, and `"solve"` asks the study's method.
    `workers` is the number of threads for a large batch; by default one for each core.

    It is a pricing method too: `price` and `price_many` take a model and a contract.
    """

    def __init__(
        self, contents: Contents, kernel: str | None = None, pricer: UserPricer | None = None
    ) -> None:
        self._contents, self._pricer = contents, pricer
        self._kernel: str = kernel or contents.details["kernel"]
        self._candidate, self._domain = contents.candidates[self._kernel], contents.domain
        self._fallback = Fallback(contents.box, contents.details, pricer)
        price, width = {"price": self._candidate.price}, self._candidate.bound.width
        self._price = Outputs(self._domain, price)  # each is compiled when it is first asked
        self._bounded = Outputs(self._domain, price | {"error_bound": width})
        self._baseline = Outputs(self._domain, {"baseline": contents.baseline})
        self._deviation = Outputs(self._domain, {"deviation": width})
        self._hessian: dict[str, Derivatives] = {}

    def __repr__(self) -> str:
        return (
            f"<Surrogate of {', '.join(self.domain)}: {self.kernel}, {self.training_size} points>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (files.pack(self._chosen()), self._pricer)

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        """The range of each input."""
        return dict(self._domain.ranges)

    @property
    def parameters(self) -> tuple[str, ...]:
        """Every name that a call accepts: the inputs, and then what the study held fixed."""
        return self._domain.parameters

    @property
    def held(self) -> dict[str, Any]:
        """What the study held fixed, defaults included."""
        return dict(self._domain.held)

    @property
    def box(self) -> Box:
        return self._contents.box

    @property
    def kernel(self) -> str:
        return self._kernel

    @property
    def training_size(self) -> int:
        """The number of points that the price sums over."""
        return self._candidate.training_size

    @property
    def details(self) -> dict[str, Any]:
        """How it was fitted and how accurate it proved, as plain data."""
        return copy.deepcopy(self._chosen().details)

    @cached_property
    def candidates(self) -> dict[str, "Surrogate"]:
        """The surrogate of each kernel that was tried, this one's included."""
        return {k: Surrogate(self._contents, k, self._pricer) for k in self._contents.candidates}

    @property
    def description(self) -> dict[str, str]:
        """What it is, in a paragraph each on its `form`, its `training` and its `bound`."""
        return description(self._chosen())

    @property
    def notes(self) -> list[str]:
        """What is weaker in this surrogate than in one that is fitted now, with the remedy."""
        return notes(self._contents)

    def in_double_precision(self) -> "Surrogate":
        """The same surrogate without the rounding of single precision, as an optimiser needs."""
        return Surrogate(files.in_double_precision(self._chosen()), pricer=self._pricer)

    def save(self, path: PathLike) -> None:
        """Write a netCDF-4 file that `load` reads."""
        files.write(self._chosen(), path)

    def export(self, path: PathLike | None = None, *, name: str = "surrogate") -> str:
        """The source of one C99 file, which is written to `path` if that is given.

        It has `double NAME_price(const double *x)`, for x in the order of `domain`; `NAME_bound`,
        `NAME_delta`, `NAME_gamma` and `NAME_d_<input>` likewise; `NAME_gradient`; and `NAME_batch`.
        A header for C and C++ is written beside it, with the ending `.h`.
        """
        from surrogate.prediction.export import as_c, write_header  # it brings in jinja2

        source = as_c(self._chosen(), name)
        if path is not None:
            write_bytes(path, source.encode())
            write_header(self._chosen(), name, Path(path))
        return source

    def covers(self, model: Model, contract: Contract) -> bool:
        """Whether the pair is in the domain, as it stands or at another scale."""
        try:
            return not self.faults(**self.point_of(model, contract))
        except InputError:
            return False

    def point_of(self, model: Model, contract: Contract) -> dict[str, Any]:
        """The pair's parameters as inputs. `UnsupportedError` says why it has none."""
        try:
            if (model.name, contract.name) != (self.box.model, self.box.contract):
                raise InputError(f"it is of {self.box.subject}")
            return flat.flatten(model, self.parameters) | flat.flatten(contract, self.parameters)
        except InputError as fault:
            raise UnsupportedError(
                f"{fault}; the surrogate cannot price this {contract.name} under {model.name}, so "
                "use another method"
            ) from None

    def _batch(self, assets: int, count: int) -> Batch:
        return Batch(assets, count, "bound_99")

    def price(
        self,
        model: Model | None = None,
        contract: Contract | None = None,
        /,
        *,
        outside: Outside = "raise",
        workers: int | None = None,
        **inputs: Any,
    ) -> Any:
        """A float for scalar inputs, and otherwise an array. For a pair it is a `Quote`."""
        if model is not None:
            if inputs or not (isinstance(model, Model) and isinstance(contract, Contract)):
                raise InputError("give a model and then a contract, or else every input by name")
            return self.quote(outside=outside, **self.point_of(model, contract))
        if _are_plain(outside, workers):
            point = self._domain.inside(inputs)
            if point is not None:
                return self._price.program.at(point).item()
            point, factor = self._domain.at_own_strike(inputs)
            if point is not None:
                return self._price.program.at(point).item() / float(factor) ** self._domain.degree
        request, answers = self._answer(self._price, inputs, outside, workers)
        return request.shaped(answers["price"])

    def price_with_bound(
        self,
        /,
        *,
        confidence: float = CONFIDENCE,
        outside: Outside = "raise",
        workers: int | None = None,
        **inputs: Any,
    ) -> tuple[Any, Any]:
        """The price, and what its error is within with probability `confidence`."""
        request, answers = self._answer(self._bounded, inputs, outside, workers, confidence)
        return request.shaped(answers["price"]), request.shaped(answers["error_bound"])

    def price_with_gradient(
        self, /, *, outside: Outside = "raise", workers: int | None = None, **inputs: Any
    ) -> tuple[Any, Array]:
        """The price, and its derivative in each input along a last axis, in the order of `domain`.

        Those are the `d_<input>` of `predict`, at a small part of its cost.
        """
        if _are_plain(outside, workers) and (point := self._domain.inside(inputs)) is not None:
            values = self._gradient.at_point(point)
            return values.item(0), values[1:]
        request, answers = self._answer(self._gradient, inputs, outside, workers)
        return request.shaped(answers.pop("price")), request.stacked(answers.values())

    def as_torch(self, *, outside: Literal["raise", "nan"] = "raise") -> "TorchSurrogate":
        """A `torch.nn.Module` that gives the price, and that autograd can differentiate twice."""
        try:
            from surrogate.prediction.autograd import TorchSurrogate
        except ModuleNotFoundError as fault:
            raise ModuleNotFoundError(
                f"{fault}; as_torch needs it, so run pip install torch"
            ) from None
        return TorchSurrogate(self, Choice(("raise", "nan")).check("outside", outside))

    def hessian_column(self, along: str, /, *, outside: Outside = "raise", **inputs: Any) -> Array:
        """The derivative in one input of the gradient: that input's column of the Hessian."""
        if Choice(self._domain.inputs).check("along", along) not in self._hessian:
            self._hessian[along] = Derivatives.hessian(self._contents, self._candidate.price, along)
        request, answers = self._answer(self._hessian[along], inputs, outside, None)
        return request.stacked(answers.values())

    def error_bound(self, /, **arguments: Any) -> Any:
        """The second half of `price_with_bound`."""
        return self.price_with_bound(**arguments)[1]

    def bound_ratio(self, confidence: float) -> float:
        """The bound at `confidence` over the 99% bound; NaN unless both are finite and above 0."""
        wanted, usual = self._candidate.bound.multiple(confidence), self._candidate.bound.multiple()
        return wanted / usual if math.isfinite(wanted) and 0 < usual < math.inf else math.nan

    def predict(
        self, /, *, outside: Outside = "raise", workers: int | None = None, **inputs: Any
    ) -> "xr.Dataset":
        """`price`, `error_bound`, `in_domain`, `delta`, `gamma`, and `d_<input>` for each input.

        Delta and gamma are per asset with several (`delta_1`). They are NaN where the study does
        not determine them: if the spot was fixed, and no varied strike stands in for it.
        `delta_bound` and `gamma_bound` are their 99% bounds, and NaN if no labels had Greeks.
        On a face of the box each derivative is its limit from inside.
        """
        request, answers = self._answer(self._everything, inputs, outside, workers)
        note = self._contents.details["bound_note"]
        attributes = {"error_kind": "bound_99"} | ({"bound_note": note} if note else {})
        attributes |= {"notes": "; ".join(self.notes)} if self.notes else {}
        dataset: xr.Dataset = request.dataset(
            answers | {"in_domain": request.placement.inside}, attributes
        )
        return dataset

    def quote(self, /, *, outside: Outside = "raise", **inputs: Any) -> Quote:
        """One point as every other method answers, with the 99% bound as its error."""
        request, answers = self._answer(self._everything, inputs, "nan", None)
        if request.shape:
            raise InputError(f"quote is for one point, not {request.shape}; use predict for many")
        if _OUTSIDE.check("outside", outside) == "raise":
            request.refuse_outside()
        if outside == "solve" and request.outside:
            return self._fallback.quote(request, 0)

        def per_asset(greek: str) -> Any:
            values = [answers[greek + suffix].item() for suffix in spots_of(self._domain).values()]
            return tuple(values) if len(values) > 1 else values[0] if values else math.nan

        price, bound = answers["price"].item(), answers["error_bound"].item()
        delta, gamma = per_asset("delta"), per_asset("gamma")
        return Quote(price=price, error=bound, error_kind="bound_99", delta=delta, gamma=gamma)

    def exercise_boundary(self, /, *, outside: Outside = "raise", **inputs: Any) -> Any:
        """The spot at which early exercise begins today, or NaN where it never does.

        It does not depend on the spot, which may be left out.
        """
        return self._single(self._boundary, inputs, outside)

    def baseline(self, /, *, outside: Outside = "raise", **inputs: Any) -> Any:
        """The closed-form price that the Gaussian process corrects, or NaN if there is none."""
        return self._single(self._baseline, inputs, outside)

    def deviation(self, /, *, outside: Outside = "raise", **inputs: Any) -> Any:
        """The width that calibration turns into `error_bound`. Unlike that, it is always finite."""
        return self._single(self._deviation, inputs, outside)

    def faults(self, /, **inputs: Any) -> Any:
        """For each row, why it is outside the domain, or an empty string if it is inside."""
        request = Request(self.box, self._domain, inputs, self._domain.inputs)
        faults = np.full(request.placement.count, "", dtype=object)
        for row in request.outside:
            faults[row] = request.placement.fault(row)
        return request.shaped(faults)

    @cached_property
    def _everything(self) -> Outputs:
        return Sensitivities(self._contents, self._candidate)

    @cached_property
    def _gradient(self) -> Derivatives:
        return Derivatives.gradient(self._contents, self._candidate.price)

    @cached_property
    def _boundary(self) -> Outputs:
        if (boundary := self._contents.boundary) is None:
            raise InputError(
                "this surrogate has learned no exercise boundary; train on finite-difference "
                "prices of an American contract on one asset, whose smile does not move with it"
            )
        name = "exercise_boundary"
        return Outputs(self._domain, {name: boundary}, {name: 1}, without="spot")

    def _chosen(self) -> Contents:
        details = self._contents.details
        if self._kernel != details["kernel"]:
            unmeasured = dict.fromkeys(("validation", "worst_case", "regions", "greek_regions"))
            details = details | {"kernel": self._kernel} | unmeasured
        return replace(self._contents, details=details)

    def _single(self, results: Outputs, inputs: Mapping[str, Any], outside: Outside) -> Any:
        request, answers = self._answer(results, inputs, outside, None)
        return request.shaped(*answers.values())

    def _answer(
        self,
        results: Outputs,
        inputs: Mapping[str, Any],
        outside: Outside,
        workers: int | None,
        confidence: float = CONFIDENCE,
    ) -> tuple[Request, dict[str, Array]]:
        _OUTSIDE.check("outside", outside)
        workers = checked_workers(workers)
        request = Request(self.box, self._domain, inputs, results.needed)
        if outside == "raise":
            request.refuse_outside()
        answers = results(request.placement, workers)
        if "error_bound" in answers:
            answers["error_bound"] *= self._candidate.bound.multiple(confidence)
        if outside == "solve":
            self._fallback.fill(answers, request, confidence)
        return request, answers


def _are_plain(outside: Any, workers: Any) -> bool:
    """Whether a call's options need no further check."""
    return workers is None and isinstance(outside, str) and outside in _OUTSIDE.words


def _unpickle(packed: Sequence[Any], pricer: UserPricer | None) -> Surrogate:
    """Expressions nest too deeply for pickle, so a surrogate travels as its file's tables."""
    return Surrogate(files.unpack(*packed), pricer=pricer)
