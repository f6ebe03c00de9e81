"""A standard deviation that costs a small part of a price, for an exact process."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from pricing_core import Array
from surrogate.expressions.graph import Expression, Process, exp
from surrogate.learning.process import Posterior

_MOST_CENTRES = 192
_RIDGE = 0.3
_TRUST_IN_PRIOR = 0.3


def cheap_deviation(
    points: Array, posterior: Posterior, label_noise: Array, coordinates: Sequence[Expression]
) -> Expression:
    """The unit process's deviation at `coordinates`, as a small kernel regression of its log.

    The exact deviation costs the square of the training size for each row. But at a training
    point that is left out it comes free, together with the error really made there, which widens
    it wherever the process is too sure of itself.
    """
    latent = np.maximum(posterior.variances - label_noise, 1e-3 * posterior.variances)
    observed = posterior.residuals**2 / posterior.variances
    target = np.log(latent * (_TRUST_IN_PRIOR + observed)) / 2
    reach = np.sqrt(points.shape[1]) * 0.7
    centres = _spread_out(points, min(_MOST_CENTRES, 1 + len(points) // 5)) / reach
    basis = np.exp(-cdist(points / reach, centres, "sqeuclidean") / 2)
    normal = basis.T @ basis + _RIDGE * np.eye(len(centres))
    weights = np.linalg.solve(normal, basis.T @ (target - target.mean()))
    smooth = Process("squared_exponential", centres, weights)
    return exp(smooth(z / float(reach) for z in coordinates) + float(target.mean()))


def _spread_out(points: Array, count: int) -> Array:
    """Points each of which is the farthest from those before it."""
    chosen, gaps = [], np.full(len(points), np.inf)
    for _ in range(count):
        chosen.append(points[gaps.argmax()])
        gaps = np.minimum(gaps, ((points - chosen[-1]) ** 2).sum(axis=1))
    return np.array(chosen)
