"""Which method prices which pair. It lives here because the methods never import each other."""

from collections.abc import Callable
from typing import Protocol

from pricing_core.contracts import Contract
from pricing_core.declarations import check_contract, check_model
from pricing_core.errors import InputError, UnsupportedError
from pricing_core.models import Model
from pricing_core.quote import Quote


class Pricer(Protocol):
    """What every method is to its callers."""

    def price(self, model: Model, contract: Contract) -> Quote: ...


def _formula(model: Model, contract: Contract) -> str | None:
    from pricing_core.formulas import why_unsupported  # the formulas themselves call `require`

    return why_unsupported(model, contract)


def _finite_difference(model: Model, contract: Contract) -> str | None:
    if contract.observation:
        return "its payoff depends on the whole path"
    if len(model.factors) > 3:
        return f"it has {len(model.factors)} factors, and a grid holds at most 3"
    if model.jumps and len(model.factors) > 1:
        return "jumps are solved with one factor only"
    return _monte_carlo(model, contract)


def _monte_carlo(model: Model, contract: Contract) -> str | None:
    rights = (contract.barriers, contract.observation, contract.underlying)
    if sum(map(bool, (*rights, contract.exercisable_early))) > 1:
        return "barriers, path observations, compounding and early exercise do not combine"
    if (contract.barriers or contract.observation) and len(model.spots) > 1:
        return "barriers and path observations are on one asset"
    inner = contract.underlying
    if inner and (
        inner.barriers or inner.observation or inner.underlying or inner.exercisable_early
    ):
        return f"it is written on a {inner.name} that is not a plain European contract"
    return None


def _binomial(model: Model, contract: Contract) -> str | None:
    if model.family != "black_scholes" or model.cash_dividends(contract.maturity):
        return "the tree is for Black-Scholes without cash dividends"
    if contract.family != "vanilla":
        return "the tree is for vanillas"
    return None


_WHY_UNSUPPORTED: dict[str, Callable[[Model, Contract], str | None]] = {
    "formula": _formula,
    "finite_difference": _finite_difference,
    "monte_carlo": _monte_carlo,
    "binomial": _binomial,
}
_TITLES = {
    "formula": "Formula",
    "finite_difference": "FiniteDifference",
    "monte_carlo": "MonteCarlo",
    "binomial": "Binomial",
}


def methods_for(model: Model, contract: Contract) -> tuple[str, ...]:
    """Which of `formula`, `finite_difference`, `monte_carlo` and `binomial` price the pair."""
    _check_pair(model, contract)
    return tuple(name for name, find in _WHY_UNSUPPORTED.items() if find(model, contract) is None)


def require(method: str, model: Model, contract: Contract) -> None:
    """Raise `UnsupportedError`, naming the methods that can, unless `method` prices the pair.

    A user's own model is checked too.
    """
    _check_pair(model, contract)
    reason = _WHY_UNSUPPORTED[method](model, contract)
    if reason is not None:
        able = " or ".join(_TITLES[name] for name in methods_for(model, contract))
        raise UnsupportedError(
            f"{_TITLES[method]} cannot price this {contract.name} under {model.name}: {reason}; "
            + (f"use {able}" if able else "no method can")
        )
    if not model.family:
        check_model(model, contract.horizon)


def _check_pair(model: object, contract: object) -> None:
    if not isinstance(model, Model) or not isinstance(contract, Contract):
        raise InputError(
            f"got a {type(model).__name__} and a {type(contract).__name__}; "
            "give a model and then a contract"
        )
    if not contract.family:
        check_contract(contract)
    contract.check_model(model)
