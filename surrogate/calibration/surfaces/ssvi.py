"""An SSVI fitted in implied volatility, within the limits that keep it free of arbitrage."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.optimize import least_squares

from pricing_core import SSVI, Array
from pricing_core.rules import VOLATILITY
from pricing_core.surfaces.ssvi import most_curvature
from surrogate.calibration.surfaces.targets import Targets

SHAPE = ("skew", "curvature", "decay")
_STARTS = {"skew": (-0.4, -0.99, 0.99), "curvature": (0.6, 0.0, 1.0), "decay": (0.4, 0.0, 0.5)}
"""Where each starts, and its limits. The curvature is sought as a share of the most it may be."""
_LEAST_VOLATILITY = 2e-3


def fit_ssvi(targets: Targets, spot: float, fixed: Mapping[str, float]) -> tuple[SSVI, Array]:
    """The surface, with a forward volatility for each period, and its prices of the targets."""
    logs, periods = np.log(targets.strike), targets.periods()
    times = tuple(float(targets.maturity[rows].max()) for rows in periods)
    SSVI(times=(1.0,), forward_volatility=(0.0,), **fixed)
    free = {name: ends for name, ends in _STARTS.items() if name not in fixed}
    if fixed.get("curvature") and "skew" in free:
        steepest = max(min(4 / fixed["curvature"] ** 2 - 1, 0.99), 1e-13)
        free["skew"] = (-steepest / 2, -steepest, steepest)

    def surface_at(point: Array) -> SSVI:
        shape = dict(zip(free, point.tolist(), strict=False)) | dict(fixed)
        if "curvature" in free:
            shape["curvature"] *= most_curvature(shape["skew"])
        volatilities = tuple(point[len(free) :].tolist())
        return SSVI(times=times, forward_volatility=volatilities, spot=spot, **shape)

    def volatilities(point: Array) -> Array:
        return np.sqrt(surface_at(point).total_variance(logs, targets.maturity) / targets.maturity)

    weights = targets.black.vega(targets.volatility) / targets.tolerance
    levels = (targets.volatility[rows[np.abs(logs[rows]).argmin()]] for rows in periods)
    ends = (_LEAST_VOLATILITY, VOLATILITY.high)
    start, *bounds = np.transpose([*free.values(), *((np.clip(v, *ends), *ends) for v in levels)])
    weights /= math.sqrt(np.mean(weights**2))
    point = least_squares(
        lambda x: weights * (volatilities(x) - targets.volatility), start, bounds=bounds, gtol=1e-12
    ).x
    return surface_at(point), targets.black.price(volatilities(point))
