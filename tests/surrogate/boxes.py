"""Small boxes of every model and contract, and tables of their prices."""

from functools import cache

import numpy as np
import pandas as pd

import surrogate
from montecarlo import MonteCarlo
from pricing_core import Formula, methods_for
from solvers import FiniteDifference
from surrogate import Box
from surrogate.studies.design import halton, uniform

SPOT = {"spot": (80.0, 120.0), "rate": 0.04, "dividend_yield": 0.01}
VARIANCE = {
    "variance": (0.03, 0.15),
    "mean_reversion": 1.5,
    "long_variance": 0.06,
    "vol_of_vol": 0.5,
    "correlation": -0.6,
}
DIFFUSION = SPOT | {"volatility": (0.15, 0.4)}
MODELS = {
    "black_scholes": DIFFUSION,
    "cev": SPOT | {"scale": (1.5, 3.0), "exponent": 0.5},
    "merton": DIFFUSION | {"jump_intensity": 0.5, "jump_mean": -0.1, "jump_volatility": 0.15},
    "kou": DIFFUSION
    | {"jump_intensity": 1.0, "up_probability": 0.3, "up_decay": 10.0, "down_decay": 6.0},
    "heston": SPOT | VARIANCE,
    "bates": SPOT
    | VARIANCE
    | {"jump_intensity": (0.0, 1.0), "jump_mean": -0.1, "jump_volatility": 0.15},
    "variance_gamma": DIFFUSION | {"gamma_variance": (0.0, 0.4), "gamma_drift": -0.2},
    "heston_hull_white": SPOT
    | VARIANCE
    | {"rate_reversion": 0.3, "rate_volatility": 0.02, "rate_level": 0.05, "rate_level_gap": 0.01},
    "multi_asset": {
        "spot_1": (80.0, 120.0),
        "spot_2": (80.0, 120.0),
        "rate": 0.04,
        "volatility_1": 0.2,
        "volatility_2": 0.35,
        "correlation": 0.3,
    },
}
PUT = {"option": "put", "strike": 100.0}
CONTRACTS = {
    "vanilla": PUT,
    "digital": PUT,
    "corridor": {"lower": 90.0, "upper": 115.0},
    "double_no_touch": {"lower": 70.0, "upper": 135.0},
    "barrier": PUT | {"knock": "out", "lower": 85.0},
    "compound": {
        "option": "call",
        "strike": 8.0,
        "inner_option": "call",
        "inner_strike": 100.0,
        "inner_maturity": 2.0,
    },
    "asian": PUT | {"fixings": 4},
    "lookback": {"option": "call"},
    "autocallable": {
        "notional": 100.0,
        "initial": 100.0,
        "observation_count": 4,
        "autocall_level": 1.05,
        "coupon_level": 0.85,
        "coupon": 0.02,
        "protection_level": 0.7,
        "memory": True,
    },
    "basket": PUT | {"weight_1": 0.5, "weight_2": 0.5},
    "rainbow": PUT | {"on": "worst"},
}


def box_of(model, contract, **changes):
    """A pair of numbers is a range, and None leaves a parameter out."""
    values = MODELS[model] | CONTRACTS[contract] | {"maturity": (0.25, 1.5)} | changes
    ranges = {name: value for name, value in values.items() if isinstance(value, tuple)}
    fixed = {n: value for n, value in values.items() if n not in ranges and value is not None}
    return Box(model, contract, ranges, fixed)


def quotes(box, points):
    """By the most accurate method that is quick."""

    def quote(seed, model, contract):
        able = methods_for(model, contract)
        if "formula" in able:
            return Formula().price(model, contract)
        if "finite_difference" in able:
            tolerance = contract.size(model) * (2e-6 if len(model.factors) == 1 else 5e-5)
            return FiniteDifference(tolerance=tolerance).price(model, contract)
        return MonteCarlo(paths=4000, steps=12, seed=seed, workers=1).price(model, contract)

    return [quote(i, *box.build(box.named(row))) for i, row in enumerate(points)]


def table_of(box, samples=100, calibration=0):
    points = np.vstack([halton(box, samples, 0, 1), uniform(box, calibration, 0, "calibration")])
    found = quotes(box, points)
    table = pd.DataFrame(points, columns=box.inputs).assign(
        price=[quote.price for quote in found],
        error=[quote.error for quote in found],
        split=["train"] * samples + ["calibration"] * calibration,
        model=box.model,
        contract=box.contract,
        **{n: [tuple(v) if isinstance(v, list) else v] * len(points) for n, v in box.fixed.items()},
    )
    if box.fixed.get("exercise") == "american" and "spot" in box.ranges:
        table["exercise_boundary"] = [quote.statistics["exercise_boundary"] for quote in found]
    return table


def fresh(fitted, count=40):
    """Uniform points by name, and their quotes."""
    points = uniform(fitted.box, count, 1, "validation")
    return dict(zip(fitted.domain, points.T, strict=True)), quotes(fitted.box, points)


def errors_of(fitted, count=40):
    inputs, truth = fresh(fitted, count)
    return np.abs(fitted.price(**inputs) - [quote.price for quote in truth])


@cache
def heston_put():
    """Over spot, variance and maturity, with both kernels and a finite bound."""
    return surrogate.fit(table_of(box_of("heston", "vanilla"), 160, 300))
