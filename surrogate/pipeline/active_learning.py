"""The one loop that adds points where the error is, and its choice of points.

It serves a study with a `target_error`, the stages of a sparse fit, and a proxy.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from pricing_core.arrays import Array, Indices

_Fit = TypeVar("_Fit")
_PROGRESS = 0.8


class Round(NamedTuple):
    """The points that a fit had, and its error if that was measured."""

    points: int
    error: float = math.inf


@dataclass(frozen=True)
class Stopping:
    """Learning stops at the first of these that it reaches.

    Attributes:
        patience: So many rounds in a row that do not take a fifth off the least error.
    """

    target: float = -math.inf
    rounds: float = math.inf
    points: float = math.inf
    patience: int | None = None

    def is_reached(self, history: Sequence[Round]) -> bool:
        errors = [error for _, error in history]
        before = errors[: -self.patience] if self.patience else []
        stalled = min(errors) > _PROGRESS * min(before, default=math.inf)
        spent = len(history) >= self.rounds or history[-1].points >= self.points
        return errors[-1] <= self.target or stalled or spent


def refine(
    learn: Callable[[], tuple[_Fit, Round]],
    add_points: Callable[[_Fit, Sequence[Round]], None],
    stopping: Stopping,
    history: list[Round] | None = None,
) -> _Fit:
    """Fit, and add points where that fit is weak, until `stopping`. The last fit is returned.

    Args:
        history: The earlier rounds, to which each of these is appended.
    """
    history = [] if history is None else history
    while True:
        fit, latest = learn()
        history.append(latest)
        if stopping.is_reached(history):
            return fit
        add_points(fit, history)


def worst_apart(unit: Array, errors: Array, count: int, distance: float) -> Indices:
    """The rows of the largest errors, each further than `distance` from those before it.

    The largest of all would crowd into one corner, where the first would do.

    Args:
        unit: [row, input], the points in the unit cube.
    """
    left, chosen = np.argsort(-errors, kind="stable"), list[int]()
    while len(chosen) < count and len(left):
        chosen.append(left[0])
        left = left[np.linalg.norm(unit[left] - unit[left[0]], axis=1) > distance]
    return np.array(chosen, int)
