"""Zhang's Heston put, on 100 x 100 intervals to spot 400 and variance 3, beside Black-Scholes.

The thesis prints no prices. It compares volatility 0.4 with variance 0.4, which is volatility 0.63;
volatility 0.4 is variance 0.16. Both pairs are shown.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.results import Result, contours, panels, read_at
from pricing_core import BlackScholes, Formula, Heston, Vanilla
from solvers import FiniteDifference

MODEL = Heston(
    spot=100,
    rate=0.1,
    variance=0.4,
    mean_reversion=2,
    long_variance=0.04,
    vol_of_vol=0.25,
    correlation=-0.1,
    variance_premium=0.1,
)
PUT = Vanilla(option="put", strike=100, maturity=4)


def black_scholes(spot: float, variance: float) -> float:
    model = BlackScholes(spot=spot, rate=MODEL.rate, volatility=math.sqrt(variance))
    return Formula().price(model, PUT).price


def run(small: bool = False) -> Result:
    values = FiniteDifference(
        scheme="crank_nicolson",
        grid=(51, 51) if small else (101, 101),
        steps=25 if small else 100,
        mesh="uniform",
        limits=((0, 400), (0, 3)),
    ).solve(MODEL, PUT)["value"]
    figure, (surface, section) = panels(2)
    contours(surface, values, "Heston put, Crank-Nicolson")
    spots, rows = np.linspace(0, 300, 61), []
    for variance, colour in ((0.4, "C0"), (0.16, "C1")):
        line, volatility = read_at(values, variance=variance, spot=spots), math.sqrt(variance)
        flat = [black_scholes(spot, variance) for spot in spots]
        section.plot(spots, line, colour, label=f"Heston, variance {variance}")
        section.plot(spots, flat, f"{colour}--", label=f"Black-Scholes, volatility {volatility:.2}")
        rows.append(
            {
                "variance": variance,
                "Crank-Nicolson": float(line.sel(spot=100)),
                "formula": Formula().price(replace(MODEL, variance=variance), PUT).price,
                "Black-Scholes at that variance": black_scholes(100, variance),
            }
        )
    section.set(xlabel="spot", ylabel="put")
    section.legend(fontsize="small")
    return Result(pd.DataFrame(rows), figure)
