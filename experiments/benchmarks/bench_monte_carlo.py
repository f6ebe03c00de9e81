"""Plain Heston path steps a second, on one core, beside QuantLib and PyFENG.

Every engine prices the same put with 100 steps, no antithetic paths and the same scheme for the
variance; PyFENG at the path count that suits its arrays best. Our time includes the coupled coarse
paths that measure the bias, which are not counted as steps. PyFENG steps only the variance and
integrates the spot out, so it draws one normal a step where the others draw two.
"""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import pyfeng
import QuantLib as ql

from experiments.benchmarks.timing import Comparison, seconds
from montecarlo import MonteCarlo
from pricing_core import Formula, Heston, Vanilla

MODEL = Heston(
    spot=100,
    rate=0.05,
    variance=0.25,
    mean_reversion=1,
    long_variance=0.2,
    vol_of_vol=0.5,
    correlation=-0.4,
)
PUT = Vanilla(option="put", strike=100, maturity=1)
STEPS = 100
PAYOFF_DEVIATION = 20.0

QUANTLIB_SCHEMES = {
    "euler": ql.HestonProcess.FullTruncation,
    "qe": ql.HestonProcess.QuadraticExponentialMartingale,
}
PYFENG_SCHEMES = {"euler": 0, "milstein": 1, "qe": 4}


def ours(scheme: str, paths: int) -> float:
    method = MonteCarlo(
        scheme=scheme, paths=paths, steps=STEPS, variance_reduction=False, workers=1
    )
    return method.price(MODEL, PUT).price


def with_quantlib(scheme: str, paths: int) -> float:
    today = ql.Settings.instance().evaluationDate

    def curve(rate: float) -> ql.YieldTermStructureHandle:
        return ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))

    process = ql.HestonProcess(
        curve(MODEL.rate),
        curve(MODEL.dividend_yield),
        ql.QuoteHandle(ql.SimpleQuote(MODEL.spot)),
        MODEL.variance,
        MODEL.mean_reversion,
        MODEL.long_variance,
        MODEL.vol_of_vol,
        MODEL.correlation,
        QUANTLIB_SCHEMES[scheme],
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, PUT.strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + round(365 * PUT.maturity)))
    option.setPricingEngine(
        ql.MCEuropeanHestonEngine(
            process, "pseudorandom", timeSteps=STEPS, requiredSamples=paths, seed=1
        )
    )
    return option.NPV()


def with_pyfeng(scheme: str, paths: int) -> float:
    peer = pyfeng.HestonMcAndersen2008(
        MODEL.variance,
        vov=MODEL.vol_of_vol,
        mr=MODEL.mean_reversion,
        theta=MODEL.long_variance,
        rho=MODEL.correlation,
        intr=MODEL.rate,
    )
    peer.configure(n_path=paths, dt=PUT.maturity / STEPS, rn_seed=1, antithetic=False)
    peer.scheme = PYFENG_SCHEMES[scheme]
    return float(peer.price(PUT.strike, MODEL.spot, PUT.maturity, cp=-1))


def timed(engine: Callable[[str, int], float], scheme: str, *counts: int) -> tuple[float, bool]:
    """Nanoseconds a path step at the best of these path counts, and whether the price is right."""
    miss = abs(engine(scheme, counts[0]) - Formula().price(MODEL, PUT).price)
    cost = min(1e9 * seconds(partial(engine, scheme, n), 5) / (n * STEPS) for n in counts)
    return cost, miss < 4 * PAYOFF_DEVIATION / counts[0] ** 0.5


def peak_megabytes(paths: int) -> float:
    tracemalloc.start()
    ours("euler", paths)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def run() -> Iterator[Comparison]:
    for scheme in PYFENG_SCHEMES:
        cost, right = timed(ours, scheme, 200_000)
        if not right:
            raise RuntimeError(f"our price by {scheme} is more than four standard errors off")
        peers = [("PyFENG HestonMcAndersen2008", with_pyfeng, (10_000, 30_000, 100_000), 5)]
        if scheme in QUANTLIB_SCHEMES:
            peers.insert(0, ("QuantLib MCEuropeanHestonEngine", with_quantlib, (10_000,), 40))
        for peer, engine, counts, target in peers:
            theirs, right = timed(engine, scheme, *counts)
            note = f"{1e3 / cost:.0f} million a second"
            note += "" if right else "; the peer's price is wrong, and only its time is used"
            work = f"plain Heston path step, {scheme}"
            yield Comparison(work, peer, cost, theirs, "ns", target, note)
    yield Comparison(
        "Monte Carlo's peak allocation, 5 million paths",
        "ourselves, 50,000 paths",
        peak_megabytes(5_000_000),
        peak_megabytes(50_000),
        "MB",
    )
