"""Prices on a plane through the centre of the box, by the reference method and by each kernel."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from surrogate.pipeline.reference import ReferencePricer
from surrogate.prediction.fitted import Surrogate
from surrogate.reporting.evidence import Figures, column
from surrogate.sampling.samples import reference_method

_FAVOURED = ("spot", "spot_1", "spot_2", "variance", "volatility", "maturity")
# Prices on the plane are new work, so their number follows the study's own size.
_FEWEST_PRICES, _MOST_PRICES = 49, 441
_SHARE_OF_SAMPLES = 0.15


def price_slice(samples: xr.Dataset, reference: ReferencePricer) -> Callable[[Surrogate], Figures]:
    """Begin the reference prices, and return what sets a surrogate's beside them.

    With one input the plane is a line. A user's function is drawn only if it is given.
    """
    box = reference.labeller.box
    names = list(dict.fromkeys(n for n in (*_FAVOURED, *box.inputs) if n in box.ranges))[:2]
    priced = np.isfinite(column(samples, reference_method(samples, "validation"))).sum()
    budget = np.clip(_SHARE_OF_SAMPLES * priced, _FEWEST_PRICES, _MOST_PRICES)
    axes = {name: np.linspace(*box.ranges[name], int(budget ** (1 / len(names)))) for name in names}
    plane = dict(zip(names, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    grids = np.broadcast_arrays(*(box.centre | plane).values())
    points, shape = np.column_stack([grid.ravel() for grid in grids]), grids[0].shape
    labels = reference.labels(points if reference.can_price else points[:0], "validation")

    def figures(fitted: Surrogate) -> Figures:
        prices, kernels = labels().prices, fitted.candidates.items()
        return {
            "axes": axes,
            "at": {name: value for name, value in box.centre.items() if name not in names},
            "method": reference.method,
            "reference": prices.reshape(shape) if np.isfinite(prices).any() else None,
            "kernels": {k: own.price(**box.columns(points)).reshape(shape) for k, own in kernels},
        }

    return figures
