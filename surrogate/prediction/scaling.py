"""Which parameters are amounts of money that a price scales with."""

from dataclasses import replace
from typing import Any

import numpy as np

from pricing_core import Array, Contract, InputError, Model
from pricing_core.models.probes import probe_states
from pricing_core.numbering import parameter_of
from pricing_core.rules import innermost
from surrogate.studies.box import Box


def scaling_money(box: Box, model: Model, contract: Contract) -> list[str]:
    """The amounts of money, if the price scales with them and one of them is a strike."""
    numbers = [*box.ranges, *(n for n, v in box.held.items() if isinstance(v, int | float))]
    scales = model.scalable and contract.scalable and not model.cash_dividends(np.inf)
    money = [name for name in numbers if any(is_money(cls, name) for cls in box.classes)]
    if not scales or "strike" not in money:
        return []
    return money if (model.verified and contract.verified) or _doubles(model, contract) else []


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
    paid = (contract.underlying or contract).payoff(*state[:assets], *observed)
    amounts = [*drift[:assets], *diffusion[:assets], paid]
    if contract.underlying:
        amounts.append(contract.payoff(paid))
    amounts += [np.array([p.amount, *p.levels]) for p in contract.dated_payments]
    if barriers := contract.knock_levels:
        amounts += [barriers.lower, barriers.upper, barriers.rebate]
    return np.concatenate([np.ravel(amount) for amount in amounts])
