"""Which inputs move the price: its Sobol indices over the box, by the surrogate.

Saltelli and others 2010, "Variance based sensitivity analysis of model output".
"""

from typing import Any

import numpy as np
from scipy import stats

from pricing_core import Array
from surrogate.reporting.evidence import Evidence, Figures

_POINTS = 4096


def sobol_indices(evidence: Evidence) -> Figures:
    """For each input, the share of the price's variance due to it alone, and with any others."""
    box = evidence.box
    if len(box.inputs) == 1:  # scipy takes two or more
        return {box.inputs[0]: {"first_order": 1.0, "total": 1.0}}

    def price(unit: Array) -> Array:
        inputs: dict[str, Any] = dict(zip(box.inputs, box.scale(unit.T).T, strict=True))
        return np.atleast_2d(evidence.fitted.price(**inputs))

    uniform, random = [stats.uniform()] * len(box.inputs), np.random.default_rng(0)
    found = stats.sobol_indices(func=price, n=_POINTS, dists=uniform, rng=random)
    shares = np.clip(np.reshape([found.first_order, found.total_order], (2, -1)), 0, 1)
    pairs = zip(box.inputs, shares.T, strict=True)
    return {name: {"first_order": first, "total": total} for name, (first, total) in pairs}
