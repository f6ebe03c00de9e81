"""The trades that one surrogate can serve, and the box that their scenarios span."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pricing_core import Contract, InputError, Model
from pricing_core.ageing import is_undated, spells
from pricing_core.dates import has_passed
from pricing_core.models.ageing import aged_model, dividends_until, has_own_dates
from pricing_core.models.dividends import scheduled_dividends
from pricing_core.numbering import parameter_of, scatter
from pricing_core.scaling import is_money, scaled
from surrogate.portfolio.buckets import Bucket
from surrogate.portfolio.risk_factors import State
from surrogate.readers.scenarios.table import ELAPSED
from surrogate.studies.box import Ranges
from surrogate.studies.flat import moved

_STRIKE, _SAMPLED = 100.0, 2000
_MARGIN = 0.04
"""A range is widened by this share, so that like scenarios seldom need a new proxy."""


@dataclass(frozen=True)
class ProxyFamily:
    """What a surrogate is to price: a pair, some of whose inputs vary.

    Attributes:
        ranges: Of the model's inputs; and of `maturity` or, where there are other dates, `elapsed`.
            The spot is that after any dividends which pass.
        fixed: The levels of the inputs that the scenarios all move alike.
        follows_spot: Whether the spot is written into the contract as it ages.
    """

    model: Model
    contract: Contract
    follows_spot: bool
    ranges: Ranges = field(default_factory=dict)
    fixed: dict[str, float] = field(default_factory=dict)

    @property
    def clock(self) -> str | None:
        return ELAPSED if ELAPSED in self.ranges else None

    def pair(self, point: Mapping[str, float]) -> tuple[Model, Contract]:
        point = {**self.fixed, **point}
        model = moved(self.model, point)
        if ELAPSED not in point:
            return model, replace(self.contract, maturity=point["maturity"])
        contract, years, (spot, *others) = self.contract, point[ELAPSED], model.spots
        paid = dividends_until(model, years) if years else ()
        opening = spot + sum(cash for _, cash in paid), *others
        for length, spots in spells(self.contract, years, opening, paid):
            contract = contract.aged(length, *spots)
        return aged_model(model, years), contract


@dataclass(frozen=True)
class TradeMapping:
    """How one bucket is read from its group's surrogate.

    Attributes:
        key: The same for all the buckets of a group.
        factor: What its amounts of money are multiplied by, to give the group's strike.
        since: The time that has already passed for the family's pair.
        padded: The inputs whose ranges may be widened.
    """

    key: str
    pairs: ProxyFamily
    factor: float
    since: float
    undated: bool
    padded: tuple[str, ...]

    @classmethod
    def of(cls, bucket: Bucket) -> "TradeMapping":
        position, follows = bucket.factors.position, bucket.follows_spot
        since = 0.0 if follows else float(bucket.state[ELAPSED].min())
        contract = position.contract if follows else bucket.aged_trade().live
        assert contract is not None
        model = _without_later_dividends(aged_model(position.model, since), contract)
        plain = model.verified and contract.verified and not scheduled_dividends(model)
        strike = getattr(contract, "strike", None) or 0.0
        factor = 1.0
        if plain and model.scalable and contract.scalable and strike > 0:
            factor = _STRIKE / strike
            model, contract = scaled(model, factor), scaled(contract, factor)
        undated = plain and is_undated(contract) and not has_own_dates(model)
        free = _inputs_of(model, bucket.state)
        terms = _terms(model, free) | _terms(contract, ["maturity"] * undated)
        # Lives that are within a factor of two or so have prices of one shape.
        life = math.floor(math.log2(contract.maturity)) if undated else None
        walled = contract.barriers or contract.knock_in_terms
        side = (bucket.regime,) if follows or walled else bucket.regime % 2
        key = repr((position.assets, model.name, contract.name, terms, sorted(free), life, side))
        padded = tuple(name for name in free if not (follows and name.startswith("spot")))
        return cls(key, ProxyFamily(model, contract, follows), factor, since, undated, padded)

    def inputs(self, state: State) -> State:
        """The group's, in some of the bucket's scenarios."""
        model, years = self.pairs.model, state[ELAPSED] - self.since
        inputs = {
            name: state[name] * (self.factor if is_money(type(model), name) else 1.0)
            for name in _inputs_of(model, state)
        }
        if self.undated:
            return inputs | {"maturity": self.pairs.contract.maturity - years}
        return inputs | {ELAPSED: years}


@dataclass
class ProxyGroup:
    """The buckets that share a proxy, whose family of pairs is that of the first.

    Attributes:
        scenarios: The number of prices that are asked of it.
        target: The error that it is to stay within.
        samples: Some of the inputs of each of its buckets.
    """

    first: TradeMapping
    spans: Ranges = field(default_factory=dict)
    scenarios: int = 0
    target: float = math.inf
    samples: list[State] = field(default_factory=list)

    def add(self, mapping: TradeMapping, bucket: Bucket, target: float) -> None:
        inputs = mapping.inputs(bucket.ex_dividend)
        self.samples.append(_thinned(inputs))
        for name, levels in inputs.items():
            low, high = self.spans.get(name, (math.inf, -math.inf))
            self.spans[name] = min(low, float(levels.min())), max(high, float(levels.max()))
        self.scenarios += len(bucket)
        self.target = min(self.target, target * mapping.factor)

    @property
    def sample(self) -> State:
        return _thinned({n: np.concatenate([part[n] for part in self.samples]) for n in self.spans})

    @property
    def pairs(self) -> ProxyFamily:
        """Over a little more than the spans, as far as the model allows."""
        varying = {n: span for n, span in self.spans.items() if not math.isclose(*span)}
        fixed = {name: low for name, (low, _) in self.spans.items() if name not in varying}
        family = replace(self.first.pairs, ranges=varying, fixed=fixed)
        wider = {name: _widened(family, name) for name in varying if name in self.first.padded}
        return replace(family, ranges=varying | wider)


def _thinned(state: State) -> State:
    return {name: v[:: -(-len(v) // _SAMPLED)].copy() for name, v in state.items()}


def _inputs_of(model: Model, state: State) -> list[str]:
    """Dividends that have all been paid, or that come too late, are none."""
    return [name for name in state if name != ELAPSED and getattr(model, name, None) != ()]


def _widened(family: ProxyFamily, name: str) -> tuple[float, float]:
    def further(end: float, step: float) -> float:
        # A variance or a rate is not taken much nearer to 0, where prices change their shape.
        step = math.copysign(min(abs(step), abs(end) / 10), step) if end * step <= 0 else step
        try:
            moved(family.model, {name: end + step})
        except InputError:
            return end
        return end + step

    low, high = family.ranges[name]
    return further(low, -_MARGIN * (high - low)), further(high, _MARGIN * (high - low))


def _without_later_dividends(model: Model, contract: Contract) -> Model:
    if not scheduled_dividends(model):
        return model
    paid = tuple(pair for pair in model.dividends if has_passed(pair[0], contract.horizon))
    return replace(model, dividends=paid)


def _terms(instance: Model | Contract, free: list[str]) -> dict[str, Any]:
    """All but the numbers that an input overwrites, to as many digits as scaling leaves alone."""
    cls = type(instance)
    values = {name: getattr(instance, name) for name in instance.parameters()}
    items = {parameter_of(cls, name) for name in free} - set(free)
    values |= scatter(cls, {name: values.pop(name) for name in sorted(filter(None, items))})
    return {n: _rounded(v) for n, v in values.items() if not (n in free and isinstance(v, float))}


def _rounded(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_rounded, value))
    return f"{value:.12g}" if isinstance(value, float) else value
