"""Models whose only state is the spot."""

from dataclasses import dataclass
from typing import Annotated, Any

from pricing_core.arrays import Array
from pricing_core.errors import InputError, shown
from pricing_core.models.base import Model
from pricing_core.models.jumps import (
    DOWN_DECAY,
    PROBABILITY,
    UP_DECAY,
    DoubleExponentialJumps,
    Jumps,
    NormalJumps,
)
from pricing_core.rules import FUTURE, MONEY, Number, Rule, Speed, Volatility, is_list


class Schedule(Rule):
    """(time, amount) pairs, put in time order."""

    def check(self, name: str, value: Any) -> tuple[tuple[float, float], ...]:
        pairs = [tuple(p) if is_list(p) else () for p in value] if is_list(value) else [()]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(
                f"{name} is {shown(value)}; give (time, amount) pairs, as in [(0.5, 2)]"
            )
        checked = [
            (FUTURE.check(f"a time in {name}", time), MONEY.check(f"an amount in {name}", amount))
            for time, amount in pairs
        ]
        return tuple(sorted(checked))


@dataclass(frozen=True, kw_only=True)
class BlackScholes(Model):
    """dS = (r - q) S dt + volatility S dW. At a dividend the spot drops by it, not below 0."""

    volatility: Volatility
    dividends: Annotated[tuple[tuple[float, float], ...], Schedule()] = ()

    family = "black_scholes"
    scalable = True
    time_dependent = False

    def diffusion(self, time: float, spot: Array) -> Array:
        return self.volatility * spot

    def cash_dividends(self, until: float) -> tuple[tuple[float, float], ...]:
        return tuple((time, cash) for time, cash in self.dividends if time <= until and cash > 0)


@dataclass(frozen=True, kw_only=True)
class CEV(Model):
    """Constant elasticity of variance: dS = (r - q) S dt + scale S**exponent dW, absorbed at 0."""

    scale: Annotated[float, Number(0)]
    exponent: Annotated[
        float, Number(0, 1, hint="give the power of S in the diffusion, from 0 to 1 (lognormal)")
    ]

    family = "cev"
    time_dependent = False

    def diffusion(self, time: float, spot: Array) -> Array:
        return self.scale * spot**self.exponent


@dataclass(frozen=True, kw_only=True)
class Merton(Model):
    """Black-Scholes with jumps whose log is normal, with `jump_mean` and `jump_volatility`."""

    volatility: Volatility
    jump_intensity: Speed
    jump_mean: Annotated[float, Number(-5, 5, percent=True)]
    jump_volatility: Volatility

    family = "merton"
    scalable = True
    time_dependent = False

    def diffusion(self, time: float, spot: Array) -> Array:
        return self.volatility * spot

    @property
    def jumps(self) -> Jumps | None:
        law = NormalJumps(
            intensity=self.jump_intensity, mean=self.jump_mean, deviation=self.jump_volatility
        )
        return law if self.jump_intensity > 0 else None


@dataclass(frozen=True, kw_only=True)
class Kou(Model):
    """Black-Scholes with jumps whose log is exponential, at one rate up and another down."""

    volatility: Volatility
    jump_intensity: Speed
    up_probability: Annotated[float, PROBABILITY]
    up_decay: Annotated[float, UP_DECAY]
    down_decay: Annotated[float, DOWN_DECAY]

    family = "kou"
    scalable = True
    time_dependent = False

    def diffusion(self, time: float, spot: Array) -> Array:
        return self.volatility * spot

    @property
    def jumps(self) -> Jumps | None:
        law = DoubleExponentialJumps(
            intensity=self.jump_intensity,
            up_probability=self.up_probability,
            up_decay=self.up_decay,
            down_decay=self.down_decay,
        )
        return law if self.jump_intensity > 0 else None
