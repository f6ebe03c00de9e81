"""Dates by period, step-downs, knock-ins, forward-starts, cliquets and a user's path."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from montecarlo import MonteCarlo
from pricing_core import (
    Asian,
    Autocallable,
    Barrier,
    BlackScholes,
    Cliquet,
    Contract,
    DoubleNoTouch,
    Formula,
    ForwardStart,
    Heston,
    InputError,
    LocalVolatility,
    Lookback,
    Merton,
    MultiAsset,
    UnsupportedError,
    Vanilla,
    methods_for,
)
from pricing_core.ageing import aged_trade, as_it_stands, dates_of
from solvers import FiniteDifference, with_leverage
from tests.smiles import MARKET, SMILE, flat
from tests.surrogate.calibration.chains import black
from tests.test_local_volatility import PATHS, SOLVER, assert_engines_agree

FLAT = BlackScholes(**MARKET, volatility=0.3)
LOCAL = LocalVolatility(**MARKET, surface=SMILE)
HESTON = Heston(
    **MARKET, variance=0.09, mean_reversion=2, long_variance=0.06, vol_of_vol=0.6, correlation=-0.75
)
TWO = MultiAsset(spot=[100, 47], rate=0.03, volatility=[0.25, 0.35], correlation=0.5)
LEVELS = {"autocall_level": 1.0, "coupon_level": 0.8, "coupon": 0.02, "protection_level": 0.7}
NOTE = Autocallable(notional=100, initial=100, maturity=0.9, observation_period=0.25, **LEVELS)
STEP_DOWN = replace(
    NOTE,
    autocall_level=[1.2, 1.05, 1.0, 0.95, 0.9],
    coupon_level=[0.9, 0.85, 0.8, 0.75],
    coupon=[0.01, 0.015, 0.02, 0.025, 0.03],
    memory=True,
    missed_coupons=1,
)
PUT = {"option": "put", "strike": 100, "maturity": 0.9}
BY_PERIOD = {
    "observation": NOTE,
    "monitoring": Barrier(**PUT, knock="out", lower=80, monitoring_period=0.25),
    "fixing": Asian(**PUT, fixing_period=0.25),
    "exercise": Vanilla(**PUT, exercise="bermudan", exercise_period=0.25),
    "reset": Cliquet(notional=100, maturity=0.9, reset_period=0.25, local_cap=0.05),
}
each_period = pytest.mark.parametrize(("kind", "contract"), BY_PERIOD.items(), ids=BY_PERIOD)


@each_period
def test_a_period_counts_back_from_maturity(kind, contract):
    listed = replace(contract, **{f"{kind}_period": None, f"{kind}_times": [0.15, 0.4, 0.65, 0.9]})
    paths = replace(PATHS, paths=4000)
    assert dates_of(contract) == pytest.approx([0.15, 0.4, 0.65, 0.9])
    assert paths.price(FLAT, contract).price == pytest.approx(paths.price(FLAT, listed).price)


@given(st.integers(1, 400), st.sampled_from([1 / 252, 1 / 52, 1 / 12, 0.1, 0.25]))
def test_today_is_never_a_date_by_rounding(count, period):
    barrier = replace(BY_PERIOD["monitoring"], maturity=count * period, monitoring_period=period)
    assert len(barrier.dates_watched) == count


@pytest.mark.parametrize("years", [0.1, 0.15, 0.5])
@pytest.mark.parametrize("contract", [NOTE, BY_PERIOD["monitoring"], BY_PERIOD["exercise"]])
def test_aged_is_a_shorter_maturity(contract, years):
    aged = aged_trade(contract, years, [90.0]).live
    assert aged == replace(contract, maturity=0.9 - years)
    assert dates_of(aged) == pytest.approx(
        [t - years for t in dates_of(contract) if t > years + 1e-9]
    )


def test_an_aged_asian_keeps_its_period_and_its_fixings():
    aged = BY_PERIOD["fixing"].aged(0.5, 90.0)
    assert (aged.fixing_period, aged.past_fixings, aged.average_so_far) == (0.25, 2, 90)


def test_equal_levels_are_the_plain_note():
    listed = replace(
        NOTE, autocall_level=[7, 1, 1, 1, 1], coupon_level=[0.8] * 4, coupon=[0.02] * 9
    )
    assert SOLVER.price(LOCAL, listed).price == SOLVER.price(LOCAL, NOTE).price


@pytest.mark.parametrize(
    ("spot", "cash"), [(110, 102.5), (97, 2.5 + 2 + 102.5), (82, 7 + 103), (60, 60)]
)
def test_a_step_down_pays_by_the_end_of_its_lists(spot, cash):
    still = BlackScholes(spot=spot, rate=0, volatility=0)
    assert SOLVER.price(still, STEP_DOWN).price == pytest.approx(cash)
    assert replace(PATHS, paths=10).price(still, STEP_DOWN).price == pytest.approx(cash)
    for years in (0.2, 0.5, 0.7, 0.9):
        trade = aged_trade(STEP_DOWN, years, [spot])
        live = SOLVER.price(still, trade.live).price if trade.live else 0.0
        assert trade.value([np.array([spot], float)], live) == pytest.approx(cash)


@pytest.mark.parametrize("knock_in", ["maturity", "daily", "continuous"])
@pytest.mark.parametrize("model", [replace(FLAT, dividends=[(0.3, 4)]), LOCAL, HESTON])
def test_the_engines_agree_on_a_step_down(model, knock_in):
    assert_engines_agree(model, replace(STEP_DOWN, knock_in=knock_in, maturity=0.55))


@pytest.mark.parametrize("knock_in", ["daily", "continuous"])
def test_so_they_do_on_two_assets(knock_in):
    note = replace(NOTE, initial=[110, 55], knock_in=knock_in, maturity=0.3)
    assert_engines_agree(TWO, note)


def test_a_daily_knock_in_lies_between_the_others_and_above_a_knocked_note():
    notes = [replace(NOTE, knock_in=word) for word in ("maturity", "daily", "continuous")]
    quotes = [SOLVER.price(LOCAL, note) for note in (*notes, replace(NOTE, knocked_in=True))]
    assert np.diff([quote.price for quote in quotes]).max() < -2 * max(q.error for q in quotes)


@pytest.mark.parametrize(("knock_in", "dates"), [("continuous", None), ("daily", 126)])
def test_a_note_that_is_never_called_is_a_bond_less_a_down_and_in_put(knock_in, dates):
    note = replace(NOTE, knock_in=knock_in, autocall_level=1e6, coupon=0, maturity=0.5)
    put = Barrier(**PUT | {"maturity": 0.5}, knock="in", lower=70, monitoring_count=dates)
    expected = 100 * np.exp(-0.02) - (SOLVER if dates else Formula()).price(FLAT, put).price
    assert SOLVER.price(FLAT, note).price == pytest.approx(expected, abs=5e-3)


def test_a_knock_in_is_remembered():
    daily, continuous = (replace(NOTE, knock_in=word) for word in ("daily", "continuous"))
    assert as_it_stands(continuous, [65.0]).knocked_in
    assert not as_it_stands(daily, [65.0]).knocked_in
    assert daily.aged(0.01, 65.0).knocked_in
    assert not daily.aged(0.01, 75.0).knocked_in
    low, knocked = replace(FLAT, spot=65), replace(NOTE, knocked_in=True)
    for engine in (SOLVER, PATHS):
        expected = engine.price(low, knocked).price
        assert engine.price(low, continuous).price == pytest.approx(expected, abs=0.03)


def test_the_engines_agree_on_delta_beside_a_knock_in():
    model, note = replace(FLAT, spot=73), replace(NOTE, knock_in="continuous")
    simulated = replace(PATHS, greeks=True).price(model, note)
    allowed = 4 * simulated.statistics["delta_error"] + 2e-3
    assert simulated.delta == pytest.approx(
        FiniteDifference().price(model, note).delta, abs=allowed
    )


def forward_start(side, moneyness, start, maturity, volatility=0.3, market=FLAT):
    """Rubinstein's formula: so many shares as there are of a vanilla on a spot of 1."""
    life, carry = maturity - start, market.rate - market.dividend_yield
    unit = black(side, np.exp(carry * life), moneyness, life, volatility, market.rate)
    return 100 * np.exp(-market.dividend_yield * start) * unit


