"""A user's table of prices, laid out as a study's samples so that it can be reported on."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pricing_core import InputError
from surrogate.sampling.samples import check_samples
from surrogate.studies.box import Box


def as_samples(given: Any, box: Box) -> xr.Dataset:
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
