"""Where a surrogate may be asked: ranges, fixed parameters, and other strikes by scaling."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from pricing_core import Array, CashPayoff, Contract, InputError, Model, RedemptionPayoff, Surface
from pricing_core.curves import RATES, is_curve
from pricing_core.dates import ROUNDING
from pricing_core.errors import shown, unknown_name
from pricing_core.numbering import parameter_of
from pricing_core.scaling import is_money, scales_with_money
from pricing_core.surfaces import SURFACE
from surrogate.studies.box import RESERVED, Box
from surrogate.studies.templates import is_surface, slot_of

Columns = Mapping[str, Any]
"""Each parameter's array has one value for each row, or a single value for all."""

SINGLE_ROUNDING = 2.0**-22
"""Single precision may move a number by this share of its range's larger end."""
INSET = 1e-9
"""Derivatives are taken this share of a range inside a face. On the face itself the
formula may tie between two branches, or divide 0 by 0."""

_NUMBERS = (float, int)
_PAID = ("payout", "notional")


@dataclass(frozen=True)
class Domain:
    """The ranges of the inputs and the values of all else.

    Attributes:
        money: The parameters that may all be multiplied by one factor, if the price scales so.
        degree: The power of that factor by which the price is multiplied.
        aliases: Other names that a call may use, such as `correlation_1_2` with two assets.
    """

    ranges: Mapping[str, tuple[float, float]]
    held: Mapping[str, Any]
    money: tuple[str, ...] = ()
    degree: int = 1
    aliases: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, box: Box) -> "Domain":
        if taken := set(RESERVED) & set(box.inputs):
            raise InputError(
                f"{taken.pop()!r} means something else to a surrogate; rename that input"
            )
        if box.model is None:
            return cls(box.ranges, box.held)
        model, contract = box.example()
        # A digital's price is unchanged when spot and strike are scaled and its payout is not.
        payoff, payout = contract.standard_payoff, getattr(contract, "payout", None)
        bet = isinstance(payoff, CashPayoff) and payoff.amount == payout
        degree = 0 if bet and hasattr(contract, "strike") and contract.pays_on_final_spots else 1
        # So is a note's, when its spots and their initial levels are, and its notional is not.
        degree *= not isinstance(payoff, RedemptionPayoff)
        money = [
            name for name in _scaling_money(box, model, contract) if degree or name not in _PAID
        ]
        return cls(box.ranges, box.held, tuple(money), degree, _aliases(box, len(model.spots)))

    @classmethod
    def restore(cls, stored: Mapping[str, Any]) -> "Domain":
        ranges = {name: (float(low), float(high)) for name, (low, high) in stored["ranges"].items()}
        rest = tuple(stored["money"]), int(stored["degree"]), dict(stored["aliases"])
        return cls(ranges, dict(stored["held"]), *rest)

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        return tuple(self.ranges)

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*self.ranges, *self.held, *self.aliases)

    @cached_property
    def limits(self) -> dict[str, tuple[float, float]]:
        """The range of each parameter that is a number; a fixed one's has no width."""
        numbers = {n: (v, v) for n, v in self.held.items() if isinstance(v, int | float)}
        return {**self.ranges, **numbers}

    @cached_property
    def words(self) -> dict[str, str]:
        """The value of each parameter that is a word."""
        return {name: value for name, value in self.held.items() if isinstance(value, str)}

    def clipped(self, points: Array, inset: float = 0.0) -> Array:
        """The nearest points that are `inset` of each range inside it. Each row is an input."""
        low, high = np.array(list(self.ranges.values()), dtype=float).T[:, :, None]
        return np.clip(points, low + inset * (high - low), high - inset * (high - low))

    def check_names(self, given: Collection[str], needed: Collection[str]) -> None:
        for name in given:
            if name not in self.parameters:
                raise unknown_name("surrogate input", name, self.parameters)
        # One shared value may go by its numbered names only if all of them are given.
        unnamed = {shared for alias, shared in self.aliases.items() if alias not in given}
        known = {*given, *(set(self.aliases.values()) - unnamed)}
        missing = [name for name in self.inputs if name in needed and name not in known]
        if missing:
            raise InputError(f"the surrogate needs a value for {', '.join(missing)}")

    def inside(self, given: Mapping[str, Any]) -> list[float] | None:
        """The point, if it is made of plain numbers and is in the domain as it stands."""
        point = []
        for name, (low, high) in self.ranges.items():
            value = given.get(name)
            if not (isinstance(value, _NUMBERS) and low <= value <= high):
                return None
            point.append(value)
        if len(given) > len(point):
            for name in given.keys() - self.ranges.keys():
                value = given[name]
                if not (isinstance(value, (*_NUMBERS, str)) and value == self.held.get(name)):
                    return None
        return point

    def at_own_strike(self, given: Mapping[str, Any]) -> tuple[list[float] | None, float]:
        """`inside` and a factor, for the common case of one point with a strike of its own."""
        strike, own = given.get("strike"), self.held.get("strike")
        if not (self._strike_alone_is_fixed and own and isinstance(strike, _NUMBERS) and strike):
            return None, 1.0
        factor, scaled = own / strike, {**given, "strike": own}
        for name in self.ranges.keys() & self.money:
            if isinstance(given.get(name), _NUMBERS):
                scaled[name] = given[name] * factor
        return self.inside(scaled) if factor > 0 else None, factor

    @cached_property
    def _strike_alone_is_fixed(self) -> bool:
        return [name for name in self.money if self.held.get(name)] == ["strike"]


