"""Checks on what a user's own class declares, which the engines would otherwise take on trust."""

from itertools import pairwise
from numbers import Real
from typing import get_args

import numpy as np

from pricing_core.accuracy import warn_of_accuracy
from pricing_core.contracts import (
    Average,
    Barriers,
    Contract,
    DiscreteBarriers,
    Exercise,
    Extremum,
    KnockIn,
    Payment,
)
from pricing_core.contracts.payoffs import Payoff
from pricing_core.curves import Curve
from pricing_core.dates import ROUNDING
from pricing_core.errors import InputError, shown, unknown_name
from pricing_core.market import curves_of
from pricing_core.models import Jumps, LevyJumps, Model
from pricing_core.models.consistency import check_standard_diffusion
from pricing_core.models.correlation import check_correlation
from pricing_core.models.dividends import scheduled_dividends
from pricing_core.models.martingale import bubble, wrong_drift
from pricing_core.models.probes import probe_states, probe_times
from pricing_core.rules import Choice, Number

_KINDS = ("spot", "variance", "rate")
_LEVELS = np.geomspace(0.011, 97, 60)
_QUANTILES = (np.arange(2000) + 0.5) / 2000


def check_contract(contract: Contract) -> None:
    """Raise `InputError` for a fact that no engine would read as it was meant."""
    name, maturity = contract.name, contract.maturity
    facts = {
        "barriers": (Barriers,),
        "observation": (Average, Extremum),
        "underlying": (Contract,),
        "discrete_barriers": (DiscreteBarriers,),
        "knock_in_terms": (KnockIn,),
    }
    for fact, kinds in facts.items():
        value = getattr(contract, fact)
        if not (value is None or isinstance(value, kinds)):
            known = " or ".join(kind.__name__ for kind in kinds)
            raise InputError(
                f"{name} has the {fact} {shown(value)}; give None, or one of type {known}"
            )
    if barriers := contract.knock_levels:
        if barriers.knock not in ("in", "out"):
            raise unknown_name(f"knock in the barriers of {name}:", barriers.knock, ("in", "out"))
        if not barriers.lower < barriers.upper:
            raise InputError(f"{name} has the barriers {barriers}; put lower below upper")
    if contract.horizon < maturity:
        raise InputError(
            f"{name} matures at {maturity:g}, after its underlying at {contract.horizon:g}; "
            "count both from today"
        )
    if not all(0 < date <= maturity for date in contract.early_dates):
        raise InputError(
            f"{name} has the early_dates {contract.early_dates}; give times after today and "
            f"before its maturity of {maturity:g}"
        )
    dates = () if isinstance(contract.observation, Average) else contract.dates_watched
    if maturity and not all(a < b <= maturity for a, b in pairwise((0.0, *dates))):
        raise InputError(
            f"{name} watches the spot on the dates {shown(dates)}; give them in order, after today "
            f"and no later than its maturity of {maturity:g}"
        )
    if not all(a <= b for a, b in pairwise((0.0, *contract.path_times, maturity * (1 + ROUNDING)))):
        raise InputError(
            f"{name} has the path_times {shown(contract.path_times)}; give them in order, from "
            f"today to its maturity of {maturity:g}"
        )
    _check_events(contract)


def _check_events(contract: Contract) -> None:
    events, last = contract.dated_events, contract.maturity * (1 + ROUNDING)
    for event in events:
        if not (isinstance(event, Exercise | Payment) and 0 < event.time <= last):
            raise InputError(
                f"{contract.name} has the dated event {event!r}; give each as a Payment or an "
                f"Exercise, after today and no later than its maturity of {contract.maturity:g}"
            )
    for payment in contract.dated_payments:
        _check_payment(contract.name, payment)
    if {e.time for e in events if isinstance(e, Exercise)} != set(contract.early_dates):
        raise InputError(
            f"the dated_events of {contract.name} exercise on other dates than its early_dates, "
            f"{contract.early_dates}; state the dates there, and keep super().dated_events"
        )


def _check_payment(name: str, payment: Payment) -> None:
    Number().check(f"the amount of a Payment of {name}", payment.amount)
    lower, upper = payment.lower, payment.upper
    if not (isinstance(lower, Real) and isinstance(upper, Real) and lower <= upper):
        raise InputError(
            f"{name} has a Payment from {lower} to {upper}; give numbers, the lower first, and "
            "leave out a side that has no limit"
        )


def _check_words(name: str, payoff: Payoff) -> None:
    if not isinstance(payoff, Payoff):
        kinds = ", ".join(kind.__name__ for kind in get_args(Payoff))
        raise InputError(f"{name} has the standard_payoff {shown(payoff)}; give one of {kinds}")
    for field, words in (("option", ("call", "put")), ("on", ("best", "worst"))):
        Choice(words).check(
            f"{field} in the standard_payoff of {name}:", getattr(payoff, field, words[0])
        )


