from dataclasses import replace

import pytest

from montecarlo import MonteCarlo
from tests.references import cases_for

METHOD = MonteCarlo(paths=100_000, workers=1)


def prices(early):
    return cases_for(
        "monte_carlo",
        lambda case: case.quantity == "price" and case.contract.exercisable_early == early,
    )


def allowance(case, quote):
    size = case.contract.size(case.model)
    return case.uncertainty + 4 * quote.error + abs(quote.bias) + 1e-6 * size


def assert_small_bias(case, quote):
    assert abs(quote.bias) <= 2 * quote.error + 1e-6 * case.contract.size(case.model)


@pytest.mark.parametrize("case", prices(early=False))
def test_european_prices(case):
    quote = METHOD.price(case.model, case.contract)
    assert abs(quote.price - case.value) <= allowance(case, quote)
    assert_small_bias(case, quote)


@pytest.mark.parametrize("case", prices(early=True))
def test_early_exercise_is_at_most_one_percent_low_and_never_high(case):
    quote = METHOD.price(case.model, case.contract)
    noise = case.uncertainty + 4 * quote.error
    assert 0.99 * case.value - noise <= quote.price <= case.value + noise
    assert quote.statistics["lower_bound"]
    assert_small_bias(case, quote)


@pytest.mark.parametrize("scheme", ["euler", "milstein"])
@pytest.mark.parametrize(
    "case",
    cases_for(
        "monte_carlo",
        lambda case: (
            case.model.name in ("heston", "cev")
            and case.contract.name == "vanilla"
            and not case.contract.exercisable_early
        ),
    ),
)
def test_the_textbook_schemes_meet_the_same_rule(case, scheme):
    quote = replace(METHOD, scheme=scheme, seed=1).price(case.model, case.contract)
    assert abs(quote.price - case.value) <= allowance(case, quote)


@pytest.mark.parametrize("case", cases_for("monte_carlo", lambda case: case.quantity != "price"))
def test_one_seed_moves_smoothly_enough_with_the_spot_to_give_greeks(case):
    model, method = case.model, replace(METHOD, sobol=True, variance_reduction=False)
    bump = 0.05 * model.spot * model.volatility * case.contract.maturity**0.5
    down, middle, up = (
        method.price(replace(model, spot=model.spot + side * bump), case.contract).price
        for side in (-1, 0, 1)
    )
    greeks = {"delta": (up - down) / (2 * bump), "gamma": (up - 2 * middle + down) / bump**2}
    assert greeks[case.quantity] == pytest.approx(case.value, abs=2e-3)
