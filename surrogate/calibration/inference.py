"""What the quotes alone say of their unit, exercise, rates and forwards, whatever else was given.

Between Europeans, call less put is a straight line in the strike. Early exercise bends it, and
makes it steeper than the discount factor: read as Europeans, American quotes give rates that are
far too low. So parity is solved in both styles, and the one that leaves less unexplained is right.

Inverse quotes are in units of the underlying, as on a crypto exchange. Such a price times the
forward is paid at expiry, and times the index is a present value. Either way call less put is
1 - strike / forward, which gives each expiry's forward.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pricing_core import Array, InputError
from pricing_core.implied import Black
from pricing_core.rules import RATE
from surrogate.calibration import parity
from surrogate.calibration.markets import LEAST_CARRY, differing
from surrogate.calibration.parity import Forwards, ParityFit
from surrogate.calibration.vanillas import Vanillas, grouped, spread_out, zero_rates
from surrogate.calibration.volatilities import premium
from surrogate.common.wording import number
from surrogate.readers.quotes.reading import Listing

_MOST_EXPIRIES, _WIDE_REACH = 6, 2.5
_ONE_SPOT = 0.005
_FEWEST_SPARE_PAIRS, _MOST_SPARE_PAIRS = 3, 40
"""These are beyond the two that each expiry's line takes. More add only errors that they share."""
_CERTAIN, _CLEAR, _LIKELY = 4.5, 2.0, 1.0
"""These are scores: the log of the ratio of the two styles' misfits, times the root of the pairs.

Of 250 random European chains with ticks and noise, under 2% scored over 1, and 0.4% over 2.
"""
_EXACT = 1e-7
_NEGATIVE_RATE, _RATES_APART = -0.002, 0.005
_EACH_SIDE, _TRIALS = 5, 17
_LAST_STEP = 1e-3
"""This step in the log of the forward leaves an error of the order of its square."""
_DEAR_COIN = 1000


def by_parity(
    live: pd.DataFrame, listing: Listing, notes: list[str], warnings: list[str]
) -> tuple[str | None, ParityFit | None]:
    """The style of exercise, if the quotes overrule the one assumed, and what parity implies.

    A style that was stated, or that follows from what the underlying is, is only warned of.
    """
    pairs = parity.paired(live, _WIDE_REACH)
    if pairs.empty or listing.on_futures or differing(live, _ONE_SPOT):
        return None, None
    times = np.unique(pairs["maturity"])
    pairs = pairs[pairs["maturity"].isin(times[spread_out(len(times), _MOST_EXPIRIES)])]
    spot = float(live["spot"].median())
    dividends = live.sort_values("maturity")["dividends"].iloc[-1] or ()
    given, styles = parity.unconstrained(pairs, spot, dividends), set(live["exercise"])
    spare = len(pairs) - 2 * len(given.times)
    if len(styles) > 1 or spare < _FEWEST_SPARE_PAIRS or given.misfit < _EXACT * spot:
        return None, given
    style = "european" if styles == {"american"} else "american"
    restyled = pairs.assign(exercise_call=style, exercise_put=style)
    other = parity.unconstrained(restyled, spot, dividends)
    closer = given.misfit / max(other.misfit, _EXACT * spot)
    score = np.log(closer) * np.sqrt(min(spare, _MOST_SPARE_PAIRS))
    seen = (
        f"put-call parity holds {number(closer, 2)} times as closely for {style.title()}s, at a "
        f"rate of {other.rate:.2%} against {given.rate:.2%}"
    )
    assumed = listing.exercise_is_assumed
    by_default = assumed and style == "american"
    if assumed and score > (_CLEAR if by_default else _CERTAIN):
        notes[notes.index(assumed)] = (
            f"taking the options for {style.title()}, as {seen}; if not, give --set "
            f"exercise={styles.pop()}"
        )
        return style, other
    if score > _CERTAIN:
        warnings.append(
            f"the quotes look {style.title()}: {seen}; if so, give --set exercise={style}"
        )
    elif (
        by_default
        and given.rate < other.rate - _RATES_APART
        and score > (-_LIKELY if given.rate < _NEGATIVE_RATE < other.rate else _LIKELY)
    ):
        warnings.append(
            f"the quotes may be American: put-call parity gives a rate of {given.rate:.2%} for "
            f"Europeans, and {other.rate:.2%} for Americans; say which with --set exercise=STYLE"
        )
    return None, given


@np.errstate(all="ignore")
def by_smoothness(options: Vanillas, prices: Array) -> Forwards | None:
    """The forwards at which the puts' smile runs on into the calls', where no strike has both.

    A wrong forward moves the two sides' implied volatilities in opposite directions.
    """
    joins: list[tuple[float, float, float]] = []
    expiries = [rows for rows in grouped(options.maturity) if np.ptp(options.sign[rows]) > 0]
    for rows in (expiries[index] for index in spread_out(len(expiries), _MOST_EXPIRIES)):
        rows = rows[np.argsort(options.strike[rows])]
        rows = rows[prices[rows] > 0]
        puts, calls = (rows[options.sign[rows] == sign] for sign in (-1, 1))
        near = np.concatenate([puts[-_EACH_SIDE:], calls[:_EACH_SIDE]])
        if min(len(puts), len(calls)) > 1 and len(near) > 5 and len(set(options.market[near])) == 1:
            joins += filter(None, [_joining(options[near], prices[near])])
    return Forwards(*np.transpose(joins)) if joins else None


