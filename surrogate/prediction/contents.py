"""All that a fitted surrogate is, and its file."""

import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pricing_core import Array
from surrogate.expressions.graph import KERNELS, Expression
from surrogate.expressions.stored import restore, tabulate
from surrogate.prediction.bounds import ConformalBound
from surrogate.prediction.checks import check_stored
from surrogate.prediction.domain import Domain
from surrogate.storage import forms, netcdf
from surrogate.storage.files import PathLike
from surrogate.studies.box import Box

_TEXTS = ("box", "domain", "formula", "details")
_ARRAYS = re.compile(rf"scores_({'|'.join(KERNELS)})|(centres|weights)_\d+|layer_\d+_\d+")
_DIMENSIONS = {
    "scores": ("calibration",),
    "centres": ("centre_{}", "axis_{}"),
    "weights": ("centre_{}",),
    "layer": ("input_{}", "unit_{}"),
}
_SINGULAR_AT_ZERO = {"maturity": 1e-4, "jump_volatility": 1e-3, "gamma_variance": 1e-3}
_LEAST_RATE = 1e-3


@dataclass(frozen=True)
class Candidate:
    """One kernel's price, with its bound.

    Attributes:
        greek_bounds: The 99% bound of each Greek that has one, by the Greek's name.
    """

    price: Expression
    bound: ConformalBound
    training_size: int
    greek_bounds: Mapping[str, Expression]


@dataclass(frozen=True)
class Contents:
    box: Box
    domain: Domain
    candidates: Mapping[Any, Candidate]
    baseline: Expression
    boundary: Expression | None
    details: dict[str, Any]

    @property
    def chosen(self) -> Candidate:
        return self.candidates[self.details["kernel"]]


def write(contents: Contents, path: PathLike) -> None:
    import xarray as xr

    texts, arrays = pack(contents)
    variables = {}
    for name, values in arrays.items():
        kind, number = name.split("_", 1)
        dims = tuple(dim.format(number) for dim in _DIMENSIONS[kind])
        variables[name] = dims, values
    attributes = texts | {"checksum": _checksum(texts, arrays)}
    netcdf.write(xr.Dataset(variables, attrs=attributes), path, "surrogate")


def read(path: PathLike) -> Contents:
    with netcdf.opened(path, "surrogate") as file:
        attributes = netcdf.attributes(file)
        forms.check("attributes", attributes, dict.fromkeys((*_TEXTS, "checksum"), str))
        texts = {name: attributes[name] for name in _TEXTS}
        stored = filter(_ARRAYS.fullmatch, file)
        arrays = {name: np.asarray(file[name][...], dtype=float) for name in stored}
        if _checksum(texts, arrays) != attributes["checksum"]:
            raise ValueError("its contents do not match their checksum")
        check_stored(texts, arrays)
        return unpack(texts, arrays)


def pack(contents: Contents) -> tuple[dict[str, str], dict[str, Array]]:
    """The contents as JSON texts and arrays of numbers."""
    roots, arrays = {"baseline": contents.baseline}, {}
    if contents.boundary is not None:
        roots["exercise_boundary"] = contents.boundary
    for kernel, candidate in contents.candidates.items():
        roots |= {f"price_{kernel}": candidate.price, f"deviation_{kernel}": candidate.bound.width}
        roots |= {f"bound_{kernel}_{n}": bound for n, bound in candidate.greek_bounds.items()}
        arrays[f"scores_{kernel}"] = candidate.bound.scores
    formula, processes = tabulate(roots)
    formula["training_size"] = {k: c.training_size for k, c in contents.candidates.items()}
    arrays |= processes
    parts = map(json.dumps, (asdict(contents.domain), formula, contents.details))
    return dict(zip(_TEXTS, (contents.box.to_json(), *parts), strict=True)), arrays


def unpack(texts: Mapping[str, str], arrays: Mapping[str, Array]) -> Contents:
    domain, formula = Domain.restore(json.loads(texts["domain"])), json.loads(texts["formula"])
    roots = restore(formula, arrays, domain.inputs)
    candidates = {}
    for kernel, size in formula["training_size"].items():
        start = f"bound_{kernel}_"
        bounds = {n.removeprefix(start): root for n, root in roots.items() if n.startswith(start)}
        bound = ConformalBound(roots[f"deviation_{kernel}"], arrays[f"scores_{kernel}"])
        candidates[kernel] = Candidate(roots[f"price_{kernel}"], bound, size, bounds)
    box, details = Box.from_json(texts["box"]), json.loads(texts["details"])
    details = _as_format_2(details) | _before_margins(details, domain) | details
    boundary = roots.get("exercise_boundary")
    return Contents(box, domain, candidates, roots["baseline"], boundary, details)


def _as_format_2(details: Mapping[str, Any]) -> dict[str, Any]:
    """What a file of format 1, or an early one of format 2, leaves unsaid."""
    return {
        "process": "exact",
        "precision": dict.fromkeys(details["length_scales"], "double"),
        "labels": details["training_points"],
        "worst_case": None,
        "regions": None,
        "greek_regions": None,
        "steps": None,
    }


def _before_margins(details: Mapping[str, Any], domain: Domain) -> dict[str, Any]:
    """What a file leaves unsaid if its coordinates are singular at expiry and at a zero rate.

    The bounds of its Greeks know nothing of an exercise boundary either.
    """
    nearest: dict[str, float] = {}
    if details["coordinates"] != "raw" and domain.held:
        nearest = dict(_SINGULAR_AT_ZERO)
    if details["coordinates"] in ("american", "american_basket"):
        flows = (n for n in domain.inputs if re.fullmatch(r"rate|dividend_yield(_\d+)?", n))
        nearest |= dict.fromkeys(flows, _LEAST_RATE)
    margins = {
        name: [[0.0, nearest[name]]]
        for name, (low, high) in domain.ranges.items()
        if name in nearest and low < nearest[name] and high > 0
    }
    return {"margins": margins, "singular": True}


def in_double_precision(contents: Contents) -> Contents:
    """The same formula, with every process evaluated in double precision."""
    texts, arrays = pack(contents)
    formula, details = json.loads(texts["formula"]), dict(contents.details)
    for operation, _, detail in formula["steps"]:
        if operation == "process":
            detail[-1] = "double"
    details["precision"] = dict.fromkeys(details["precision"], "double")
    return unpack(texts | {"formula": json.dumps(formula), "details": json.dumps(details)}, arrays)


def _checksum(texts: Mapping[str, str], arrays: Mapping[str, Array]) -> str:
    parts = [texts[name].encode() for name in _TEXTS]
    parts += [arrays[name].astype("<f8").tobytes() for name in sorted(arrays)]
    return f"crc32:{zlib.crc32(b''.join(parts)):08x}"
