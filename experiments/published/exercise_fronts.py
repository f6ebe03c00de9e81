"""American put fronts, which Zhang's table cannot test, and the cases that the thesis left open.

Strike and spot are 100, for one year at a rate of 0.05. Front tracking is set beside the
complementarity solve, whose front is read off the mesh.
"""

import pandas as pd

from experiments.results import Result, contours, panels
from pricing_core import BlackScholes, Heston, Kou, Merton, Vanilla
from solvers import FiniteDifference

PUT = Vanilla(option="put", strike=100, maturity=1, exercise="american")
MARKET = {"spot": 100, "rate": 0.05}
JUMPY = MARKET | {"volatility": 0.2, "jump_intensity": 0.5}
MODELS = {
    "Black-Scholes": BlackScholes(**MARKET, volatility=0.2),
    "Merton": Merton(**JUMPY, jump_mean=-0.1, jump_volatility=0.15),
    "Kou": Kou(**JUMPY, up_probability=0.4, up_decay=10, down_decay=5),
    "Heston": Heston(
        **MARKET,
        variance=0.04,
        mean_reversion=2,
        long_variance=0.04,
        vol_of_vol=0.3,
        correlation=-0.6,
    ),
}


def run(small: bool = False) -> Result:
    tracker, check = (
        FiniteDifference(early_exercise=method, tolerance=5e-3 if small else 1e-3)
        for method in ("front_tracking", "complementarity")
    )
    figure, (over_time, over_variance) = panels(2)
    rows = []
    for name, model in MODELS.items():
        tracked, solved = tracker.price(model, PUT), check.price(model, PUT)
        rows.append(
            {
                "model": name,
                "price, tracked": tracked.price,
                "price, complementarity": solved.price,
                "front, tracked": round(tracked.statistics["exercise_boundary"], 2),
                "front, complementarity": round(solved.statistics["exercise_boundary"], 2),
            }
        )
        front = tracker.solve(model, PUT)["exercise_boundary"]
        if "variance" in front.dims:
            contours(over_variance, front.sel(variance=slice(0, 0.2)), f"{name}: the front's spot")
            front = front.interp(variance=model.variance)
        over_time.plot(front["time"], front, label=name)
    over_time.set(xlabel="time", ylabel="the front's spot")
    over_time.legend(fontsize="small")
    return Result(pd.DataFrame(rows), figure)
