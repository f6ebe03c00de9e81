"""Conformal bounds, on errors whose distribution is known."""

import numpy as np

from surrogate import Box
from surrogate.expressions.graph import lift, variable
from surrogate.learning.bounds import HeldOut, calibrate
from surrogate.learning.labels import Labels

BOX = Box(None, None, {"x": (0.0, 1.0)})
DEVIATION = variable("x") ** 4 + 1e-6


def labels(count, seed, stated):
    """Prices that miss 0 by normal errors of `DEVIATION`."""
    random = np.random.default_rng(seed)
    x = random.random(count)
    return Labels.of(("x",), x[:, None], x**4 * random.normal(size=count), np.full(count, stated))


def test_a_labels_own_error_where_the_surrogate_is_exact_does_not_widen_the_whole_bound():
    held_out = HeldOut(BOX, labels(500, 0, stated=0.01), [labels(150, 1, stated=0.01)])
    fresh = labels(5000, 2, stated=0)
    (bounds,) = fresh.evaluate(calibrate(lift(0), DEVIATION, held_out).at())
    assert np.mean(np.abs(fresh.prices) <= bounds) > 0.98
    assert bounds.mean() < 6 * np.abs(fresh.prices).mean()
    assert bounds.min() > 0.009
