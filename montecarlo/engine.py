"""The Monte Carlo method: its settings, and how a run becomes a quote."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np

from montecarlo import limits
from montecarlo.exercise import CompoundClaim, EarlyExerciseClaim
from montecarlo.payoffs import (
    AverageClaim,
    BarrierClaim,
    DatedClaim,
    DiscreteBarrierClaim,
    DiscreteExtremumClaim,
    ExtremumClaim,
)
from montecarlo.payoffs.claim import Claim
from montecarlo.payoffs.greeks import GreeksClaim
from montecarlo.random import Stream
from montecarlo.simulation import Sample, Simulation
from montecarlo.statistics import rare_events
from montecarlo.statistics.bias import Trial, label_steps, refine
from montecarlo.steppers import Scheme, Stepper, stepper_for
from montecarlo.time_grid import TimeGrid, step_times
from pricing_core import Array, Average, Contract, InputError, Jumps, Model, Quote
from pricing_core.accuracy import warn_of_accuracy, with_warnings
from pricing_core.batches import Batch, PricesMany
from pricing_core.checked import Checked
from pricing_core.cores import available_cores
from pricing_core.dates import ROUNDING, SAME_TIME
from pricing_core.market import breakpoints
from pricing_core.rules import Count
from pricing_core.support import require

_ALARMING_TAIL = 1e-3  # of the contract's size
_MOST_SNAPSHOTS = 512  # dates times assets, of a block that is kept for several claims


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(Checked, PricesMany):
    """Prices by simulation, with a standard error and an estimate of the time-step bias.

    Attributes:
        scheme: `euler`, `milstein`, or Andersen's `qe`. By default `qe` for Heston's variance, and
            `euler` otherwise. On a lognormal spot all three are the same exact step in the log.
        paths: Antithetic paths included. Sobol points round this up to whole scrambles.
        steps: In total, and at least one to each date of the contract or the market. By default
            they are raised until the bias is about one standard error or less.
        seed: The same seed gives the same numbers, with any number of workers.
        log_spot: Whether to step the log of the spot, or the spot itself.
        variance_reduction: Whether to use antithetic paths and control variates.
        sobol: Whether to use scrambled Sobol points along a Brownian bridge, in place of antithetic
            paths. The error then comes from independent scrambles.
        greeks: Whether to give delta and gamma too, with standard errors. They take four more walks
            of each path for each asset.
        workers: Threads; by default one for each core.
    """

    scheme: Scheme | None = None
    paths: Annotated[int, Count(2, limits.PATHS)] = 100_000
    steps: Annotated[int, Count(1, limits.STEPS)] | None = None
    seed: Annotated[int, Count(0)] = 0
    log_spot: bool = True
    variance_reduction: bool = True
    sobol: bool = False
    greeks: bool = False
    workers: Annotated[int, Count(1, limits.WORKERS)] | None = None

    method = "monte_carlo"

    def validate(self) -> None:
        if self.scheme == "qe" and not self.log_spot:
            raise InputError(
                "scheme is 'qe', which steps the log of the spot, but log_spot is false; "
                "use 'euler' or 'milstein', or leave log_spot out"
            )
        limits.check_work(self.paths, self.steps or 1)

    @with_warnings
    def price(self, model: Model, contract: Contract) -> Quote:
        """The mean over the paths. With early exercise it is a lower bound.

        With `greeks`, `statistics` has their standard errors, `delta_error` and `gamma_error`.
        """
        stepper = stepper_for(require("monte_carlo", model, contract), self.scheme, self.log_spot)
        return self._quotes([_claim_for(stepper, contract)])[0]

    def _batch(self, assets: int, count: int) -> Batch:
        """It has the `bias` too, and the errors of any `greeks`."""
        return Batch(assets, count, "standard_error", greek_errors=self.greeks)

    def _under_one_model(self, model: Model, contracts: Sequence[Contract]) -> Batch:
        """Contracts that look at the spots on the same dates share one set of paths.

        The rest, which watch every step, each walk the paths of the same seed.
        """
        stepper = stepper_for(require("monte_carlo", model, *contracts), self.scheme, self.log_spot)
        claims = [_claim_for(stepper, contract) for contract in contracts]
        groups: dict[object, list[int]] = defaultdict(list)
        for row, claim in enumerate(claims):
            groups[frozenset(claim.stops.items()) if _can_share(claim) else row].append(row)
        batch = self._batch(len(model.spots), len(claims))
        for rows in groups.values():
            for row, quote in zip(rows, self._quotes([claims[i] for i in rows]), strict=True):
                batch.put(row, quote)
        return batch

    def survey(self, pairs: Sequence[tuple[Model, Contract]]) -> list[Quote | None]:
        """The first pair's price, and those of the others that its paths serve; else None.

        The others must differ only in their contracts' amounts and, if paths scale with them, in
        their spots. Such prices are labels whose noise a fit will average, as it cannot their bias.
        So by default the steps are finer than their own noise calls for, and no bias is estimated.
        """
        first, *others = (
            _claim_for(stepper_for(model, self.scheme, self.log_spot), contract)
            for model, contract in ((require("monte_carlo", *pair), pair[1]) for pair in pairs)
        )
        fitted = first.contract.exercisable_early or first.contract.underlying
        shares = _can_share(first) and not fitted
        claims = [first, *(other for other in others if shares and other.stops == first.stops)]
        changes = breakpoints(first.stepper.model, first.dates[-1])
        grid = TimeGrid(self._times(first, changes, self.steps or label_steps(first))[1])
        runs = map(partial(_run_of, grid), claims, self._sample(claims, grid))
        quotes = {
            claim: _quote(claim, run._replace(bias=math.nan, bias_error=math.nan))
            for claim, run in zip(claims, runs, strict=True)
        }
        return list(map(quotes.get, [first, *others]))

    def _quotes(self, claims: Sequence[Claim]) -> list[Quote]:
        """The quotes of claims that have the same dates."""
        model = claims[0].stepper.model
        changes = breakpoints(model, claims[0].dates[-1])
        simulate = partial(self._run, claims, changes)
        most = limits.most_steps(self.paths, len(model.factors))
        runs = simulate(self.steps) if self.steps else refine(claims, simulate, most)
        quotes = list(map(_quote, claims, runs))
        if not self.greeks:
            return quotes
        return list(map(partial(self._with_greeks, changes, runs[0].steps), claims, quotes))

    def _run(self, claims: Sequence[Claim], changes: Sequence[float], steps: int) -> list[Trial]:
        dates, times = self._times(claims[0], changes, steps)
        exact = claims[0].stepper.exact and all(claim.exact for claim in claims)
        time_grid = TimeGrid(times) if exact or len(times) == 1 else TimeGrid.coupled(times, dates)
        fitted = [row for row, claim in enumerate(claims) if claim.lower_bound]
        europeans = [Claim(claims[row].stepper, claims[row].contract) for row in fitted]
        samples = self._sample(claims, time_grid, europeans)
        # Never to exercise is a policy too, and where there is little to gain it may be the better.
        for row, held in zip(fitted, samples[len(claims) :], strict=True):
            if held.estimator.price.mean > samples[row].estimator.price.mean:
                samples[row] = held
                claims[row].forget()
        return list(map(partial(_run_of, time_grid), claims, samples))

    def _with_greeks(
        self, changes: Sequence[float], steps: int, claim: Claim, quote: Quote
    ) -> Quote:
        """The quote with its Greeks, on the steps and by the policy that gave the price."""
        model, contract = claim.stepper.model, claim.contract
        count, times = len(model.spots), self._times(claim, changes, steps)[1]
        greeks = np.full((2 * count, 2), math.nan)
        if claim.today(-math.inf) == quote.price:  # it is exercised at once
            greeks[:] = np.column_stack(
                [[*_payoff_slopes(model, contract), *[0] * count], [0] * len(greeks)]
            )
        elif contract.maturity and all(model.spots):
            (sample,) = self._sample([GreeksClaim(claim)], TimeGrid(times))
            greeks[:] = sample.estimator.rows()
        (delta, delta_error), (gamma, gamma_error) = (
            [tuple(row) if count > 1 else row[0] for row in half.T.tolist()]
            for half in (greeks[:count], greeks[count:])
        )
        errors = {"delta_error": delta_error, "gamma_error": gamma_error}
        return replace(quote, delta=delta, gamma=gamma, statistics={**quote.statistics, **errors})

    def _times(self, claim: Claim, changes: Sequence[float], steps: int) -> tuple[Array, Array]:
        """The dates that the steps must land on, and the steps' times."""
        stepper, jumps = claim.stepper, claim.stepper.model.jumps
        dates = _with_breakpoints(np.array(sorted({*claim.dates, *_dividends(claim)})), changes)
        count = jumps.intensity * dates[-1] if isinstance(jumps, Jumps) else 0.0
        limits.check_work(self.paths, max(steps, len(dates)), len(stepper.factors), count)
        return dates, step_times(dates, steps, stepper.clock)

    def _sample(
        self, claims: Sequence[Claim], time_grid: TimeGrid, europeans: Sequence[Claim] = ()
    ) -> list[Sample]:
        """A sample for each claim, and then for each of `europeans`, on the same paths."""
        simulation = Simulation(
            [*claims, *europeans],
            time_grid,
            _dividends(claims[0]),
            Stream(self.seed),
            self.variance_reduction,
            self.workers or available_cores(),
            replayed=len(claims) > 1,
        )
        for claim in claims:
            claim.learn(time_grid.priced, self.paths, simulation.training_paths)
        by_sobol = self.sobol and len(time_grid.priced) > 1
        return (simulation.sobol if by_sobol else simulation.pseudo_random)(self.paths)


