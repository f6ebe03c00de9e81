"""The four figures by which a set of errors is reported."""

import numpy as np

from pricing_core import Array


def error_summary(errors: Array) -> dict[str, float]:
    sizes = np.abs(errors)
    return {
        "mean": float(sizes.mean()),
        "rmse": float(np.sqrt(np.mean(sizes**2))),
        "p99": float(np.quantile(sizes, 0.99)),
        "max": float(sizes.max()),
    }
