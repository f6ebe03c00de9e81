"""Finds the times at which a function of time jumps, by adaptive bisection.

Where a function is continuous, its fourth difference over an interval fades as the interval is
halved. Across a jump it never does.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pricing_core.arrays import Array

_SAMPLES_A_YEAR = 730
"""Two a day, so that a one-day event cannot fall between them."""
_FEWEST_SAMPLES, _MOST_SAMPLES = 128, 8192
_MOST_HALVINGS = 40_000
_NEGLIGIBLE = 1e-5
"""A jump, as a share of the function's size."""
_EDGE, _RESOLUTION = 1e-7, 1e-12
"""The shares of the whole time that are left out at each end, and to which a jump is located."""
_FOURTH_DIFFERENCE = np.array([1.0, -4.0, 6.0, -4.0, 1.0])


def find_breakpoints(function: Callable[[float], Array], until: float) -> tuple[float, ...] | None:
    """The times of jumps between 0 and `until`, in order; None if there are too many to find."""
    if _ignores_time(function):
        return ()
    count = 4 * math.ceil(min(max(_SAMPLES_A_YEAR * until, _FEWEST_SAMPLES), _MOST_SAMPLES) / 4)
    times = np.linspace(_EDGE * until, (1 - _EDGE) * until, count + 1)
    samples = np.array([function(time) for time in times.tolist()])
    negligible = _NEGLIGIBLE * np.abs(samples).max(axis=0)

    def rough_panels(times: Array, values: Array) -> list[tuple[float, float, Array]]:
        """The runs of five samples whose fourth difference shows, the latest first."""
        starts = range(times.size - 5, -1, -4)
        panels = ((float(times[i]), float(times[i + 4]), values[i : i + 5]) for i in starts)
        return [p for p in panels if np.any(np.abs(_FOURTH_DIFFERENCE @ p[2]) > negligible)]

    panels, located = rough_panels(times, samples), [0.0]
    for _ in range(_MOST_HALVINGS):
        if not panels:
            return tuple(located[1:])
        start, end, values = panels.pop()
        if end - start > _RESOLUTION * until:
            nine, finer = np.linspace(start, end, 9), np.empty((9, values.shape[1]))
            finer[::2], finer[1::2] = values, [function(time) for time in nine[1::2].tolist()]
            panels += rough_panels(nine, finer)
        elif start - located[-1] > _EDGE * until:
            located.append(float(f"{(start + end) / 2:.10g}"))
    return None


def _ignores_time(function: Callable[[Any], Array]) -> bool:
    """Whether the function can be given an object that no arithmetic or comparison accepts."""
    try:
        function(object())
    except Exception:
        return False
    return True
