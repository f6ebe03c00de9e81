"""Which formula prices which pair, and the method that applies it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pricing_core.checked import Checked
from pricing_core.contracts import Basket, Contract
from pricing_core.contracts.base import sign_of
from pricing_core.errors import InputError
from pricing_core.formulas import barriers, distributions, exotics, two_assets
from pricing_core.formulas.cev import cev_law
from pricing_core.formulas.fourier import kou_law
from pricing_core.formulas.heston import heston_hull_white_law, heston_law
from pricing_core.formulas.numerics.dual import Jet
from pricing_core.models import Model
from pricing_core.quote import Quote
from pricing_core.support import require

_LAWS: dict[str | None, Callable[[Any, Jet, float], distributions.Law]] = {
    "black_scholes": distributions.black_scholes_law,
    "cev": cev_law,
    "heston": heston_law,
    "heston_hull_white": heston_hull_white_law,
    "kou": kou_law,
    "merton": distributions.merton_law,
}
_TERMINAL: dict[str | None, Callable[[distributions.Law, Any], Jet]] = {
    "vanilla": distributions.vanilla,
    "digital": distributions.digital,
    "corridor": distributions.corridor,
}
_BLACK_SCHOLES_ONLY: dict[str | None, Callable[[Any, Jet, Any], Jet]] = {
    "asian": exotics.asian,
    "barrier": barriers.barrier,
    "compound": exotics.compound,
    "double_no_touch": barriers.double_no_touch,
    "lookback": exotics.lookback,
}


@dataclass(frozen=True, kw_only=True)
class Formula(Checked):
    """Closed forms and Fourier integrals, with exact deltas and gammas.

    The quote's `error` estimates what rounding and quadrature have cost. A lookback's Greeks hold
    its extremum so far fixed.
    """

    def price(self, model: Model, contract: Contract) -> Quote:
        require("formula", model, contract)
        # One evaluation for each asset gives the Greeks in that asset's spot.
        spots = model.spots
        try:
            jets = [
                _value(model, [Jet(s, float(i == moved)) for i, s in enumerate(spots)], contract)
                for moved in range(len(spots))
            ]
        except OverflowError:
            jets = [Jet(math.inf)]
        first = jets[0].clipped(0)
        if not math.isfinite(first.value):
            raise InputError(
                f"the formula for this {contract.name} under {model.name} overflows; "
                "check the units of the rates and volatilities, or shorten the maturity"
            )
        several = len(jets) > 1
        return Quote(
            price=first.value,
            error=first.error,
            delta=tuple(jet.delta for jet in jets) if several else first.delta,
            gamma=tuple(jet.gamma for jet in jets) if several else first.gamma,
        )


def why_unsupported(model: Any, contract: Any) -> str | None:
    """Why no formula prices the pair, or None if one does."""
    if model.family not in _LAWS and model.family != "multi_asset":
        return "no formula is known for this model"
    if contract.exercisable_early:
        return "early exercise has no closed form"
    if model.cash_dividends(contract.horizon):
        return "cash dividends have no closed form"
    if model.family == "heston_hull_white" and model.correlation_matrix[2, :2].any():
        return "it needs spot_rate_correlation and variance_rate_correlation to be 0"
    if contract.family == "basket":
        weights = [weight for weight in contract.weight if weight]
        swap = len(weights) == 2 and min(weights) < 0 < max(weights) and not contract.strike
        if len(weights) > 1 and not swap:
            return "a basket has a closed form only as an exchange of two assets, with strike 0"
    elif contract.family == "rainbow":
        if len(model.spots) > 2:
            return "a rainbow has a closed form only on two assets"
    elif contract.family in _BLACK_SCHOLES_ONLY:
        if model.family != "black_scholes":
            return "its closed form needs black_scholes"
        if contract.family == "asian" and contract.average != "geometric":
            return "only the geometric average has a closed form"
    elif contract.family not in _TERMINAL:
        return "no formula is known for this contract"
    return None


def _value(model: Any, spots: Sequence[Jet], contract: Any) -> Jet:
    if contract.family in _BLACK_SCHOLES_ONLY:
        return _BLACK_SCHOLES_ONLY[contract.family](model, spots[0], contract)
    if contract.family == "basket":
        return _basket(model, spots, contract)
    if contract.family == "rainbow" and len(spots) == 2:
        return two_assets.rainbow(model, spots, contract)
    # What is left of rainbows is on a single asset, and so is a vanilla.
    payoff = _TERMINAL.get(contract.family, distributions.vanilla)
    return payoff(_law(model, spots, contract.maturity, 0), contract)


def _law(model: Any, spots: Sequence[Jet], maturity: float, asset: int) -> distributions.Law:
    if model.family == "multi_asset":
        return two_assets.asset_law(model, spots, maturity, asset)
    return _LAWS[model.family](model, spots[asset], maturity)


def _basket(model: Any, spots: Sequence[Jet], contract: Basket) -> Jet:
    """An exchange, or else a multiple of a vanilla on the one asset that has a weight."""
    assets = two_assets.held(contract)
    if len(assets) == 2:
        return two_assets.exchange(model, spots, contract)
    asset = assets[0] if assets else 0
    law, sign = _law(model, spots, contract.maturity, asset), sign_of(contract.option)
    shares, cash = sign * contract.weight[asset], -sign * contract.strike
    if shares * cash < 0:
        return abs(shares) * law.vanilla(math.copysign(1, shares), -cash / shares)
    bond = law.digital(1, 0.0) + law.digital(-1, 0.0)
    return max(shares, 0) * law.vanilla(1, 0.0) + max(cash, 0) * bond
