"""Stochastic-local volatility: a fitted surface, a fitted Heston, and the leverage between them."""

from dataclasses import replace
from typing import Any

import numpy as np

from pricing_core.accuracy import collected_warnings
from pricing_core.arrays import Indices
from solvers import with_leverage
from surrogate.calibration.fit import Fit
from surrogate.calibration.surfaces.fitting import SurfaceFitter
from surrogate.calibration.surfaces.targets import Targets
from surrogate.calibration.vanillas import MarketData, grouped, spread_out
from surrogate.common.error_summary import root_mean_square

_EXPIRIES = 6
_DEVIATIONS = (-2.0, -1.0, 0.0, 1.0)
_PRECISION, _NOTICEABLE = 3e-3, 2e-3
"""These are in volatility. The solver is asked for a tenth of the first."""


def leveraged(fitter: SurfaceFitter, local: Fit, heston: Fit, mixing: float) -> Fit:
    """The local volatility's fit, with the model whose Europeans are the same.

    The backward solver prices some of the quotes under both, to show that they are.
    """
    fitter.tell("finding the leverage")
    parts: Any = heston.model, local.model
    variance = replace(parts[0], **{name: getattr(parts[1], name) for name in MarketData._fields})
    with collected_warnings() as warnings:
        model = with_leverage(variance, parts[1].surface, mixing)
    quoted, targets = fitter.selection.quoted, Targets.of(fitter.selection, "equal")
    targets = replace(targets, tolerance=_PRECISION * quoted.vega / targets.unit)
    rows = _typical(targets)
    fitter.tell(f"pricing {len(rows)} of the quotes under it")
    prices = fitter.solved(model, targets, rows).prices
    gaps = (prices - local.labels.prices[rows]) / quoted.vega[rows]
    check = {"quotes": len(rows), "rmse": root_mean_square(gaps), "max_error": np.abs(gaps).max()}
    if check["rmse"] > _NOTICEABLE:
        warnings.append(
            f"with the leverage, prices are {100 * check['rmse']:.2g} volatility points from the "
            "local volatility's; lower the mixing"
        )
    of_heston = {
        n: heston.figures[n] for n in ("standard_errors", "on_bound", "not_identified", "bounds")
    }
    parameters = heston.figures["parameters"] | {"mixing": mixing} | local.figures["parameters"]
    figures = local.figures | of_heston | {"parameters": parameters, "leverage": check}
    figures["converged"] = heston.figures["converged"]
    return local._replace(model=model, figures=figures, warnings=[*local.warnings, *warnings])


def _typical(targets: Targets) -> Indices:
    """For a few expiries, the quotes nearest to a few deviations from the forward."""
    places = np.log(targets.strike) / (targets.volatility * np.sqrt(targets.maturity))
    expiries = grouped(targets.maturity)
    chosen = (expiries[index] for index in spread_out(len(expiries), _EXPIRIES))
    return np.unique(
        [rows[np.abs(places[rows] - z).argmin()] for rows in chosen for z in _DEVIATIONS]
    )
