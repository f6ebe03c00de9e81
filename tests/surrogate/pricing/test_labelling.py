"""One choice of method, and a batch that survives its failures and keeps its warnings."""

import warnings
from dataclasses import replace

import pytest

from pricing_core import AccuracyWarning, Asian, BlackScholes, MultiAsset, Rainbow, Vanilla
from solvers import IntegralEquation
from surrogate.pricing.labelling import UsersPricer, label
from surrogate.pricing.methods import best_method

MODEL = BlackScholes(spot=100, rate=0.05, volatility=0.3)
PUT = Vanilla(option="put", strike=100, maturity=1)
AMERICAN = replace(PUT, exercise="american")
TOO_STRICT = IntegralEquation(tolerance=1e-15)


def test_the_best_method_is_the_cheapest_that_prices_every_pair():
    four = MultiAsset(spot=[100] * 4, volatility=0.2, correlation=0.5, rate=0.05)
    assert best_method((MODEL, PUT)) == "formula"
    assert best_method((MODEL, AMERICAN)) == "integral"
    assert best_method((MODEL, PUT), (MODEL, AMERICAN)) == "finite_difference"
    assert best_method((MODEL, Asian(option="put", strike=100, maturity=1, fixings=4))) != "formula"
    worst_of = Rainbow(option="put", on="worst", strike=100, maturity=1)
    assert best_method((four, worst_of)) == "monte_carlo"


def test_a_price_has_on_its_quote_the_warning_that_it_issues():
    with pytest.warns(AccuracyWarning) as issued:
        quote = TOO_STRICT.price(MODEL, AMERICAN)
    assert quote.warnings == (str(issued[0].message),)
    assert issued[0].filename == __file__
    assert IntegralEquation().price(MODEL, AMERICAN).warnings == ()


def by_our_method(model, contract):
    return TOO_STRICT.price(model, contract).price


def with_its_own_warning(model, contract):
    warnings.warn("the tolerance is a guess", AccuracyWarning, stacklevel=1)
    return IntegralEquation().price(model, contract)


@pytest.mark.parametrize(
    "pricer", [TOO_STRICT, UsersPricer(by_our_method), UsersPricer(with_its_own_warning)]
)
def test_a_batch_keeps_each_failure_and_warning_with_its_own_case(pricer):
    bad, good = label(pricer, [-1, 0.3], lambda v: (replace(MODEL, volatility=v), AMERICAN))
    assert bad.fault.startswith("volatility is -1")
    assert bad.quote.warnings == ()
    assert good.fault.startswith("inaccurate: the tolerance")
    assert good.quote.price == pytest.approx(IntegralEquation().price(MODEL, AMERICAN).price, 1e-5)
