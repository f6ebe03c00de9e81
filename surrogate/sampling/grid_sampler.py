"""Grid samples: the further labels that one solve holds, at other states and maturities."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from pricing_core import Array, Contract, Model, Quote
from pricing_core.models import Local
from pricing_core.models.probes import probe_states, probe_times
from surrogate.pricing.methods import pricer_of
from surrogate.sampling.samples import GRID_QUANTITIES
from surrogate.studies.box import Box, Ranges
from surrogate.studies.pricers import StudySolver

if TYPE_CHECKING:
    from solvers import FiniteDifference

_TRIALS = 6


def spanned_inputs(box: Box) -> Ranges:
    """The ranges of the inputs that one solve spans.

    Such an input sets where a factor starts, or the maturity, and nothing else. A user's class may
    read its own `spot` or `maturity` for some other purpose, so each is tried.
    """
    names = [name for name, _, kind in box.example()[0].factors if kind != "rate"]
    names += ["maturity"] * (not box.has_surface)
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
        return False  # some of its samples would be of pairs that do not exist
    expected = [f._replace(start=there[name]) if f.name == name else f for f in model.factors]
    if list(moved.factors) != expected or aged.maturity != there.get("maturity", aged.maturity):
        return False
    if model.verified and contract.verified and not isinstance(model.standard_diffusion, Local):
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
    observed = [state[0][::-1]] if contract.observation else []
    paid = (contract.underlying or contract).payoff(*state[: len(model.spots)], *observed)
    facts += [paid, contract.payoff(paid) if contract.underlying else ()]
    if barriers := contract.knock_levels:
        facts += [barriers.lower, barriers.upper, barriers.rebate]
    return np.concatenate([np.ravel(fact) for fact in facts])


@dataclass(frozen=True, eq=False)
class GridSampler:
    """Finite differences, whose quote has the samples of its grid in `statistics["grid_samples"]`.

    They are columns: one for each of `ranges`, and those of `GRID_QUANTITIES` that are known.

    Attributes:
        settings: The arguments of the solver.
        draws: [sample, 1 + factor], uniform numbers that place each sample in time and in space.
        many: Whether the solve is one of tens of thousands, and so is a quick one.
    """

    settings: Mapping[str, Any]
    ranges: Ranges
    draws: Array
    many: bool = False

    def price(self, model: Model, contract: Contract) -> Quote:
        solver = cast("FiniteDifference", pricer_of("finite_difference", self.settings))
        if self.many:
            solver = StudySolver(self.settings, many=True).chosen(model, contract)
        quote, samples = solver.survey(model, contract, self.ranges, self.draws)
        samples = samples.known()
        inputs = dict(zip((f.name for f in model.factors), samples.states.T, strict=True))
        inputs["maturity"] = samples.maturities
        values = [samples.prices, samples.errors, samples.deltas, samples.gammas]
        values += [samples.boundaries, samples.boundary_errors] if contract.american else []
        columns = {name: np.clip(inputs[name], *ends) for name, ends in self.ranges.items()}
        known = zip(GRID_QUANTITIES, values, strict=False)
        columns |= {name: column for name, column in known if np.isfinite(column).any()}
        return replace(quote, statistics={**quote.statistics, "grid_samples": columns})
