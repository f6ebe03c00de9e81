"""What the quotes alone say of their exercise, rates and forwards, whatever else was given.

Between Europeans, call less put is a straight line in the strike. Early exercise bends it, and
makes it steeper than the discount factor: read as Europeans, American quotes give rates that are
far too low. So parity is solved in both styles, and the one that leaves less unexplained is right.
"""

from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pricing_core import Array
from pricing_core.implied import invert_black
from surrogate.calibration import parity
from surrogate.calibration.markets import differing
from surrogate.calibration.options import Options, grouped
from surrogate.calibration.parity import Implied
from surrogate.calibration.premium import premium
from surrogate.calibration.screening import USED
from surrogate.common.wording import number
from surrogate.readers.quotes.reading import Listing

_Expiry = TypeVar("_Expiry")

_MOST_EXPIRIES, _WIDE_REACH = 6, 2.5
_ONE_SPOT = 0.005
_FEWEST_SPARE_PAIRS, _MOST_SPARE_PAIRS = 3, 40
"""These are beyond the two that each expiry's line takes. More add only errors that they share."""
_BEYOND_DOUBT, _CLEAR, _LIKELY = 4.5, 2.0, 1.0
"""These are scores: the log of the ratio of the two styles' misfits, times the root of the pairs.

Of 250 random European chains with ticks and noise, under 2% scored over 1, and 0.4% over 2.
"""
_EXACT = 1e-7
_NEGATIVE_RATE, _RATES_APART = -0.002, 0.005
_EACH_SIDE, _TRIALS = 5, 17
_LAST_STEP = 1e-3
"""It is in the log of the forward, and leaves an error of the order of its square."""


class Forwards(NamedTuple):
    """Arrays of [expiry]. `errors` are the standard errors of the forwards' logs."""

    times: Array
    forwards: Array
    errors: Array


def by_parity(
    table: pd.DataFrame, listing: Listing, notes: list[str], warnings: list[str]
) -> tuple[pd.DataFrame, Implied | None]:
    """The table with the exercise that its quotes show, and what parity then implies.

    A style that was stated, or that follows from what the underlying is, is only warned of.
    """
    live = table[table["status"] == USED]
    pairs = parity.paired(live, _WIDE_REACH)
    if pairs.empty or listing.on_futures or differing(live, _ONE_SPOT):
        return table, None
    pairs = pairs[pairs["maturity"].isin(_spread_out(sorted(set(pairs["maturity"]))))]
    spot = float(live["spot"].median())
    dividends = live.sort_values("maturity")["dividends"].iloc[-1] or ()
    own, styles = parity.unconstrained(pairs, spot, dividends), set(live["exercise"])
    spare = len(pairs) - 2 * len(own.times)
    if len(styles) > 1 or spare < _FEWEST_SPARE_PAIRS or own.misfit < _EXACT * spot:
        return table, own
    style = "european" if styles == {"american"} else "american"
    restyled = pairs.assign(exercise_call=style, exercise_put=style)
    other = parity.unconstrained(restyled, spot, dividends)
    closer = own.misfit / max(other.misfit, _EXACT * spot)
    score = np.log(closer) * np.sqrt(min(spare, _MOST_SPARE_PAIRS))
    seen = (
        f"put-call parity holds {number(closer, 2)} times as closely for {style.title()}s, at a "
        f"rate of {other.rate:.2%} against {own.rate:.2%}"
    )
    assumed = listing.exercise_is_assumed
    by_default = assumed and style == "american"
    if assumed and score > (_CLEAR if by_default else _BEYOND_DOUBT):
        notes[notes.index(assumed)] = (
            f"taking the options for {style.title()}, as {seen}; if not, give --set "
            f"exercise={styles.pop()}"
        )
        return table.assign(exercise=style), other
    if score > _BEYOND_DOUBT:
        warnings.append(
            f"the quotes look {style.title()}: {seen}; if so, give --set exercise={style}"
        )
    elif (
        by_default
        and own.rate < other.rate - _RATES_APART
        and score > (-_LIKELY if own.rate < _NEGATIVE_RATE < other.rate else _LIKELY)
    ):
        warnings.append(
            f"the quotes may be American: put-call parity gives a rate of {own.rate:.2%} for "
            f"Europeans, and {other.rate:.2%} for Americans; say which with --set exercise=STYLE"
        )
    return table, own


def _spread_out(expiries: list[_Expiry]) -> list[_Expiry]:
    """A few of the expiries are kept, evenly from the first to the last."""
    places = np.linspace(0, len(expiries) - 1, min(len(expiries), _MOST_EXPIRIES))
    return [expiries[place] for place in places.round().astype(int)]


@np.errstate(all="ignore")
def by_smoothness(options: Options, prices: Array) -> Forwards | None:
    """The forwards at which the puts' smile runs on into the calls', where no strike has both.

    A wrong forward moves the two sides' implied volatilities in opposite directions.
    """
    found: list[tuple[float, float, float]] = []
    expiries = [rows for rows in grouped(options.maturity) if np.ptp(options.sign[rows]) > 0]
    for rows in _spread_out(expiries):
        rows = rows[np.argsort(options.strike[rows])]
        rows = rows[prices[rows] > 0]
        puts, calls = (rows[options.sign[rows] == sign] for sign in (-1, 1))
        near = np.concatenate([puts[-_EACH_SIDE:], calls[:_EACH_SIDE]])
        if min(len(puts), len(calls)) > 1 and len(near) > 5 and len(set(options.market[near])) == 1:
            found += filter(None, [_joining(options[near], prices[near])])
    return Forwards(*np.transpose(found)) if found else None


def _joining(options: Options, prices: Array) -> tuple[float, float, float] | None:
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
        today = discount * forward, discount * strike
        volatility = invert_black(prices - premiums, sign, *today, options.maturity, volatility)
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
