"""The finite-difference pricer."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from pricing_core import (
    Contract,
    Extremum,
    InputError,
    Model,
    Quote,
    UnsupportedError,
)
from pricing_core.accuracy import warn_of_accuracy, with_warnings
from pricing_core.arrays import Array
from pricing_core.batches import Batch, PricesMany, QuoteTable
from pricing_core.market import paid_at_once
from pricing_core.plain_options import Pair
from pricing_core.support import require
from solvers.accuracy.fixed_grid import solve_once
from solvers.accuracy.grid_sampling import GridSampling, Ranges, sample_points, spots_to_cover
from solvers.accuracy.refinement import refine
from solvers.accuracy.tolerance import Tolerance, label_tolerance
from solvers.forward import europeans
from solvers.path_state.proportion import is_proportional
from solvers.problem import Problem
from solvers.reductions import degenerate, strike_scaling
from solvers.reductions.knock_in import legs
from solvers.reductions.lookback import NoTouchSum
from solvers.reductions.principal_components import Components, OnComponents, narrowed, rotated
from solvers.reductions.short_rate import controlled
from solvers.results import quotes, surface
from solvers.results.greeks import read_at
from solvers.results.grid_samples import GridSamples
from solvers.results.solution import Estimate
from solvers.settings import Settings
from solvers.side_by_side import quotes_side_by_side

if TYPE_CHECKING:
    from xarray import Dataset

_TOO_COSTLY = "on the finest grid that can be afforded"
_FOR_GREEKS = "; give a smaller tolerance to refine further, or settle_greeks=False for the price"
_ON_A_CUSP = (
    "; at an SSVI's own spot gamma is infinite, so leave that spot out for a smile that moves with "
    "the model's, or give settle_greeks=False for the price"
)


@dataclass(frozen=True, kw_only=True)
class FiniteDifference(Settings, PricesMany):
    """Solves the pricing equation of any model with up to three factors.

    Attributes:
        tolerance: The absolute error to reach, by refinement and extrapolation; by default
            `default_tolerance`. An `AccuracyWarning` says if it cannot be reached.
        settle_greeks: Whether refinement goes on until delta is within 1e-4 of its natural size
            and gamma within 0.5%, and warns if they are not.
        scheme: By default Crank-Nicolson for one factor, and modified Craig-Sneyd for more.
        early_exercise: By default the front is tracked if there is a single one.
        convection: How the first derivatives are differenced; `fitted` is exponential fitting.
        far_field: At the open ends of a spot axis, `linear` drops the second derivative, and
            `dirichlet` imposes the value that there would be with no volatility.
        grid, steps: Nodes for each factor, and time steps in all, for one solve with no error
            estimate.
        mesh: `uniform` spaces the nodes and the steps evenly.
        limits: (low, high) for each factor, or None to leave one to the solver. Under a tolerance,
            `error` includes what a range that is too short cuts off.
        control_variate: Whether a European under Heston-Hull-White is corrected by the formula for
            an independent rate. A pair that the formula itself can price never is.
    """

    method = "finite_difference"

    @with_warnings
    def price(self, model: Model, contract: Contract) -> Quote:
        """The price with its error, delta and gamma.

        `statistics` has the finest `grid` and `steps`, today's `exercise_boundary`, and estimates
        of the Greeks' errors, `delta_error` and `gamma_error`.
        """
        model = require("finite_difference", model, contract)
        return self._run(model, contract, with_surface=False)[0]

    def solve(self, model: Model, contract: Contract) -> "Dataset":
        """Today's `value`, `delta` and `gamma` over the factors, and `exercise_boundary` over time.

        The attributes `price` and `error` are those at today's state.
        """
        priced = require("finite_difference", model, contract)
        quote, values = self._run(priced, contract, with_surface=True)
        assert values is not None
        if cash := paid_at_once(model):
            values = values.assign_coords(spot=values["spot"] + cash)
        return values.assign_attrs(price=quote.price, error=quote.error)

    def survey(
        self, model: Model, contract: Contract, ranges: Ranges, draws: Array
    ) -> tuple[Quote, GridSamples]:
        """A price, and what the same solve holds at other states and shorter maturities.

        Most of these grid samples meet the tolerance, unless that is costly; each has its own
        error. With no tolerance given, they aim at one that suits the labels of a surrogate, and
        today's price is allowed ten times that. There are none on a fixed grid, within limits, or
        where there is no equation to solve.

        Args:
            ranges: (low, high) for each factor that is to vary, by name, and for `maturity`.
            draws: A row of numbers from 0 to 1 for each sample: one for its maturity, and one
                for each factor.
        """
        priced = require("finite_difference", model, contract)
        sampled = (
            None if paid_at_once(model) else self._with_samples(priced, contract, ranges, draws)
        )
        if sampled is None:
            aim = self.tolerance or label_tolerance(priced, contract)
            alone = self if self._fixed else replace(self, tolerance=aim)
            return alone.price(model, contract), GridSamples.none(len(model.factors))
        quote, samples, allowed = sampled
        if quotes.miss(quote, allowed) and rotated(priced, contract):
            return replace(self, tolerance=allowed).price(model, contract), samples
        self._check(quote, model, contract, allowed, _TOO_COSTLY, depth=3)
        return quotes.bounded(quote, priced, contract), samples

    def _at_once(self, pairs: Mapping[int, Pair]) -> Iterable[QuoteTable]:
        if not self._discretises_as_usual:
            return ()
        plan = partial(self._problem, surface=False)
        return quotes_side_by_side(pairs, plan, self.tolerance, self.settle_greeks)

    def _under_one_model(self, model: Model, contracts: Sequence[Contract]) -> Batch:
        """Where prices scale with the spot, vanillas that differ only in strike share one solve.

        Under a local volatility, all the European calls and puts do.
        """
        model, shared = self._require(model, *contracts), dict[int, Quote]()
        if not (self._fixed or self.limits or self.scheme == "three_level"):
            shared = self._by_dupire(model, contracts)
            for strikes in strike_scaling.ladders(model, contracts):
                if not strikes.keys() <= shared.keys():
                    shared |= self._across_strikes(model, contracts, strikes)
        batch = Batch(len(model.spots), len(contracts))
        left = ((row, (model, each)) for row, each in enumerate(contracts) if row not in shared)
        for row, quote in shared.items():
            batch.put(row, quote)
        for row in self._fill(batch, left):
            batch.put(row, self._run(model, contracts[row], with_surface=False)[0])
        return batch

    def _run(
        self, model: Model, contract: Contract, *, with_surface: bool
    ) -> tuple[Quote, "Dataset | None"]:
        # The three-level scheme is a check on the price, and too slow to settle the Greeks.
        greeks = self.settle_greeks and self.scheme != "three_level"
        tolerance = Tolerance.of(model, contract, self.tolerance, greeks)
        long, short = legs(model, contract)
        per_leg = tolerance.halved() if short else tolerance
        quote, values = self._leg(model, long, per_leg, with_surface)
        if short:
            less, less_values = self._leg(model, short, per_leg, with_surface)
            quote = quotes.difference(quote, less)
            if values is not None and less_values is not None:
                values = surface.difference(model, values, less_values, short)
        cause = _TOO_COSTLY
        if self.limits and not self._fixed:
            # Refinement cannot see what the limits cut off, but a solve without them can.
            unlimited = replace(self, limits=None, settle_greeks=False)
            cut = abs(quote.price - unlimited.price(model, contract).price)
            if cut > max(quote.error, tolerance.price):
                quote, cause = replace(quote, error=cut), "within these limits; widen them"
        self._check(quote, model, contract, tolerance.price, cause, depth=4)
        return quotes.bounded(quote, model, contract), values

    def _check(
        self, quote: Quote, model: Model, contract: Contract, allowed: float, cause: str, depth: int
    ) -> None:
        """Refuse a price that is no number, and warn the caller at `depth` of one that missed."""
        if not math.isfinite(quote.price):
            raise InputError(
                f"the solve for this {contract.name} under {model.name} diverged; take more steps "
                "or another scheme"
            )
        if not self._fixed and (miss := quotes.miss(quote, allowed)):
            remedy = _FOR_GREEKS if quote.error <= allowed else ""
            remedy = _ON_A_CUSP if remedy and quote.statistics.get("cusp") else remedy
            warn_of_accuracy(f"{miss} {cause}{remedy}", stacklevel=depth)

    def _with_samples(
        self, model: Model, contract: Contract, ranges: Ranges, draws: Array
    ) -> tuple[Quote, GridSamples, float] | None:
        """Today's quote, the grid samples, and the error that the quote was allowed."""
        touched = contract.barriers and contract.barriers.touched(
            contract.triggering_spot(*model.spots)
        )
        own_grid = self._fixed or self.limits or self.scheme == "three_level"
        if isinstance(contract.observation, Extremum):
            return None
        if own_grid or touched or not (len(draws) and contract.maturity and all(model.spots)):
            return None
        aim = self.tolerance or label_tolerance(model, contract)
        allowed, (long, short) = self.tolerance or 10 * aim, legs(model, contract)
        tolerance = Tolerance.of(model, contract, allowed, self.settle_greeks)
        if short:  # the legs take different steps, and only today ends one of each
            tolerance, aim = tolerance.halved(), aim / 2
            ranges = {name: ends for name, ends in ranges.items() if name != "maturity"}
        points, results = None, []
        for leg in (short, long) if short else (long,):
            problem = self._problem(model, leg, surface=False, also=spots_to_cover(ranges, model))
            if problem is None:
                return None
            points = points or sample_points(problem, ranges, draws)
            sampling = GridSampling(problem, points, aim, frugal=self.tolerance is None)
            estimate = refine(sampling.problem, tolerance, surface=False, sampling=sampling)
            results.append((quotes.of(problem, estimate), sampling.samples(estimate)))
        (less, less_samples), (quote, samples) = results[0], results[-1]
        if short:
            return quotes.difference(quote, less), samples.less(less_samples), allowed
        return quote, samples, allowed

    def _leg(
        self, model: Model, contract: Contract, tolerance: Tolerance, with_surface: bool
    ) -> tuple[Quote, "Dataset | None"]:
        if contract.underlying and contract.maturity == 0 < contract.horizon:
            inner = self._leg(model, contract.underlying, tolerance, with_surface)
            return degenerate.compound_today(model, contract, *inner)
        if isinstance(extremum := contract.observation, Extremum):
            lookback = NoTouchSum(model, contract, extremum)
            return self._lookback(lookback, tolerance, with_surface), None
        as_given = with_surface or self._fixed or self.limits
        if not as_given and (pair := rotated(model, contract)):
            return self._in_components(*pair, tolerance), None
        corrects = self.control_variate and not as_given and self.scheme != "three_level"
        if corrects and (quote := self._with_a_control(model, contract, tolerance)):
            return quote, None
        knocked = contract.barriers and contract.barriers.touched(
            contract.triggering_spot(*model.spots)
        )
        problem = None
        if not (knocked or degenerate.is_averaged_to_zero(model, contract)):
            problem = self._problem(model, contract, surface=with_surface)
        if problem is None:
            return degenerate.certain(model, contract, with_surface)
        estimate = self._estimate(problem, tolerance, surface=with_surface)
        return quotes.of(problem, estimate), surface.of(problem, estimate) if with_surface else None

    def _estimate(self, problem: Problem, tolerance: Tolerance, **options: Any) -> Estimate:
        if self._fixed:
            return solve_once(problem, self.grid, self.steps, **options)
        return refine(problem, tolerance, **options)

    def _lookback(self, lookback: NoTouchSum, tolerance: Tolerance, with_surface: bool) -> Quote:
        model, contract = lookback.model, lookback.contract
        if with_surface or self.limits:
            raise UnsupportedError(
                f"this {contract.name} is solved as a sum of no-touches, and so has no surface or "
                "limits of its own; call price, without limits"
            )
        no_touch = lookback.no_touch(lookback.beside_the_spot)
        problem = self._problem(model, no_touch, surface=False) if model.spots[0] else None
        if problem is None:
            return degenerate.certain(model, contract, with_surface)[0]
        deviation = problem.axes[0].deviation
        if not (model.martingale and is_proportional(model, contract.maturity)):
            return lookback.by_levels(
                lambda leg, allowed: self._leg(model, leg, allowed, False)[0], tolerance, deviation
            )
        wide = self._problem(
            model, no_touch, surface=False, also=lookback.spots_to_cover(deviation)
        )
        assert wide is not None
        return quotes.of(wide, self._estimate(wide, tolerance, surface=False, reader=lookback.read))

    def _by_dupire(self, model: Model, contracts: Sequence[Contract]) -> dict[int, Quote]:
        """The quotes that the forward equation settles, by their places. It has its own scheme."""
        as_usual = (self.scheme, self.convection, self.mesh) == (None, "central", "stretched")
        places = europeans.on_a_surface(model, contracts) if as_usual else []
        if len(places) < 2:
            return {}
        chosen = [contracts[place] for place in places]
        tolerances = [Tolerance.of(model, c, self.tolerance, self.settle_greeks) for c in chosen]
        settled = zip(places, europeans.quotes(model, chosen, tolerances), strict=True)
        return {place: quote for place, quote in settled if quote}

    def _across_strikes(
        self, model: Model, contracts: Sequence[Contract], strikes: dict[int, float]
    ) -> dict[int, Quote]:
        """The quotes that one solve settles, by their places."""
        (spot,) = model.spots
        nearest = min(strikes, key=lambda place: abs(math.log(strikes[place] / spot)))
        factors = [strike / strikes[nearest] for strike in strikes.values()]
        spots, contract = [spot / factor for factor in factors], contracts[nearest]
        problem = self._problem(model, contract, surface=False, also={model.factors[0].name: spots})
        if problem is None:
            return {}
        allowed = self.tolerance and self.tolerance / max(factors)
        tolerance = replace(Tolerance.of(model, contract, allowed, self.settle_greeks), spots=spots)
        estimate = refine(problem, tolerance, surface=False, reader=partial(read_at, spots))
        return {
            place: quotes.bounded(
                strike_scaling.rescaled(estimate, row, factor), model, contracts[place]
            )
            for row, (place, factor) in enumerate(zip(strikes, factors, strict=True))
            if estimate.met[row]
        }

    def _with_a_control(
        self, model: Model, contract: Contract, tolerance: Tolerance
    ) -> Quote | None:
        corrected = controlled(model, contract)
        if not (corrected and (problem := self._problem(corrected.model, contract, surface=False))):
            return None
        problem = replace(problem, control=corrected.control)
        return quotes.of(problem, refine(problem, tolerance, surface=False, reader=corrected.read))

    def _in_components(
        self, model: Components, contract: OnComponents, tolerance: Tolerance
    ) -> Quote:
        roomy = self._problem(model.widened(contract.horizon), contract, surface=False)
        assert roomy is not None
        problem = narrowed(roomy, model)
        return quotes.of(problem, refine(problem, tolerance, surface=False, reader=contract.read))