def _can_share(claim: Claim) -> bool:
    return claim.on_dates_only and len(claim.stops) * claim.stepper.assets <= _MOST_SNAPSHOTS


def _payoff_slopes(model: Model, contract: Contract) -> Array:
    spots = np.array(model.spots)[:, None]
    bumps = 1e-6 * np.diagflat(spots)
    rises = contract.payoff(*(spots + bumps)) - contract.payoff(*(spots - bumps))
    return np.asarray(rises / (2 * bumps.diagonal()))


def _run_of(time_grid: TimeGrid, claim: Claim, sample: Sample) -> Trial:
    estimator, gap, paths = sample
    waiting, error = estimator.price
    unbiased = waiting - time_grid.bias(gap.mean, claim.order)
    doubt = abs(time_grid.bias(gap.error, claim.order))
    return Trial(
        price=claim.today(waiting),
        error=max(error, rare_events.resolution(claim, paths)),
        bias=claim.today(waiting) - claim.today(unbiased),
        bias_error=(claim.today(unbiased + doubt) - claim.today(unbiased - doubt)) / 2,
        missed_tail=rare_events.missed_tail(claim, estimator, paths),
        paths=paths,
        steps=len(time_grid.priced) - 1,
    )


def _quote(claim: Claim, run: Trial) -> Quote:
    size = claim.contract.size(claim.stepper.model)
    if run.missed_tail > size * max(_ALARMING_TAIL, 2 / run.paths):
        warn_of_accuracy(
            f"the paths miss {run.missed_tail:.3g} of the spot's mean, which lies on paths too "
            "rare to draw, so the price may be as far off; use another method",
            stacklevel=4,
        )
    return Quote(
        price=run.price,
        error=max(run.error, run.missed_tail),
        error_kind="standard_error",
        bias=run.bias,
        statistics={
            "paths": run.paths,
            "steps": run.steps,
            "scheme": claim.stepper.scheme,
            "bias_error": run.bias_error,
            "lower_bound": claim.lower_bound,
        },
    )


