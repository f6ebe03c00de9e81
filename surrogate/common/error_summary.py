"""The four figures by which a set of errors is reported."""

import numpy as np

from pricing_core import Array


def error_summary(errors: Array) -> dict[str, float]:
    sizes = np.abs(errors)
    return {
        "mean": float(sizes.mean()),
        "rmse": root_mean_square(sizes.ravel()),
        "p99": float(np.quantile(sizes, 0.99)),
        "max": float(sizes.max()),
    }


def root_mean_square(values: Array) -> float:
    return float(np.linalg.norm(values) / np.sqrt(len(values)))
