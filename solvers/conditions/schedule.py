"""The step conditions of each date, from what the model and the contract declare."""

from collections import defaultdict
from itertools import groupby

from pricing_core import Contract, Model, Payment
from pricing_core.dates import snap
from solvers.conditions.base import StepCondition
from solvers.conditions.compounding import Compounding
from solvers.conditions.dividend import CashDividend
from solvers.conditions.exercise import ExerciseRight
from solvers.conditions.payment import CashFlows


def schedule(model: Model, contract: Contract) -> dict[float, list[StepCondition]]:
    """Each date's are in the order of the rollback: what happens last comes first."""
    conditions: dict[float, list[StepCondition]] = defaultdict(list)
    if contract.underlying:
        conditions[snap(contract.maturity)].append(Compounding(contract.payoff))
    exercise, scales = ExerciseRight(contract.payoff), contract.trigger_scales
    for time, events in groupby(reversed(contract.dated_events), lambda event: snap(event.time)):
        listed = list(events)
        if payments := tuple(event for event in listed if isinstance(event, Payment)):
            conditions[time].append(CashFlows(payments, contract, scales))
        conditions[time] += [exercise] * (len(listed) - len(payments))
    dividends: dict[float, float] = defaultdict(float)
    for time, cash in model.cash_dividends(contract.horizon):
        dividends[snap(time)] += cash
    for time, cash in dividends.items():
        conditions[time].append(CashDividend(cash, contract.barriers))
        if contract.american:
            conditions[time].append(exercise)
    return conditions
