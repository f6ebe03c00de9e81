"""Which parameters are amounts of money that a price scales with."""

from dataclasses import replace
from typing import Any

import numpy as np

from pricing_core.arrays import Array
from pricing_core.contracts import Contract
from pricing_core.errors import InputError
from pricing_core.models import Model
from pricing_core.models.probes import probe_states
from pricing_core.numbering import parameter_of
from pricing_core.rules import innermost


def scales_with_money(model: Model, contract: Contract) -> bool:
    """Whether the price is multiplied by whatever every amount of money is."""
    declared = model.scalable and contract.scalable and not model.cash_dividends(np.inf)
    return declared and ((model.verified and contract.verified) or _doubles(model, contract))


def is_money(cls: Any, name: str) -> bool:
    parameter = parameter_of(cls, name)
    rule = innermost(cls.parameters()[parameter].rule)[0] if parameter else None
    return bool(getattr(rule, "money", False))


def _doubles(model: Model, contract: Contract) -> bool:
    """Whether doubling what is annotated as money doubles every amount. A class may forget one."""
    try:
        doubled = _amounts(scaled(model, 2), scaled(contract, 2))
    except InputError:
        return False
    return np.allclose(doubled, 2 * _amounts(model, contract), rtol=1e-9, atol=0, equal_nan=True)


def scaled(instance: Any, factor: float) -> Any:
    """A model or a contract with each parameter that is an amount of money multiplied."""
    names = (name for name in instance.parameters() if is_money(type(instance), name))
    values = {name: value for name in names if (value := getattr(instance, name)) is not None}
    return replace(instance, **{name: np.multiply(factor, v) for name, v in values.items()})


def _amounts(model: Model, contract: Contract) -> Array:
    """The spots' coefficients, the payoffs and the barriers, all of which are in money."""
    state, assets = probe_states(model), len(model.spots)
    drift, diffusion, _ = model.coefficients(contract.horizon / 2, *state)
    observed = [state[0][::-1]] if contract.observation else []
    spots = [[np.roll(s, i) for i in range(len(contract.path_times))] or s for s in state[:assets]]
    paid = (contract.underlying or contract).payoff(*map(np.asarray, spots), *observed)
    amounts = [*drift[:assets], *diffusion[:assets], paid]
    if contract.underlying:
        amounts.append(contract.payoff(paid))
    amounts += [np.array([p.amount, *p.levels]) for p in contract.dated_payments]
    if watched := contract.knock_in_terms:
        amounts += [watched.level, watched.payoff(*map(np.asarray, spots))]
    if barriers := contract.knock_levels:
        amounts += [barriers.lower, barriers.upper, barriers.rebate]
    return np.concatenate([np.ravel(amount) for amount in amounts])
