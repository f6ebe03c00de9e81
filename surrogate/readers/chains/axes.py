"""Strikes that are written as deltas, or relative to the spot or the forward.

With F the forward and s the total volatility, a call's spot delta is exp(-qT) N(d1) and a put's
-exp(-qT) N(-d1), so the strike is F exp(s^2 / 2 - s d1). A forward delta has no exp(-qT).
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from pricing_core import BlackScholes, InputError
from pricing_core.market import Market, ex_dividend
from surrogate.readers.cells import numerals

Value = Callable[[str], Any]
"""A row's value of a parameter, or None."""

_STRIKE, _UNDERLYING = r"(?:k|x|strikes?)", r"(?:s0?|spot|f0?|fwd|forward)"
_OVER = r" ?(?:/|over) ?"
_RATIO = re.compile(
    rf"(?<![a-z])(?:{_STRIKE}{_OVER}{_UNDERLYING}|(?P<inverse>{_UNDERLYING}{_OVER}{_STRIKE})"
    rf"|(?:%|pct|percent) ?(?:of )?(?:the )?(?:{_UNDERLYING}|atmf?)|(?:log)?moneyness)(?![a-z])"
)
_FORWARD = re.compile(r"(?<![a-z])(?:f0?|fwd|forward|atmf)(?![a-z])")
_DELTA = re.compile(r"(?<![a-z])deltas?(?![a-z])|\u03b4")
_DELTA_CELL = re.compile(
    r"(?i)(?P<before>[cp])? ?(?P<size>-?[\d.,]+%?)[-_ ]?(?:d|delta|\u0394)?[-_ ]?"
    r"(?P<after>c|p|call|put)?"
)
_AT_THE_MONEY = ("atm", "atmf")


@dataclass(frozen=True)
class StrikeAxis:
    """What a grid's strikes are written in. By default it is money.

    Attributes:
        relative: Whether they are over the spot, or with `forward` over the forward.
        inverse: Whether they are that over the strike.
        puts: Whether a delta that names no side is a put's.
        scale, shift: What a bare number is multiplied by, and what is then added to any.
    """

    relative: bool = False
    delta: bool = False
    forward: bool = False
    inverse: bool = False
    log: bool = False
    puts: bool = False
    scale: float = 1.0
    shift: float = 0.0
    mark: str = "."

    @property
    def needs_forward(self) -> bool:
        return self.delta or self.forward

    def __str__(self) -> str:
        base = "forward" if self.forward else "spot"
        if self.delta:
            return (
                f"its strikes are by Black-Scholes {base} delta, with no premium in it: a "
                f"{'put' if self.puts else 'call'}'s unless it is negative or names its side, "
                "and ATM is delta-neutral"
            )
        ratio = f"the {base} over the strike" if self.inverse else f"shares of the {base}"
        if self.shift:
            return f"its strikes are distances from the {base}"
        return f"its strikes are {'the logs of ' * self.log}{ratio}" if self.relative else ""

    def level(self, cell: str) -> float:
        """The number in a cell, which for a put's delta is negative. It is NaN if there is none."""
        match = _DELTA_CELL.fullmatch(numerals.tidy(cell)) if self.delta else None
        numeral = numerals.parse(match["size"] if match else cell)
        number = numeral.likeliest(self.mark) * (1 if numeral.share else self.scale) + self.shift
        side = (match["before"] or match["after"] or "")[:1].lower() if match else ""
        return -abs(number) if side == "p" or (self.puts and not side) else number

    def strike(self, cell: str, value: Value) -> float:
        """The strike in money of a row whose cell on this axis is `cell`."""
        spot, level = _needed(value, "spot"), self.level(cell)
        if math.isnan(level) and not is_at_the_money(cell):
            raise InputError(f"strike is {numerals.shown(cell)}; give a number")
        if self.delta:
            return self._of_delta(level, value)
        on_forward = self.forward or cell.strip().lower() == "atmf"
        base: float = _forward_and_discount(value)[0] if on_forward else spot
        if math.isnan(level):
            return base
        if not self.relative:
            return level
        if abs(level) > 100 or not (self.log or level > 0):
            raise InputError(f"strike is {numerals.shown(cell)}, but {self}; correct it")
        ratio = math.exp(level) if self.log else level
        return base / ratio if self.inverse else base * ratio

    def _of_delta(self, delta: float, value: Value) -> float:
        forward, discount = _forward_and_discount(value)
        total_volatility = _needed(value, "volatility") * math.sqrt(_needed(value, "maturity"))
        most = 1.0 if self.forward else discount * forward / value("spot")
        if abs(delta) >= most or delta == 0:
            raise InputError(
                f"no option has a delta of {delta:g}; give one within 0 and {most:.3g}"
            )
        probability = 0.5 if math.isnan(delta) else (delta / most) % 1
        d1 = NormalDist().inv_cdf(probability)
        return float(forward * math.exp(total_volatility * (total_volatility / 2 - d1)))


def axis_in(label: str) -> StrikeAxis | None:
    """What a title such as `K/F`, `Tenor \\ Delta` or `log-moneyness` calls the strikes."""
    plain = re.sub(r"[-_\s]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:200])).lower()
    forward = bool(_FORWARD.search(plain))
    if _DELTA.search(plain):
        return StrikeAxis(delta=True, forward=forward, puts="put" in plain and "call" not in plain)
    if match := _RATIO.search(plain):
        log = bool(re.search(r"(?<![a-z])(?:log|ln)", plain))
        # Unqualified, log-moneyness is Gatheral's k, which is of the forward.
        forward |= log and "moneyness" in match[0] and not re.search(r"spot|/ ?s\b", plain)
        return StrikeAxis(relative=True, forward=forward, inverse=bool(match["inverse"]), log=log)
    return None


def is_at_the_money(cell: str) -> bool:
    return cell.strip().lower() in _AT_THE_MONEY


def names_its_side(cell: str) -> bool:
    """Whether it is a delta such as `25D Put` or `10C`."""
    match = _DELTA_CELL.fullmatch(numerals.tidy(cell))
    return bool(match and (match["before"] or match["after"]))


def _needed(value: Value, name: str) -> Any:
    if (given := value(name)) is None:
        raise InputError(f"its strike depends on {name}, which is empty; give --set {name}=VALUE")
    return given


def _forward_and_discount(value: Value) -> tuple[float, float]:
    """A stated forward holds unless dividends are stated too, as in a calibration."""
    maturity = _needed(value, "maturity")
    payouts = {n: v for n in ("dividend_yield", "dividends") if (v := value(n)) is not None}
    model = BlackScholes(spot=value("spot"), rate=_needed(value, "rate"), volatility=0, **payouts)
    market = Market.of(ex_dividend(model))
    stated = None if payouts else value("forward")
    return stated or market.forward(maturity), market.discount(maturity)
