"""The exercise's Gaussian processes on 100 noisy Heston prices, against finite differences.

It shows plots and prints no errors. It gives its processes a noise variance of 1e-7, so they run
through the noise, and it simulates with a mean reversion of 0.2 where its FD has 1. The labels here
have reversion 1. Errors are over an even mesh of the box, and the labels' at their own points.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import surrogate
from experiments.published.explicit_heston import MODEL, PUT
from experiments.results import Result, contours, panels, read_at
from pricing_core import Heston
from solvers import FiniteDifference

STUDY = Path(__file__).parents[1] / "heston_spot_variance.toml"
FIXED = {"length_scales": {"spot": 10, "variance": 0.1}, "amplitude": 10}
POINTS = {"spot": np.linspace(0, 200, 81), "variance": np.linspace(0.05, 0.6, 45)}


def solved(model: Heston) -> xr.DataArray:
    surface = FiniteDifference(limits=((0, 2000), None)).solve(model, PUT)
    return read_at(surface["value"], **POINTS)


def run(small: bool = False) -> Result:
    design = {"samples": 50 if small else 100, "calibration": 0, "validation": 0, "crowding": 0}
    samples = surrogate.sample(surrogate.Study.from_toml(STUDY).replace(design=design))
    noise = xr.full_like(samples["mc_error"], np.sqrt(1e-7))
    overtrusted = samples.assign(mc_error=noise, mc_bias=0 * noise)

    matern = surrogate.fit(samples, kernel="matern52", coordinates="raw")
    # Left free, the fit would find the noise that it was not told of.
    likeliest = {name: matern.details[name]["matern52"] for name in FIXED}
    fixed = {"kernel": "squared_exponential", **FIXED}
    fits = {
        "squared exponential, noise 1e-7": surrogate.fit(overtrusted, **fixed),
        "squared exponential, labels' noise": surrogate.fit(samples, **fixed),
        "Matern 5/2, labels' noise": matern,
        "Matern 5/2, noise 1e-7": surrogate.fit(overtrusted, kernel="matern52", **likeliest),
        "our defaults": surrogate.fit(samples),
    }
    truth = solved(MODEL)
    spot, variance = np.meshgrid(*POINTS.values(), indexing="ij")
    prices = {
        name: truth.copy(data=fit.price(spot=spot, variance=variance)) for name, fit in fits.items()
    }

    gaps = {"the labels": samples["mc_price"] - samples["fd_price"]}
    gaps["FD with reversion 0.2"] = solved(replace(MODEL, mean_reversion=0.2)) - truth
    gaps |= {name: price - truth for name, price in prices.items()}
    table = pd.DataFrame(
        {"prices": name, "rms error": float((g**2).mean() ** 0.5), "max error": float(abs(g).max())}
        for name, g in gaps.items()
    )

    figure, axes = panels(4, 2)
    contours(axes[0, 0], truth, "finite differences")
    labels = samples.assign(gap=gaps["the labels"])
    labels.plot.scatter(
        x="spot", y="variance", hue="gap", cmap="RdBu_r", ax=axes[1, 0], cbar_kwargs={"label": ""}
    )
    axes[1, 0].set_title("the labels less FD", fontsize="medium")
    for (above, below), name in zip(axes.T[1:], list(prices)[::2], strict=True):
        contours(above, prices[name], name)
        contours(below, gaps[name], "less FD", signed=True)
    return Result(table, figure)
