"""Least squares in implied volatility, from several starts, and through a proxy for a solver.

Each quote's volatility by the proxy gets an offset. The solver prices the quotes at the proxy's
optimum, the offsets are set so that the two agree there, and the search goes on from that point,
until it no longer moves. This is output space mapping: Koziel, Bandler and Madsen 2006, "A
space-mapping framework for engineering optimization: theory and implementation".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy.optimize import least_squares

from pricing_core import Array, InputError
from pricing_core.arrays import Mask
from surrogate.calibration.parameters import Transform
from surrogate.calibration.pricers import MethodPricer, SurrogatePricer
from surrogate.calibration.vanillas import Vanillas, grouped, spread_out
from surrogate.common.error_summary import root_mean_square

_EXPLORED_EXPIRIES, _EXPLORED_STRIKES = 8, 12
_EXPLORING_STEPS, _MOST_STEPS, _MOST_ROUNDS = 30, 200, 8
_ROUGHLY, _CLOSELY = 1e-3, 1e-6
"""The share of the sum of squares that a step must take off, for the search to go on."""
_SHARE_FOR_THE_SOLVER, _ROUGHEST = 0.05, 2e-4
"""The solver's tolerance in volatility is that share of the RMSE, and at most this."""
_SHARE_OF_THE_RMSE, _NO_MOVE = 0.02, 5e-6
"""Solver and proxy agree if a further search would move the volatilities by less than either."""


@dataclass(frozen=True)
class FitProblem:
    """Each quote's residual is its weight times (the model's volatility + offset - its own).

    Attributes:
        parts: Each pricer, with a mask of the quotes that it prices.
    """

    transform: Transform
    parts: Sequence[tuple[MethodPricer | SurrogatePricer, Mask]]
    weights: Array
    offsets: Array

    def __getitem__(self, kept: Mask) -> Self:
        parts = [(p.of_rows(kept[rows]), rows[kept]) for p, rows in self.parts if rows[kept].any()]
        return replace(self, parts=parts, weights=self.weights[kept], offsets=self.offsets[kept])

    @np.errstate(all="ignore")  # where the prices are flat, the steps divide by zero
    def minimised(
        self, start: Array, tolerance: float = _CLOSELY, steps: int = _MOST_STEPS
    ) -> tuple["Evaluation", bool]:
        """Where the search ends, and whether it converged."""
        at = lru_cache(4)(lambda *point: Evaluation(self, np.array(point)))
        start = start.clip(*self.transform.bounds)
        if not (len(start) and np.isfinite(at(*start).cost)):
            return at(*start), not len(start)
        tolerance = max(tolerance, *(pricer.noise for pricer, _ in self.parts))
        search = least_squares(
            lambda point: at(*point).residuals,
            start,
            lambda point: at(*point).jacobian,
            bounds=self.transform.bounds,
            ftol=tolerance,
            xtol=tolerance,
            gtol=None,
            max_nfev=steps,
        )
        return at(*search.x), search.status > 0


class Evaluation:
    """The quotes' prices at one point of the search.

    Attributes:
        errors: The method's own, in price.
        gaps: The model's volatility less the quote's, with no offset or weight.
        faults: Why any price is NaN, and then why any missed its tolerance.
    """

    def __init__(self, problem: FitProblem, point: Array) -> None:
        self.problem, self.point = problem, point
        self.prices, self.errors, self.gaps, self._by_price = np.empty((4, len(problem.weights)))
        self.faults: list[str] = []
        for pricer, rows in problem.parts:
            self.prices[rows], self.errors[rows], failures, warnings = pricer.prices(point)
            self.faults += [*failures, *warnings]
            volatility, self._by_price[rows] = pricer.quoted.volatilities(self.prices[rows])
            self.gaps[rows] = volatility - pricer.quoted.volatility
        self.residuals = problem.weights * (self.gaps + problem.offsets)

    @property
    def cost(self) -> float:
        """The sum of squares, which is infinite where there is no model."""
        return float(np.nan_to_num(self.residuals @ self.residuals, nan=np.inf))

    @cached_property
    def jacobian(self) -> Array:
        of_prices = np.empty((len(self.prices), len(self.point)))
        for pricer, rows in self.problem.parts:
            of_prices[rows] = pricer.jacobian(self.point, self.prices[rows])
        return np.nan_to_num(of_prices * (self.problem.weights * self._by_price)[:, None])


