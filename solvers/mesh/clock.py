"""Time steps through a period in which a local diffusion's coefficients jump.

A jump leaves no kink, so the steps need only land on it, and go on as they were. They are even on
a clock that runs slowly after a date, while its kink is sharp, and slowly again toward today, where
a smile is narrow. It runs by a blend of time and variance.
"""

import math
from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Array, Mask
from pricing_core.compiled import kernel
from pricing_core.dates import SAME_TIME
from pricing_core.models import Local
from solvers.mesh.time_steps import Steps, damping

_SHARE_OF_TIME = 0.3
_NEAR_TODAY = 0.25
"""A period that starts within this share of its end is graded toward its start as well."""
_USUAL_STEPS = 5
"""Each jump adds a step to so many. An American has more already, and spares some for them."""


class Clock(NamedTuple):
    """One period, going back from its end.

    Attributes:
        elapsed: The time from that end to each jump, and last to the period's start.
        shares: How much of the blend has passed by then, from 0 to 1.
        both_ends: Whether the steps are short toward its start too.
    """

    elapsed: Array
    shares: Array
    both_ends: bool

    def base_count(self, steps: int) -> int:
        """The steps of the coarsest grid, if a period with no jumps would take `steps`."""
        jumps = self.elapsed.size - 2
        return max(steps, min(steps, _USUAL_STEPS) + jumps)

    def cut(self, count: int, level: int, rannacher_steps: int, closing_steps: int) -> Steps:
        """`count` steps, `level` of them for each step of the coarsest grid."""
        lengths = _lengths(*self, count // level, level)
        return Steps(*_damped(lengths, level, rannacher_steps, closing_steps))


def clocks(
    local: Local, periods: Sequence[tuple[float, float]], jumps: Sequence[float]
) -> dict[float, Clock]:
    """The clock of each period, by its end. A jump within rounding of a date falls on it."""
    slack, by_end = SAME_TIME * periods[0][1], {}
    for earlier, later in periods:
        inside = [time for time in reversed(jumps) if earlier + slack < time < later - slack]
        times = np.array([later, *inside, earlier])
        totals = reduce(add, [each.surface.central_total(times) for each in local.multipliers])
        by_end[later] = Clock(later - times, _blend(times, totals), earlier < _NEAR_TODAY * later)
    return by_end


@kernel
def _blend(times: Array, totals: Array) -> Array:
    shares: Array = (times[0] - times) / (times[0] - times[-1])
    if totals[0] > totals[-1]:
        of_variance = (totals[0] - totals) / (totals[0] - totals[-1])
        shares = _SHARE_OF_TIME * shares + (1 - _SHARE_OF_TIME) * of_variance
    return shares


@kernel
def _lengths(elapsed: Array, shares: Array, both_ends: bool, base: int, level: int) -> Array:
    """Each stretch between jumps has a whole number of the `base` steps, and at least one."""
    lengths, taken, start, last = np.empty(base * level), 0, 0.0, shares.size - 1
    for stretch in range(1, last + 1):
        root = math.sqrt(min(shares[stretch], 1.0))
        end = math.asin(root) * 2 / math.pi if both_ends else root
        until = min(max(round(end * base), taken + 1), base - (last - stretch))
        count, before = (until - taken) * level, _share(start, both_ends)
        pace = (elapsed[stretch] - elapsed[stretch - 1]) / (_share(end, both_ends) - before)
        for step in range(count):
            after = _share(start + (end - start) * (step + 1) / count, both_ends)
            lengths[taken * level + step], before = pace * (after - before), after
        taken, start = until, end
    return lengths


@kernel
def _damped(lengths: Array, level: int, opening: int, closing: int) -> tuple[Array, Mask]:
    """Short steps damp too little, so the longest is closed by implicit steps as the last is."""
    until = level * (lengths.reshape(-1, level).sum(axis=1).argmax() + 1)
    first = damping(lengths[:until], min(opening, until), closing)
    if until == lengths.size:
        return first
    second = damping(lengths[until:], 0, closing)
    return np.concatenate((first[0], second[0])), np.concatenate((first[1], second[1]))


@kernel
def _share(reading: float, both_ends: bool) -> float:
    return math.sin(reading * math.pi / 2) ** 2 if both_ends else reading * reading
