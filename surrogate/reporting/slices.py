"""Prices on a plane through the centre of the box, by the reference method and by each kernel."""

from itertools import product
from typing import Any

import numpy as np

from pricing_core import Array
from surrogate.box import Box
from surrogate.pricers import UserPricer
from surrogate.reporting.evidence import Evidence, Figures, column
from surrogate.sampling.chunks import Labels, Row, chunked
from surrogate.sampling.labelling import Labeller
from surrogate.sampling.workers.threads import Threads
from surrogate.storage.readings import READINGS
from surrogate.storage.samples_schema import settings_of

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
        rows = [Row(tuple(map(float, p.values())), "validation", (method,)) for p in points]
        reference = _reference(evidence, rows, pricer, threads).reshape(shape)
    return {
        "axes": axes,
        "at": {name: value for name, value in box.centre.items() if name not in names},
        "method": method,
        "reference": reference if reference is not None and np.isfinite(reference).any() else None,
        "kernels": {name: c.price(**inputs) for name, c in evidence.fitted.candidates.items()},
    }


def _axes(box: Box) -> list[str]:
    return list(dict.fromkeys(n for n in (*_FAVOURED, *box.inputs) if n in box.ranges))[:2]


def _reference(
    evidence: Evidence, rows: list[Row], pricer: UserPricer | None, threads: Threads
) -> Array:
    settings = settings_of(evidence.samples)
    seed, large = int(evidence.samples.attrs["seed"]), READINGS in evidence.samples
    labeller = Labeller(evidence.box, seed, settings, pricer, large=large)
    labels: Labels = {}
    threads.run(labeller, chunked(rows), labels.update)
    return np.array([labels[row.point][row.methods[0]].get("price", np.nan) for row in rows])
