"""Which method prices which pair. It lives here because the methods never import each other."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from pricing_core.contracts import (
    Average,
    BasketPayoff,
    CashPayoff,
    Contract,
    Extremum,
    FloatingStrikePayoff,
    ForwardStartPayoff,
    RainbowPayoff,
    VanillaPayoff,
)
from pricing_core.curves import forward_rate
from pricing_core.declarations import check_contract, check_model, check_payoff
from pricing_core.errors import InputError, UnsupportedError
from pricing_core.market import curve_times, ex_dividend
from pricing_core.models import ConstantElasticity, Local, Lognormal, Model, SquareRootVariance
from pricing_core.quote import Quote
from pricing_core.surfaces import SSVI


class Pricer(Protocol):
    """What every method is to its callers."""

    def price(self, model: Model, contract: Contract) -> Quote: ...


def _formula(model: Model, contract: Contract) -> str | None:
    if reason := _no_distribution(model):
        return reason
    if contract.exercisable_early:
        return "early exercise has no closed form"
    if model.cash_dividends(contract.horizon):
        return "cash dividends have no closed form"
    payoff = contract.standard_payoff
    if not payoff or contract.dated_payments or contract.knock_in_terms or contract.path_times:
        return "no formula is known for this contract"
    if contract.discrete_barriers or contract.extremum_dates:
        return "monitoring dates have no closed form"
    if not contract.pays_on_final_spots:
        return _monte_carlo(model, contract) or _no_exotic_formula(model, contract)
    if isinstance(payoff, BasketPayoff):
        weights = [weight for weight in payoff.weights if weight]
        swap = len(weights) == 2 and min(weights) < 0 < max(weights) and not payoff.strike
        if len(weights) > 1 and not swap:
            return "a basket has a closed form only as an exchange of two assets, with strike 0"
    elif isinstance(payoff, RainbowPayoff):
        if len(model.spots) > 2:
            return "a rainbow has a closed form only on two assets"
    elif not isinstance(payoff, VanillaPayoff | CashPayoff) or len(model.spots) > 1:
        return "no formula is known for this contract"
    return None


def _no_distribution(model: Model) -> str | None:
    diffusion = model.standard_diffusion
    if isinstance(diffusion, Lognormal | ConstantElasticity) and not model.jumps:
        return None
    if isinstance(diffusion, Local):
        return _no_smile_formula(model, diffusion)
    if model.has_characteristic_exponent and len(model.spots) == 1:
        return None
    if isinstance(diffusion, SquareRootVariance) and not diffusion.rate_is_independent:
        return "it needs spot_rate_correlation and variance_rate_correlation to be 0"
    return "no formula is known for this model"


def _no_smile_formula(model: Model, diffusion: Local) -> str | None:
    surface = diffusion.multipliers[0].surface
    if len(model.factors) > 1 or model.jumps or not isinstance(surface, SSVI):
        return "of models with a surface, only the local volatility of an SSVI has a formula"
    if surface.has_smile and not math.isclose(
        surface.spot or model.spot, model.spot, rel_tol=1e-12
    ):
        return f"the surface's prices are for its own spot of {surface.spot:g}"
    return None


def _no_exotic_formula(model: Model, contract: Contract) -> str | None:
    if not _is_black_scholes(model):
        return "its closed form needs black_scholes"
    payoff, observation, inner = contract.standard_payoff, contract.observation, contract.underlying
    on_strike = isinstance(payoff, VanillaPayoff)
    if inner:
        known = on_strike and isinstance(inner.standard_payoff, VanillaPayoff)
    elif isinstance(observation, Average):
        if not observation.geometric and not isinstance(payoff, ForwardStartPayoff):
            return "only the geometric average has a closed form"
        known = on_strike and why_not_averaged(contract) is None
    elif curve_times(model, contract.maturity):
        return "its closed form needs a constant rate and yield"
    elif observation:
        known = _is_lookback(contract)
    else:
        known = isinstance(payoff, VanillaPayoff | CashPayoff)
    return None if known else "no formula is known for this contract"


def _is_black_scholes(model: Model) -> bool:
    lognormal = isinstance(model.standard_diffusion, Lognormal)
    return lognormal and not model.jumps and len(model.spots) == 1


def why_not_averaged(contract: Contract) -> str | None:
    """What is wrong with the dates of its average, if anything."""
    dates, (past_share, _, continuous) = contract.dates_watched, contract.average_terms
    if (
        0 <= min(dates) <= max(dates) <= contract.maturity
        if dates
        else continuous or past_share == 1
    ):
        return None
    return (
        f"{contract.name} averages over the dates {dates}; give one or more from 0 to its maturity "
        f"of {contract.maturity:g}"
    )


def _is_lookback(contract: Contract) -> bool:
    """Whether the contract gains from a new extremum, one for one."""
    payoff, observation = contract.standard_payoff, contract.observation
    if not (
        isinstance(observation, Extremum)
        and isinstance(payoff, VanillaPayoff | FloatingStrikePayoff)
    ):
        return False
    return (payoff.option == "call") == (observation.highest == isinstance(payoff, VanillaPayoff))


def _finite_difference(model: Model, contract: Contract) -> str | None:
    payments, factors = contract.dated_payments or contract.knock_in_terms, len(model.factors)
    if contract.path_times:
        return "a payoff on the spots of several dates has too many dimensions"
    if isinstance(contract.observation, Extremum) and not _is_lookback(contract):
        return "of payoffs on an extremum, only the four standard lookbacks are solved"
    if payments and len(model.spots) > 2:
        return "dated payments are solved on one asset or two"
    if factors > 2 and (
        contract.observation or any(payment.memory for payment in contract.dated_payments)
    ):
        return f"its {factors} factors and the path's state are more than 3 dimensions"
    if factors > 3:
        return f"it has {factors} factors, and a grid holds at most 3"
    if factors > 1 and model.jumps and model.jumps.intensity == math.inf:
        return "infinitely many jumps are solved with one factor only"
    return _monte_carlo(model, contract)


def _monte_carlo(model: Model, contract: Contract) -> str | None:
    on_path = (contract.barriers, contract.discrete_barriers, contract.observation)
    dated = contract.dated_payments or contract.knock_in_terms or contract.path_times
    others = (dated, contract.underlying, contract.exercisable_early)
    if sum(map(bool, (*on_path, *others))) > 1:
        return (
            "barriers, path observations, dated payments, compounding and early exercise do not "
            "combine"
        )
    if any(on_path) and len(model.spots) > 1:
        return "barriers and path observations are on one asset"
    triggered = contract.dated_payments or contract.knock_in_terms
    if triggered and len(contract.trigger_scales) != len(model.spots):
        return "dated payments are on one asset, unless trigger_scales has a number for each"
    inner = contract.underlying
    if inner and not inner.pays_on_final_spots:
        return f"it is written on a {inner.name} that is not a plain European contract"
    return None


def _binomial(model: Model, contract: Contract) -> str | None:
    horizon = contract.maturity
    if not _is_black_scholes(model) or model.cash_dividends(horizon):
        return "the tree is for Black-Scholes without cash dividends"
    if not is_vanilla(contract):
        return "the tree is for vanillas"
    return None


def _integral(model: Model, contract: Contract) -> str | None:
    if not _is_black_scholes(model):
        return "the integral equation is for Black-Scholes"
    if not (contract.american and is_vanilla(contract)):
        return "the integral equation is for American calls and puts"
    if model.cash_dividends(contract.maturity):
        return "a cash dividend breaks its exercise boundary"
    if curve_times(model, contract.maturity):
        return "its equation needs a constant rate and yield"
    earned, forgone = forward_rate(model.rate, 0.0), forward_rate(model.dividend_yield, 0.0)
    if getattr(contract.standard_payoff, "option", None) == "call":
        earned, forgone = forgone, earned
    return "there are two exercise boundaries" if forgone < earned < 0 else None


def is_vanilla(contract: Contract) -> bool:
    """Whether the contract is a call or a put on the spot, with any right of exercise."""
    on_path = contract.knock_levels or contract.observation or contract.dated_payments
    on_strike = isinstance(contract.standard_payoff, VanillaPayoff)
    return on_strike and not (on_path or contract.underlying or contract.knock_in_terms)


class Support(NamedTuple):
    """A method's class, by the name that `pkgutil.resolve_name` finds, and what it refuses."""

    path: str
    why_unsupported: Callable[[Model, Contract], str | None]

    @property
    def title(self) -> str:
        return self.path.partition(":")[2]


