"""Sampling on two cores against one, and what sending a chunk through Dask costs."""

import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path

from distributed import Client, LocalCluster

import surrogate
from experiments.benchmarks.timing import Comparison, elapsed, seconds
from surrogate.runs.workers import Threads
from surrogate.sampling.labeller import Labeller, chunked
from surrogate.sampling.sampler import Sampler

STUDY = Path(__file__).parents[1] / "heston_put.toml"
POINTS = 2400


def run() -> Iterator[Comparison]:
    study = surrogate.Study.from_toml(STUDY).replace(design=_design(POINTS))
    surrogate.sample(study.replace(design=_design(20)))
    one = elapsed(lambda: _checkpointed(study, workers=1))
    two = elapsed(lambda: _checkpointed(study, workers=2))
    note = f"{POINTS:,} samples by every method; start-up and checkpoints included"
    yield Comparison(
        "sampling heston_put on two cores", "ourselves on one", two, one, target=1.8, note=note
    )

    # A pricer that does nothing leaves only the cost of sending, scheduling and keeping a chunk.
    empty = surrogate.Study(inputs=study.box.ranges, pricer=lambda **_: 0.0, design=study.design)
    chunks = chunked(Sampler(study, Threads(1), None, print).design_rows())
    labeller = Labeller.of(study)
    sent = len(pickle.dumps((labeller, chunks[0])))
    returned = len(pickle.dumps(labeller.price(chunks[0])))
    with _loopback() as cluster, Client(cluster, set_as_default=False) as client:
        overhead = seconds(lambda: _checkpointed(empty, scheduler=client), repeats=2)
    yield Comparison(
        "overhead of a chunk sent through Dask",
        "pricing a heston_put chunk",
        1e3 * overhead / len(chunks),
        1e3 * one / len(chunks),
        unit="ms",
        note=f"{len(chunks[0])} samples; {sent:,} bytes sent, {returned:,} returned",
    )


def _design(samples: int) -> dict[str, int]:
    return {"samples": samples, "calibration": 0, "validation": 0}


def _checkpointed(study: surrogate.Study, **where: object) -> None:
    with tempfile.TemporaryDirectory() as folder:
        surrogate.sample(study, folder, **where)


def _loopback() -> LocalCluster:
    return LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    )
