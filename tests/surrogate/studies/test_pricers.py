import math

import pytest

from pricing_core import Formula, InputError, Quote
from surrogate.studies.pricers import method_pricer, pricer_at
from tests.surrogate.examples import put_study

POINT = {"spot": 90.0, "volatility": 0.25}


def quote_at(pricer, box, point):
    return pricer_at(pricer, box, point).price(*box.build(point))


@pytest.mark.parametrize(
    ("function", "error"),
    [
        (lambda spot, volatility: 100 - spot, math.nan),
        (lambda volatility, spot, strike, dividend_yield: (strike - spot, dividend_yield), 0),
        (lambda **given: given["strike"] - given["spot"], math.nan),
        (lambda m, c: Quote(price=c.strike - m.spot, error=0.5), 0.5),
    ],
)
def test_a_function_gets_what_it_asks_for(function, error):
    quote = quote_at(function, put_study().box, POINT)
    assert (quote.price, quote.error) == pytest.approx((10, error), nan_ok=True)


def test_a_result_that_is_no_price_is_named():
    with pytest.raises(InputError, match="returned 'ten'"):
        quote_at(lambda spot, volatility: "ten", put_study().box, POINT)


def test_a_studys_solver_is_five_times_tighter_than_the_default():
    box = put_study().box
    quote = quote_at(method_pricer("finite_difference", {"samples": 3}), box, POINT)
    assert quote.error <= 2e-4
    assert quote.price == pytest.approx(quote_at(Formula(), box, POINT).price, abs=2e-4)