@pytest.mark.parametrize("start", [0, 0.002, 0.4, 0.99])
@pytest.mark.parametrize(("option", "moneyness"), [("call", 1.0), ("put", 0.85)])
def test_a_forward_start_is_rubinsteins(option, moneyness, start):
    contract = ForwardStart(option=option, start=start, moneyness=moneyness, maturity=1)
    exact = forward_start(option[0].upper(), moneyness, start, 1)
    solved, simulated = FiniteDifference().price(FLAT, contract), PATHS.price(FLAT, contract)
    assert solved.price == pytest.approx(exact, abs=1e-3)
    assert solved.delta == pytest.approx(exact / 100, abs=1e-4)
    assert simulated.price == pytest.approx(exact, abs=4 * simulated.error)


@pytest.mark.parametrize("model", [LOCAL, HESTON])
def test_the_engines_agree_on_a_forward_start(model):
    assert_engines_agree(model, ForwardStart(option="put", start=0.5, moneyness=0.9, maturity=1))


@pytest.mark.parametrize(
    ("side", "moneyness", "volatility"),
    [("P", 0.7, 0.3466), ("P", 0.9, 0.315), ("C", 1.0, 0.3004), ("C", 1.25, 0.2729)],
)
def test_the_forward_smile_of_a_leverage_is_near_quantlibs(side, moneyness, volatility):
    """From hestonslvmodel.cpp in its test suite. They are its regression values, good to 0.004."""
    heston = replace(HESTON, rate=0.05, dividend_yield=0.02)
    model, option = with_leverage(heston, flat(0.3)), "put" if side == "P" else "call"
    contract = ForwardStart(option=option, start=1, moneyness=moneyness, maturity=2)
    low, high = (
        forward_start(side, moneyness, 1, 2, volatility + d, heston) for d in (-0.004, 0.004)
    )
    assert (
        low
        < FiniteDifference(tolerance=0.01, settle_greeks=False).price(model, contract).price
        < high
    )
    assert low < MonteCarlo(sobol=True, paths=2**15, workers=1).price(model, contract).price < high


