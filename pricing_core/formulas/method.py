"""The method that prices by formula."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pricing_core.arrays import Array
from pricing_core.batches import Batch, as_list
from pricing_core.checked import Checked
from pricing_core.contracts import Contract, VanillaPayoff
from pricing_core.contracts.payoffs import sign_of
from pricing_core.errors import AccuracyWarning, InputError
from pricing_core.formulas.catalogue import fourier_law, law_of, value
from pricing_core.formulas.distributions import LognormalLaw
from pricing_core.formulas.fourier import FourierLaw
from pricing_core.formulas.numerics.dual import Jet
from pricing_core.market import Market
from pricing_core.models import Model
from pricing_core.models.consistency import check_exponent
from pricing_core.quote import Quote
from pricing_core.support import require

if TYPE_CHECKING:
    from xarray import Dataset

_SHARED_ERROR, _ALARMING_ERROR = 1e-11, 1e-7
"""As shares of the contract's size."""


@dataclass(frozen=True, kw_only=True)
class Formula(Checked):
    """Closed forms and Fourier integrals, with exact deltas and gammas.

    The quote's `error` estimates what rounding and quadrature have cost. A lookback's Greeks hold
    its extremum so far fixed.
    """

    def price(self, model: Model, contract: Contract) -> Quote:
        return _quote(_checked(model, contract), contract)

    def price_many(self, model: Model, contracts: Iterable[Contract]) -> "Dataset":
        """`price`, `error`, `delta` and `gamma` over `contract`.

        The calls and puts of one maturity share one evaluation of the characteristic function.
        """
        contracts = as_list(model, contracts)
        model = _checked(model, *contracts)
        batch, alone = Batch(model, len(contracts)), np.ones(len(contracts), bool)
        for maturity, options in _options_by_maturity(model, contracts).items():
            places, signs, strikes = np.array(options).T
            price, delta, gamma, error = _shared(model, maturity, signs, strikes)
            rows = places.astype(int)
            batch.put_rows(rows, price=price, error=error, delta=delta, gamma=gamma)
            alone[rows] = ~(error + 0 * gamma < _SHARED_ERROR * strikes)
        for row in np.flatnonzero(alone).tolist():
            batch.put(row, _quote(model, contracts[row]))
        return batch.dataset()


def _checked(model: Model, *contracts: Contract) -> Model:
    model = require("formula", model, *contracts)
    horizon = 0.0 if model.verified else max((each.horizon for each in contracts), default=0.0)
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
    if first.error > _ALARMING_ERROR * max(contract.size(model), first.value, *spots):
        warnings.warn(
            f"the formula for this {contract.name} under {model.name} is good only to about "
            f"{first.error:.2g}; check it by another method",
            AccuracyWarning,
            stacklevel=3,
        )
    several = len(jets) > 1
    return Quote(
        price=first.value,
        error=first.error,
        delta=tuple(jet.delta for jet in jets) if several else first.delta,
        gamma=tuple(jet.gamma for jet in jets) if several else first.gamma,
    )


def _options_by_maturity(
    model: Model, contracts: list[Contract]
) -> dict[float, list[tuple[int, float, float]]]:
    """The place, sign and strike of each European call or put that Fourier inversion can price."""
    options = defaultdict(list)
    if model.has_characteristic_exponent and model.spots[0]:
        for place, contract in enumerate(contracts):
            payoff = contract.standard_payoff
            if (
                isinstance(payoff, VanillaPayoff)
                and payoff.strike > 0
                and contract.pays_on_final_spots
            ):
                options[contract.maturity].append((place, sign_of(payoff.option), payoff.strike))
    return options


def _shared(model: Model, maturity: float, signs: Array, strikes: Array) -> Array:
    """`FourierLaw.vanillas`, or NaN for a lognormal law: Black's formula has finer tails."""
    market, spot = Market.of(model), Jet(model.spots[0], 1.0)
    with suppress(OverflowError):
        law = law_of(market, spot, maturity)
        if not isinstance(law, LognormalLaw):
            law = law if isinstance(law, FourierLaw) else fourier_law(market, spot, maturity)
            return law.vanillas(signs, strikes)
    return np.full((4, strikes.size), math.nan)
