"""The method that prices by formula."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from pricing_core.accuracy import warn_of_accuracy, with_warnings
from pricing_core.batches import Batch, PricesMany, QuoteTable
from pricing_core.checked import Checked
from pricing_core.contracts import Contract, VanillaPayoff
from pricing_core.contracts.payoffs import sign_of
from pricing_core.errors import InputError
from pricing_core.formulas.catalogue import fourier_law, law_of, value
from pricing_core.formulas.distributions import LognormalLaw
from pricing_core.formulas.fourier import FourierLaw, vanillas
from pricing_core.formulas.numerics.dual import Jet
from pricing_core.market import Market
from pricing_core.models import Model
from pricing_core.models.consistency import check_exponent
from pricing_core.plain_options import Pair, plain_options
from pricing_core.quote import Quote
from pricing_core.support import require

_Expiries = dict[float, tuple[list[int], list[float], list[float]]]
"""By maturity, the places, signs and strikes of the options."""

_SHARED_ERROR, _ALARMING_ERROR = 1e-11, 1e-7
"""The error that a shared integral aims at, and the one that warns, over the contract's size."""


class Presorted(tuple[Contract, ...]):
    """Contracts to be priced under many models. They are sorted by maturity only once."""

    @cached_property
    def sorted_out(self) -> tuple[_Expiries, list[Contract]]:
        return _sorted_out(list(self))


@dataclass(frozen=True, kw_only=True)
class Formula(Checked, PricesMany):
    """Closed forms and Fourier integrals, with exact deltas and gammas.

    The quote's `error` estimates what rounding and quadrature have cost. A lookback's Greeks hold
    its extremum so far fixed. In `price_many` the calls and puts of one model and maturity share
    one evaluation of the characteristic function.
    """

    method = "formula"

    @with_warnings
    def price(self, model: Model, contract: Contract) -> Quote:
        return _quote(_checked(model, contract), contract)

    def _require(self, model: Model, *contracts: Contract) -> Model:
        return _checked(model, *contracts)

    def _at_once(self, pairs: Mapping[int, Pair]) -> Iterator[QuoteTable]:
        options, inverted = plain_options(pairs), dict[int, FourierLaw]()
        table = np.full((len(options), 4), math.nan)
        terms = options[["place", "spot", "maturity", "sign", "strike"]].tolist()
        for row, (place, spot, maturity, sign, strike) in enumerate(terms):
            with suppress(OverflowError):
                law = law_of(Market.of(pairs[place][0]), Jet(spot, 1.0), maturity)
                if isinstance(law, FourierLaw) and law.base.forward.value:
                    inverted[row] = law
                else:
                    jet = law.vanilla(sign, strike)
                    table[row] = max(jet.value, 0.0) + 0.0, jet.delta, jet.gamma, jet.error
        if rows := list(inverted):
            signs, strikes = options["sign"][rows], options["strike"][rows]
            table[rows] = vanillas(list(inverted.values()), [1] * len(rows), signs, strikes).T
        sure = np.isfinite(table).all(axis=1) & (table[:, -1] < _ALARMING_ERROR * options["size"])
        price, delta, gamma, error = table[sure].T
        yield QuoteTable(options["place"][sure], price, error, delta, gamma)

    def _under_one_model(self, model: Model, contracts: Sequence[Contract]) -> Batch:
        known = contracts.sorted_out if isinstance(contracts, Presorted) else None
        contracts = list(contracts)
        expiries, others = known or _sorted_out(contracts)
        # What holds for the last of the plain calls and puts holds for them all.
        last = [contracts[expiries[max(expiries)][0][0]]] if expiries else []
        model = _checked(model, *last, *others)
        batch, alone = Batch(len(model.spots), len(contracts)), np.ones(len(contracts), bool)
        if laws := _fourier_laws(model, expiries):
            places, signs, strikes = (
                np.array(list(chain.from_iterable(expiries[maturity][part] for maturity in laws)))
                for part in range(3)
            )
            counts = [len(expiries[maturity][0]) for maturity in laws]
            price, delta, gamma, error = vanillas(list(laws.values()), counts, signs, strikes)
            batch.put_rows(places, price=price, error=error, delta=delta, gamma=gamma)
            alone[places] = np.isnan(gamma) | ~(error < _SHARED_ERROR * strikes)
        for row in np.flatnonzero(alone).tolist():
            batch.put(row, _quote(model, contracts[row]))
        return batch


def _checked(model: Model, *contracts: Contract) -> Model:
    model = require("formula", model, *contracts)
    horizon = (
        0.0 if model.verified else max((contract.horizon for contract in contracts), default=0.0)
    )
    if horizon and model.has_characteristic_exponent:
        check_exponent(model, horizon)
    return model


def _quote(model: Model, contract: Contract) -> Quote:
    """One evaluation for each asset gives the Greeks in that asset's spot."""
    spots = model.spots
    try:
        jets = [
            value(model, [Jet(s, float(i == moved)) for i, s in enumerate(spots)], contract)
            for moved in range(len(spots))
        ]
    except OverflowError:
        jets = [Jet(math.inf)]
    first = jets[0].clipped(0) if contract.never_negative else jets[0]
    if not math.isfinite(first.value):
        raise InputError(
            f"the formula for this {contract.name} under {model.name} overflows; "
            "check the units of the rates and volatilities, or shorten the maturity"
        )
    alarming = first.error / _ALARMING_ERROR
    if alarming > max(first.value, *spots) and alarming > contract.size(model):
        warn_of_accuracy(
            f"the formula for this {contract.name} under {model.name} is good only to about "
            f"{first.error:.2g}; check it by another method",
            stacklevel=3,
        )
    several = len(jets) > 1
    return Quote(
        price=first.value,
        error=first.error,
        delta=tuple(jet.delta for jet in jets) if several else first.delta,
        gamma=tuple(jet.gamma for jet in jets) if several else first.gamma,
    )


def _sorted_out(contracts: list[Contract]) -> tuple[_Expiries, list[Contract]]:
    """The European calls and puts, and the contracts that each need a check of their own."""
    expiries: _Expiries = defaultdict(lambda: ([], [], []))
    others = []
    for place, contract in enumerate(contracts):
        payoff = contract.standard_payoff if isinstance(contract, Contract) else None
        if isinstance(payoff, VanillaPayoff) and payoff.strike > 0 and contract.pays_on_final_spots:
            places, signs, strikes = expiries[contract.maturity]
            places.append(place)
            signs.append(sign_of(payoff.option))
            strikes.append(payoff.strike)
            if contract.verified:
                continue
        others.append(contract)
    return expiries, others


def _fourier_laws(model: Model, maturities: Iterable[float]) -> dict[float, FourierLaw]:
    """The laws by maturity. A lognormal is left to Black's formula, for its finer tails."""
    market, spot, laws = Market.of(model), Jet(model.spots[0], 1.0), {}
    for maturity in maturities if model.has_characteristic_exponent and spot.value else ():
        with suppress(OverflowError):
            law = law_of(market, spot, maturity)
            if not isinstance(law, LognormalLaw):
                laws[maturity] = (
                    law if isinstance(law, FourierLaw) else fourier_law(market, spot, maturity)
                )
    return laws
