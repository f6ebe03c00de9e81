"""QuantLib's fit of a surface, its leverages, and its prices under a local volatility."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
import QuantLib as ql

from experiments.benchmarks.quantlib import (
    DAYS,
    TODAY,
    flat_curve,
    heston_process,
    lognormal_process,
    value,
)
from pricing_core import Array, Contract, Heston, LocalVolatility

_SIDES = {"call": ql.Option.Call, "put": ql.Option.Put}


def _date(years: float) -> ql.Date:
    return TODAY + round(365 * years)


def andreasen_huge(quotes: pd.DataFrame) -> Callable[[pd.DataFrame], Array]:
    """Fit a calibration's quotes. What is returned gives the fit's prices of any others.

    Strikes are over their forwards, so there are no rates, and each total variance is kept. Of
    its interpolations and kinds of option, these did best in a search.
    """
    chosen, flat = ql.CalibrationSet(), flat_curve(0.0)
    for q in quotes.itertuples():
        payoff = ql.PlainVanillaPayoff(_SIDES[q.option], q.strike / q.forward)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(expiry := _date(q.maturity)))
        stretch = q.maturity / DAYS.yearFraction(TODAY, expiry)
        chosen.push_back((option, ql.SimpleQuote(q.implied_volatility * stretch**0.5)))
    cls = ql.AndreasenHugeVolatilityInterpl
    fit = cls(
        chosen, ql.QuoteHandle(ql.SimpleQuote(1)), flat, flat, cls.PiecewiseConstant, cls.Call
    )
    fit.calibrationError()

    def prices(others: pd.DataFrame) -> Array:
        return np.array(
            [
                fit.optionPrice(
                    round(365 * q.maturity) / 365, q.strike / q.forward, _SIDES[q.option]
                )
                * (q.forward * q.discount)
                for q in others.itertuples()
            ]
        )

    return prices


def leverage_by_paths(heston: Heston, volatility: float, years: float) -> ql.LocalVolTermStructure:
    """On 40,000 Sobol paths in 400 bins, with a step every four days."""
    paths = ql.SobolBrownianGeneratorFactory(ql.SobolBrownianGenerator.Diagonal, 1234)
    terms = *_flat_and_heston(heston, volatility), paths, _date(years)
    return ql.HestonSLVMCModel(*terms, 91, 400, 40_000).leverageFunction()


def leverage_by_density(
    heston: Heston, volatility: float, years: float
) -> ql.LocalVolTermStructure:
    """On 101 x 101 nodes, with from 200 steps a year down to 50."""
    grid, meshes = (
        (101, 101, 200, 50, 2.0, 0, 2),
        (0.1, 1e-4, 10_000, 1e-5, 1e-5, 2.5e-6, 1.0, 0.1, 0.9),
    )
    forms = ql.FdmHestonGreensFct.Gaussian, ql.FdmSquareRootFwdOp.Log
    settings = ql.HestonSLVFokkerPlanckFdmParams(
        *grid, *meshes, 1e-5, *forms, ql.FdmSchemeDesc.ModifiedCraigSneyd()
    )
    model = ql.HestonSLVFDMModel(*_flat_and_heston(heston, volatility), _date(years), settings)
    return model.leverageFunction()


def _flat_and_heston(heston: Heston, volatility: float) -> tuple[object, object]:
    return ql.LocalConstantVol(TODAY, volatility, DAYS), ql.HestonModel(heston_process(heston))


def leveraged(heston: Heston, leverage: ql.LocalVolTermStructure, contract: Contract) -> float:
    steps, scheme = max(round(100 * contract.maturity), 50), ql.FdmSchemeDesc.ModifiedCraigSneyd()
    model = ql.HestonModel(heston_process(heston))
    return value(contract, ql.FdHestonVanillaEngine(model, steps, 301, 101, 0, scheme, leverage))


@cache
def _local_process(model: LocalVolatility, years: float) -> ql.GeneralizedBlackScholesProcess:
    """With our local volatility in a fine table, whose making is not timed."""
    jumps = np.array(model.surface.breakpoints(years))
    times = np.union1d(years * np.linspace(0, 1, 201)[1:] ** 2, [jumps, jumps + 1e-7])
    spots = model.spot * np.exp(0.02 * np.sinh(np.linspace(-5.5, 5, 801)))
    table = np.transpose([model.diffusion(time, spots) / spots for time in times.tolist()])
    local = ql.FixedLocalVolSurface(
        TODAY, times.tolist(), spots.tolist(), ql.Matrix(table.tolist()), DAYS
    )
    local.enableExtrapolation()
    # It sizes its mesh by Black's volatility, and with less than this it cuts off the puts' wing.
    wing = 3 * float(model.implied_volatility(0.6 * model.spot, years))
    plain = lognormal_process(model.spot, model.rate, model.dividend_yield, wing)
    market = plain.stateVariable(), plain.dividendYield(), plain.riskFreeRate()
    handle = ql.LocalVolTermStructureHandle(local)
    return ql.GeneralizedBlackScholesProcess(*market, plain.blackVolatility(), handle)


def local(model: LocalVolatility, contract: Contract, nodes: int, steps: int) -> float:
    """A vanilla, or a put that is knocked out below."""
    terms = (
        _local_process(model, contract.maturity),
        steps,
        nodes,
        0,
        ql.FdmSchemeDesc.Douglas(),
        True,
    )
    if not contract.barriers:
        return value(contract, ql.FdBlackScholesVanillaEngine(*terms))
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, contract.strike)
    right = ql.EuropeanExercise(_date(contract.maturity))
    option = ql.BarrierOption(ql.Barrier.DownOut, contract.lower, 0.0, payoff, right)
    option.setPricingEngine(ql.FdBlackScholesBarrierEngine(*terms))
    return option.NPV()
