"""The optimum of an exact pricer, found through a cheap one.

Each quote's cheap volatility gets an offset. The solver prices the quotes at the cheap optimum, the
offsets are set so that the two agree there, and the search goes on from that point, until it no
longer moves. This is output space mapping: Koziel, Bandler and Madsen 2006, "A space-mapping
framework for engineering optimization: theory and implementation".
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pricing_core import Array, InputError
from surrogate.calibration.by_surrogate import BySurrogate
from surrogate.calibration.objective import Evaluation, Objective, Part
from surrogate.calibration.parameters import Space
from surrogate.calibration.pricers import ByMethod, Pricer, as_europeans
from surrogate.calibration.uncertainty import on_bounds
from surrogate.common.error_summary import root_mean_square

_MOST_ROUNDS = 8
_SHARE_FOR_THE_SOLVER, _ROUGHEST = 0.05, 2e-4
"""Its tolerance in volatility is that share of the RMSE, and at most this."""
_SHARE_OF_THE_RMSE, _NO_MOVE = 0.02, 5e-6
"""The two agree if a further search would move the volatilities by less than either."""


@dataclass(frozen=True)
class Found:
    """`there` is by the solver, unless a surrogate was used alone.

    Attributes:
        cheap: By the cheap model with its offsets, at its own optimum.
        rounds: How many times the solver priced the quotes to correct it.
        outside: The parameters whose optimum is past the surrogate's box.
    """

    there: Evaluation
    cheap: Evaluation
    converged: bool
    cheap_model: str | None = None
    rounds: int = 0
    outside: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Search:
    exact: ByMethod
    weights: Array
    starts: int
    tell: Callable[[str], None]

    def without_surrogate(self) -> Found:
        cheap = self._cheap()
        objective = self._objective(self.exact.space, self._whole(cheap))
        return (
            self._alone(objective) if cheap is self.exact else self._verified(objective, "formula")
        )

    def with_surrogate(self, fast: BySurrogate, verify: bool) -> Found:
        """Without `verify`, it must price every quote."""
        inside = fast.faults() == ""
        parts = [Part(fast.of_rows(inside), inside)]
        parts += [] if inside.all() else [Part(self._cheap().of_rows(~inside), ~inside)]
        objective = self._objective(fast.space, *parts)
        found = self._verified(objective, "surrogate") if verify else self._alone(objective)
        limited, own = (
            on_bounds(fast.space, found.there.point),
            on_bounds(self.exact.space, found.there.point),
        )
        outside = {name: end for name, end in limited.items() if name not in own}
        if outside and verify:
            self.tell("going on without the surrogate, past its box")
            found = self.without_surrogate()
        return replace(found, outside=outside)

    def _cheap(self) -> ByMethod:
        exact = self.exact
        return exact if exact.method == "formula" else as_europeans(exact) or exact

    def _whole(self, pricer: Pricer) -> Part:
        return Part(pricer, np.ones(len(self.weights), bool))

    def _objective(self, space: Space, *parts: Part) -> Objective:
        return Objective(space, parts, self.weights, np.zeros(len(self.weights)))

    def _alone(self, objective: Objective) -> Found:
        self.tell(f"fitting {len(self.weights):,} quotes")
        there, converged = objective.best(objective.space.starts(self.starts), self.exact.options)
        return Found(there, there, converged)

    def _verified(self, cheap: Objective, name: str) -> Found:
        there = self._alone(cheap).there
        for number in range(1, _MOST_ROUNDS + 1):
            self.tell(f"checking the {name}'s optimum, round {number}")
            precision = min(_SHARE_FOR_THE_SOLVER * root_mean_square(there.residuals), _ROUGHEST)
            solver = replace(self.exact, precision=precision)
            exact = self._objective(solver.space, self._whole(solver))
            if not np.isfinite((true := exact.at(there.point)).prices).all():
                values = ", ".join(f"{n} = {v}" for n, v in cheap.space.values(there.point).items())
                raise InputError(
                    f"the solver fails at the {name}'s optimum ({values}), as {true.warnings[0]}; "
                    "keep the search away from there with --bound NAME=LOW:HIGH"
                )
            cheap = replace(cheap, offsets=true.misses - there.misses)
            there = cheap.minimised(true.point).there
            moved = root_mean_square(there.residuals - true.residuals)
            if agreed := moved <= max(
                _SHARE_OF_THE_RMSE * root_mean_square(true.residuals), _NO_MOVE
            ):
                break
        return Found(true, there, agreed, name, number)
