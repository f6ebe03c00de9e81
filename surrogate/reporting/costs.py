"""What a price costs by each method, and after how many prices the surrogate has paid its way."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from surrogate.reporting.evidence import Evidence, Figures, column
from surrogate.sampling.samples import methods_of
from surrogate.studies import design

_BATCH = 10_000
_SINGLE_CALLS = 200


def costs(evidence: Evidence) -> Figures:
    """The times on one thread. Medians leave out the first prices, which compile the kernels."""
    samples, per_price, sampling = evidence.samples, {}, 0.0
    for method in methods_of(samples):
        seconds = column(samples, method, "seconds")
        sampling += np.nansum(seconds)
        timed = seconds[np.isfinite(seconds) & np.isfinite(column(samples, method))]
        if timed.size:
            per_price[method] = float(np.median(timed))
    batch, single = _surrogate_seconds(evidence)
    fitting = evidence.fitted.details["fit_seconds"]
    direct = per_price.get(evidence.reference, math.nan)
    return {
        "seconds_per_price": per_price | {"surrogate_batch": batch, "surrogate_single": single},
        "against": evidence.reference,
        "speed_up": direct / batch,
        "sampling_seconds": sampling,
        "fit_seconds": fitting,
        "break_even_prices": (
            math.ceil((sampling + fitting) / (direct - batch)) if direct > batch else None
        ),
    }


def _surrogate_seconds(evidence: Evidence) -> tuple[float, float]:
    box, price = evidence.box, evidence.fitted.price
    batch = dict(zip(box.inputs, design.uniform(box, _BATCH, 0, "candidates").T, strict=True))
    centre: dict[str, Any] = box.centre
    return (
        _median_seconds(lambda: price(workers=1, **batch), 3) / _BATCH,
        _median_seconds(lambda: price(**centre), _SINGLE_CALLS),
    )


def _median_seconds(work: Callable[[], object], repeats: int) -> float:
    """Processor time, as for the samples; wall time if the work is too short for that clock."""
    seconds = []
    for _ in range(repeats):
        busy, start = time.thread_time(), time.perf_counter()
        work()
        wall = time.perf_counter() - start
        seconds.append(min(time.thread_time() - busy or wall, wall))
    return float(np.median(seconds))