def check_payoff(contract: Contract, model: Model) -> None:
    """The formulas read `standard_payoff`, and the engines `payoff`, so they must agree."""
    for part in filter(None, (contract, contract.underlying)):
        if standard := part.standard_payoff:
            _check_words(part.name, standard)
            levels = part.size(model) * _LEVELS, max(model.spots) * _LEVELS
            count = len(model.spots) + bool(part.observation)
            state = [np.roll(np.concatenate(levels), 7 * i) for i in range(count)]
            state = state[:1] if part.underlying else state
            if not np.allclose(part.payoff(*state), standard(*state), rtol=1e-9, atol=0):
                raise InputError(
                    f"the payoff of {part.name} is not its standard_payoff, {standard}; "
                    "correct one, or leave standard_payoff out"
                )


def check_model(model: Model, horizon: float) -> None:
    """Raise `InputError` for an equation that makes no sense, and warn of an arbitrage."""
    _check_factors(model)
    if model.jumps is not None:
        _check_jumps(model.name, model.jumps)
    if scheduled_dividends(model) and len(model.spots) > 1:
        raise InputError(f"{model.name} has several assets, so it takes no dividends; drop them")
    for time, cash in model.cash_dividends(horizon):
        if not (0 < time <= horizon * (1 + ROUNDING) and cash >= 0):
            raise InputError(
                f"cash_dividends({horizon:g}) of {model.name} gives {cash:g} at time {time:g}; "
                "give amounts from 0 up, after today and no later than the time asked for"
            )
    if horizon > 0:
        _check_curves(model)
        _check_coefficients(model, horizon)
        check_standard_diffusion(model, horizon)
        if fault := (model.martingale and wrong_drift(model, horizon)) or bubble(model, horizon):
            warn_of_accuracy(fault, stacklevel=4)


def _check_factors(model: Model) -> None:
    kinds = [factor.kind for factor in model.factors]
    if unknown := set(kinds) - set(_KINDS):
        raise unknown_name(f"kind of factor in {model.name}:", unknown.pop(), _KINDS)
    if not model.spots or set(kinds[: len(model.spots)]) != {"spot"}:
        raise InputError(f"the factors of {model.name} are of the kinds {kinds}; put spots first")
    matrix = np.asarray(model.correlation_matrix, dtype=float)
    if matrix.shape != (len(kinds),) * 2:
        raise InputError(
            f"the correlation_matrix of {model.name} has the shape {matrix.shape}; give it a row "
            f"and a column for each of the {len(kinds)} factors"
        )
    check_correlation(f"the correlation_matrix of {model.name}", matrix)


def _check_curves(model: Model) -> None:
    if not curves_of(model):
        return
    if any(isinstance(factor.start, Curve) for factor in model.factors):
        raise InputError(
            f"rate is a curve, but the short rate of {model.name} is stochastic and makes its own "
            "curve; give today's short rate as one number"
        )
    try:
        with np.errstate(all="ignore"):
            model.coefficients(0.0, *probe_states(model)).flat()
    except TypeError as fault:
        raise InputError(
            f"{model.name} takes its rate or dividend_yield for a number, but it is a curve "
            f"({fault}); read it as forward_rate(self.rate, time), or give a number"
        ) from None


def _check_coefficients(model: Model, horizon: float) -> None:
    state, count = probe_states(model), len(model.factors)
    first, *later = probe_times(horizon)
    with np.errstate(all="ignore"):
        equation = model.coefficients(first, *state)
        if (len(equation.drift), len(equation.diffusion)) != (count, count):
            raise InputError(
                f"{model.name} has {count} factors, but {len(equation.drift)} drifts and "
                f"{len(equation.diffusion)} diffusions; return a tuple with one for each factor"
            )
        for time in () if model.time_dependent or curves_of(model) else later:
            if not np.array_equal(equation.flat(), model.coefficients(time, *state).flat()):
                raise InputError(
                    f"{model.name} sets time_dependent = False, but its coefficients differ at "
                    f"times {first:.3g} and {time:.3g}; leave time_dependent out"
                )


def _check_jumps(name: str, jumps: LevyJumps) -> None:
    """The grid reads a law's partial means, and the paths its quantiles, so they must agree."""
    if not isinstance(jumps, LevyJumps):
        raise InputError(f"{name} has the jumps {shown(jumps)}; give None, or a Jumps law")
    if not isinstance(jumps, Jumps):
        return
    level = jumps.quantile(np.array([0.9]))
    share = float(jumps.probability_below(level)[0])
    drawn = share * float(np.exp(jumps.quantile(share * _QUANTILES)).mean())
    with np.errstate(all="ignore"):
        partial, whole = jumps.growth_below(np.append(level, np.inf))
    if share < 0.9 - 1e-6 or abs(drawn - partial) > 5e-3 * drawn:
        fault = "quantile, probability_below and growth_below"
    elif abs(whole - 1 - jumps.mean_return) > 1e-6:
        fault = "mean_return and growth_below"
    else:
        return
    raise InputError(f"in the jumps of {name}, {fault} disagree; state one law in them all")
