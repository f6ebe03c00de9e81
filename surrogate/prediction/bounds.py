"""A surrogate's error bound: a local width, and a multiple of it that held-out prices have set."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from pricing_core import Array
from pricing_core.rules import Number
from surrogate.expressions.graph import Expression
from surrogate.pricing.agreement import CONFIDENCE

_CONFIDENCES = Number(
    0, 1 - 1e-9, above=True, percent=True, hint="give a probability, such as 0.99"
)


@dataclass(frozen=True)
class Bound(ABC):
    """An error is within `multiple(confidence)` times `width`, an expression in the inputs."""

    width: Expression

    @abstractmethod
    def multiple(self, confidence: float = CONFIDENCE) -> float:
        """It is infinite if too little is known for that confidence."""

    def at(self, confidence: float = CONFIDENCE) -> Expression:
        return self.width * self.multiple(confidence)


@dataclass(frozen=True)
class ConformalBound(Bound):
    """`scores` are, in order, the multiples that would just cover each of some random points."""

    scores: Array

    def multiple(self, confidence: float = CONFIDENCE) -> float:
        """A new score is as likely to take any rank among n + 1, so the k-th covers k / (n + 1).

        That is on average: half of all surrogates would cover less. So the rank is raised by its
        own standard deviation, as far as the scores reach.
        """
        count, level = len(self.scores), _CONFIDENCES.check("confidence", confidence)
        if count < max(fewest_points(level), 1):
            return math.inf
        rank = math.ceil((count + 1) * level + math.sqrt(count * level * (1 - level)))
        return float(self.scores[min(rank, count) - 1])


@dataclass(frozen=True)
class StressedBound(Bound):
    """`factor` covers a few points that were chosen to be hard. They are too few for ranks."""

    factor: float

    def multiple(self, confidence: float = CONFIDENCE) -> float:
        return self.factor if confidence <= CONFIDENCE else math.inf


def fewest_points(confidence: float = CONFIDENCE) -> int:
    return math.ceil(confidence / (1 - confidence) - 1e-9)


def shortage(points: int) -> str | None:
    """Why a conformal bound from so many points is infinite, if it is."""
    if points >= fewest_points():
        return None
    return (
        f"the error bound is infinite: a 99% bound needs at least {fewest_points()} calibration "
        f"points and there are {points}; raise calibration"
    )
