"""A surrogate of the Heston put beside other Gaussian processes with as many training points.

Our times include the domain check, the coordinates, the baseline and the bounds. The peers get
the same kernel with fixed hyperparameters, predict the mean only, and use their best batch size.
"""

import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import gpytorch
import numpy as np
import pandas as pd
import torch
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import surrogate
from experiments.benchmarks.processes import python
from experiments.benchmarks.timing import Comparison, seconds
from pricing_core import Array, Formula
from surrogate.studies.design import halton, uniform

STUDY = Path(__file__).parents[1] / "heston_put.toml"
TRAINING, CALIBRATION, BATCH, CALLS = 2000, 100, 4096, 200

ONE_AMERICAN = """
import surrogate
surrogate.american_price("put", spot=95, strike=100, maturity=1, rate=0.05, volatility=0.3)
"""
MILLION = """
import sys, numpy, surrogate
fast, draw = surrogate.load(sys.argv[1]), numpy.random.default_rng(0).uniform
fast.price(**{name: draw(*ends, 1_000_000) for name, ends in fast.domain.items()})
"""
ONE_PRICE = """
import sys, surrogate
fast = surrogate.load(sys.argv[1])
fast.price(**fast.box.centre)
"""

Predictor = Callable[[Array], object]


def scikit_learn(kernel: str, points: Array, prices: Array) -> Predictor:
    scales = points.std(axis=0) * 4
    shape = kernels.Matern(scales, nu=2.5) if kernel == "matern52" else kernels.RBF(scales)
    return GaussianProcessRegressor(shape, alpha=1e-6, optimizer=None).fit(points, prices).predict


def gpytorch_model(kernel: str, points: Array, prices: Array) -> Predictor:
    """At its fastest: by default `model(x).mean` also prepares the variances, at far more cost."""

    class Model(gpytorch.models.ExactGP):
        def forward(self, x):
            return gpytorch.distributions.MultivariateNormal(x.new_zeros(len(x)), self.kernel(x))

    shape = gpytorch.kernels.MaternKernel if kernel == "matern52" else gpytorch.kernels.RBFKernel
    model = Model(
        torch.tensor(points), torch.tensor(prices), gpytorch.likelihoods.GaussianLikelihood()
    )
    model.kernel = shape(ard_num_dims=points.shape[1])
    model.double().eval()
    model.kernel.lengthscale = torch.tensor(points.std(axis=0) * 4)

    def predict(rows: Array) -> object:
        with torch.no_grad(), gpytorch.settings.skip_posterior_variances():
            return model(torch.from_numpy(rows)).mean

    return predict


def in_best_batches(predict: Predictor, rows: Array) -> float:
    """Seconds for each row."""

    def timed(size: int) -> float:
        return seconds(lambda: [predict(rows[i : i + size]) for i in range(0, len(rows), size)], 2)

    return min(map(timed, (32, 128, 1024))) / len(rows)


def against_peers(fast: surrogate.Surrogate, points: Array, prices: Array) -> Iterator[Comparison]:
    rows = uniform(fast.box, BATCH, 1, "validation")
    batch, one = dict(zip(fast.domain, rows.T, strict=True)), fast.box.named(rows[0])
    work = f"surrogate price, {fast.kernel}, {fast.training_size:,} points"
    ours = seconds(lambda: fast.price(workers=1, **batch), 10) / BATCH
    note = f"{ours / fast.training_size * 1e9:.2f} ns for each training point"
    sklearn = scikit_learn(fast.kernel, points, prices)
    for peer, predict, target in (
        ("scikit-learn", sklearn, 5),
        ("gpytorch, variances skipped", gpytorch_model(fast.kernel, points, prices), 30),
    ):
        theirs = in_best_batches(predict, rows[:1024])
        yield Comparison(f"{work}, in batch", peer, ours * 1e6, theirs * 1e6, "us", target, note)
    single = seconds(lambda: [fast.price(**one) for _ in range(CALLS)], 10) / CALLS
    theirs = seconds(lambda: [sklearn(rows[:1]) for _ in range(CALLS)], 5) / CALLS
    yield Comparison(f"{work}, one call", "scikit-learn", single * 1e6, theirs * 1e6, "us", 10)
    for extra, method in (("bound", fast.price_with_bound), ("bound and Greeks", fast.predict)):
        cost = seconds(lambda method=method: method(workers=1, **batch), 5) / BATCH
        note = f"{cost / ours:.2f} times a price alone"
        peer = "10 prices alone"
        yield Comparison(f"{work}, with {extra}", peer, cost * 1e6, ours * 1e7, "us", 1, note)


def on_its_own(fast: surrogate.Surrogate) -> Iterator[Comparison]:
    if (os.cpu_count() or 1) > 1:
        rows = uniform(fast.box, 200_000, 1, "validation")
        batch = dict(zip(fast.domain, rows.T.copy(), strict=True))
        two, one = (seconds(lambda n=n: fast.price(workers=n, **batch)) for n in (2, 1))
        yield Comparison("batch prediction on two cores", "ourselves on one", two, one, target=1.8)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "surrogate.nc"
        fast.save(path)
        ours = seconds(lambda: python("-c", ONE_PRICE, path), 2)
        theirs = seconds(lambda: python("-c", "import torch, gpytorch"), 2)
        work = "a new process loads a surrogate and prices one option"
        yield Comparison(work, "import torch, gpytorch", ours, theirs, target=1)
        shipped = seconds(lambda: python("-c", ONE_AMERICAN), 2)
        yield Comparison("a new process's first american_price", work, shipped, ours, target=1)
        peak = python("-c", MILLION, path).peak
        yield Comparison("pricing a million points, peak memory", "its budget", peak, 500, "MB", 1)


def run() -> Iterator[Comparison]:
    torch.set_num_threads(1)
    box = surrogate.Study.from_toml(STUDY).box
    points = np.vstack([halton(box, TRAINING, 1, 1), uniform(box, CALIBRATION, 1, "calibration")])
    prices = np.array([Formula().price(*box.build(box.named(row))).price for row in points])
    split = ["train"] * TRAINING + ["calibration"] * CALIBRATION
    table = pd.DataFrame(points, columns=box.inputs).assign(price=prices, split=split, **box.fixed)
    fitted = surrogate.fit(table, model=box.model, contract=box.contract)
    for fast in fitted.candidates.values():
        yield from against_peers(fast, points[:TRAINING], prices[:TRAINING])
    yield from on_its_own(fitted)
