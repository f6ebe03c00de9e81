"""Time steps that land on every date of the contract and the model.

The implicit half steps at the start of a period are from Rannacher 1984, "Finite element solution
of diffusion problems with irregular data".
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing_core import Contract, InputError, Model
from pricing_core.arrays import Array
from pricing_core.compiled import kernel
from pricing_core.dates import SAME_TIME, snap

MANY_DATES = 24
"""With more dates than this, the damped steps beside each date are most of a solve."""
_CLOSING_SHARE = 1 / 8
"""The length of each implicit step that closes a solve, as a share of the last full step."""


class Steps(NamedTuple):
    """Step lengths, going back in time. A `damped` step is fully implicit."""

    lengths: Array
    damped: NDArray[np.bool_]

    def one_by_one(self) -> Iterator[tuple[float, "Steps"]]:
        """Each with its length."""
        lengths, damped = self
        for at, dt in enumerate(lengths.tolist()):
            yield dt, Steps(lengths[at : at + 1], damped[at : at + 1])

    def in_runs(self, most: int, later: float) -> Iterator[tuple[Array, "Steps"]]:
        """At most so many at a time, with the times that they run between, from `later` back."""
        lengths, damped = self
        edges = _edges(lengths, later)
        for first in range(0, lengths.size, most):
            run = slice(first, first + most)
            yield edges[first : first + most + 1], Steps(lengths[run], damped[run])

    def split(self, length: float) -> tuple["Steps", "Steps"]:
        """The first steps, which come to `length`, and the rest."""
        misses = np.abs(np.cumsum(self.lengths) - length)
        count = int(misses.argmin()) + 1
        assert misses[count - 1] <= 1e-9 * length
        lengths, damped = self
        return Steps(lengths[:count], damped[:count]), Steps(lengths[count:], damped[count:])


def periods(
    model: Model, contract: Contract, breakpoints: Sequence[float]
) -> list[tuple[float, float]]:
    """The (earlier, later) ends of each stretch between dates, the last stretch first."""
    horizon = contract.horizon
    dividends = (time for time, _ in model.cash_dividends(horizon))
    events = (event.time for event in contract.dated_events)
    dates = {0.0, *map(snap, (horizon, contract.maturity, *events, *dividends))}
    dates.update(map(snap, contract.dates_watched))
    apart = [t for t in breakpoints if min(abs(t - date) for date in dates) > SAME_TIME * horizon]
    return list(pairwise(sorted({*dates, *(time for time in apart if 0 < time < horizon)})))[::-1]


def share_out(steps: int, spans: list[tuple[float, float]]) -> list[int]:
    """`steps` in all and at least one for each period, as near to equal in length as can be."""
    if steps < len(spans):
        raise InputError(
            f"steps is {steps}, but dates cut the contract's life into {len(spans)} periods; "
            f"give at least {len(spans)}"
        )
    lengths = np.array([later - earlier for earlier, later in spans])
    counts = 1 + np.floor(lengths / lengths.sum() * (steps - len(spans))).astype(int)
    for _ in range(steps - counts.sum()):
        counts[np.argmax(lengths / counts)] += 1
    return [int(count) for count in counts]


def base_counts(steps: int, spans: list[tuple[float, float]]) -> list[int]:
    """Steps for each period if the whole life needs `steps`. Each starts from a fresh kink."""
    horizon = spans[0][1]
    return [math.ceil(steps * ((later - earlier) / horizon) ** 0.75) for earlier, later in spans]


def midpoints(
    spans: list[tuple[float, float]], counts: list[int]
) -> tuple[dict[float, float], list[tuple[float, float]]]:
    """The middle of each even step, with its share of the life; and the periods between those."""
    shares = {
        earlier + (later - earlier) * (k + 0.5) / count: (later - earlier) / count / spans[0][1]
        for (earlier, later), count in zip(spans, counts, strict=True)
        for k in range(count)
    }
    shares = {snap(time): share for time, share in shares.items()}
    return shares, list(pairwise(sorted({0.0, *shares, *(later for _, later in spans)})))[::-1]


def cut(
    length: float, count: int, *, stages: int, rannacher_steps: int, closing_steps: int
) -> Steps:
    """`count` steps over one period.

    Args:
        stages: The steps grow like the square root of time, which is how kinks and fronts move,
            in this many runs of equal steps. A run shares one factorisation. 1 is even steps.
        rannacher_steps: This many steps are each taken as two implicit halves, to damp a kink
            that Crank-Nicolson would ring on.
        closing_steps: End on this many short implicit steps. Growing steps start too short to damp
            the modes that the later ones ring on, which hardly move the price but swamp gamma.
    """
    shares, damped = _kept_shares(count, stages, min(rannacher_steps, count), closing_steps)
    return Steps(length * shares, damped)


@kernel
def _edges(lengths: Array, later: float) -> Array:
    edges = np.full(lengths.size + 1, later)
    for step in range(lengths.size):
        edges[step + 1] = max(edges[step] - lengths[step], 0.0)
    return edges


@kernel
def _shares(
    count: int, stages: int, rannacher_steps: int, closing_steps: int
) -> tuple[Array, NDArray[np.bool_]]:
    steps = np.empty(count)
    for k in range(count):
        steps[k] = (2 * (k * stages // count) + 1) / (count * stages)
    return damping(steps, rannacher_steps, closing_steps)


@kernel
def damping(
    steps: Array, rannacher_steps: int, closing_steps: int
) -> tuple[Array, NDArray[np.bool_]]:
    """The steps with the first few halved and the last one's end cut up, and which those are."""
    count = steps.size
    lengths = np.empty(count + rannacher_steps + closing_steps)
    damped = np.zeros(lengths.size, np.bool_)
    for k in range(count):
        if k < rannacher_steps:
            lengths[2 * k] = lengths[2 * k + 1] = steps[k] / 2
            damped[2 * k] = damped[2 * k + 1] = True
        else:
            lengths[k + rannacher_steps] = steps[k]
    last = count + rannacher_steps - 1
    for k in range(last + 1, lengths.size):
        lengths[k], damped[k] = lengths[last] * _CLOSING_SHARE, True
    lengths[last] *= 1 - closing_steps * _CLOSING_SHARE
    return lengths, damped


_kept_shares = lru_cache(32)(_shares)
