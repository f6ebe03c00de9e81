"""BENCHOP-SLV's correlated Heston-Hull-White call, by a method independent of both engines.

    python -m experiments.hull_white_check [PATHS]

Given the variance's Brownian motion, the discounted spot and the discounted strike are jointly
lognormal, so the put is an exchange option and only the variance is simulated. Each path is stepped
at three sizes by Euler with full truncation, and the finest two are extrapolated at first order.
The case with no rate correlations has a formula, and so checks the check.
"""

import math
import sys
from dataclasses import replace

import numba
import numpy as np
import pandas as pd
from scipy.special import ndtr

from experiments.results import Result
from pricing_core import Array, Formula, HestonHullWhite, Vanilla
from solvers import FiniteDifference

# The rate starts at its level, so its integral is rate x maturity plus noise.
MODEL = HestonHullWhite(
    spot=100,
    rate=0.1,
    variance=0.04,
    mean_reversion=0.5,
    long_variance=0.04,
    vol_of_vol=1,
    correlation=-0.9,
    rate_reversion=0.08,
    rate_volatility=0.09,
    rate_level=0.1,
    spot_rate_correlation=0.6,
    variance_rate_correlation=-0.7,
)
CALL = Vanilla(option="call", strike=100, maturity=10)
PUBLISHED = {75: 37.52, 100: 57.41}
COARSER = 4


def durations(steps: int) -> Array:
    """B(t), what a shock to the rate in each step adds to its integral."""
    left = CALL.maturity * (1 - (np.arange(steps) + 0.5) / steps)
    return -np.expm1(-MODEL.rate_reversion * left) / MODEL.rate_reversion


@numba.njit
def integrate(shocks, weights, dt, start, reversion, level, vol_of_vol):
    """Along each column of shocks: the integrals of v dt, sqrt(v) dW, B dW and sqrt(v) B dt."""
    sums, variance = np.zeros((4, shocks.shape[1])), np.full(shocks.shape[1], start)
    for step, weight in enumerate(weights):
        for path in range(variance.size):
            held, shock = max(variance[path], 0.0), shocks[step, path]
            root = math.sqrt(held)
            sums[0, path] += held * dt
            sums[1, path] += root * shock
            sums[2, path] += weight * shock
            sums[3, path] += root * weight * dt
            variance[path] += reversion * (level - held) * dt + vol_of_vol * root * shock
    return sums


def simulate(paths: int, counts: list[int], block: int = 200) -> Array:
    """[step count, integral, path], from one Brownian motion for all step counts."""
    generator, finest, blocks = np.random.default_rng(0), counts[-1], []
    variance = MODEL.variance, MODEL.mean_reversion, MODEL.long_variance, MODEL.vol_of_vol
    for _ in range(math.ceil(paths / block)):
        shocks = generator.normal(scale=math.sqrt(CALL.maturity / finest), size=(finest, block))
        merged = (shocks.reshape(count, -1, block).sum(axis=1) for count in counts)
        blocks.append(
            [integrate(dw, durations(len(dw)), CALL.maturity / len(dw), *variance) for dw in merged]
        )
    return np.concatenate(blocks, axis=-1)


def calls(model: HestonHullWhite, integrals: Array, steps: int) -> Array:
    """Each path's price, by parity from the put, less what controls of mean zero explain."""
    variance, spot_noise, rate_noise, overlap = integrals
    rho, eta, shared = model.correlation, model.rate_volatility, model.variance_rate_correlation
    rate_variance = eta**2 * CALL.maturity * np.mean(durations(steps) ** 2)
    bond = CALL.strike * math.exp(-model.rate * CALL.maturity + rate_variance / 2)
    spot = model.spot * np.exp(rho * spot_noise - rho**2 * variance / 2)
    strike = bond * np.exp(-eta * shared * rate_noise - shared**2 * rate_variance / 2)
    deviation = np.sqrt(
        (1 - rho**2) * variance
        + (1 - shared**2) * rate_variance
        + 2 * eta * (model.spot_rate_correlation - rho * shared) * overlap
    )
    d = np.log(strike / spot) / deviation + deviation / 2
    puts = strike * ndtr(d) - spot * ndtr(d - deviation)
    controls = np.column_stack([spot - model.spot, strike - bond, spot_noise, rate_noise])
    slopes = np.linalg.lstsq(controls, puts - puts.mean())[0]
    return puts - controls @ slopes + model.spot - bond


def run(paths: int = 2_000_000, steps: int = 2000, tolerance: float = 5e-3) -> Result:
    counts = [steps // COARSER**2, steps // COARSER, steps]
    integrals, rows = simulate(paths, counts), []
    for spot, published in PUBLISHED.items():
        correlated = replace(MODEL, spot=spot)
        plain = replace(correlated, spot_rate_correlation=0, variance_rate_correlation=0)
        for model in (correlated, plain):
            prices = [calls(model, *level) for level in zip(integrals, counts, strict=True)]
            best = prices[2] + (prices[2] - prices[1]) / (COARSER - 1)
            rows.append(
                {"spot": spot, "rate correlated": model is correlated}
                | {f"{n} steps": price.mean() for n, price in zip(counts, prices, strict=True)}
                | {
                    "extrapolated": best.mean(),
                    "standard error": best.std() / math.sqrt(best.size),
                    "ADI": FiniteDifference(tolerance=tolerance).price(model, CALL).price,
                    "published": published if model is correlated else math.nan,
                    "formula": Formula().price(model, CALL).price if model is plain else math.nan,
                }
            )
    return Result(pd.DataFrame(rows))


if __name__ == "__main__":
    print(run(*map(int, sys.argv[1:2])).markdown())
