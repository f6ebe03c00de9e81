"""Prices on a plane through the centre of the box, by the reference method and by each kernel."""

from itertools import product
from typing import Any

import numpy as np

from surrogate.reporting.evidence import Evidence, Figures, column
from surrogate.reporting.repricing import Repricer
from surrogate.runs.workers.threads import Threads
from surrogate.studies.box import Box
from surrogate.studies.pricers import UserPricer

_FAVOURED = ("spot", "spot_1", "spot_2", "variance", "volatility", "maturity")
# Prices on the plane are new work, so their number follows the study's own size.
_FEWEST_PRICES, _MOST_PRICES = 49, 441
_SHARE_OF_SAMPLES = 0.15


def price_slice(evidence: Evidence, pricer: UserPricer | None, threads: Threads) -> Figures:
    """With one input the plane is a line. A user's function is drawn only if it is given."""
    box = evidence.box
    names = _axes(box)
    budget = _SHARE_OF_SAMPLES * np.isfinite(column(evidence.samples, evidence.reference)).sum()
    nodes = int(np.clip(budget, _FEWEST_PRICES, _MOST_PRICES) ** (1 / len(names)))
    axes = {name: np.linspace(*box.ranges[name], nodes) for name in names}
    shape = (nodes,) * len(names)
    points = [box.centre | dict(zip(names, at, strict=True)) for at in product(*axes.values())]
    inputs: dict[str, Any] = {
        name: np.reshape([point[name] for point in points], shape) for name in box.inputs
    }
    method = "function" if pricer is not None else evidence.reference
    reference = None
    if pricer is not None or method != "function":
        rows = np.array([list(point.values()) for point in points])
        reference = Repricer(evidence, method, pricer, threads).prices(rows).reshape(shape)
    return {
        "axes": axes,
        "at": {name: value for name, value in box.centre.items() if name not in names},
        "method": method,
        "reference": reference if reference is not None and np.isfinite(reference).any() else None,
        "kernels": {name: c.price(**inputs) for name, c in evidence.fitted.candidates.items()},
    }


def _axes(box: Box) -> list[str]:
    return list(dict.fromkeys(n for n in (*_FAVOURED, *box.inputs) if n in box.ranges))[:2]
