"""The exercise's CEV corridor, implicit against Crank-Nicolson, with time steps of 0.01.

It prints values from 0.766 to 0.810. A corridor that pays on the final spot is worth 0.862784. What
the exercise solves is a double no-touch, worth 0.755971, with each barrier one node too far out.
"""

import pandas as pd

from experiments.results import Result
from pricing_core import CEV, Contract, Corridor, DoubleNoTouch
from solvers import FiniteDifference

MODEL = CEV(spot=20, rate=0.05, scale=0.4, exponent=0.8)
TIME_STEP = 0.01
GRIDS = [(gap, scheme) for gap in (0.1, 0.05, 0.02) for scheme in ("implicit", "crank_nicolson")]


def price(contract: Contract, gap: float, scheme: str, low: float = 0, high: float = 40) -> float:
    solver = FiniteDifference(
        scheme=scheme,
        grid=round((high - low) / gap) + 1,
        steps=round(contract.horizon / TIME_STEP),
        mesh="uniform",
        limits=(low, high),
    )
    return solver.price(MODEL, contract).price


def no_touch(gap: float, scheme: str, slack: float) -> float:
    low, high = 15 - slack, 25 + slack
    return price(DoubleNoTouch(lower=low, upper=high, maturity=0.5), gap, scheme, low, high)


def run(small: bool = False) -> Result:
    """This one is small as it stands."""
    rows = (
        {
            "spot step": gap,
            "scheme": scheme,
            "corridor": price(Corridor(lower=15, upper=25, maturity=0.5), gap, scheme),
            "double no-touch": no_touch(gap, scheme, slack=0),
            "one node too wide": no_touch(gap, scheme, slack=gap),
            "published": "0.766 to 0.810",
        }
        for gap, scheme in GRIDS
    )
    return Result(pd.DataFrame(rows))
