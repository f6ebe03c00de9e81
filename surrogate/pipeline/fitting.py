"""From samples to a surrogate: learn, hunt for what is wrong, learn again, and calibrate."""

import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from pricing_core import InputError
from surrogate.learning.assembly import assemble
from surrogate.learning.correction import LengthScales
from surrogate.learning.labels import TrainingData, from_samples
from surrogate.learning.learner import Learner
from surrogate.learning.options import Options
from surrogate.learning.user_prices import from_table
from surrogate.pipeline.reference import Probe
from surrogate.pipeline.worst_case import Hunt
from surrogate.prediction.fitted import Surrogate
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
    precision: str | None = None,
    hunt: bool | None = None,
    pricer: UserPricer | None = None,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Surrogate:
    """Fit a surrogate to a study's samples, or to a Dataset or pandas table of your own.

    A table has a column for each input, `price`, and optionally `error`, `split` and
    `exercise_boundary`. What is not given here is as the study's `[surrogate]` section says.

    Args:
        kernel: `squared_exponential`, `matern52`, or (the default) a list of both, of which the
            one with the least leave-one-out error is used.
        train_on: `finite_difference`, `monte_carlo`, `function`, or `both` for Monte Carlo prices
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
            readings, or with more than 10,000 prices.
        steps: Of gradient descent on a sparse process's warp; by default more for more inputs.
        precision: `double`, or `single` for a sparse process that is faster, but whose prices are
            too rough for the small bumps of an optimiser.
        hunt: Whether to search the box for the worst case, against the study's solver.
        pricer: What to search against instead: the function that gave the prices.
        workers: Threads for that search; by default one for each core.
        progress: Told in words of each stage as it begins.
    """
    started = time.perf_counter()
    of_table = {"inputs": inputs, "calibration": calibration, "model": model, "contract": contract}
    data = _training_data(samples, train_on, of_table)
    options = Options.of(
        data,
        kernel=kernel,
        coordinates=coordinates,
        length_scales=length_scales,
        amplitude=amplitude,
        process=process,
        steps=steps,
        precision=precision,
        hunt=hunt,
    )
    tell = progress or (lambda _: None)
    probe = Probe.of(data, pricer, workers) if options.hunt else None
    search = Hunt(probe, data, tell) if probe else None

    learner = Learner(data, options, tell)
    regressions = learner.regressions(search.more_labels if search else None)
    regions = search.calibration() if search else []
    by_boundary = search.by_boundary(learner.boundary) if search else []
    contents = assemble(learner, regressions, regions, by_boundary)
    if options.single and contents.details["precision"][contents.details["kernel"]] == "double":
        reason = "it would spoil these prices" if options.sparse else "this process is exact"
        warnings.warn(f"precision is 'single', but double is used, as {reason}", stacklevel=2)
    found = search.verdict(contents, learner.labels, learner.boundary) if search else {}
    found["fit_seconds"] = time.perf_counter() - started
    return Surrogate(replace(contents, details=contents.details | found), pricer=pricer)


def _training_data(samples: Any, train_on: str | None, of_table: dict[str, Any]) -> TrainingData:
    if isinstance(samples, xr.Dataset) and "box" in samples.attrs and "price" not in samples:
        if given := [name for name, value in of_table.items() if value is not None]:
            raise InputError(f"{given[0]} is for a table, and a study sets its own; leave it out")
        return from_samples(samples, train_on)
    if train_on is not None:
        raise InputError("train_on is for a study's samples; a table is trained on its 'price'")
    return from_table(samples, **of_table)
