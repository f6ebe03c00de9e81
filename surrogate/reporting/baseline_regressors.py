"""What scikit-learn's general regressors make of the same samples, from the inputs as given."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from sklearn.neural_network import MLPRegressor
from threadpoolctl import threadpool_limits

from pricing_core import Array
from surrogate.pricing.methods import TRAINING_METHODS
from surrogate.reporting.evidence import Evidence, Figures, column, summary
from surrogate.runs.background import LAST, Background
from surrogate.sampling.samples import box_of, reference_method

# scikit-learn's likelihood gradient holds an n x n matrix for each length scale.
_TUNING_POINTS = 400
_LARGEST_PROCESS = 6000
_MOST_IN_DOUBLE = 10_000
"""With more samples the network trains in single precision: as well, in a third of the time."""


def _gaussian_process(inputs: Array, prices: Array) -> Any:
    kernel = ConstantKernel() * RBF(np.full(inputs.shape[1], 2.0))
    kernel += WhiteKernel(1e-3, (1e-9, 1.0))
    tuned = GaussianProcessRegressor(kernel).fit(inputs[:_TUNING_POINTS], prices[:_TUNING_POINTS])
    final = GaussianProcessRegressor(tuned.kernel_, alpha=1e-8, optimizer=None)
    return final.fit(inputs[:_LARGEST_PROCESS], prices[:_LARGEST_PROCESS])


def _gradient_boosting(inputs: Array, prices: Array) -> Any:
    trees = HistGradientBoostingRegressor(
        max_iter=300, min_samples_leaf=5, early_stopping=False, random_state=0
    )
    return trees.fit(inputs, prices)


def _neural_network(inputs: Array, prices: Array) -> Any:
    network = MLPRegressor(
        hidden_layer_sizes=(32, 32),
        activation="tanh",
        solver="lbfgs",
        max_iter=1000,
        tol=1e-8,
        random_state=0,
    )
    precision = np.float32 if len(prices) > _MOST_IN_DOUBLE else np.float64
    return network.fit(inputs.astype(precision), prices.astype(precision))


_REGRESSORS: dict[str, tuple[Callable[[Array, Array], Any], str]] = {
    "gaussian_process": (
        _gaussian_process,
        f"squared exponential; length scales from at most {_TUNING_POINTS} samples",
    ),
    "gradient_boosting": (_gradient_boosting, "300 trees"),
    "neural_network": (_neural_network, "two layers of 32 tanh units; 1,000 steps of L-BFGS"),
}


def compare(
    samples: xr.Dataset, train_on: str, background: Background
) -> Callable[[Evidence], Figures]:
    """Begin the fits, and return what measures them at the validation points."""
    box, splits = box_of(samples), samples["split"].values
    points = np.column_stack([samples[name].values for name in box.inputs])
    points = 2 * (points - box.low) / (box.high - box.low) - 1
    prices = np.full(len(points), np.nan)
    for method in TRAINING_METHODS.get(train_on, ("function",)):  # of two at a point, the first
        prices = np.where(np.isfinite(prices), prices, column(samples, method))
    known = (splits == "train") & np.isfinite(prices)
    judged = np.isfinite(column(samples, reference_method(samples, "validation")))
    asked = points[(splits == "validation") & judged]
    names = list(_REGRESSORS) if known.sum() > 1 and len(asked) else []
    fits = [partial(_predictions, name, points[known], prices[known], asked) for name in names]
    predictions = background.call(fits, LAST)

    def figures(evidence: Evidence) -> Figures:
        return {
            name: {
                "settings": _REGRESSORS[name][1],
                "points": min(
                    known.sum(), _LARGEST_PROCESS if name == "gaussian_process" else np.inf
                ),
                "validation": summary(values - evidence.truth),
            }
            for name, values in zip(names, predictions(), strict=True)
        }

    return figures


def _predictions(name: str, points: Array, prices: Array, asked: Array) -> Array:
    middle, spread = prices.mean(), prices.std() or 1.0
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", ConvergenceWarning)  # each has a stated budget
        regressor = _REGRESSORS[name][0](points, (prices - middle) / spread)
        return np.asarray(middle + spread * regressor.predict(asked))