def _joining(options: Vanillas, prices: Array) -> tuple[float, float, float] | None:
    """One expiry's maturity, its forward, and the error of that, by Gauss-Newton steps."""
    discount, maturity, strike = options.discount[0], options.maturity[0], options.strike
    forward, sign = options.forward[0], options.sign
    offsets = np.log(strike) - np.log(strike).mean()
    smile = np.vander(offsets / np.ptp(offsets), 3 + (len(prices) > 7))
    premiums, dearest = np.zeros(len(prices)), prices.max() / (discount * forward)
    # The first guess is Brenner and Subrahmanyam's, for an option at the money.
    volatility = np.full(len(prices), np.sqrt(2 * np.pi / maturity) * dearest)
    for _ in range(_TRIALS):
        # No call and no put may be worth less than its forward's payoff.
        ends = strike + sign * (prices - premiums) / discount
        low, high = ends[sign < 0].max(), ends[sign > 0].min()
        if not 0 < low < high:
            return None
        forward = np.clip(forward, low + (high - low) / 20, high - (high - low) / 20)
        black = Black(sign, discount * forward, discount * strike, options.maturity)
        volatility = black.volatility(prices - premiums, volatility)
        if not (volatility > 0).all():
            return None
        total = volatility * np.sqrt(maturity)
        d1 = np.log(forward / strike) / total + total / 2
        slopes = sign * ndtr(sign * d1) * np.sqrt(2 * np.pi / maturity) * np.exp(d1**2 / 2)
        design = np.column_stack([slopes, smile])
        steps = np.linalg.lstsq(design, volatility)[0]
        forward *= np.exp(np.clip(steps[0], -0.1, 0.1))
        settled = abs(steps[0]) < _LAST_STEP
        if settled and (premiums.any() or not options.american.any()):
            scatter = np.sum((volatility - design @ steps) ** 2) / (len(prices) - len(steps))
            error = np.sqrt(scatter * np.linalg.pinv(design.T @ design)[0, 0])
            return float(maturity), float(forward), float(error)
        if settled:
            premiums = premium(options, volatility) + 1e-300
    return None


def are_inverse(live: pd.DataFrame) -> bool:
    """Whether prices are in the underlying: by the vendor's volatilities, payoffs or their size."""
    quotes = live[live["price"] > 0]
    if quotes.empty:
        return False
    prices, level = quotes["price"], _level(quotes)
    ratio, usual = (quotes["strike"] / level).to_numpy(), level.median()
    sign, maturity = np.where(quotes["option"] == "call", 1.0, -1.0), quotes["maturity"].to_numpy()
    black = Black(sign, np.ones(len(ratio)), ratio, maturity)
    shares, payoff = black.price(quotes["vendors_volatility"].to_numpy()), black.intrinsic
    if (known := shares > 1e-3).any():
        excess = np.log(np.median((prices / shares)[known]))
        return bool(abs(excess) < min(abs(excess - np.log(usual)), 0.5) / 2)
    if (deep := payoff > 0.05).any():
        return bool(0.7 < np.median((prices / payoff)[deep]) < min(usual / 4, 10))
    return bool(prices.max() < 1 and usual > _DEAR_COIN and np.abs(ratio - 1).min() < 0.05)


def in_cash(
    quotes: pd.DataFrame, live: pd.Index, notes: list[str], warnings: list[str]
) -> pd.DataFrame:
    """Inverse quotes in the currency of their strikes. The rows in `live` give the rates."""
    notes.append("its prices are in units of the underlying, and are turned into the strike's")
    level, priced = _level(quotes), quotes.index.isin(live) & (quotes["price"] > 0)
    cash = quotes.assign(**{name: quotes[name] * level for name in ("bid", "ask", "price")})
    by_expiry = level[priced].groupby(quotes["maturity"][priced]).median()
    if "forward" in quotes or by_expiry.max() / by_expiry.min() - 1 > LEAST_CARRY:
        return cash.assign(rate=0.0)
    rates = _rates_of_inverse(cash, parity.paired(cash[priced]), notes, warnings)
    return cash.assign(rate=rates, dividend_yield=0.0)


def _level(quotes: pd.DataFrame) -> pd.Series:
    return quotes["forward"].fillna(quotes["spot"]) if "forward" in quotes else quotes["spot"]


def _rates_of_inverse(
    cash: pd.DataFrame, pairs: pd.DataFrame, notes: list[str], warnings: list[str]
) -> Array:
    """The rate at which the index grows to each expiry's forward."""
    if pairs.empty:
        given = np.nan_to_num(zero_rates(cash["rate"], cash["maturity"]))
        if not given.any():
            warnings.append(
                "nothing shows its forwards, so they are taken to be the spot; if that is the "
                "index, give a column forward, or the futures' basis as --set rate=VALUE"
            )
        return given
    discounts = (pairs["spot_call"] - pairs["price_call"] + pairs["price_put"]) / pairs["strike"]
    discount = discounts.groupby(pairs["maturity"]).median()
    rates = -np.log(discount.clip(1e-9)) / discount.index
    if rates.abs().max() > RATE.high:
        raise InputError(
            f"its calls and puts imply a rate of {rates[rates.abs().idxmax()]:.0%}; check the "
            "index, or raise --min-days"
        )
    notes.append(
        f"at the spot they are present values, and put-call parity implies rates of "
        f"{rates.min():.2%} to {rates.max():.2%}, with no yield"
    )
    return np.asarray(np.interp(cash["maturity"], rates.index, rates))
