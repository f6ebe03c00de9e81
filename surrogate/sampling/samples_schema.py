"""The variables and attributes of a dataset of samples, and how to read them."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pricing_core import InputError
from surrogate.pricing.methods import short_names
from surrogate.studies.box import Box

PREFIXES = short_names("finite_difference", "monte_carlo", "formula", "function")
SPLITS = ("train", "calibration", "validation")

MEANINGS = {
    "price": "price; NaN where skipped or failed",
    "error": "error of the price: an estimate, or Monte Carlo's standard error",
    "status": "ok, skipped, inaccurate: reason, or failed: reason",
    "seconds": "time taken, on one thread",
    "bias": "estimated time-step bias",
    "delta": "first derivative in the spot",
    "gamma": "second derivative in the spot",
    "delta_error": "standard error of delta",
    "gamma_error": "standard error of gamma",
    "exercise_boundary": "spot at which early exercise begins today; NaN where there is none",
    "readings": "JSON: columns of the other points that the same solve priced",
}


def meaning_of(quantity: str) -> str:
    """Empty for what is not a quantity. With several assets the Greeks are numbered."""
    return MEANINGS.get(re.sub(r"^((delta|gamma)(_error)?)_\d+$", r"\1", quantity), "")


def box_of(samples: xr.Dataset) -> Box:
    return Box.from_json(_attribute(samples, "box"))


def settings_of(samples: xr.Dataset) -> Mapping[str, Any]:
    """The study's tables. Unlike a `Study`, they need no registered class and no function."""
    tables: dict[str, Any] = json.loads(_attribute(samples, "study"))
    return tables


def methods_of(samples: xr.Dataset) -> list[str]:
    """The methods that were asked for at least one of these samples."""
    statuses = {method: samples.get(f"{prefix}_status") for method, prefix in PREFIXES.items()}
    return [m for m, status in statuses.items() if status is not None and any(status != "skipped")]


def statuses_of(samples: xr.Dataset, method: str) -> list[str]:
    return list(map(str, samples[f"{PREFIXES[method]}_status"].values))


def endings(samples: xr.Dataset, method: str) -> dict[str, int]:
    """How many samples have each kind of status."""
    words = Counter(status.partition(":")[0] for status in statuses_of(samples, method))
    return {word: words[word] for word in ("ok", "inaccurate", "failed", "skipped")}


def first_failure(samples: xr.Dataset) -> str | None:
    """The status of a failed sample, if there is one."""
    statuses = (s for method in methods_of(samples) for s in statuses_of(samples, method))
    return next((status for status in statuses if status.startswith("failed")), None)


def reference_method(samples: xr.Dataset, split: str) -> str:
    """The method to judge a surrogate against: the user's function, else the less noisy of ours."""
    chosen = samples["split"].values == split
    for method in ("function", "finite_difference", "monte_carlo"):
        prices = samples.get(f"{PREFIXES[method]}_price")
        if prices is not None and np.isfinite(prices.values[chosen]).any():
            return method
    raise InputError(f"no {split} point has a price; set {split} above 0 in [design]")


def _attribute(samples: xr.Dataset, name: str) -> str:
    if not isinstance(samples, xr.Dataset) or name not in samples.attrs:
        raise InputError("these are not a study's samples; give what surrogate.sample returned")
    return str(samples.attrs[name])
