"""Fakharany, Company and Jodar's Heston-Hull-White call, on their coarse and their fine grid.

The paper prints no prices; the right ones are by conditional quasi-Monte Carlo, to 1e-3. Its x from
-3 to 3 would span 150 in ln S, so the spot runs from 20 to 500 here. The rate is 0.1 throughout.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.results import Result, contours, panels, read_at
from pricing_core import HestonHullWhite, Vanilla
from solvers import FiniteDifference

MODEL = HestonHullWhite(
    spot=100,
    variance=0.12,
    rate=0.1,
    mean_reversion=3,
    long_variance=0.12,
    vol_of_vol=0.04,
    rate_reversion=0.2,
    rate_volatility=0.03,
    rate_level=0.05,
    rate_level_gap=0.01,
    correlation=0.6,
    spot_rate_correlation=0.2,
    variance_rate_correlation=0.4,
)
CALL = Vanilla(option="call", strike=100, maturity=1)
RIGHT = {0.12: 18.2224, 0.04: 16.8176}
LIMITS = (20, 500), (0, 0.3), (-0.05, 0.25)


def run(small: bool = False) -> Result:
    surfaces = {}
    for *grid, steps in ((20, 50, 10, 40), (40, 60, 15, 20) if small else (100, 200, 100, 100)):
        solver = FiniteDifference(
            scheme="three_level", grid=grid, steps=steps, mesh="uniform", limits=LIMITS
        )
        name = " x ".join(map(str, (*grid, steps)))
        surfaces[name] = read_at(solver.solve(MODEL, CALL)["value"], rate=MODEL.rate)
    refined = {"three-level": FiniteDifference(scheme="three_level"), "ADI": FiniteDifference()}
    table = pd.DataFrame(
        {"variance": v}
        | {name: float(read_at(s, spot=MODEL.spot, variance=v)) for name, s in surfaces.items()}
        | {
            f"{name}, defaults": solver.price(replace(MODEL, variance=v), CALL).price
            for name, solver in refined.items()
        }
        | {"right": right}
        for v, right in RIGHT.items()
    )

    points = {"spot": np.linspace(40, 200, 81), "variance": np.linspace(0.02, 0.25, 47)}
    coarse, fine = (read_at(surface, **points) for surface in surfaces.values())
    figure, axes = panels(2)
    contours(axes[0], fine, "call on the fine grid")
    contours(axes[1], coarse - fine, "the coarse grid less the fine", signed=True)
    return Result(table, figure)