class Placement:
    """Rows of parameters, moved into a domain by scaling where they can be.

    Attributes:
        factor: What each row's amounts of money are multiplied by.
        inside: Whether each row is then in the domain.
    """

    def __init__(self, domain: Domain, columns: Columns, count: int) -> None:
        self.domain, self.count = domain, count
        named = {domain.aliases[n]: v for n, v in columns.items() if n in domain.aliases}
        self.columns, self.factor = {**columns, **named, **columns}, np.array(1.0)
        self._met = {name: self._meets(name) for name in self.columns}
        if not all(self._met[name].all() for name in domain.money if name in self.columns):
            self._rescale()
        self.inside = np.ones(count, dtype=bool)
        for met in self._met.values():
            self.inside &= met

    def _rescale(self) -> None:
        # The strike comes last: if scaling fails, it is the other amount that is out of line.
        amounts = sorted(self.domain.money, key=lambda name: name in ("strike", "initial"))
        fixed = {
            name: np.array(self.domain.held[name]) for name in amounts if name in self.domain.held
        }
        self.columns = fixed | self.columns
        amounts = [name for name in amounts if name in self.columns]
        self.factor = self._factor(amounts)
        self._met = {name: met for name, met in self._met.items() if name not in amounts}
        self._met |= {name: self._meets(name) for name in amounts}

    def _factor(self, amounts: list[str]) -> Array:
        """The nearest to 1 that suits every amount, or failing that one that suits the last."""
        least, most = np.array(0.0), np.array(np.inf)
        with np.errstate(all="ignore"):
            for name in amounts:
                ends = [np.divide(end, self.columns[name]) for end in self.domain.limits[name]]
                free = self.columns[name] == 0
                low = np.where(free, 0.0, np.fmin(*ends))
                high = np.where(free, np.inf, np.fmax(*ends))
                least, most = np.maximum(least, low), np.minimum(most, high)
            factor = np.clip(np.minimum(np.maximum(1.0, least), most), low, high)
        return np.where((factor > 0) & (factor < np.inf), factor, 1.0)

    def _scaled(self, name: str) -> Any:
        return self.columns[name] * self.factor if name in self.domain.money else self.columns[name]

    def _meets(self, name: str) -> Any:
        shared, values = self.domain.aliases.get(name), self.columns[name]
        if shared:
            return np.logical_and(values == self.columns[shared], self._meets(shared))
        if name not in self.domain.limits:
            wanted = self.domain.held[name]
            if isinstance(wanted, str):
                return values == wanted
            return np.reshape([_same(value, wanted) for value in values.flat], values.shape)
        (low, high), scaled = self.domain.limits[name], self._scaled(name)

        def within(rounding: float) -> Any:
            slack = rounding * max(abs(low), abs(high))
            return (scaled >= low - slack) & (scaled <= high + slack)

        met = within(ROUNDING)
        return met if met.all() else met | (within(SINGLE_ROUNDING) & _is_single(values))

    def points(self) -> Array:
        """A row for each input, and a column for each row that is inside.

        A value that rounding has left just outside its range is put on the face.
        """
        points = np.empty((len(self.domain.inputs), self.count))
        for row, (name, (low, high)) in zip(points, self.domain.ranges.items(), strict=True):
            values = self._scaled(name) if name in self.columns else (low + high) / 2
            np.clip(values, low, high, out=row)
        return points if self.inside.all() else points[:, self.inside]

    def row(self, index: int) -> dict[str, Any]:
        return {name: _at(values, index) for name, values in self.columns.items()}

    def fault(self, index: int) -> str:
        """Why that row is outside."""
        name = next(name for name, met in self._met.items() if not _at(met, index))
        value, factor = _at(self.columns[name], index), _at(self.factor, index)
        shared = self.domain.aliases.get(name, name)
        stated = (
            f"{name} is {value:.10g}" if isinstance(value, float) else f"{name} is {shown(value)}"
        )
        if shared != name and _at(self._met[shared], index):
            return f"{stated}, but the surrogate has one {shared} for all assets"
        if shared not in self.domain.limits:
            return f"{stated}, but the study held it at {self.domain.held[shared]!r}"
        scaled = name in self.domain.money and factor != 1
        low, high = (end / (factor if scaled else 1) for end in self.domain.limits[shared])
        strike = self.columns.get("strike") if scaled else None
        where = "" if strike is None else f" at a strike of {_at(strike, index):g}"
        if low == high:
            return f"{stated}, but the study held it at {low:.10g}{where}"
        return f"{stated}, outside the surrogate's range of {low:.10g} to {high:.10g}{where}"