def _claim_for(stepper: Stepper, contract: Contract) -> Claim:
    if barriers := contract.barriers:
        return BarrierClaim(stepper, contract, barriers)
    if watched := contract.discrete_barriers:
        return DiscreteBarrierClaim(stepper, contract, watched)
    if isinstance(observation := contract.observation, Average):
        return AverageClaim(stepper, contract, observation)
    if observation:
        kind = DiscreteExtremumClaim if contract.extremum_dates else ExtremumClaim
        return kind(stepper, contract, observation)
    if underlying := contract.underlying:
        return CompoundClaim(stepper, contract, underlying)
    if contract.exercisable_early:
        return EarlyExerciseClaim(stepper, contract)
    return (Claim if contract.pays_on_final_spots else DatedClaim)(stepper, contract)


def _dividends(claim: Claim) -> dict[float, float]:
    """The cash paid at each time. One within rounding of a date of the contract falls on it."""
    dividends: dict[float, float] = {}
    for time, cash in claim.stepper.model.cash_dividends(claim.dates[-1]):
        date = next(
            (date for date in claim.dates if math.isclose(date, time, rel_tol=ROUNDING)), time
        )
        dividends[date] = dividends.get(date, 0.0) + cash
    return dividends


def _with_breakpoints(dates: Array, changes: Sequence[float]) -> Array:
    """A breakpoint within rounding of a date falls on it."""
    apart = [t for t in changes if np.abs(dates - t).min() > SAME_TIME * dates[-1]]
    return np.union1d(dates, [time for time in apart if 0 < time < dates[-1]])
