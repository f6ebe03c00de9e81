"""All that a fitted surrogate is, and its file."""

import json
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pricing_core import Array
from surrogate.box import Box
from surrogate.expressions.graph import (
    ARITHMETIC,
    KERNELS,
    Expression,
    Kernel,
    Process,
    in_order,
    lift,
    variable,
)
from surrogate.prediction.checks import check_stored
from surrogate.prediction.domain import Domain
from surrogate.storage import forms, netcdf
from surrogate.storage.files import PathLike

_TEXTS = ("box", "domain", "formula", "details")
_ARRAYS = re.compile(rf"scores_({'|'.join(KERNELS)})|(centres|weights)_\d+|layer_\d+_\d+")
_DIMENSIONS = {
    "scores": ("calibration",),
    "centres": ("centre_{}", "axis_{}"),
    "weights": ("centre_{}",),
    "layer": ("input_{}", "unit_{}"),
}


@dataclass(frozen=True)
class Candidate:
    """One kernel's price, its uncalibrated deviation, and the calibration scores in order.

    Attributes:
        greek_bounds: The 99% bound of each Greek that has one, by the Greek's name.
    """

    price: Expression
    deviation: Expression
    scores: Array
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
    """As JSON texts and arrays of numbers."""
    roots, arrays = {"baseline": contents.baseline}, {}
    if contents.boundary is not None:
        roots["exercise_boundary"] = contents.boundary
    for kernel, candidate in contents.candidates.items():
        roots |= {f"price_{kernel}": candidate.price, f"deviation_{kernel}": candidate.deviation}
        roots |= {f"bound_{kernel}_{n}": bound for n, bound in candidate.greek_bounds.items()}
        arrays[f"scores_{kernel}"] = candidate.scores
    formula, processes = _tabulate(roots)
    formula["training_size"] = {k: c.training_size for k, c in contents.candidates.items()}
    for i, process in enumerate(processes):
        arrays |= {f"centres_{i}": process.centres, f"weights_{i}": process.weights}
        arrays |= {f"layer_{i}_{k}": layer for k, layer in enumerate(process.warp)}
    parts = map(json.dumps, (asdict(contents.domain), formula, contents.details))
    return dict(zip(_TEXTS, (contents.box.to_json(), *parts), strict=True)), arrays


def unpack(texts: Mapping[str, str], arrays: Mapping[str, Array]) -> Contents:
    domain, formula = Domain.restore(json.loads(texts["domain"])), json.loads(texts["formula"])
    steps = _restore(formula["steps"], arrays, domain.inputs)
    roots = {name: steps[place] for name, place in formula["results"].items()}
    candidates = {}
    for kernel, size in formula["training_size"].items():
        start = f"bound_{kernel}_"
        bounds = {n.removeprefix(start): root for n, root in roots.items() if n.startswith(start)}
        price, deviation = roots[f"price_{kernel}"], roots[f"deviation_{kernel}"]
        candidates[kernel] = Candidate(price, deviation, arrays[f"scores_{kernel}"], size, bounds)
    box, details = Box.from_json(texts["box"]), json.loads(texts["details"])
    details = _as_format_2(details) | details
    boundary = roots.get("exercise_boundary")
    return Contents(box, domain, candidates, roots["baseline"], boundary, details)


def _as_format_2(details: Mapping[str, Any]) -> dict[str, Any]:
    """What a file of format 1 leaves unsaid."""
    return {
        "process": "exact",
        "precision": dict.fromkeys(details["length_scales"], "double"),
        "labels": details["training_points"],
        "worst_case": None,
        "regions": None,
    }


def _checksum(texts: Mapping[str, str], arrays: Mapping[str, Array]) -> str:
    parts = [texts[name].encode() for name in _TEXTS]
    parts += [arrays[name].astype("<f8").tobytes() for name in sorted(arrays)]
    return f"crc32:{zlib.crc32(b''.join(parts)):08x}"


def _tabulate(roots: Mapping[str, Expression]) -> tuple[dict[str, Any], list[Process]]:
    """Each distinct step as [operation, earlier steps, detail], and the step of each result."""
    steps: dict[tuple[Any, ...], int] = {}
    places: dict[Expression, int] = {}
    processes: dict[Process, int] = {}
    for node in in_order(roots.values()):
        detail = node.detail
        if node.operation == "process":
            number = processes.setdefault(detail, len(processes))
            detail = (
                detail.kernel,
                number,
                len(detail.warp),
                "single" if detail.single else "double",
            )
        elif node.operation == "constant":
            detail = repr(detail)  # JSON has no NaN
        step = node.operation, tuple(places[operand] for operand in node.operands), detail
        places[node] = steps.setdefault(step, len(steps))
    results = {name: places[root] for name, root in roots.items()}
    return {"steps": list(steps), "results": results}, list(processes)


def _restore(steps: Any, arrays: Mapping[str, Array], inputs: Sequence[str]) -> list[Expression]:
    """Only arithmetic on earlier steps is let through: the compiled loop checks no index."""
    nodes: list[Expression] = []
    for step in steps:
        try:
            nodes.append(_restore_step(step, nodes, arrays, inputs))
        except (ValueError, TypeError, LookupError, OverflowError):
            raise ValueError(f"step {len(nodes)} of its formula is not valid") from None
    return nodes


def _restore_step(
    step: Any, earlier: Sequence[Expression], arrays: Mapping[str, Array], inputs: Sequence[str]
) -> Expression:
    operation, places, detail = step
    if min(places, default=0) < 0:
        raise IndexError(places)
    operands = tuple(earlier[place] for place in places)
    if operation == "constant":
        return lift(float(detail))
    if operation == "input" and detail in inputs:
        return variable(detail)
    if operation == "process":
        return _restore_process(arrays, len(operands), *detail)(operands)
    if len(operands) == ARITHMETIC[operation][0]:
        return Expression(operation, operands)
    raise ValueError(operation)


def _restore_process(
    arrays: Mapping[str, Array],
    width: int,
    kernel: Kernel,
    number: int,
    layers: int = 0,
    precision: str = "double",
) -> Process:
    """Format 1 states neither layers nor a precision."""
    centres, weights = (arrays[f"{part}_{number}"] for part in ("centres", "weights"))
    warp = tuple(arrays[f"layer_{number}_{k}"] for k in range(layers))
    for layer in warp:
        if layer.ndim != 2 or len(layer) != width + 1 or not width:
            raise ValueError(layer.shape)
        width = layer.shape[1]
    shaped = weights.ndim == 1 and centres.size and centres.shape == (len(weights), width)
    if not shaped or kernel not in KERNELS or precision not in ("single", "double"):
        raise ValueError(kernel)
    return Process(kernel, centres, weights, warp, precision == "single")
