"""The further labels that one solve holds, as columns under the names of a box's inputs."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pricing_core import Array, Contract, Model, Quote
from pricing_core.models.probes import probe_states, probe_times
from surrogate.studies.box import Box

_TRIALS = 6
_DIGITS = 10


def readable(box: Box) -> dict[str, tuple[float, float]]:
    """The ranges of the inputs that one solve spans.

    Such an input sets where a factor starts, or the maturity, and nothing else. A user's class may
    read its own `spot` or `maturity` for some other purpose, so each is tried.
    """
    factors = box.example()[0].factors
    names = [*(name for name, _, kind in factors if kind != "rate"), "maturity"]
    unit = np.random.default_rng(0).random((_TRIALS, 2, len(box.inputs)))
    pairs = [(box.named(here), box.named(there)) for here, there in box.scale(unit)]
    return {
        name: box.ranges[name]
        for name in names
        if name in box.ranges
        and all(_only_moves(box, name, here, here | {name: there[name]}) for here, there in pairs)
    }


def _only_moves(box: Box, name: str, here: dict[str, float], there: dict[str, float]) -> bool:
    try:
        (model, contract), (moved, aged) = box.build(here), box.build(there)
    except Exception:
        return False  # some of its readings would be of pairs that do not exist
    expected = [f._replace(start=there[name]) if f.name == name else f for f in model.factors]
    if list(moved.factors) != expected or aged.maturity != there.get("maturity", aged.maturity):
        return False
    if model.verified and contract.verified:
        return True
    state, horizon = probe_states(model), contract.horizon
    ours, theirs = (_facts(*pair, state, horizon) for pair in ((model, contract), (moved, aged)))
    return np.array_equal(ours, theirs, equal_nan=True)


def _facts(model: Model, contract: Contract, state: list[Array], horizon: float) -> Array:
    """All that the solver reads, but for where the factors start and the maturity."""
    facts: list[Any] = [model.coefficients(time, *state).flat() for time in probe_times(horizon)]
    facts += [model.correlation_matrix, model.cash_dividends(math.inf)]
    if jumps := model.jumps:
        facts += [jumps.intensity, jumps.drift_compensator]
    paid = (contract.underlying or contract).payoff(*state[: len(model.spots)])
    facts += [paid, contract.payoff(paid) if contract.underlying else ()]
    if barriers := contract.knock_levels:
        facts += [barriers.lower, barriers.upper, barriers.rebate]
    return np.concatenate([np.ravel(fact) for fact in facts])


def survey(
    settings: Mapping[str, Any],
    pair: tuple[Model, Contract],
    ranges: Mapping[str, tuple[float, float]],
    count: int,
    random: np.random.Generator,
) -> tuple[Quote, dict[str, list[float | None]]]:
    """The point's own quote, and its readings. A column that is all unknown is left out."""
    from solvers import FiniteDifference

    model, contract = pair
    solver = FiniteDifference(**{"settle_greeks": False, **settings})
    quote, read = solver.survey(*pair, ranges, random.random((count, 1 + len(model.factors))))
    read = read.known()
    inputs = dict(zip((factor.name for factor in model.factors), read.states.T, strict=True))
    inputs["maturity"] = read.maturities
    found = {
        "price": read.prices,
        "error": read.errors,
        "delta": read.deltas,
        "gamma": read.gammas,
        "exercise_boundary": read.boundaries if contract.american else np.empty(0),
        "boundary_error": read.boundary_errors if contract.american else np.empty(0),
    }
    columns: dict[str, list[float | None]] = {
        name: np.clip(inputs[name], *ends).tolist() for name, ends in ranges.items()
    }
    return quote, columns | {n: _rounded(v) for n, v in found.items() if np.isfinite(v).any()}


def _rounded(values: Array) -> list[float | None]:
    return [float(f"{v:.{_DIGITS}g}") if math.isfinite(v) else None for v in values.tolist()]
