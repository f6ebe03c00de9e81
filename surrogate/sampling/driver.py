"""From a study to its priced samples."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import xarray as xr

from pricing_core import InputError
from surrogate.sampling.folder import Folder, locked
from surrogate.sampling.identity import identity_of
from surrogate.sampling.layout import assemble
from surrogate.sampling.rounds import refine
from surrogate.sampling.sampler import Progress, Sampler, Workers
from surrogate.sampling.threads import Threads, checked_workers
from surrogate.storage.files import PathLike
from surrogate.studies import Study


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

    A sample that a method fails on is kept, with the reason in its status.

    Args:
        out: A folder for checkpoints and `samples.nc`. What it already has is not priced again.
        workers: How many chunks are priced at once: by default one for each core, or as many as
            the cluster can take.
        scheduler: The address of a Dask scheduler, or a `Client`, in place of local threads.
        force: Whether to replace a different study in `out`.
        progress: Called with the stage, the steps done and the steps in all.
    """
    if not isinstance(study, Study):
        raise InputError(f"study is {study!r}; give a Study, as from Study.from_toml(path)")
    if force and out is None:
        raise InputError("force is for replacing what a folder holds; give out, or leave it out")
    with (
        workers_for(workers, scheduler) as pool,
        nullcontext() if out is None else locked(out) as folder,
    ):
        return sample_into(folder, study, pool, force, progress or (lambda *_: None))


@contextmanager
def workers_for(count: int | None, scheduler: Any) -> Iterator[Workers]:
    if scheduler is None:
        yield Threads.of(count)
        return
    from surrogate.sampling.cluster import connected  # Dask is optional

    with connected(scheduler, checked_workers(count)) as cluster:
        yield cluster


def sample_into(
    folder: Folder | None, study: Study, workers: Workers, force: bool, progress: Progress
) -> xr.Dataset:
    """`sample`, for a caller that holds the folder's lock through later stages too."""
    identity = identity_of(study)
    sampler = Sampler(study, workers, folder, progress)
    if folder is not None:
        sampler.labels = folder.adopt(identity, force)
    rows = sampler.design_rows()
    sampler.price(rows, "Pricing")
    if folder is not None and (finished := folder.samples_of(study.to_json())) is not None:
        return finished
    target = study.surrogate.target_error
    samples = (
        assemble(study, rows, sampler.labels) if target is None else refine(sampler, rows, target)
    )
    samples.attrs["identity"] = json.dumps(identity)
    if folder is not None:
        folder.finish(samples, sampler.labels)
    return samples
