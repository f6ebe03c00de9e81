"""What a scenario makes of each kind of trade, against the trade written out as it then stands."""

from dataclasses import replace

import pytest

from pricing_core import (
    Asian,
    Barrier,
    Compound,
    Curve,
    DoubleNoTouch,
    Lookback,
    Rainbow,
)
from tests.pricing_core import examples
from tests.pricing_core.examples import TWO_ASSETS, name_of
from tests.surrogate.portfolio.books import AMERICAN, MODEL, PUT, price, revalued, trade

CALL = {"option": "call", "strike": 100, "maturity": 0.5}
OUT = Barrier(**CALL, knock="out", lower=90, rebate=2)
IN = replace(OUT, knock="in")
WATCHED = replace(OUT, monitoring_times=[0.2, 0.4])
BERMUDAN = replace(PUT, exercise="bermudan", exercise_count=2)
COMPOUND = Compound(
    option="call", strike=4, maturity=0.2, inner_option="put", inner_strike=100, inner_maturity=0.5
)
ASIAN = Asian(**CALL, fixings=2, past_fixings=1, average_so_far=94)
LOOKBACK = Lookback(option="put", maturity=0.5, extremum=105)
NOTE = replace(examples.NOTE, protection_level=0.7, missed_coupons=1)
LATER = {"maturity": 0.7, "observation_count": None, "observation_times": [0.2, 0.45, 0.7]}

# A contract, the years that pass and the spot; then the cash that it has paid, and what is left.
CASES = [
    (AMERICAN, 0.1, 95, 0, replace(AMERICAN, maturity=0.4)),
    (AMERICAN, 0.5, 95, 5, None),
    (PUT, 3.0, 0, 100, None),
    (OUT, 0.0, 90, 2, None),
    (OUT, 0.6, 104, 4, None),
    (IN, 0.1, 85, 0, replace(PUT, option="call", maturity=0.4)),
    (IN, 0.6, 104, 2, None),
    (WATCHED, 0.1, 85, 0, replace(WATCHED, maturity=0.4, monitoring_times=[0.1, 0.3])),
    (WATCHED, 0.3, 85, 2, None),
    (WATCHED, 0.45, 99, 0, replace(PUT, option="call", maturity=0.05)),
    (DoubleNoTouch(lower=90, upper=110, payout=7, maturity=0.5), 0.5, 105, 7, None),
    (DoubleNoTouch(lower=90, upper=110, payout=7, maturity=0.5), 0.1, 111, 0, None),
    (BERMUDAN, 0.3, 80, 0, replace(PUT, maturity=0.2)),
    (COMPOUND, 0.1, 95, 0, replace(COMPOUND, maturity=0.1, inner_maturity=0.4)),
    (COMPOUND, 0.3, 80, -4, replace(PUT, maturity=0.2)),
    (COMPOUND, 0.3, 120, 0, None),
    (
        ASIAN,
        0.3,
        110,
        0,
        replace(ASIAN, maturity=0.2, fixings=1, past_fixings=2, average_so_far=102),
    ),
    (ASIAN, 0.5, 112, 6, None),
    (
        Asian(**CALL, fixings="continuous", past_years=0.1, average_so_far=90),
        0.3,
        110,
        0,
        Asian(**CALL | {"maturity": 0.2}, fixings="continuous", past_years=0.4, average_so_far=105),
    ),
    (LOOKBACK, 0.1, 110, 0, replace(LOOKBACK, maturity=0.4, extremum=110)),
    (replace(LOOKBACK, extremum=None), 0.1, 90, 0, replace(LOOKBACK, maturity=0.4, extremum=100)),
    (LOOKBACK, 0.5, 90, 15, None),
    (NOTE, 0.3, 106, 106, None),
    (NOTE, 0.3, 95, 6, replace(NOTE, **LATER, missed_coupons=0)),
    (NOTE, 0.3, 85, 0, replace(NOTE, **LATER, missed_coupons=2)),
    (NOTE, 1.0, 60, 60, None),
]


@pytest.mark.parametrize(("contract", "years", "spot", "cash", "left"), CASES, ids=name_of)
def test_a_trade_is_worth_what_it_has_paid_and_what_is_left(contract, years, spot, cash, left):
    found = revalued([trade(MODEL, contract)], {"spot": [spot / 100 - 1], "elapsed": [years]})
    later = cash + (price(replace(MODEL, spot=spot), left, 1e-3) if left else 0)
    assert found.value + found.pnl["pnl"][0] == pytest.approx(later, abs=2e-3)


