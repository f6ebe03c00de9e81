"""From a study to its priced samples, in rounds if it has a `target_error`."""

import json
import math
import warnings
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from typing import Any

import numpy as np
import xarray as xr

from pricing_core import Array, InputError
from pricing_core.errors import shown
from surrogate.pipeline.active_learning import Round, Stopping, refine
from surrogate.prediction.fitted import Surrogate
from surrogate.runs.identity.release import UNRECORDED, in_words, this_release
from surrogate.runs.work import Progress, Workers
from surrogate.runs.workers import workers_for
from surrogate.sampling.dataset import assemble, labels_of, releases_in, rows_of
from surrogate.sampling.folder import Folder, locked
from surrogate.sampling.identity import Identity
from surrogate.sampling.labeller import Row
from surrogate.sampling.sampler import Sampler
from surrogate.sampling.samples import reference_method, surveyed_by
from surrogate.storage.files import PathLike
from surrogate.studies import design
from surrogate.studies.study import Study

_AFRESH = "to price them all again, use --force (force=True in Python)"
_STOPPING_POINTS = 500
# The 99th percentile of 500 errors is itself noisy. Asking a little more of them makes it likely
# that a run which stops also meets its target on the validation points.
_STOPPING_QUANTILE = 0.997
_GROWTH = 0.5
_FEWEST_ADDED = 16
_CANDIDATES_PER_POINT = 16


