"""A sensible value or range for each built-in parameter, and what it means."""

from typing import Any, NamedTuple


class Range(NamedTuple):
    low: float
    high: float


class Suggestion(NamedTuple):
    """`active` is False for an optional parameter that is shown only as a comment."""

    value: Any
    meaning: str
    active: bool = True


_GENERAL = {
    "spot": Suggestion(Range(80, 120), "today's price of the asset"),
    "rate": Suggestion(Range(0.0, 0.08), "continuously compounded: 5% is 0.05"),
    "dividend_yield": Suggestion(0.0, "continuously compounded"),
    "volatility": Suggestion(Range(0.15, 0.4), "lognormal: 20% is 0.2"),
    "dividends": Suggestion([[0.25, 1.0]], "[time, cash amount] pairs", active=False),
    "scale": Suggestion(Range(1.5, 4.0), "of the diffusion, scale * spot ** exponent"),
    "exponent": Suggestion(0.5, "from 0 (normal) to 1 (lognormal)"),
    "variance": Suggestion(Range(0.03, 0.16), "today's: a volatility of 20% is 0.04"),
    "mean_reversion": Suggestion(2.0, "of the variance, per year"),
    "long_variance": Suggestion(0.06, "what the variance reverts to"),
    "vol_of_vol": Suggestion(0.4, "the volatility of the variance"),
    "correlation": Suggestion(-0.6, "of the spot with the variance"),
    "variance_premium": Suggestion(0.1, "adds to the speed of reversion", active=False),
    "rate_reversion": Suggestion(0.2, "of the short rate, per year"),
    "rate_volatility": Suggestion(0.015, "of the short rate, in absolute terms"),
    "rate_level": Suggestion(0.04, "the short rate reverts to level - gap exp(-decay t)"),
    "rate_level_gap": Suggestion(0.01, "the gap in that level", active=False),
    "rate_level_decay": Suggestion(1.0, "the decay in that level", active=False),
    "spot_rate_correlation": Suggestion(0.2, "of the spot with the short rate", active=False),
    "variance_rate_correlation": Suggestion(0.1, "of the variance with it", active=False),
    "jump_intensity": Suggestion(0.5, "jumps per year"),
    "jump_mean": Suggestion(-0.1, "of the log of the jump"),
    "jump_volatility": Suggestion(0.15, "of the log of the jump"),
    "up_probability": Suggestion(0.4, "that a jump is a rise"),
    "up_decay": Suggestion(10.0, "1 / the mean log rise"),
    "down_decay": Suggestion(5.0, "1 / the mean log fall"),
    "maturity": Suggestion(Range(0.25, 2.0), "in years"),
    "option": Suggestion("put", 'or "call"'),
    "strike": Suggestion(100, "in the units of the spot"),
    "exercise": Suggestion("european", '"european", "american" or "bermudan"'),
    "exercise_count": Suggestion(12, "Bermudan dates, evenly spaced", active=False),
    "exercise_times": Suggestion([0.1, 0.2], "or the dates themselves", active=False),
    "payout": Suggestion(1, "the cash paid"),
    "lower": Suggestion(70, "the lower level"),
    "upper": Suggestion(140, "the upper level"),
    "knock": Suggestion("out", 'or "in"'),
    "rebate": Suggestion(0, "out: paid at the hit; in: paid at maturity"),
    "inner_option": Suggestion("call", "the option that may be bought or sold"),
    "inner_strike": Suggestion(100, "its strike"),
    "inner_maturity": Suggestion(2.0, "its maturity, in years from today"),
    "fixings": Suggestion(12, "evenly spaced, the last at maturity"),
    "average": Suggestion("arithmetic", 'or "geometric"'),
    "extremum": Suggestion(80, "the lowest or highest spot so far", active=False),
    "weight": Suggestion([1.0], "one for each asset; negative for a spread"),
    "on": Suggestion("worst", 'or "best"'),
}
_SPECIAL = {
    "barrier": {"upper": Suggestion(140, "give lower, upper or both", active=False)},
    "compound": {
        "maturity": Suggestion(Range(0.25, 1.0), "in years, up to inner_maturity"),
        "strike": Suggestion(10, "what the inner option is bought or sold for"),
    },
    "lookback": {"strike": Suggestion(100, "without one, the strike floats", active=False)},
}
_SEVERAL_ASSETS = ("basket", "rainbow")


def suggestions(model: str | None, contract: str | None) -> dict[str, Suggestion]:
    """By parameter, for the classes of these families."""
    chosen = _GENERAL | _SPECIAL.get(contract or "", {})
    if model == "multi_asset":
        count = 2 if contract in _SEVERAL_ASSETS else 1
        for name in ("spot", "volatility"):
            chosen[name] = Suggestion([chosen[name].value] * count, "one for each asset")
        chosen["correlation"] = Suggestion(0.5, "one number for every pair, or a matrix")
        chosen["weight"] = chosen["weight"]._replace(value=[1 / count] * count)
    return chosen
