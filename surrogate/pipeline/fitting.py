"""From samples to a surrogate: learn, search for what is wrong, learn again, and calibrate."""

import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from pricing_core import InputError
from surrogate.learning.assembly import assemble, best_kernel
from surrogate.learning.labels import TrainingData, from_samples
from surrogate.learning.learner import Learner
from surrogate.learning.options import FitOptions, LengthScales
from surrogate.learning.user_prices import from_table
from surrogate.pipeline.active_learning import Round, Stopping, refine
from surrogate.pipeline.reference import ReferencePricer, background_for
from surrogate.pipeline.worst_case import WorstCaseSearch
from surrogate.prediction.contents import Contents
from surrogate.prediction.fitted import Surrogate
from surrogate.pricing.methods import TRAINING_METHODS
from surrogate.runs.background import Background
from surrogate.studies.pricers import UserPricer


def fit(
    samples: Any,
    *,
    kernel: str | Sequence[str] | None = None,
    train_on: str | None = None,
    coordinates: str | None = None,
    length_scales: LengthScales | None = None,
    amplitude: float | None = None,
    inputs: Sequence[str] | None = None,
    calibration: int | None = None,
    model: str | None = None,
    contract: str | None = None,
    process: str | None = None,
    steps: int | None = None,
    width: int | None = None,
    precision: str | None = None,
    search: bool | None = None,
    hunt: bool | None = None,
    pricer: UserPricer | None = None,
    workers: int | Background | None = None,
    progress: Callable[[str], None] | None = None,
) -> Surrogate:
    """Fit a surrogate to a study's samples, or to a Dataset or pandas table of your own.

    A table has a column for each input, `price`, and optionally `error`, `split` and
    `exercise_boundary`. What is not given here is as the study's `[surrogate]` section says.

    Args:
        kernel: `squared_exponential`, `matern52`, or (the default) a list of both, of which the
            one with the least leave-one-out error is used.
        train_on: A method that priced the samples, `function`, or `both` for Monte Carlo prices
            whose bias is learned from the finite-difference ones.
        coordinates: `financial` for the best known for the model and contract, or `raw` for the
            inputs as given and no baseline. Raw is the default only with fixed hyperparameters.
        length_scales: One number, a list, or a mapping by coordinate; by default the most likely.
        amplitude: The prior standard deviation; by default the most likely.
        inputs: The columns of a table that are inputs; by default all the others.
        calibration: How many rows of a table to hold out for the error bound. By default a fifth,
            up to 500, or none where that would be too few.
        model, contract: The names of what a table prices, if it has no such columns.
        process: `exact`, or `sparse` for one on inducing points. That is the default with a study's
            grid samples, or with more than 10,000 prices.
        steps: Of gradient descent on a feature network; by default more for more inputs.
        width: The units in each of that network's hidden layers; by default from 32 to 72.
        precision: `double`, or `single` for a sparse process that is faster, but whose prices are
            too rough for the small bumps of an optimiser.
        search: Whether to search the box for the worst case, against the study's own method.
        hunt: Another name for `search`.
        pricer: What to search against instead: the function that gave the prices.
        workers: How many prices that search works on at once. By default, every core.
        progress: Told in words of each stage as it begins.
    """
    started = time.perf_counter()
    of_table = {"inputs": inputs, "calibration": calibration, "model": model, "contract": contract}
    data = _training_data(samples, train_on, of_table)
    options = FitOptions.of(
        data,
        kernel=kernel,
        coordinates=coordinates,
        length_scales=length_scales,
        amplitude=amplitude,
        process=process,
        steps=steps,
        width=width,
        precision=precision,
        search=hunt if search is None else search,
    )
    tell = progress or (lambda _: None)
    with background_for(samples, workers) as background:
        reference = _reference(data, pricer, background) if options.search else None
        contents = _learn(data, options, reference, tell)
    if options.single and contents.details["precision"][contents.details["kernel"]] == "double":
        reason = "it would spoil these prices" if options.sparse else "this process is exact"
        warnings.warn(f"precision is 'single', but double is used, as {reason}", stacklevel=2)
    details = contents.details | {"fit_seconds": time.perf_counter() - started}
    return Surrogate(replace(contents, details=details), pricer=pricer)


def _learn(
    data: TrainingData,
    options: FitOptions,
    reference: ReferencePricer | None,
    tell: Callable[[str], None],
) -> Contents:
    """Fit and calibrate. With a `reference`, worst cases are learned from, then sought afresh."""
    learner = Learner(data, options, tell, growing=reference is not None)
    if reference is None:
        return assemble(learner, learner.of_each_kernel(learner.next_stage()), [], [])
    search = WorstCaseSearch(reference, data, learner.stages - 1, tell)
    search.watch_boundary(learner.boundary)
    last_stage = refine(
        lambda: (learner.next_stage(), Round(len(learner.labels))),
        lambda stage, _: learner.add(search.more_labels(stage.value, learner.labels)),
        Stopping(rounds=learner.stages),
    )
    regressions, fresh = learner.of_each_kernel(last_stage), search.calibration()
    verdict = search.verdict(regressions[best_kernel(learner, regressions)].value, learner.labels)
    contents = assemble(learner, regressions, *fresh)
    return replace(contents, details=contents.details | verdict(contents))


def _reference(
    data: TrainingData, pricer: UserPricer | None, background: Background
) -> ReferencePricer | None:
    """What to search against. Monte Carlo serves only a study large enough to afford many paths."""
    method = TRAINING_METHODS.get(data.train_on, ("function",))[0]
    if pricer is None and (method == "function" or (method == "monte_carlo" and not data.grid)):
        return None
    return ReferencePricer.of(data.box, data.study or {}, method, pricer, background)


def _training_data(samples: Any, train_on: str | None, of_table: dict[str, Any]) -> TrainingData:
    if isinstance(samples, xr.Dataset) and "box" in samples.attrs and "price" not in samples:
        if given := [name for name, value in of_table.items() if value is not None]:
            raise InputError(f"{given[0]} is for a table, and a study sets its own; leave it out")
        return from_samples(samples, train_on)
    if train_on is not None:
        raise InputError("train_on is for a study's samples; a table is trained on its 'price'")
    return from_table(samples, **of_table)