METHODS = {
    "formula": Support("pricing_core:Formula", _formula),
    "finite_difference": Support("solvers:FiniteDifference", _finite_difference),
    "monte_carlo": Support("montecarlo:MonteCarlo", _monte_carlo),
    "binomial": Support("solvers:Binomial", _binomial),
    "integral": Support("solvers:IntegralEquation", _integral),
}


def methods_for(model: Model, contract: Contract) -> tuple[str, ...]:
    """Which of formula, finite_difference, monte_carlo, binomial and integral price the pair."""
    _check_pair(model, contract)
    model = ex_dividend(model)
    return tuple(n for n, method in METHODS.items() if not method.why_unsupported(model, contract))


def require(method: str, model: Model, *contracts: Contract) -> Model:
    """Raise `UnsupportedError`, naming the methods that can, unless `method` prices each contract.

    A model that is not `verified` is checked too. The model to price is returned: it is past any
    dividend that is dated 0.
    """
    for contract in contracts:
        _check_pair(model, contract)
    priced = ex_dividend(model)
    for contract in contracts:
        if reason := METHODS[method].why_unsupported(priced, contract):
            able = " or ".join(METHODS[name].title for name in methods_for(model, contract))
            raise UnsupportedError(
                f"{METHODS[method].title} cannot price this {contract.name} under {model.name}: "
                f"{reason}; " + (f"use {able}" if able else "no method can")
            )
    for contract in (listed for listed in contracts if not listed.verified):
        if isinstance(contract.observation, Average) and (fault := why_not_averaged(contract)):
            raise InputError(fault)
    if contracts and not model.verified:
        check_model(priced, max(contract.horizon for contract in contracts))
    return priced


def _check_pair(model: object, contract: object) -> None:
    if not isinstance(model, Model) or not isinstance(contract, Contract):
        raise InputError(
            f"got a {type(model).__name__} and a {type(contract).__name__}; "
            "give a model and then a contract"
        )
    if not contract.verified:
        check_contract(contract)
    contract.check_model(model)
    if not contract.verified:
        check_payoff(contract, model)