def test_a_forward_start_becomes_a_vanilla():
    contract = ForwardStart(option="call", start=0.25, moneyness=1.5, maturity=1)
    assert contract.aged(0.125, 80.0) == replace(contract, start=0.125, maturity=0.875)
    assert contract.aged(0.5, 80.0) == Vanilla(option="call", strike=120, maturity=0.5)


CLIQUET = Cliquet(notional=100, maturity=1, reset_count=4, local_floor=-0.03, local_cap=0.06)


@pytest.mark.parametrize("model", [FLAT, HESTON])
def test_a_cliquet_with_no_global_limits_is_a_sum_of_call_spreads(model):
    """Where prices scale with the spot, a period's return has the law of the first one's."""
    steady = replace(model, vol_of_vol=0, variance=0.06) if model is HESTON else model
    calls = (Vanilla(option="call", strike=k, maturity=0.25) for k in (97, 106))
    floor, cap = (Formula().price(steady, call).price for call in calls)
    expected = 4 * (-3 + (floor - cap) * np.exp(0.01)) * np.exp(-0.04)
    quote = PATHS.price(steady, CLIQUET)
    assert quote.price == pytest.approx(expected, abs=4 * quote.error + abs(quote.bias))


def test_a_cliquets_limits_and_its_past_count():
    falling = BlackScholes(spot=100, rate=0, dividend_yield=0.4, volatility=0)
    paths, seasoned = replace(PATHS, paths=10), replace(CLIQUET, reset_spot=50, sum_so_far=0.2)
    assert paths.price(falling, CLIQUET).price == pytest.approx(-12)
    assert paths.price(falling, replace(CLIQUET, global_floor=0.01)).price == pytest.approx(1)
    assert paths.price(falling, seasoned).price == pytest.approx(20 + 6 - 9)
    assert paths.price(falling, replace(seasoned, global_cap=0.1)).price == pytest.approx(10)


