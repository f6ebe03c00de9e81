"""A surface of Heston prices by Fourier inversion, against QuantLib's at its quickest."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import QuantLib as ql

from experiments.benchmarks import quantlib
from experiments.benchmarks.timing import Comparison, in_turns
from pricing_core import Array, Formula, Heston, Vanilla

MODEL = Heston(
    spot=100,
    rate=0.03,
    dividend_yield=0.01,
    variance=0.04,
    mean_reversion=2,
    long_variance=0.06,
    vol_of_vol=0.6,
    correlation=-0.7,
)
DAYS = (14, 30, 61, 91, 182, 273, 365, 547, 730, 1095)
PUTS = [
    Vanilla(option="put", strike=strike, maturity=days / 365)
    for days in DAYS
    for strike in np.linspace(70, 130, 40)
]
ACCURACY = 1e-8


def repricer(engine: ql.PricingEngine) -> Callable[[], Array]:
    """The options are built once, as ours are."""
    return quantlib.repricer([quantlib.instrument(put, engine) for put in PUTS])


def run() -> Iterator[Comparison]:
    heston, formula = ql.HestonModel(quantlib.heston_process(MODEL)), Formula()
    exact = repricer(ql.AnalyticHestonEngine(heston, 1e-13, 1_000_000))()
    many = partial(formula.price_many, MODEL, PUTS)

    def error(prices: Array) -> float:
        return float(np.abs(prices - exact).max())

    ladder = {n: repricer(ql.AnalyticHestonEngine(heston, n)) for n in range(16, 193, 8)}
    order = next((n for n, prices in ladder.items() if error(prices()) < ACCURACY), max(ladder))
    times = in_turns(
        many,
        repricer(ql.AnalyticHestonEngine(heston)),
        ladder[order],
        lambda: [formula.price(MODEL, put) for put in PUTS],
    )
    ours, default, tuned, alone = (1e6 * each / len(PUTS) for each in times)
    work, peer = "10 expiries of 40 Heston puts, a price", "AnalyticHestonEngine"
    note = f"our error {error(many().price.values):.1g}, with delta and gamma"
    yield Comparison(work, f"{peer}, its default", ours, default, "µs", 5, note)
    note = f"fewest Laguerre nodes for {ACCURACY:g}: {order}, error {error(ladder[order]()):.1g}"
    yield Comparison(work, f"{peer}, tuned", ours, tuned, "µs", 5, note)
    yield Comparison("the same, one by one", f"{peer}, its default", alone, default, "µs")
