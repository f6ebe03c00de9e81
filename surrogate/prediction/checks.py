"""What must hold of a stored surrogate. Whoever edits one can work out its checksum again."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pricing_core import Array
from surrogate.expressions.graph import KERNELS
from surrogate.pricing.methods import ENGINES
from surrogate.storage import forms
from surrogate.storage.forms import COUNT, FINITE_SIZE, NUMBER, SIZE, Nullable

_METHODS = {*ENGINES, "function", "table"}
_ERRORS = dict.fromkeys(("mean", "rmse", "p99", "max"), SIZE)
_DOMAIN = {
    "ranges": forms.RANGES,
    "held": dict,
    "money": [str],
    "degree": {0, 1},
    "aliases": {"*": str},
}
_FORMULA = {"steps": list, "results": {"*": COUNT}, "training_size": {"*": COUNT}}
_REGION = _ERRORS | {"points": COUNT, "coverage": Nullable(SIZE), "mean_bound": Nullable(SIZE)}
_GREEK_REGION = _ERRORS | {
    "points": COUNT,
    "coverage": Nullable(SIZE),
    "median_bound": Nullable(SIZE),
}
_WORST_CASE = {
    "inputs": {"*": NUMBER},
    "against": _METHODS,
    **dict.fromkeys(("error", "surrogate", "reference", "reference_error", "error_bound"), NUMBER),
    **dict.fromkeys(("solves", "prices"), COUNT),
}
_DETAILS = {
    "process?": {"exact", "sparse"},
    "precision?": {"*": {"single", "double"}},
    "labels?": COUNT,
    "worst_case?": Nullable(_WORST_CASE),
    "regions?": Nullable({"*": _REGION}),
    "greek_regions?": Nullable({"*": {"*": _GREEK_REGION}}),
    "margins?": {"*": [forms.PAIR]},
    "singular?": {True, False},
    "steps?": Nullable(COUNT),
    "kernel": str,
    "coordinates": str,
    "coordinate_names": [str],
    "baseline": Nullable(str),
    "train_on": _METHODS | {"both"},
    "leave_one_out": {"*": _ERRORS},
    "length_scales": {"*": {"*": NUMBER}},
    "amplitude": {"*": NUMBER},
    "training_points": COUNT,
    "left_out": COUNT,
    "calibration_points": COUNT,
    "bound_note": Nullable(str),
    "validation": Nullable(_ERRORS | {"points": COUNT, "against": _METHODS}),
    "study": Nullable(forms.STUDY),
    "fit_seconds": FINITE_SIZE,
}


def check_stored(texts: Mapping[str, str], arrays: Mapping[str, Array]) -> None:
    """Raise `ValueError` at the first fault. The formula's steps are checked as they are read."""
    box = forms.check_box(texts["box"])
    _check_domain(forms.parsed("domain", texts["domain"], _DOMAIN), box)
    formula = forms.parsed("formula", texts["formula"], _FORMULA)
    details = forms.parsed("details", texts["details"], _DETAILS)
    _check_kernels(formula, details, arrays)
    forms.check("details.margins", list(details.get("margins", ())), [set(box["ranges"])])
    for name, values in arrays.items():
        if name.startswith("scores_"):
            _check_scores(name, values, details["calibration_points"])
        elif not np.isfinite(values).all():
            raise ValueError(f"{name} holds a number that is not finite")


def _check_domain(domain: Mapping[str, Any], box: Mapping[str, Any]) -> None:
    ranges, held = domain["ranges"], domain["held"]
    # The order of the inputs is that of a point's coordinates.
    if list(ranges.items()) != list(box["ranges"].items()) or ranges.keys() & held.keys():
        raise ValueError("its domain and its box have different ranges")
    for name, value in box["fixed"].items():
        if name not in held or (held[name] != value and repr(held[name]) != repr(value)):
            raise ValueError(f"its domain and its box hold {name} at different values")
    numbers = {name: value for name, value in held.items() if isinstance(value, int | float)}
    forms.check("domain.held", numbers, {"*": NUMBER})
    amounts = {*ranges, *(name for name, value in numbers.items() if math.isfinite(value))}
    forms.check("domain.money", domain["money"], [amounts])
    forms.check("domain.aliases", domain["aliases"], {"*": {*ranges, *held}})
    if both := domain["aliases"].keys() & {*ranges, *held}:
        raise ValueError(f"{min(both)} is both a parameter and an alias")


def _check_kernels(
    formula: Mapping[str, Any], details: Mapping[str, Any], arrays: Mapping[str, Array]
) -> None:
    """Each kernel that was tried has all its parts, and the chosen one is among them."""
    kernels, results = list(formula["training_size"]), formula["results"]
    forms.check("the list of kernels", kernels, [set(KERNELS)])
    forms.check("details.kernel", details["kernel"], set(kernels))
    forms.check("details.length_scales", details["length_scales"], dict.fromkeys(kernels, dict))
    forms.check("it", dict(arrays), {f"scores_{kernel}": object for kernel in kernels})
    needed = ["baseline", *(f"{part}_{k}" for part in ("price", "deviation") for k in kernels)]
    forms.check("formula.results", results, dict.fromkeys(needed, object))
    if max(results.values()) >= len(formula["steps"]):
        raise ValueError("a result of its formula lies past the last step")


def _check_scores(name: str, scores: Array, count: int) -> None:
    """The bound is the score of a certain rank."""
    if scores.shape != (count,):
        raise ValueError(f"{name} has the shape {scores.shape}, for {count} calibration points")
    if not (scores >= 0).all():
        raise ValueError(f"{name} holds {scores[~(scores >= 0)][0]:g}, not a number from 0 up")
    if (scores[1:] < scores[:-1]).any():
        raise ValueError(f"{name} is not in increasing order")
