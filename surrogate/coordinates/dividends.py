"""What cash dividends add to an American option.

A call that is exercised just before a dividend gains that dividend less the interest on the
strike, and gives up a put. So the right to do it is a put on that put. Whaley 1981, "On the
valuation of American call options on stocks with known dividends".
"""

from surrogate.coordinates.compounds import Inner
from surrogate.coordinates.functions import root
from surrogate.coordinates.laws import approximation_of
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import (
    Expression,
    asinh,
    if_positive,
    lift,
    maximum,
    minimum,
    total,
)

_JUST_BEFORE = 1 - 1e-6


def before_dividends(terms: Terms) -> Expression:
    """A call's premium: for each date, the right to exercise then and not on the best later one."""
    strike, time = terms["strike"], terms["maturity"]
    later = approximation_of(terms)
    best_later, premiums = later.forward - strike * later.discount, []
    for date in sorted({date for date, _ in terms.dividends}, reverse=True):
        law = approximation_of(terms.but(maturity=minimum(time, date * _JUST_BEFORE)))
        now, level = law.forward - strike * law.discount, strike * later.discount
        early = law.smile(strike * law.discount)
        after = root(maximum(later.smile(level) ** 2 - early**2, 0))
        put = Inner(-1.0, level, after, maximum(now - best_later, 0))
        premiums.append(put.option(-1.0, later.forward, early))
        later, best_later = law, maximum(now, best_later)
    return total(premiums)


def since_dividend(terms: Terms) -> dict[str, Expression]:
    """How far the spot may move between the last dividend and maturity, against that dividend.

    The price changes fast while that is small, as exercise before the dividend stops being certain.
    """
    time, law, measure = terms["maturity"], approximation_of(terms), lift(0)
    for date, cash in terms.dividends:
        move = law.deviation * root(maximum(1 - date / (time + 1e-30), 0))
        ratio = move * terms["strike"] / (cash + terms["strike"] * 1e-3 + 1e-30)
        measure = if_positive(terms.is_paid(date), asinh(ratio), measure)
    return {"since_dividend": measure}