def sample(
    study: Study,
    out: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    force: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Price the study's design. The prices do not depend on where, or in how many runs.

    A sample that a method fails on is kept, with the reason in its status, and is tried again
    by the next run in the same folder.

    Args:
        out: A folder for checkpoints and `samples.nc`. What it already has is not priced again.
        workers: How many chunks are priced at once: by default one for each core, or as many as
            the cluster can take.
        scheduler: The address of a Dask scheduler, or a `Client`, in place of local threads.
        force: Whether to replace a different study in `out`, or prices that may be stale.
        progress: Called with the stage, the steps done and the steps in all.
    """
    if not isinstance(study, Study):
        raise InputError(f"study is {shown(study)}; give a Study, as from Study.from_toml(path)")
    if force and out is None:
        raise InputError("force is for replacing what a folder holds; give out, or leave it out")
    with (
        workers_for(workers, scheduler) as pool,
        nullcontext() if out is None else locked(out) as folder,
    ):
        return sample_into(folder, study, pool, force, progress or (lambda *_: None))


def sample_into(
    folder: Folder | None, study: Study, workers: Workers, force: bool, progress: Progress
) -> xr.Dataset:
    """`sample`, for a caller that holds the folder's lock through later stages too."""
    identity = Identity(study)
    sampler = Sampler(study, workers, folder, progress)
    if folder is None:
        return _priced(sampler, None).assign_attrs(identity=identity.to_json())
    sampler.labels = folder.adopt(identity, force)
    if sampler.labels and identity.opaque:
        warnings.warn(
            f"the prices in {folder.path} are kept, but {identity.opaque[0]} cannot be read, so a "
            f"change in it would go unseen; {_AFRESH}",
            stacklevel=3,
        )
    finished = folder.samples_of(study.to_json())
    try:
        samples = _priced(sampler, finished)
    finally:
        # Not worth hiding the run's own fault for. Unsaved, it only makes the next match stricter.
        with suppress(OSError, RuntimeError, InputError):
            if identity.note_working_state():
                folder.mark(identity)
    if samples is not finished:
        samples.attrs["identity"] = identity.to_json()
        folder.finish(samples, sampler.labels)
    _warn_of_other_releases(releases_in(samples), folder, identity)
    return samples


def _warn_of_other_releases(releases: list[str], folder: Folder, identity: Identity) -> None:
    if set(releases) <= {this_release()}:
        return
    unseen = UNRECORDED in releases and identity.has_users_code
    warnings.warn(
        f"{folder.path} {'mixes' if len(releases) > 1 else 'holds'} prices by "
        f"{in_words(releases)} of option-surrogates, and this is version {this_release()}, whose "
        "prices and Greeks may differ"
        + (", as may the functions and constants that your code uses" if unseen else "")
        + f"; {_AFRESH}",
        stacklevel=4,
    )


def _priced(sampler: Sampler, finished: xr.Dataset | None) -> xr.Dataset:
    """The samples: `finished` itself, if trying its failures again changes nothing."""
    study, rows = sampler.study, sampler.design_rows()
    target = study.surrogate.target_error
    if finished is not None and _predates(finished, study):
        rows = rows_of(finished)
    sampler.price(rows, "Pricing")
    if finished is not None:
        if target is not None:
            _retry_rounds(sampler, finished)
        if not sampler.recovered and all(
            label["status"] == sampler.labels[point][method]["status"]
            for point, by_method in labels_of(finished).items()
            for method, label in by_method.items()
        ):
            return finished
    if target is None:
        return assemble(study, rows, sampler.labels)
    return _sample_to_target(sampler, rows, target)


def _predates(finished: xr.Dataset, study: Study) -> bool:
    """Whether an earlier release laid out another design, or had no grid for the contract."""
    if "finite_difference" in study.methods and (finished["fd_status"] == "skipped").all():
        return True
    if study.grid_samples and study.train_on == "monte_carlo":
        return surveyed_by(finished) is None
    return bool(finished.attrs["format_version"] == 1 and study.is_large)


def _sample_to_target(sampler: Sampler, rows: list[Row], target: float) -> xr.Dataset:
    """The samples after the last round, with the learning curve in their attributes.

    Stopping is decided on uniform points of its own, so that the validation and calibration
    points stay independent of the surrogate. They are not among the samples.
    """
    from surrogate.pipeline.fitting import fit  # only such a study needs the training libraries

    study, rows, curve = sampler.study, list(rows), list[dict[str, Any]]()
    stopping, truth = _stopping_points(sampler, assemble(study, rows, sampler.labels))

    def learn() -> tuple[Surrogate, Round]:
        samples = assemble(study, rows, sampler.labels)
        size = int((samples["split"] == "train").sum())
        sampler.progress(f"Fitting {size:,} samples", 0, 1)
        fitted = fit(samples, search=False)  # a search could only improve on this
        sampler.progress(f"Fitting {size:,} samples", 1, 1)
        errors = np.abs(fitted.price(**study.box.columns(stopping)) - truth)
        reached = float(np.nanquantile(errors, _STOPPING_QUANTILE))
        validation = fitted.details["validation"]  # for the record alone
        shown = {name: validation[name] for name in ("mean", "p99") if validation}
        curve.append({"samples": size, "stopping_error": reached} | shown)
        return fitted, Round(size, reached)

    def add_points(fitted: Surrogate, history: Sequence[Round]) -> None:
        size, number = history[-1].points, len(history)
        count = min(max(math.ceil(_GROWTH * size), _FEWEST_ADDED), study.budget - size)
        added = sampler.training_rows(_least_sure(sampler, fitted, count, number), size, number)
        sampler.price(added, f"Pricing round {number}")
        rows.extend(added)

    refine(learn, add_points, Stopping(target, points=study.budget))
    outcome = "target met" if curve[-1]["stopping_error"] <= target else "budget spent"
    record = {"target_error": target, "budget": study.budget, "outcome": outcome, "curve": curve}
    return assemble(study, rows, sampler.labels).assign_attrs(rounds=json.dumps(record))


def _retry_rounds(sampler: Sampler, samples: xr.Dataset) -> None:
    """Price again what failed after the design, in the run that gave `samples`."""
    sampler.retry(map(tuple, _stopping_design(sampler).tolist()), "stopping")
    sampler.retry(labels_of(samples.isel(sample=samples["split"].values == "train")), "train")


def _stopping_design(sampler: Sampler) -> Array:
    study = sampler.study
    return design.uniform(study.box, _STOPPING_POINTS, study.design.seed, "stopping")


def _stopping_points(sampler: Sampler, samples: xr.Dataset) -> tuple[Array, Array]:
    method = reference_method(samples, "validation")
    points = _stopping_design(sampler)
    rows = [Row(tuple(point), "stopping", (method,)) for point in points.tolist()]
    sampler.price(rows, "Pricing the stopping points")
    prices = [sampler.labels[row.point][method].get("price", math.nan) for row in rows]
    return points, np.array(prices)


def _least_sure(sampler: Sampler, fitted: Surrogate, count: int, number: int) -> Array:
    """From each of `count` random groups of candidates, the one with the widest bound.

    The widest of them all would crowd into one corner, where the first few would do.
    """
    plan, box = sampler.study.design, sampler.study.box
    total = count * _CANDIDATES_PER_POINT
    candidates = design.uniform(box, total, plan.seed, "candidates", number, crowding=plan.crowding)
    bounds = fitted.deviation(**box.columns(candidates))
    widest = np.nan_to_num(bounds, nan=0.0).reshape(count, -1).argmax(axis=1)
    chosen: Array = candidates[np.arange(count) * _CANDIDATES_PER_POINT + widest]
    return chosen
