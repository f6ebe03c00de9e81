"""The surrogates whose accuracy the manual gives, beside scikit-learn's process on 6,000 points.

They are read from where `experiments.surrogate_accuracy` leaves them, or else trained there first.
"""

from collections.abc import Iterator

import surrogate
from experiments.benchmarks.bench_prediction import BATCH, in_best_batches, scikit_learn
from experiments.benchmarks.timing import Comparison, seconds
from experiments.surrogate_accuracy import HERE, OUT
from surrogate.design import halton, uniform

TARGETS = {"heston_put": 40, "wide_heston_american_put": 20}
PEERS_POINTS = 6000


def trained(name: str) -> surrogate.Surrogate:
    path = OUT / name / "surrogate.nc"
    if not path.exists():
        study = surrogate.Study.from_toml(HERE / f"{name}.toml")
        surrogate.fit(surrogate.sample(study, path.parent)).save(path)
    return surrogate.load(path)


def against_scikit_learn(name: str, target: float) -> Comparison:
    fast = trained(name)
    points, rows = halton(fast.box, PEERS_POINTS, 1), uniform(fast.box, BATCH, 1, "validation")
    prices = fast.price(**dict(zip(fast.domain, points.T, strict=True)))
    theirs = in_best_batches(scikit_learn(fast.kernel, points, prices), rows[:1024])
    batch = dict(zip(fast.domain, rows.T.copy(), strict=True))
    ours = seconds(lambda: fast.price(workers=1, **batch), 10) / BATCH
    note = f"{fast.kernel}, {fast.details['precision'][fast.kernel]} precision"
    peer = f"scikit-learn on {PEERS_POINTS:,} points"
    return Comparison(f"{name}, in batch", peer, ours * 1e6, theirs * 1e6, "us", target, note)


def run() -> Iterator[Comparison]:
    yield from map(against_scikit_learn, TARGETS, TARGETS.values())
