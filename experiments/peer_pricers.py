"""QuantLib's approximations of an American put, as functions that `validate` can call.

QuantLib counts in whole days. Time has no unit in this price, so each option is scaled to one year.
"""

import math
from collections.abc import Callable

import QuantLib as ql

_TODAY = ql.Date(1, 1, 2025)


def _pricer(engine: Callable) -> Callable[..., float]:
    def price(spot, rate, dividend_yield, volatility, maturity, strike, option) -> float:
        ql.Settings.instance().evaluationDate = _TODAY
        days = ql.Actual365Fixed()
        income, interest = (
            ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, flow * maturity, days))
            for flow in (dividend_yield, rate)
        )
        total = ql.BlackConstantVol(
            _TODAY, ql.NullCalendar(), volatility * math.sqrt(maturity), days
        )
        start = ql.QuoteHandle(ql.SimpleQuote(spot))
        process = ql.BlackScholesMertonProcess(
            start, income, interest, ql.BlackVolTermStructureHandle(total)
        )
        payoff = ql.PlainVanillaPayoff(ql.Option.Put if option == "put" else ql.Option.Call, strike)
        trade = ql.VanillaOption(payoff, ql.AmericanExercise(_TODAY, _TODAY + 365))
        trade.setPricingEngine(engine(process))
        return trade.NPV()

    return price


barone_adesi_whaley = _pricer(ql.BaroneAdesiWhaleyApproximationEngine)
bjerksund_stensland = _pricer(ql.BjerksundStenslandApproximationEngine)
fixed_point = _pricer(ql.QdFpAmericanEngine)