def _at(values: Any, index: int) -> Any:
    return np.asarray(values).item(index if np.size(values) > 1 else 0)


def _is_single(values: Array) -> Any:
    """Whether each number could have been held in single precision."""
    with np.errstate(over="ignore"):
        return values.astype(np.float32) == values


def _same(value: Any, held: Any) -> bool:
    """Whether None, a curve, a surface, or a list of dates or dividends is the one held."""
    if held is None or value is None:
        return value is held or (isinstance(value, float) and bool(np.isnan(value)) and not held)
    try:
        if is_surface(held):
            return bool(SURFACE.check("", value) == SURFACE.check("", held))
        if is_curve(held):
            return bool(RATES.check("", value) == RATES.check("", held))
        rounding = SINGLE_ROUNDING if _is_single(np.asarray(value, float)).all() else ROUNDING
        return np.shape(value) == np.shape(held) and np.allclose(value, held, rounding, 0)
    except (TypeError, ValueError):
        return False


def _scaling_money(box: Box, model: Model, contract: Contract) -> list[str]:
    """The amounts of money, if the price scales with them and one is a strike or initial level."""
    numbers = [*box.ranges, *(n for n, v in box.held.items() if isinstance(v, int | float))]
    money = [name for name in numbers if any(is_money(cls, name) for cls in box.classes)]
    for name in box.templates.keys() & model.parameters().keys():
        surface, own_spot = getattr(model, name), slot_of(name, "spot")
        if isinstance(surface, Surface) and own_spot in box.ranges:
            moving: dict[str, Any] = {name: replace(surface, spot=None)}
            model, money = replace(model, **moving), [*money, own_spot]
    note = isinstance(contract.standard_payoff, RedemptionPayoff) and contract.verified
    return money if ("strike" in money or note) and scales_with_money(model, contract) else []


def _aliases(box: Box, assets: int) -> dict[str, str]:
    """The numbered names of each value that all the assets share."""
    numbers = range(1, assets + 1)
    suffixes = [*map(str, numbers), *(f"{i}_{j}" for i, j in combinations(numbers, 2))]
    numbered = {f"{n}_{suffix}": n for n in (*box.ranges, *box.held) for suffix in suffixes}
    return {a: n for a, n in numbered.items() if parameter_of(box.classes[0], a) == n}
