"""Zhang's Heston call, unsplit on 30 x 80 intervals to spot 400 and variance 1, steps of 0.001.

The thesis prints no prices, so the surface is set beside the Fourier formula.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from experiments.results import Result, contours, panels
from pricing_core import Formula, Heston, Vanilla
from solvers import FiniteDifference

MODEL = Heston(
    spot=100,
    rate=0,
    variance=0.4,
    mean_reversion=2,
    long_variance=0.4,
    vol_of_vol=0.25,
    correlation=0,
)
CALL = Vanilla(option="call", strike=100, maturity=0.5)


def formula_like(values: xr.DataArray, model: Heston, contract: Vanilla) -> xr.DataArray:
    """The formula's price at each node of a surface."""

    def price(spot: float, variance: float) -> float:
        return Formula().price(replace(model, spot=spot, variance=variance), contract).price

    return xr.apply_ufunc(np.vectorize(price), values["spot"], values["variance"])


def run(small: bool = False) -> Result:
    box = {"grid": (31, 81), "steps": 500, "mesh": "uniform", "limits": ((0, 400), (0, 1))}
    solvers = {
        "implicit": FiniteDifference(scheme="implicit", **box),
        "Crank-Nicolson": FiniteDifference(scheme="crank_nicolson", **box),
        "defaults": FiniteDifference(),
    }
    right = Formula().price(MODEL, CALL).price
    prices = {name: solver.price(MODEL, CALL).price for name, solver in solvers.items()}
    table = pd.DataFrame(
        {"method": name, "price": price, "formula": right, "error": price - right}
        for name, price in prices.items()
    )

    values = solvers["Crank-Nicolson"].solve(MODEL, CALL)["value"][:, :: 20 if small else 4]
    figure, axes = panels(2)
    contours(axes[0], values, "Heston call, Crank-Nicolson")
    contours(axes[1], values - formula_like(values, MODEL, CALL), "less the formula", signed=True)
    return Result(table, figure)
