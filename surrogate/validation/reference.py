"""Our side of a validation: the most exact method, what it leaves in doubt, and its checks."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pricing_core import Array, Contract, Model, Quote, methods_for
from surrogate.pricing.agreement import allowed_gap, span
from surrogate.pricing.labelling import Label, attempt, label
from surrogate.pricing.methods import (
    BestPricer,
    ByChoice,
    Pair,
    best_method,
    pricer_of,
    usual_tolerance,
)
from surrogate.validation.tolerance import Tolerance

ENGINES = ("finite_difference", "monte_carlo")
_SHARE_OF_THE_TOLERANCE, _MOST_TIGHTENING, _FINER = 0.05, 10, 4
_ROUNDING = 1e-10
_PATHS = 10_000


class Truth(NamedTuple):
    """The true price is within `reference_error` of `reference`. Both are NaN if `unpriced`.

    Attributes:
        allowed: The tolerance there, in money.
        boundary: The spot at which exercise begins, if the method states it.
    """

    reference: float = math.nan
    reference_error: float = math.nan
    allowed: float = math.nan
    method: str = ""
    boundary: float = math.nan
    unpriced: str = ""


class Confirmation(NamedTuple):
    """A finer reference, and the prices of the engines that are not the reference.

    Where none of those agrees with it, it is `disputed`, and its error is widened to reach them.
    """

    reference: float
    reference_error: float
    checks: dict[str, Quote]
    disputed: bool


@dataclass(frozen=True)
class ReferenceMethod(ByChoice):
    """Each pair's best method, well within the tolerance where that can be afforded."""

    tolerance: Tolerance
    fineness: float = 1.0
    greeks: bool = False

    def aim(self, model: Model, contract: Contract) -> float:
        """A power of 2, so that pairs of like size share a batch."""
        usual = usual_tolerance(model, contract)
        cheap = len(model.factors) == 1 and not model.jumps
        wanted = _SHARE_OF_THE_TOLERANCE * self.tolerance.least(model, contract)
        aim = min(max(wanted, usual / _MOST_TIGHTENING if cheap else usual), usual) / self.fineness
        return 2.0 ** round(math.log2(aim or _ROUNDING))

    def chosen(self, model: Model, contract: Contract) -> Any:
        method = BestPricer(self.aim(model, contract), self.greeks).chosen(model, contract)
        settles = self.greeks and hasattr(method, "settle_greeks")
        return replace(method, settle_greeks=True) if settles else method


@dataclass(frozen=True)
class Reference:
    tolerance: Tolerance
    pool: Executor

    def labels(self, pairs: Sequence[Pair], greeks: bool = False) -> list[Label]:
        method = ReferenceMethod(self.tolerance, greeks=greeks)
        return list(label(method, pairs, lambda pair: pair, self.pool.map))

    def prices(self, pairs: Sequence[Pair]) -> Array:
        return np.array([each.quote.price for each in self.labels(pairs)])

    def truths(self, pairs: Sequence[Pair]) -> list[Truth]:
        allowed = self.tolerance.in_money(pairs, self.prices).tolist()
        return list(map(_truth, pairs, self.labels(pairs), allowed))

    def confirmations(self, pairs: Sequence[Pair], finely: bool) -> list[Confirmation]:
        """`finely`, every other engine checks a finer solve. Otherwise one checks the usual one."""
        method = ReferenceMethod(self.tolerance, _FINER if finely else 1)
        return list(self.pool.map(lambda pair: _confirmed(method, pair, finely), pairs))


def doubt(quote: Quote, pair: Pair) -> float:
    """How far the truth may be from one of our prices. A formula's is mostly rounding."""
    size = pair[1].size(pair[0])
    exact = best_method(pair) == "formula"
    return span(quote, 0.0 if exact else size).high - quote.price + _ROUNDING * size


def _truth(pair: Pair, priced: Label, allowed: float) -> Truth:
    if priced.failure:
        return Truth(unpriced=priced.failure)
    quote = priced.quote
    boundary: Any = quote.statistics.get("exercise_boundary", math.nan)
    return Truth(quote.price, doubt(quote, pair), allowed, best_method(pair), boundary)


def _confirmed(method: ReferenceMethod, pair: Pair, by_all: bool) -> Confirmation:
    quote, able = attempt(lambda: method.price(*pair)).quote, methods_for(*pair)
    others = [name for name in ENGINES if name in able and name != best_method(pair)]

    def checked(name: str) -> Quote:
        paths = {"paths": round(_PATHS * method.fineness)}
        settings = paths if name == "monte_carlo" else {"tolerance": method.aim(*pair)}
        return attempt(lambda: pricer_of(name, settings).price(*pair)).quote

    quotes = {name: checked(name) for name in others[: None if by_all else 1]}
    quotes = {name: other for name, other in quotes.items() if math.isfinite(other.price)}
    size, error = pair[1].size(pair[0]), doubt(quote, pair)
    gaps = [(abs(q.price - quote.price), allowed_gap(quote, q, size)) for q in quotes.values()]
    disputed = bool(gaps) and all(gap > allowed for gap, allowed in gaps)
    return Confirmation(quote.price, error + disputed * min(gaps or [(0, 0)])[0], quotes, disputed)
