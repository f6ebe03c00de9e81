"""The Monte Carlo method: its settings, and how a run becomes a quote."""

import math
import os
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from montecarlo.claim import Claim
from montecarlo.estimator import Estimator
from montecarlo.exercise import CompoundClaim, EarlyExerciseClaim
from montecarlo.noise import Stream
from montecarlo.observations import AverageClaim, BarrierClaim, ExtremumClaim
from montecarlo.simulation import Simulation
from montecarlo.steppers import Scheme, Stepper, stepper_for
from montecarlo.timeline import Timeline, step_times
from pricing_core import Average, Contract, Model, Quote
from pricing_core.checked import Checked
from pricing_core.rules import Count
from pricing_core.support import require

MOST_PATHS = 10**9
MOST_STEPS = 10**6
MOST_NORMALS_PER_PATH = 4 * 10**6
MOST_NORMALS = 10**13

_MOST_DEFAULT_STEPS = 4096


class _Run(NamedTuple):
    price: float
    error: float
    bias: float
    bias_error: float
    paths: int
    steps: int


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(Checked):
    """Prices by simulation, with a standard error and an estimate of the time-step bias."""

    scheme: Scheme | None = None
    paths: Annotated[int, Count(2, MOST_PATHS)] = 100_000
    steps: Annotated[int, Count(1, MOST_STEPS)] | None = None
    seed: Annotated[int, Count(0)] = 0
    log_spot: bool = True
    variance_reduction: bool = True
    sobol: bool = False
    workers: Annotated[int, Count(1, 1024)] | None = None

    def price(self, model: Model, contract: Contract) -> Quote:
        require("monte_carlo", model, contract)
        stepper = stepper_for(model, self.scheme, self.log_spot)
        claim = _claim_for(stepper, contract)
        steps = self.steps or _first_steps(claim)
        run = self._run(claim, steps)
        while self.steps is None and run.steps < _MOST_DEFAULT_STEPS:
            allowed = max(run.error, run.bias_error, 1e-6 * contract.size(model))
            if not abs(run.bias) > allowed:
                break
            factor = 2 ** min(math.ceil(math.log2(abs(run.bias) / allowed)), 3)
            run = self._run(claim, run.steps * min(factor, -(-_MOST_DEFAULT_STEPS // run.steps)))
        statistics = {
            "paths": run.paths,
            "steps": run.steps,
            "scheme": stepper.scheme,
            "bias_error": run.bias_error,
            "lower_bound": claim.lower_bound,
        }
        return Quote(
            price=run.price,
            error=run.error,
            error_kind="standard_error",
            bias=run.bias,
            statistics=statistics,
        )

    def _run(self, claim: Claim, steps: int) -> _Run:
        model, contract = claim.stepper.model, claim.contract
        dividends = _dividends(claim)
        dates = np.array(sorted({*claim.dates, *dividends}))
        times = step_times(dates, steps)
        twinned = len(times) > 1 and not (claim.exact and claim.stepper.exact)
        timeline = Timeline.twinned(times, dates) if twinned else Timeline(times)
        workers = self.workers or os.cpu_count() or 1
        simulation = Simulation(claim, timeline, dividends, Stream(self.seed), workers)
        claim.learn(times, self.paths, simulation.rehearse)
        antithetic = self.variance_reduction and not self.sobol
        if self.sobol and len(times) > 1:
            groups = simulation.sobol(self.paths)
        else:
            groups = simulation.pseudo_random(self.paths, antithetic)
        estimator = Estimator(groups, twinned, self.variance_reduction, max(model.spots))
        (price, error), gap = estimator.price, estimator.gap
        bias = timeline.bias(gap.mean)
        if contract.american:
            now = float(claim.payoff(*claim.stepper.start(1).spots)[0])
            price, bias = max(price, now), max(price, now) - max(price - bias, now)
        paths = estimator.pooled.count * (2 if antithetic else 1)
        return _Run(price, error, bias, abs(timeline.bias(gap.error)), paths, len(times) - 1)


def _first_steps(claim: Claim) -> int:
    if claim.exact and claim.stepper.exact:
        return 1
    spans = len(set(claim.dates))
    wanted = 64 if claim.contract.american else max(32, 8 * claim.dates[-1])
    return 2 * spans * math.ceil(wanted / (2 * spans))


def _dividends(claim: Claim) -> dict[float, float]:
    dividends: dict[float, float] = {}
    for time, cash in claim.stepper.model.cash_dividends(claim.dates[-1]):
        date = next((date for date in claim.dates if math.isclose(date, time, rel_tol=1e-12)), time)
        dividends[date] = dividends.get(date, 0.0) + cash
    return dividends


def _claim_for(stepper: Stepper[Model], contract: Contract) -> Claim:
    if contract.barriers:
        return BarrierClaim(stepper, contract, contract.barriers)
    if isinstance(observation := contract.observation, Average):
        return AverageClaim(stepper, contract, observation)
    if observation:
        return ExtremumClaim(stepper, contract, observation)
    if contract.underlying:
        return CompoundClaim(stepper, contract, contract.underlying)
    if contract.exercisable_early:
        return EarlyExerciseClaim(stepper, contract)
    return Claim(stepper, contract)
