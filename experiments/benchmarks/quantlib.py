"""Our models and contracts, priced by QuantLib. Maturities are whole days."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import QuantLib as ql

from pricing_core import (
    Array,
    Bates,
    BlackScholes,
    Contract,
    Heston,
    HestonHullWhite,
    Model,
    MultiAsset,
)

TODAY = ql.Date(1, 1, 2025)
DAYS = ql.Actual365Fixed()
ql.Settings.instance().evaluationDate = TODAY


def in_whole_days(contract: Contract) -> Contract:
    return replace(contract, maturity=round(contract.maturity * 365) / 365)


def flat_curve(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def lognormal_process(
    spot: float, rate: float, dividend_yield: float, volatility: float
) -> ql.BlackScholesMertonProcess:
    surface = ql.BlackConstantVol(TODAY, ql.NullCalendar(), volatility, DAYS)
    return ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        flat_curve(dividend_yield),
        flat_curve(rate),
        ql.BlackVolTermStructureHandle(surface),
    )


def heston_process(
    model: Heston | HestonHullWhite, curve: ql.YieldTermStructureHandle | None = None
) -> ql.HestonProcess:
    return ql.HestonProcess(*_heston_terms(model, curve))


def _heston_terms(
    model: Heston | HestonHullWhite, curve: ql.YieldTermStructureHandle | None = None
) -> tuple[object, ...]:
    return (
        curve or flat_curve(model.rate),
        flat_curve(model.dividend_yield),
        ql.QuoteHandle(ql.SimpleQuote(model.spot)),
        model.variance,
        model.mean_reversion,
        model.long_variance,
        model.vol_of_vol,
        model.correlation,
    )


def value(contract: Contract, engine: ql.PricingEngine) -> float:
    return instrument(contract, engine).NPV()


def instrument(contract: Contract, engine: ql.PricingEngine) -> ql.Instrument:
    """A vanilla or a basket."""
    expiry = TODAY + round(contract.maturity * 365)
    right = ql.AmericanExercise(TODAY, expiry) if contract.american else ql.EuropeanExercise(expiry)
    payoff = _payoff(contract)
    if contract.name == "basket":
        option = ql.BasketOption(ql.AverageBasketPayoff(payoff, list(contract.weight)), right)
    else:
        option = ql.VanillaOption(payoff, right)
    option.setPricingEngine(engine)
    return option


def repricer(options: Sequence[ql.Instrument]) -> Callable[[], Array]:
    """Prices them afresh at each call."""
    return lambda: np.array([option.recalculate() or option.NPV() for option in options])


def _payoff(contract: Contract) -> ql.PlainVanillaPayoff:
    kind = ql.Option.Call if contract.option == "call" else ql.Option.Put
    return ql.PlainVanillaPayoff(kind, contract.strike)


def _black_scholes(model: BlackScholes) -> ql.BlackScholesMertonProcess:
    return lognormal_process(model.spot, model.rate, model.dividend_yield, model.volatility)


def integral_engine(model: BlackScholes, scheme: str) -> ql.PricingEngine:
    """`QdFpAmericanEngine`, whose schemes are `fast`, `accurate` and `highPrecision`."""
    settings = getattr(ql.QdFpAmericanEngine, f"{scheme}Scheme")()
    return ql.QdFpAmericanEngine(_black_scholes(model), settings)


def legendre_engine(model: BlackScholes, sizes: Sequence[int]) -> ql.PricingEngine:
    """The same, with so many points in each integral, iterations, nodes and points in the last."""
    return ql.QdFpAmericanEngine(_black_scholes(model), ql.QdFpLegendreScheme(*sizes))


def integral_equation(model: BlackScholes, contract: Contract, scheme: str) -> float:
    return value(contract, integral_engine(model, scheme))


def asian(model: BlackScholes, contract: Contract, sizes: Sequence[int]) -> float:
    """On a grid of so many steps, spots and averages."""
    return _asian(contract, ql.FdBlackScholesAsianEngine(_black_scholes(model), *sizes))


def asian_by_quadrature(model: BlackScholes, contract: Contract, fineness: float) -> float:
    return _asian(contract, ql.ChoiAsianEngine(_black_scholes(model), fineness))


def _asian(contract: Contract, engine: ql.PricingEngine) -> float:
    dates = [TODAY + round(365 * time) for time in contract.dates_watched]
    terms = dates, _payoff(contract), ql.EuropeanExercise(dates[-1])
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, *terms)
    option.setPricingEngine(engine)
    return option.NPV()


def finite_difference(
    model: Model, contract: Contract, grid: tuple[int, ...], steps: int, scheme: str
) -> float:
    """By the finite-difference engine for this model; `scheme` names an `FdmSchemeDesc`.

    Its Heston-Hull-White engine corrects itself by Heston's formula.
    """
    method = getattr(ql.FdmSchemeDesc, scheme)()
    if isinstance(model, BlackScholes):
        engine = ql.FdBlackScholesVanillaEngine(_black_scholes(model), steps, *grid, 0, method)
    elif isinstance(model, Bates):
        jumps = model.jump_intensity, model.jump_mean, model.jump_volatility
        bates = ql.BatesModel(ql.BatesProcess(*_heston_terms(model), *jumps))
        engine = ql.FdBatesVanillaEngine(bates, steps, *grid, 0, method)
    elif isinstance(model, Heston):
        heston = ql.HestonModel(heston_process(model))
        engine = ql.FdHestonVanillaEngine(heston, steps, *grid, 0, method)
    elif isinstance(model, MultiAsset):
        assets = zip(model.spot, model.dividend_yield, model.volatility, strict=True)
        processes = [lognormal_process(s, model.rate, q, sigma) for s, q, sigma in assets]
        engine = ql.Fd2dBlackScholesVanillaEngine(
            *processes, model.correlation, *grid, steps, 0, method
        )
    else:
        curve = _hull_white_curve(model, contract.maturity)
        engine = ql.FdHestonHullWhiteVanillaEngine(
            ql.HestonModel(heston_process(model, curve)),
            ql.HullWhiteProcess(curve, model.rate_reversion, model.rate_volatility),
            model.spot_rate_correlation,
            steps,
            *grid,
            0,
            True,
            method,
        )
    return value(contract, engine)


def _hull_white_curve(model: HestonHullWhite, maturity: float) -> ql.YieldTermStructureHandle:
    """QuantLib takes the rate's level from today's bond prices, so these are ours."""
    days = np.arange(round(maturity * 365) + 30)
    times, speed, decay = days / 365, model.rate_reversion, model.rate_level_decay
    memory = -np.expm1(-speed * times) / speed
    lag = (-np.expm1(-decay * times) / decay - memory) * speed / (speed - decay)
    mean = model.rate * memory + model.rate_level * (times - memory) - model.rate_level_gap * lag
    variance = (model.rate_volatility / speed) ** 2 * (times - memory - speed * memory**2 / 2)
    dates = [TODAY + int(day) for day in days]
    bonds = np.exp(variance / 2 - mean).tolist()
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, bonds, DAYS))
