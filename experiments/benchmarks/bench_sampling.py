"""Sampling on two cores against one, and what sending a chunk through Dask costs."""

import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path

from distributed import Client, LocalCluster

import surrogate
from experiments.benchmarks.timing import Comparison, seconds
from surrogate.sampling.labelling import Labeller
from surrogate.sampling.rows import chunked
from surrogate.sampling.sampler import Sampler
from surrogate.sampling.threads import Threads

STUDY = Path(__file__).parents[1] / "heston_put.toml"
# Enough points for chunks of the full size.
DESIGN = {"samples": 1024, "calibration": 0, "validation": 0}
FEW = DESIGN | {"samples": 256}


def run() -> Iterator[Comparison]:
    study = surrogate.Study.from_toml(STUDY).replace(design=FEW)
    one, two = (seconds(lambda n=n: _checkpointed(study, workers=n), repeats=2) for n in (1, 2))
    yield Comparison("sampling heston_put, two cores", "ourselves on one", two, one, target=1.8)

    empty = surrogate.Study(inputs=study.box.ranges, pricer=lambda **_: 0.0, design=DESIGN)
    chunks = chunked(Sampler(study.replace(design=DESIGN), Threads(1), None, print).design_rows())
    labeller = Labeller.of(study)
    sent = len(pickle.dumps((labeller, chunks[0])))
    returned = len(pickle.dumps(labeller.price(chunks[0])))
    with _loopback() as cluster, Client(cluster, set_as_default=False) as client:
        overhead = seconds(lambda: _checkpointed(empty, scheduler=client)) / len(chunks)
    yield Comparison(
        "Dask and checkpoint overhead, per chunk",
        "pricing a heston_put chunk",
        overhead,
        one / FEW["samples"] * len(chunks[0]),
        note=f"{len(chunks[0])} samples; {sent:,} bytes sent, {returned:,} returned",
    )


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
