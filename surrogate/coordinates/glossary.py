"""What each coordinate means, for the reader of a report."""

import re
from collections.abc import Iterable

from surrogate.studies.box import Box

_DISTANCE = "in standard deviations"
_DATES = "(first|second|middle|last)"
_MEANINGS = {
    r"moneyness(_\d+)?": f"the log of the forward over the strike, {_DISTANCE}",
    "core_moneyness": "the moneyness, on the paths that have no large jump",
    "critical_moneyness": f"from the inner strike to where the option is exercised, {_DISTANCE}",
    r"total_volatility(_\d+)?": "the standard deviation of a log spot at a date",
    "early_total_volatility": "total volatility up to the outer option's maturity",
    "carry": "the rate less the yield, over the option's life",
    "rT": "the rate times the maturity",
    r"qT(_\d+)?": "an asset's dividend yield times the maturity",
    r"correlation(_\d+_\d+)?": "the correlation itself",
    "(spot|variance)_rate_correlation": "that factor's correlation with the short rate",
    "exponent": "the elasticity of the volatility: the exponent less 1",
    "up_probability": "the chance that a jump is upward",
    "dispersion": "the standard deviation of the total variance, over its mean",
    "memory": "how much of a shock to the variance lasts, on average up to maturity",
    "todays_share": "the share of the expected total variance that comes from today's variance",
    "rate_share": "the share of the total volatility that comes from the short rate",
    "rate_memory": "how much of a shock to the short rate lasts, on average up to maturity",
    "diffusion_share": "the share of the total volatility that is not from jumps",
    "jumps": "the log of the expected number of jumps",
    "jump_direction": "the mean of a jump, over its size",
    "jump_asymmetry": "the log of the ratio of the decay rates of jumps up and down",
    "clock": "the log of the maturity over the variance rate of the gamma clock",
    "boundary_distance": f"from the spot to the exercise boundary, {_DISTANCE}",
    "depth": f"from the strike to an approximate exercise boundary, {_DISTANCE}",
    "balance": "what exercise at that boundary gives up, over what it earns",
    "dividends_paid": "the number of cash dividends before maturity",
    "since_dividend": "how far the spot may move after the last dividend, against its amount",
    "(to|above)_(lower|upper)": f"the distance to that barrier or level, {_DISTANCE}",
    "first_(lower|upper|date)": f"the distance to the level, {_DISTANCE} by the first date",
    "rebate": "the rebate, as a share of the rebate and the strike",
    "to_extremum": f"from the spot to the extremum so far, {_DISTANCE}",
    "rest": "the weight of the fixings that are still to come",
    "mean_date": "the mean date of the fixings, as a share of the maturity",
    "share": "the share of the average that is still to be fixed",
    r"share_\d+": "an asset's share of its leg of the basket",
    r"risk_\d+": "an asset's total volatility, against the basket's",
    r"lead_\d+_\d+": f"how far one asset is ahead of another, {_DISTANCE}",
    "to_protection": f"from the worst asset to the protection level at maturity, {_DISTANCE}",
    r"to_level_\d+": f"from the worst asset to a level of the first date, {_DISTANCE}",
    r"all_(protected\w*|above_\d+_\d+)": "the product of the assets' chances to be above a level",
    r"count_(protected\w*|above_\d+_\d+)": "the number of assets expected to be above a level",
    r"to_break_\d+": f"the distance to a kink, jump or barrier of the payoff, {_DISTANCE}",
    "skew|curvature|decay": "that parameter of the surface, or of the SSVI that is nearest to it",
    r"(early|late)_variance_\d+": "the variance toward that end of the life, against its mean",
    "spot_move": f"from the surface's own spot to the model's, {_DISTANCE}",
    "log_spot_move": "the log of the model's spot over the surface's own, stretched near 0",
    r"local_volatility_[12]": "the log of the fitted local volatility at the spot, early on",
    "log_spot": "the log of the spot over the strike",
    "smile_(strike|lower|upper)": "the implied volatility there, against that at the money",
    "chance_(strike|lower|upper)": "the surface's chance of ending above that level",
    "strike_to_(lower|upper)": f"from the strike to that barrier, {_DISTANCE}",
    "next_date": "the root of the time to the next date, as a share of the period",
    "dates_left": "the log of the number of dates that are left",
    rf"to_(level_\d+|protection)_{_DATES}": f"from the worst asset to that level then, {_DISTANCE}",
    f"total_volatility_{_DATES}": "the standard deviation of the worst asset's log by that date",
    f"mean_(skew|curvature)_{_DATES}": "the mean of that move of the surface, up to that date",
    "(all|count)_intact": "the product, or the sum, of the assets' chances of not knocking in",
    r"mean_chance_\d+": "the worst asset's chance of being above a level, over the later dates",
    r"pooled_\w+": "a mean over the assets, weighted toward the worst or the best, or even",
    r"ranked_\w+": "that trait of the lowest asset (1), or of the next ones; near ties blend",
    "constant": "nothing that varies",
}


def present_name(name: str) -> str:
    """What a coordinate is called now, given its name in this release or an earlier one."""
    name = re.sub(r"^(early_)?deviation(?=(_\d+)?$)", r"\1total_volatility", name)
    return "rT" if name == "interest" else re.sub(r"^yield(?=_\d+$)", "qT", name)


def glossary(box: Box, names: Iterable[str]) -> dict[str, str]:
    """The meaning of each named coordinate. Most are also compressed, to tame their tails."""

    def meaning(name: str) -> str:
        if name in box.ranges:
            return "the input of that name, perhaps rescaled"
        present = present_name(name)
        known = (text for pattern, text in _MEANINGS.items() if re.fullmatch(pattern, present))
        return next(known, "")

    return {name: meaning(name) for name in names}