def test_a_cliquet_ages_from_todays_spot():
    struck = as_it_stands(CLIQUET, [100.0])
    assert struck.aged(0.1, 104.0).reset_spot == 100
    aged = struck.aged(0.6, 104.0)
    assert (aged.reset_spot, aged.sum_so_far) == pytest.approx((104, 0.04))
    assert aged_trade(struck, 1, [104.0]).value([np.array([104.0])]) == pytest.approx(4)


@dataclass(frozen=True, kw_only=True)
class SquaredReturns(Contract):
    @property
    def path_times(self):
        return (0.0, self.maturity / 3, self.maturity)

    def payoff(self, spots):
        return np.square(np.diff(np.log(spots), axis=0)).sum(axis=0)


@dataclass(frozen=True, kw_only=True)
class Crossed(Contract):
    path_times = (0.25, 0.5)

    def payoff(self, first, second):
        return first[0] * second[1]

    def check_model(self, model):
        pass


def test_a_users_contract_gets_the_spots_on_its_path_times():
    model = Merton(**MARKET, volatility=0.2, jump_intensity=1, jump_mean=-0.1, jump_volatility=0)
    drift = 0.025 - 0.02 - (np.exp(-0.1) - 1) - 0.1
    expected = np.exp(-0.06) * (1.5 * (0.04 + 0.01) + drift**2 * (0.25 + 1))
    quote = PATHS.price(model, SquaredReturns(maturity=1.5))
    assert quote.price == pytest.approx(expected, abs=4 * quote.error)
    quote = PATHS.price(TWO, Crossed(maturity=1))
    expected = 4700 * np.exp(0.03 * (0.25 + 0.5 - 1) + 0.5 * 0.25 * 0.35 * 0.25)
    assert quote.price == pytest.approx(expected, abs=4 * quote.error)


def test_a_path_is_for_monte_carlo_and_must_say_how_it_ages():
    assert methods_for(FLAT, CLIQUET) == ("monte_carlo",)
    with pytest.raises(UnsupportedError, match="use MonteCarlo"):
        SOLVER.price(FLAT, SquaredReturns(maturity=1))
    with pytest.raises(InputError, match=r"path_times .* maturity of 0\.4"):
        PATHS.price(TWO, Crossed(maturity=0.4))
    with pytest.raises(InputError, match="define aged"):
        as_it_stands(SquaredReturns(maturity=1), [100.0])


@pytest.mark.parametrize(
    ("contract", "changes", "words"),
    [
        (NOTE, {"autocall_level": [1, 0.9]}, "autocall_level has 2 values for 4 dates"),
        (STEP_DOWN, {"missed_coupons": 2}, "coupon has 5 values for 4 dates and 2 missed"),
        (NOTE, {"observation_count": 4}, "observation_count and observation_period are both"),
        (NOTE, {"observation_period": 1e-9}, "observation_period is 1e-09.*100,000 dates"),
        (NOTE, {"knock_in": "weekly"}, "knock_in 'weekly'"),
        (BY_PERIOD["fixing"], {"fixings": 4}, "fixings and fixing_period are both"),
        (BY_PERIOD["exercise"], {"exercise_count": 4}, "exercise_count.*exercise_period"),
        (BY_PERIOD["exercise"], {"exercise": "european"}, "exercise_period is given"),
        (Lookback(option="put", maturity=1), {"monitoring_period": 0}, "monitoring_period is 0"),
        (
            DoubleNoTouch(lower=1, upper=2, maturity=1, monitoring_count=2),
            {"monitoring_period": 1},
            "both",
        ),
        (CLIQUET, {"local_floor": 0.1}, "local_floor is 0.1, above the local_cap of 0.06"),
        (CLIQUET, {"global_floor": 0.1, "global_cap": 0}, "global_floor is 0.1, above"),
        (CLIQUET, {"reset_count": None}, "reset_count or reset_times, or else reset_period"),
        (ForwardStart(option="put", start=0.5, maturity=1), {"start": 2}, "start is 2, after"),
    ],
)
def test_terms_that_do_not_fit_are_refused_by_name(contract, changes, words):
    with pytest.raises(InputError, match=words):
        replace(contract, **changes)
