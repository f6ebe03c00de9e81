"""The exercise's Heston put by the explicit scheme, on spots 0 to 200 and variances 0.05 to 0.6.

Its coefficients have node values where indices belong. With the right ones its grids are good to
about 0.1, and on the finest what is left comes more from the short ranges than from the steps.
"""

import pandas as pd

from experiments.results import Result
from pricing_core import Formula, Heston, Vanilla
from solvers import FiniteDifference

MODEL = Heston(
    spot=100,
    rate=0.05,
    variance=0.25,
    mean_reversion=1,
    long_variance=0.2,
    vol_of_vol=0.5,
    correlation=-0.4,
)
PUT = Vanilla(option="put", strike=100, maturity=1)
PUBLISHED = {(20, 4e-4): 36.17, (10, 2e-4): 27.14, (5, 1e-4): 16.13}
VARIANCE_STEP = 0.05


def explicit(gap: int, dt: float, top: int, variances: tuple[float, float]) -> float:
    low, high = variances
    solver = FiniteDifference(
        scheme="explicit",
        grid=(top // gap + 1, round((high - low) / VARIANCE_STEP) + 1),
        steps=round(PUT.maturity / dt),
        mesh="uniform",
        limits=((0, top), variances),
    )
    return solver.price(MODEL, PUT).price


def run(small: bool = False) -> Result:
    """This one is small as it stands."""
    rows = (
        {
            "spot step": gap,
            "time step": dt,
            "published": published,
            "ours": explicit(gap, dt, 200, (0.05, 0.6)),
            "to spot 400 and variance 1": explicit(gap, dt, 400, (0, 1)),
            "formula": Formula().price(MODEL, PUT).price,
        }
        for (gap, dt), published in PUBLISHED.items()
    )
    return Result(pd.DataFrame(rows))
