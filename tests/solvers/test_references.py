"""Published and independently computed values, at the default settings."""

import pytest

from pricing_core.curves import forward_rate
from pricing_core.market import curve_times
from solvers import Binomial, FiniteDifference, IntegralEquation, default_tolerance
from tests.references import cases_for

# BENCHOP-SLV prints 37.52 and 57.41 for its correlated Heston-Hull-White call, by today's spot.
# Conditional Monte Carlo (experiments/hull_white_check.py) puts both 0.02 to 0.03 higher.
CORRECTED = {37.52: 37.544, 57.41: 57.440}


@pytest.mark.parametrize("case", cases_for("finite_difference"))
def test_finite_differences_meet_the_reference(case):
    quote = FiniteDifference().price(case.model, case.contract)
    tolerance = default_tolerance(case.model, case.contract)
    allowed = {"price": tolerance, "delta": 1e-4, "gamma": 5e-3 * abs(case.value)}[case.quantity]
    value = CORRECTED.get(case.value, case.value)
    assert getattr(quote, case.quantity) == pytest.approx(value, abs=allowed + case.uncertainty)
    assert quote.error <= tolerance


def has_a_front(case):
    model = case.model
    ends = (*curve_times(model, case.contract.maturity), case.contract.maturity)
    earns = all(forward_rate(model.rate, end) > 0 for end in ends)
    return case.contract.american and earns and not (model.dividends or model.time_dependent)


@pytest.mark.parametrize("method", ["front_tracking", "complementarity"])
@pytest.mark.parametrize("case", cases_for("finite_difference", has_a_front))
def test_both_exercise_methods_meet_the_reference(case, method):
    quote = FiniteDifference(early_exercise=method).price(case.model, case.contract)
    allowed = default_tolerance(case.model, case.contract) + case.uncertainty
    assert quote.price == pytest.approx(case.value, abs=allowed)


@pytest.mark.parametrize("case", cases_for("binomial", lambda case: case.quantity == "price"))
def test_the_tree_meets_the_reference_within_its_own_error(case):
    quote = Binomial(steps=2000).price(case.model, case.contract)
    assert quote.error < 1e-4 * case.contract.strike
    assert quote.price == pytest.approx(case.value, abs=2 * quote.error + case.uncertainty + 1e-9)


@pytest.mark.parametrize("case", cases_for("integral"))
def test_the_integral_equation_meets_the_reference(case):
    quote = IntegralEquation().price(case.model, case.contract)
    assert getattr(quote, case.quantity) == pytest.approx(case.value, abs=case.uncertainty + 1e-5)