@dataclass(frozen=True)
class SearchResult:
    """What a search found. The `optimum` is by the solver, unless a surrogate was used alone.

    Attributes:
        by_proxy: The proxy's own optimum, with its offsets.
        rounds: How many times the solver priced the quotes to correct the proxy.
        outside: The parameters whose optimum is past the surrogate's box.
    """

    optimum: Evaluation
    by_proxy: Evaluation
    converged: bool
    proxy: str | None = None
    rounds: int = 0
    outside: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Search:
    exact: MethodPricer
    weights: Array
    starts: int
    tell: Callable[[str], None]

    def unaided(self) -> SearchResult:
        """Search on a shipped surrogate where one serves, and else without any."""
        if fast := SurrogatePricer.shipped(self.exact.transform, self.exact.quoted):
            self.tell("searching on the shipped surrogate")
            return replace(self.with_surrogate(fast, verify=True), outside={})
        return self.without_surrogate()

    def without_surrogate(self) -> SearchResult:
        problem = self._problem(proxy := self._proxy())
        return self._alone(problem) if proxy is self.exact else self._verified(problem, "formula")

    def with_surrogate(self, fast: SurrogatePricer, verify: bool) -> SearchResult:
        """Search on a surrogate, which must cover every quote unless it is verified."""
        problem, inside = self._problem(fast), fast.faults() == ""
        if not inside.all():
            parts = (fast.of_rows(inside), inside), (self._proxy().of_rows(~inside), ~inside)
            problem = replace(problem, parts=parts)
        solution = self._verified(problem, "surrogate") if verify else self._alone(problem)
        on_box, on_own = (p.transform.on_bounds(solution.optimum.point) for p in (fast, self.exact))
        outside = {name: end for name, end in on_box.items() if name not in on_own}
        if outside and verify:
            self.tell("going on without the surrogate, past its box")
            solution = self.without_surrogate()
        return replace(solution, outside=outside)

    def _proxy(self) -> MethodPricer:
        exact = self.exact
        return exact if exact.method == "formula" else exact.as_europeans() or exact

    def _problem(self, pricer: MethodPricer | SurrogatePricer) -> FitProblem:
        offsets = np.zeros(len(self.weights))
        return FitProblem(pricer.transform, [(pricer, offsets == 0)], self.weights, offsets)

    def _alone(self, problem: FitProblem) -> SearchResult:
        """Follow each start on some of the quotes, and the best of them on all."""
        self.tell(f"fitting {len(self.weights):,} quotes")
        starts = problem.transform.starts(self.starts)
        if len(starts) > 1:
            some = problem[thinned(self.exact.quoted.options)]
            ends = [some.minimised(start, _ROUGHLY, _EXPLORING_STEPS)[0] for start in starts]
            starts = np.array([end.point for end in sorted(ends, key=lambda end: end.cost)])
        for start in starts:
            optimum, converged = problem.minimised(start)
            if np.isfinite(optimum.cost):
                return SearchResult(optimum, optimum, converged)
        raise InputError(
            f"{problem.transform.model.name} prices the quotes at none of the starts "
            f"({''.join(optimum.faults[:1])}); give others with --start NAME=VALUE"
        )

    def _verified(self, proxy: FitProblem, name: str) -> SearchResult:
        rough = self._alone(proxy).optimum
        for number in range(1, _MOST_ROUNDS + 1):
            self.tell(f"checking the {name}'s optimum, round {number}")
            precision = min(_SHARE_FOR_THE_SOLVER * root_mean_square(rough.residuals), _ROUGHEST)
            true = Evaluation(self._problem(replace(self.exact, precision=precision)), rough.point)
            if not np.isfinite(true.prices).all():
                values = (f"{n} = {v}" for n, v in proxy.transform.values(rough.point).items())
                raise InputError(
                    f"the solver fails at the {name}'s optimum ({', '.join(values)}), as "
                    f"{true.faults[0]}; keep the search away from there with --bound NAME=LOW:HIGH"
                )
            rough, _ = replace(proxy, offsets=true.gaps - rough.gaps).minimised(true.point)
            enough = max(_SHARE_OF_THE_RMSE * root_mean_square(true.residuals), _NO_MOVE)
            if agreed := root_mean_square(rough.residuals - true.residuals) <= enough:
                break
        return SearchResult(true, rough, agreed, name, number)


def thinned(options: Vanillas) -> Mask:
    """Some strikes and expiries that are spread evenly through the others."""
    kept, expiries = np.zeros(len(options), bool), grouped(options.maturity)
    most = _EXPLORED_EXPIRIES * _EXPLORED_STRIKES
    chosen = spread_out(
        len(expiries), max(_EXPLORED_EXPIRIES, most * len(expiries) // len(options))
    )
    for rows in (expiries[index] for index in chosen):
        rows = rows[np.argsort(options.strike[rows])]
        kept[rows[spread_out(len(rows), max(most // len(chosen), 1))]] = True
    return kept
