"""The surrogates whose accuracy the manual gives, beside the exact methods and scikit-learn.

They are read from where `experiments.surrogate_accuracy` leaves them, or else trained there first.
Each exact method has its cheapest settings whose mean error, on the same random cases, is no more
than the surrogate's. QuantLib's formulas reprice options that are built beforehand.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice, product
from typing import NamedTuple

import numpy as np
import QuantLib as ql

import surrogate
from experiments.benchmarks import quantlib
from experiments.benchmarks.bench_finite_difference import AMERICAN_HESTON
from experiments.benchmarks.bench_prediction import BATCH, in_best_batches, scikit_learn
from experiments.benchmarks.boxes import Case, random_cases
from experiments.benchmarks.ladders import Price, solved
from experiments.benchmarks.timing import Comparison, seconds
from experiments.surrogate_accuracy import HERE, OUT
from pricing_core import Array, Formula, Model, Pricer
from solvers import IntegralEquation
from surrogate.studies.design import halton, uniform

SCIKIT_LEARN_TARGETS = {"heston_put": 40, "wide_heston_american_put": 20}
PEERS_POINTS = 6000
SEED = 900_003

Prices = Callable[[], Array]
Ladder = Iterable[tuple[str, Prices]]


class Rival(NamedTuple):
    name: str
    ladder: Ladder
    target: float | None = None


def trained(name: str) -> surrogate.Surrogate:
    path = OUT / name / "surrogate.nc"
    if not path.exists():
        study = surrogate.Study.from_toml(HERE / f"{name}.toml")
        surrogate.fit(surrogate.sample(study, path.parent)).save(path)
    return surrogate.load(path)


def one_by_one(price: Price, cases: list[Case]) -> Prices:
    return lambda: np.array([price(*case) for case in cases])


def by(method: Pricer, cases: list[Case]) -> Prices:
    return one_by_one(lambda *case: method.price(*case).price, cases)


def prebuilt(engine: Callable[[Model], ql.PricingEngine], cases: list[Case]) -> Prices:
    return quantlib.repricer([quantlib.instrument(option, engine(m)) for m, option in cases])


def for_heston(cases: list[Case]) -> tuple[Prices, list[Rival]]:
    def ladder(engine: Callable[..., ql.PricingEngine], sizes: Iterable[tuple[int, ...]]) -> Ladder:
        def built(size: tuple[int, ...], model: Model) -> ql.PricingEngine:
            return engine(ql.HestonModel(quantlib.heston_process(model)), *size)

        return ((f"{size[-1]} terms", prebuilt(partial(built, size), cases)) for size in sizes)

    laguerre = ladder(ql.AnalyticHestonEngine, ((n,) for n in range(8, 193, 2)))
    cosines = ladder(ql.COSHestonEngine, ((w, n) for n in range(16, 257, 8) for w in (6, 8, 12)))
    ours = by(Formula(), cases)
    rivals = Rival("AnalyticHestonEngine", laguerre), Rival("COSHestonEngine", cosines)
    return ours, [*rivals, Rival("our formula", [("its default", ours)])]


def for_black_scholes(cases: list[Case]) -> tuple[Prices, list[Rival]]:
    sizes = product((5, 7, 11, 15, 25), (2, 3, 4, 6), (5, 7, 9, 13), (15, 27, 41, 61))
    cheapest_first = sorted(sizes, key=lambda size: math.prod(size[:3]) + 2 * size[3])
    engines = ((size, partial(quantlib.legendre_engine, sizes=size)) for size in cheapest_first)
    theirs = ((f"Legendre {size}", prebuilt(engine, cases)) for size, engine in engines)
    ours = ((f"tolerance {t:g}", by(IntegralEquation(tolerance=t), cases)) for t in (1, 0.01, 1e-4))
    rivals = [Rival("QdFpAmericanEngine", theirs), Rival("our integral equation", ours)]
    return by(IntegralEquation(tolerance=1e-6), cases), rivals


def for_american_heston(cases: list[Case]) -> tuple[Prices, list[Rival]]:
    tolerances = 0.2 / 2 ** np.arange(8)
    ours = ((f"tolerance {t:.2g}", one_by_one(solved(t), cases)) for t in tolerances)
    rungs = islice(AMERICAN_HESTON.ladder(), 0, 17, 2)
    theirs = ((name, one_by_one(price, cases)) for name, price in rungs)
    rivals = [Rival("our solver", ours), Rival(AMERICAN_HESTON.name, theirs, 10_000)]
    return one_by_one(solved(3e-4), cases), rivals


def microseconds(fast: surrogate.Surrogate) -> float:
    """For each price of a batch."""
    batch = dict(zip(fast.domain, uniform(fast.box, BATCH, 1, "validation").T.copy(), strict=True))
    return 1e6 * seconds(lambda: fast.price(workers=1, **batch), 10) / BATCH


def against_exact_methods(
    name: str, cases: list[Case], methods: Callable[[list[Case]], tuple[Prices, list[Rival]]]
) -> Iterator[Comparison]:
    fast, (exact, rivals) = trained(name), methods(cases)
    terms = [vars(model) | vars(contract) for model, contract in cases]
    points = [{input: each[input] for input in fast.domain} for each in terms]
    alone, truth = lambda: [fast.price(**point) for point in points], exact()
    our_error = np.abs(alone() - truth).mean()
    for rival in rivals:
        for settings, prices in rival.ladder:  # noqa: B007 (the last rung is the one reported)
            if (error := np.abs(prices() - truth).mean()) <= our_error:
                break
        theirs = 1e6 * seconds(prices, 1) / len(cases)
        note = f"mean error {our_error:.1e} on {len(cases)} cases; theirs {error:.1e}, {settings}"
        work = f"{name}, in batch"
        yield Comparison(work, rival.name, microseconds(fast), theirs, "µs", rival.target, note)
        if rival is rivals[0]:
            ours = 1e6 * seconds(alone) / len(cases)
            yield Comparison(f"{name}, one call", rival.name, ours, theirs, "µs")


def against_scikit_learn(name: str, target: float) -> Comparison:
    fast = trained(name)
    points, rows = halton(fast.box, PEERS_POINTS, 1), uniform(fast.box, 1024, 1, "validation")
    prices = fast.price(**dict(zip(fast.domain, points.T, strict=True)))
    theirs = 1e6 * in_best_batches(scikit_learn(fast.kernel, points, prices), rows)
    note = f"{fast.kernel}, {fast.details['precision'][fast.kernel]} precision"
    peer = f"scikit-learn on {PEERS_POINTS:,} points"
    return Comparison(f"{name}, in batch", peer, microseconds(fast), theirs, "µs", target, note)


def unexpired(name: str, count: int) -> list[Case]:
    return [(model, option) for model, option in random_cases(name, count, SEED) if option.maturity]


def run() -> Iterator[Comparison]:
    for name, methods in (("heston_put", for_heston), ("wide_american_put", for_black_scholes)):
        yield from against_exact_methods(name, unexpired(name, 400), methods)
    name = "wide_heston_american_put"
    cases = list(filter(AMERICAN_HESTON.can_price, unexpired(name, 40)))
    yield from against_exact_methods(name, cases, for_american_heston)
    yield from map(against_scikit_learn, SCIKIT_LEARN_TARGETS, SCIKIT_LEARN_TARGETS.values())
