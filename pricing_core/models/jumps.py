"""Jumps J in the log of the spot: a Levy measure with a sampler, and its compound Poisson laws.

Cont and Tankov 2004, "Financial modelling with jump processes".
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from pricing_core.arrays import Array, Complex
from pricing_core.declared import Shortcut, WithShortcuts
from pricing_core.rules import Number

PROBABILITY = Number(0, 1, percent=True)
UP_DECAY = Number(1, above=True, hint="give 1 / (mean log jump); up to 1 the mean is infinite")
DOWN_DECAY = Number(0, above=True, hint="give 1 / (mean log fall)")

_JUMPS_AT_ONCE = 2**16
_LAW = ("drift_compensator", "mean_return", "quantile", "log_increments")
_LAW_ON_A_GRID = ("probability_below", "growth_below", "large_jumps", "small_jump_moment")


class StandardJumps(NamedTuple):
    """A distribution of jumps that has financial coordinates, and its class's fields in order."""

    kind: Literal["normal", "double_exponential", "gamma_clock"]
    parameters: tuple[float, ...]


class LevyJumps(ABC, WithShortcuts):
    """Jumps of finite variation, whose sizes J arrive at the rates of a Levy measure.

    Attributes:
        intensity: The measure's mass, in jumps a year. It may be infinite.
        characteristic_exponent: If it is known, a method that gives the integral of exp(iu J) - 1
            over the measure.
    """

    intensity: float
    characteristic_exponent: ClassVar[Callable[..., Complex] | None] = None

    _shortcuts: ClassVar[dict[str, Shortcut]] = {
        "characteristic_exponent": Shortcut(_LAW, None),
        "standard_jumps": Shortcut((*_LAW, *_LAW_ON_A_GRID, "characteristic_exponent"), None),
    }

    @property
    def standard_jumps(self) -> StandardJumps | None:
        """Which of the standard distributions the jumps have, if any."""
        return None

    @property
    @abstractmethod
    def drift_compensator(self) -> float:
        """The integral of exp(J) - 1: what the jumps add to the spot's mean return, each year."""

    @abstractmethod
    def log_increments(self, generator: np.random.Generator, dt: float, paths: int) -> Array:
        """Draws of the sum of the jumps in `dt` years."""

    @abstractmethod
    def large_jumps(self, cut: float) -> "Jumps | None":
        """Finitely many: at least all with |J| > cut. None if those are too rare to matter."""

    @abstractmethod
    def small_jump_moment(self, power: int, cut: float) -> float:
        """The integral of J^power, for a power from 2, over what `large_jumps` leaves out."""


@dataclass(frozen=True, kw_only=True)
class Jumps(LevyJumps):
    """Compound Poisson: the spot is multiplied by exp(J), `intensity` times a year on average."""

    intensity: float

    def __post_init__(self) -> None:
        Number(0).check("intensity", self.intensity)

    def log_increments(self, generator: np.random.Generator, dt: float, paths: int) -> Array:
        """One Poisson process, dealt among the paths."""
        sums, total = np.zeros(paths), generator.poisson(self.intensity * dt * paths)
        for done in range(0, total, _JUMPS_AT_ONCE):
            count = min(_JUMPS_AT_ONCE, total - done)
            sizes = self.quantile(generator.uniform(2.0**-53, 1, count))
            np.add.at(sums, generator.integers(paths, size=count), sizes)
        return sums

    def large_jumps(self, cut: float) -> "Jumps":
        return self

    def small_jump_moment(self, power: int, cut: float) -> float:
        return 0.0

    @property
    def drift_compensator(self) -> float:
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
    """Compound Poisson jumps whose size J is normal."""

    mean: float
    deviation: float

    def __post_init__(self) -> None:
        super().__post_init__()
        Number().check("mean", self.mean)
        Number(0).check("deviation", self.deviation)

    @property
    def standard_jumps(self) -> StandardJumps:
        return StandardJumps("normal", (self.intensity, self.mean, self.deviation))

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

    def characteristic_exponent(self, u: Complex) -> Complex:
        per_jump = np.expm1(1j * u * self.mean - (u * self.deviation) ** 2 / 2)
        return np.asarray(self.intensity * per_jump, dtype=complex)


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
    def standard_jumps(self) -> StandardJumps:
        parameters = self.intensity, self.up_probability, self.up_decay, self.down_decay
        return StandardJumps("double_exponential", parameters)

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

    def characteristic_exponent(self, u: Complex) -> Complex:
        z, up = 1j * u, self.up_probability
        exponent: Complex = z * (up / (self.up_decay - z) - (1 - up) / (self.down_decay + z))
        return self.intensity * exponent

    def _moment_below(self, level: Array, power: int) -> Array:
        """E[exp(power J); J <= level]."""
        fall, rise = self.down_decay + power, self.up_decay - power
        falls = self.down_decay / fall * np.exp(fall * np.minimum(level, 0))
        rises = -self.up_decay / rise * np.expm1(-rise * np.maximum(level, 0))
        return np.asarray((1 - self.up_probability) * falls + self.up_probability * rises)
