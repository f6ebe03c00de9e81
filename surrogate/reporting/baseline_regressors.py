"""What scikit-learn's general regressors make of the same samples, from the inputs as given."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from sklearn.neural_network import MLPRegressor
from threadpoolctl import threadpool_limits

from pricing_core import Array
from surrogate.reporting.evidence import Evidence, Figures, column, summary

# scikit-learn's likelihood gradient holds an n x n matrix for each length scale.
_TUNING_POINTS = 400
_LARGEST_PROCESS = 6000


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
    return network.fit(inputs, prices)


_REGRESSORS: dict[str, tuple[Callable[[Array, Array], Any], str]] = {
    "gaussian_process": (
        _gaussian_process,
        f"squared exponential; length scales from at most {_TUNING_POINTS} samples",
    ),
    "gradient_boosting": (_gradient_boosting, "300 trees"),
    "neural_network": (_neural_network, "two layers of 32 tanh units; 1,000 steps of L-BFGS"),
}


def compare(evidence: Evidence) -> Figures:
    box, training = evidence.box, evidence.split("train")
    prices = _labels(evidence)
    usable = np.isfinite(prices)
    if usable.sum() < 2:
        return {}
    middle, spread = prices[usable].mean(), prices[usable].std() or 1.0
    known, asked = (
        2 * (np.column_stack([part[name] for name in box.inputs]) - box.low) / (box.high - box.low)
        - 1
        for part in (training, evidence.validation)
    )
    table = {}
    for name, (train, settings) in _REGRESSORS.items():
        with warnings.catch_warnings(), threadpool_limits(1):
            warnings.simplefilter("ignore", ConvergenceWarning)  # each has a stated budget
            regressor = train(known[usable], (prices[usable] - middle) / spread)
            errors = middle + spread * regressor.predict(asked) - evidence.truth
        most = _LARGEST_PROCESS if train is _gaussian_process else usable.size
        points = min(usable.sum(), most)
        table[name] = {"settings": settings, "points": points, "validation": summary(errors)}
    return table


def _labels(evidence: Evidence) -> Array:
    """The prices that the surrogate learned from; of two at one point, the solver's."""
    training, source = evidence.split("train"), evidence.fitted.details["train_on"]
    if source != "both":
        return column(training, source)
    solved = column(training, "finite_difference")
    return np.where(np.isfinite(solved), solved, column(training, "monte_carlo"))
