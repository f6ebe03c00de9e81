"""Laws of a compound Poisson jump J in the log of the spot."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array
from pricing_core.rules import Number

PROBABILITY = Number(0, 1, percent=True)
UP_DECAY = Number(1, above=True, hint="give 1 / (mean log jump); up to 1 the mean is infinite")
DOWN_DECAY = Number(0, above=True, hint="give 1 / (mean log fall)")


@dataclass(frozen=True, kw_only=True)
class Jumps(ABC):
    """The spot is multiplied by exp(J), `intensity` times a year on average."""

    intensity: float

    def __post_init__(self) -> None:
        Number(0).check("intensity", self.intensity)

    @property
    def compensator(self) -> float:
        """What the jumps add to the spot's mean return, each year."""
        return self.intensity * self.mean_return

    @property
    @abstractmethod
    def mean_return(self) -> float:
        """E[exp(J)] - 1."""

    @abstractmethod
    def probability_below(self, level: Array) -> Array:
        """P(J <= level)."""

    @abstractmethod
    def growth_below(self, level: Array) -> Array:
        """E[exp(J); J <= level]."""

    @abstractmethod
    def quantile(self, probability: Array) -> Array:
        """The inverse of `probability_below`."""


@dataclass(frozen=True, kw_only=True)
class NormalJumps(Jumps):
    """J is normal."""

    mean: float
    deviation: float

    def __post_init__(self) -> None:
        super().__post_init__()
        Number().check("mean", self.mean)
        Number(0).check("deviation", self.deviation)

    @property
    def mean_return(self) -> float:
        return math.expm1(self.mean + self.deviation**2 / 2)

    def probability_below(self, level: Array) -> Array:
        from scipy.special import ndtr

        if self.deviation == 0:
            return np.where(level >= self.mean, 1.0, 0.0)
        return np.asarray(ndtr((level - self.mean) / self.deviation))

    def growth_below(self, level: Array) -> Array:
        return (1 + self.mean_return) * self.probability_below(level - self.deviation**2)

    def quantile(self, probability: Array) -> Array:
        from scipy.special import ndtri

        return np.asarray(self.mean + self.deviation * ndtri(probability))


@dataclass(frozen=True, kw_only=True)
class DoubleExponentialJumps(Jumps):
    """J is exponential with rate `up_decay`, or else minus one with rate `down_decay`."""

    up_probability: float
    up_decay: float
    down_decay: float

    def __post_init__(self) -> None:
        super().__post_init__()
        PROBABILITY.check("up_probability", self.up_probability)
        UP_DECAY.check("up_decay", self.up_decay)
        DOWN_DECAY.check("down_decay", self.down_decay)

    @property
    def mean_return(self) -> float:
        up = self.up_probability
        return up / (self.up_decay - 1) - (1 - up) / (self.down_decay + 1)

    def probability_below(self, level: Array) -> Array:
        return self._moment_below(level, 0)

    def growth_below(self, level: Array) -> Array:
        return self._moment_below(level, 1)

    def quantile(self, probability: Array) -> Array:
        up, down = self.up_probability, 1 - self.up_probability
        with np.errstate(divide="ignore", invalid="ignore"):
            falls = np.log(probability / down) / self.down_decay
            rises = -np.log((1 - probability) / up) / self.up_decay
        return np.where(probability < down, falls, rises)

    def _moment_below(self, level: Array, power: int) -> Array:
        """E[exp(power J); J <= level]."""
        fall, rise = self.down_decay + power, self.up_decay - power
        falls = self.down_decay / fall * np.exp(fall * np.minimum(level, 0))
        rises = -self.up_decay / rise * np.expm1(-rise * np.maximum(level, 0))
        return np.asarray((1 - self.up_probability) * falls + self.up_probability * rises)