def test_the_spot_drops_by_each_dividend_that_passes_and_a_share_is_paid_it():
    model = replace(MODEL, dividends=[(0.05, 2), (0.3, 1)])
    share = {"contract": "share", "spot": 100, "dividends": model.dividends, "quantity": 3}
    found = revalued([trade(model, PUT), share], {"spot": [-0.1], "elapsed": [0.1]})
    later = price(replace(model, spot=88, dividends=[(0.2, 1)]), replace(PUT, maturity=0.4))
    losses = found.contributions["var_99"]
    assert list(losses) == pytest.approx([price(model, PUT) - later, 3 * 10], abs=2e-3)


def test_a_share_hedged_by_a_synthetic_forward_makes_nothing_from_a_dividend():
    model, call = replace(MODEL, rate=0, dividends=[(0.05, 5)]), replace(PUT, option="call")
    share = {"contract": "share", "spot": 100, "dividends": model.dividends}
    book = [trade(model, call, quantity=-1), trade(model, PUT, quantity=1), share | {"quantity": 1}]
    found = revalued(book, {"spot": [0, -0.1, 0.1], "elapsed": 0.1})
    assert list(found.pnl["pnl"]) == pytest.approx([0] * 3, abs=2e-3)


@pytest.mark.parametrize(
    ("contract", "years", "cash", "left"),
    [
        (OUT, 0.35, 2, None),
        (WATCHED, 0.35, 0, replace(WATCHED, maturity=0.15, monitoring_times=[0.05])),
        (WATCHED, 0.45, 2, None),
        (replace(PUT, maturity=0.2), 0.35, 7, None),
        (replace(PUT, maturity=0.32), 0.35, 12, None),
        (ASIAN, 0.5, 0, None),
        (replace(ASIAN, option="put"), 0.5, 100 - (94 + 93 + 88) / 3, None),
    ],
    ids=name_of,
)
def test_each_date_sees_the_spot_before_or_after_a_dividend(contract, years, cash, left):
    """The spot is 93 until 0.3 years, and 88 from then."""
    model = replace(MODEL, dividends=[(0.3, 5)])
    found = revalued([trade(model, contract)], {"spot": [-0.07], "elapsed": [years]})
    later = cash + (price(replace(MODEL, spot=88), left, 1e-3) if left else 0)
    assert found.value + found.pnl["pnl"][0] == pytest.approx(later, abs=2e-3)


def test_a_curve_moves_in_parallel_and_keeps_its_tenors():
    def on(*rates):
        return replace(MODEL, rate=Curve(times=[0.25, 1], rates=rates))

    found = revalued([trade(on(0.02, 0.05), PUT)], {"rate": [0.01], "elapsed": [0.1]})
    expected = price(on(0.03, 0.06), replace(PUT, maturity=0.4)) - price(on(0.02, 0.05), PUT)
    assert found.pnl["pnl"][0] == pytest.approx(expected)


def test_each_asset_of_a_trade_moves_by_its_own_columns_and_by_those_for_all():
    worst = Rainbow(option="put", strike=100, maturity=1, on="worst")
    moves = {"A.spot": [0.1], "b.spot": [-0.2], "volatility": [0.01], "B.volatility": [0.02]}
    found = revalued([trade(TWO_ASSETS, worst, asset="A B")], moves | {"correlation": [0.1]})
    moved = replace(TWO_ASSETS, spot=[110, 76], volatility=[0.26, 0.38], correlation=0.5)
    expected = price(moved, worst, 1e-3) - price(TWO_ASSETS, worst, 1e-3)
    assert found.pnl["pnl"][0] == pytest.approx(expected, abs=3e-3)


def test_a_scenario_that_moves_nothing_has_no_profit_and_no_error():
    found = revalued([trade(MODEL, AMERICAN)], {"spot": [0, 0.1], "elapsed": 0})
    assert list(found.pnl.loc[0, ["pnl", "error_bound"]]) == [0, 0]


def test_what_has_knocked_today_stays_so():
    knocked = [trade(replace(MODEL, spot=89), each) for each in (OUT, IN)]
    found, call = revalued(knocked, {"spot": [11 / 89]}), replace(PUT, option="call")
    gain = price(MODEL, call) - price(replace(MODEL, spot=89), call)
    assert list(found.contributions["var_99"]) == pytest.approx([0, -gain])
    assert found.contributions["value"][0] == OUT.rebate
