"""Monitoring dates, Asians and autocallables: their limits and parities, by both engines."""

import math
from dataclasses import replace

import numpy as np
import pytest

from experiments.sweep.quadrature import by_quadrature
from montecarlo import MonteCarlo
from pricing_core import (
    CEV,
    Asian,
    Autocallable,
    Barrier,
    BlackScholes,
    Curve,
    Digital,
    DoubleNoTouch,
    Formula,
    InputError,
    Lookback,
    MultiAsset,
    UnsupportedError,
    Vanilla,
)
from solvers import FiniteDifference
from tests.pricing_core.examples import (
    ELASTIC,
    HESTON,
    HULL_WHITE,
    MERTON,
    NOTE,
    TWO_ASSETS,
    name_of,
)

MODEL = BlackScholes(spot=100, rate=0.05, dividend_yield=0.02, volatility=0.25)
PAYING = replace(
    MODEL, dividends=[(0.25, 2), (0.6, 1.5)], rate=Curve(times=[0.4, 1], rates=[0.03, 0.05])
)
CALL = {"option": "call", "strike": 100, "maturity": 1}
PUT = CALL | {"option": "put"}
DATED = [
    Barrier(**PUT, knock="in", lower=85, upper=125, rebate=2, monitoring_times=[0.25, 0.5, 0.8]),
    Barrier(**CALL, knock="out", lower=102, rebate=3, monitoring_count=4),
    DoubleNoTouch(lower=80, upper=120, payout=100, maturity=1, monitoring_count=4),
    Lookback(option="call", maturity=1, monitoring_count=4),
    Lookback(**CALL, extremum=105),
    Asian(**PUT, fixing_times=[0, 0.25, 0.6, 0.9], past_fixings=2, average_so_far=97),
    Asian(option="put", maturity=1, fixings=4, average="geometric"),
    Asian(option="call", maturity=1, fixings="continuous", past_years=0.5, average_so_far=103),
    replace(NOTE, missed_coupons=2),
]


def solved(model, contract, tolerance=1e-4):
    return FiniteDifference(tolerance=tolerance, settle_greeks=False).price(model, contract)


def assert_agree(grid, paths):
    assert abs(grid.price - paths.price) <= 4 * paths.error + abs(paths.bias) + grid.error
    for greek in ("delta", "gamma"):
        gap, noise = np.subtract(getattr(grid, greek), getattr(paths, greek)), 1e-4
        noise += 4 * np.array(paths.statistics[f"{greek}_error"])
        assert (np.abs(gap) <= noise + 0.02 * np.abs(getattr(grid, greek))).all(), greek


@pytest.mark.parametrize("contract", DATED, ids=name_of)
@pytest.mark.parametrize("model", [PAYING, ELASTIC, HESTON, MERTON], ids=name_of)
def test_the_grid_and_the_paths_agree_on_the_price_and_its_greeks(model, contract):
    paths = MonteCarlo(paths=16_384, steps=32, greeks=True, workers=1).price(model, contract)
    assert_agree(solved(model, contract, 1e-2), paths)


@pytest.mark.parametrize("correlation", [-0.3, 0.85])
def test_they_agree_on_the_worst_of_two(correlation):
    pair = replace(TWO_ASSETS, correlation=correlation), replace(NOTE, initial=[105, 90])
    assert_agree(solved(*pair, 1e-2), MonteCarlo(greeks=True, workers=1).price(*pair))


@pytest.mark.parametrize(
    "continuous",
    [
        Barrier(**CALL, knock="out", lower=85),
        DoubleNoTouch(lower=70, upper=140, maturity=1, payout=10),
        Lookback(option="put", maturity=1, extremum=100),
    ],
    ids=name_of,
)
def test_many_dates_tend_to_the_continuous_price_as_the_root_of_their_gap(continuous):
    limit, counts = Formula().price(MODEL, continuous).price, (100, 400)
    few, many = (solved(MODEL, replace(continuous, monitoring_count=n), 1e-3) for n in counts)
    assert math.log((few.price - limit) / (many.price - limit), 4) == pytest.approx(0.5, abs=0.06)


def test_the_continuity_correction_is_right_to_a_higher_order():
    daily = Barrier(**CALL, knock="out", lower=85, monitoring_count=100)
    shifted = replace(daily, monitoring_count=None, lower=85 * math.exp(-0.5826 * 0.25 / 10))
    expected = Formula().price(MODEL, shifted).price
    assert solved(MODEL, daily, 1e-3).price == pytest.approx(expected, abs=2e-3)


def test_many_fixings_tend_to_the_continuous_average_as_their_gap():
    limit = solved(MODEL, Asian(**CALL, fixings="continuous")).price
    few, many = (solved(MODEL, Asian(**CALL, fixings=n)).price - limit for n in (25, 100))
    assert math.log(few / many, 4) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("model", [MODEL, PAYING, ELASTIC], ids=name_of)
def test_one_fixing_or_one_look_is_a_vanilla(model):
    vanilla = solved(model, Vanilla(**PUT))
    for contract in (Asian(**PUT, fixings=1), Lookback(**PUT, monitoring_count=1)):
        found = solved(model, contract, 1e-3)
        assert found.price == pytest.approx(vanilla.price, abs=1e-3)
        assert found.delta == pytest.approx(vanilla.delta, abs=1e-3)


@pytest.mark.parametrize("model", [MODEL, ELASTIC], ids=name_of)
@pytest.mark.parametrize("option", ["call", "put"])
def test_a_floating_strike_that_is_set_early_is_a_forward_start(model, option):
    lookback = Lookback(option=option, maturity=1, monitoring_times=[0.4])
    expected = solved(model, Asian(option=option, maturity=1, fixing_times=[0.4]), 1e-3).price
    assert solved(model, lookback, 1e-3).price == pytest.approx(expected, abs=2e-3)
    if model is MODEL:
        vanilla = Formula().price(model, Vanilla(option=option, strike=100, maturity=0.6))
        assert expected == pytest.approx(vanilla.price * math.exp(-0.02 * 0.4), abs=1e-3)


def test_a_fixing_before_maturity_is_a_vanilla_paid_late():
    vanilla = Formula().price(MODEL, Vanilla(**CALL | {"maturity": 0.6})).price
    found = solved(MODEL, Asian(**CALL, fixing_times=[0.6])).price
    assert found == pytest.approx(vanilla * math.exp(-0.05 * 0.4), abs=1e-4)


@pytest.mark.parametrize("model", [MODEL, ELASTIC], ids=name_of)
@pytest.mark.parametrize("so_far", [200, 199.999, 260])
def test_a_strike_that_is_already_met_leaves_a_forward(model, so_far):
    asian = Asian(**CALL, fixings=2, past_fixings=2, average_so_far=so_far)
    forwards = sum(100 * math.exp((0.05 - model.dividend_yield) * t) for t in (0.5, 1))
    expected = math.exp(-0.05) * ((2 * so_far + forwards) / 4 - 100)
    assert solved(model, asian).price == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("method", [FiniteDifference(), MonteCarlo(paths=20_000, workers=1)])
def test_in_and_out_make_the_vanilla(method):
    knocks = ("in", "out")
    parts = [Barrier(**CALL, knock=k, lower=90, upper=135, monitoring_count=6) for k in knocks]
    first, second = (method.price(MODEL, part) for part in parts)
    vanilla = Formula().price(MODEL, Vanilla(**CALL)).price
    assert abs(first.price + second.price - vanilla) <= 4 * (first.error + second.error)


@pytest.mark.parametrize("method", [FiniteDifference(), MonteCarlo(paths=100, workers=1)])
@pytest.mark.parametrize("model", [MODEL, TWO_ASSETS], ids=name_of)
def test_an_autocallable_that_can_never_be_called_or_lose_is_a_bond(model, method):
    levels = {"autocall_level": 1e6, "coupon_level": 0, "protection_level": 0}
    quote = method.price(model, replace(NOTE, initial=model.spots, **levels))
    bond = sum(3 * math.exp(-0.05 * k / 4) for k in range(1, 5)) + 100 * math.exp(-0.05)
    assert quote.price == pytest.approx(bond, abs=1e-4)


@pytest.mark.parametrize("contract", DATED, ids=name_of)
@pytest.mark.parametrize("changes", [{"volatility": 0}, {"spot": 0}])
def test_with_nothing_random_both_follow_the_one_path(contract, changes):
    model = replace(PAYING if "volatility" in changes else MODEL, **changes)
    expected = MonteCarlo(paths=4, steps=400).price(model, contract).price
    assert FiniteDifference().price(model, contract).price == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("method", [FiniteDifference(), MonteCarlo(paths=4)])
def test_at_maturity_every_date_is_today(method):
    for contract, value in (
        (Asian(**CALL | {"maturity": 0}, fixings=3, past_fixings=1, average_so_far=120), 5),
        (Asian(**CALL | {"strike": 90, "maturity": 0}, fixings="continuous"), 10),
        (Lookback(option="put", maturity=0, extremum=104, monitoring_count=2), 4),
        (
            Barrier(**CALL | {"maturity": 0}, knock="out", lower=101, rebate=2, monitoring_count=2),
            2,
        ),
        (replace(NOTE, maturity=0, observation_count=1, missed_coupons=1), 106),
    ):
        assert method.price(MODEL, contract).price == pytest.approx(value), contract


@pytest.mark.parametrize("fixings", [{"fixings": 5}, {"fixings": "continuous"}])
def test_a_seasoned_geometric_average_has_a_formula_on_a_curve(fixings):
    past = {"past_years": 0.5} if "continuous" in fixings.values() else {"past_fixings": 3}
    asian = Asian(**PUT, average="geometric", average_so_far=92, **fixings, **past)
    model = replace(PAYING, dividends=())
    assert solved(model, asian).price == pytest.approx(
        Formula().price(model, asian).price, abs=1e-4
    )


def test_an_asians_surface_and_readings_are_its_prices_at_other_spots():
    asian, solver = Asian(**CALL, fixings=4), FiniteDifference(tolerance=1e-3)
    expected = solved(replace(MODEL, spot=110), asian).price
    assert float(solver.solve(MODEL, asian).value.interp(spot=110)) == pytest.approx(
        expected, abs=2e-3
    )
    ranges = {"spot": (110, 110.0001), "maturity": (0.2, 1)}
    _, readings = solver.survey(MODEL, asian, ranges, np.full((3, 2), 0.1))
    assert readings.prices == pytest.approx(expected, abs=1e-3)
    assert (readings.maturities == 1).all()


def test_what_has_too_many_dimensions_is_left_to_monte_carlo():
    three = MultiAsset(spot=[100] * 3, rate=0.03, volatility=0.2, correlation=0.5)
    for pair in (
        (HULL_WHITE, DATED[5]),
        (HULL_WHITE, NOTE),
        (three, replace(NOTE, initial=three.spot)),
    ):
        with pytest.raises(UnsupportedError, match=r"use MonteCarlo$"):
            FiniteDifference().price(*pair)
    with pytest.raises(UnsupportedError, match="no surface"):
        FiniteDifference().solve(MODEL, DATED[3])


@pytest.mark.parametrize(
    ("contract", "changes", "message"),
    [
        (DATED[0], {"monitoring_times": [0.5, 0.25]}, "monitoring_times has 0.25 after 0.5"),
        (DATED[0], {"monitoring_times": [0.5, 0.5]}, "give each once"),
        (
            DATED[0],
            {"monitoring_times": [0.5, 1.5]},
            "monitoring_times has 1.5, after the maturity",
        ),
        (DATED[0], {"monitoring_times": []}, "monitoring_times is empty"),
        (DATED[0], {"monitoring_times": [0, 1]}, "monitoring_times_1 is 0"),
        (DATED[2], {"monitoring_times": [1]}, "monitoring_count and monitoring_times are both"),
        (DATED[3], {"monitoring_count": 0}, "monitoring_count is 0"),
        (DATED[5], {"fixings": 4}, "fixings and fixing_times are both"),
        (DATED[5], {"fixing_times": [0.5, 2]}, "fixing_times has 2, after the maturity"),
        (DATED[5], {"average_so_far": None}, "past_fixings is given without average_so_far"),
        (DATED[5], {"past_fixings": 0}, "average_so_far is given without past_fixings"),
        (DATED[6], {"fixings": None}, "needs a value for fixings"),
        (DATED[6], {"fixings": 0}, "fixings is 0"),
        (DATED[6], {"fixings": "daily"}, "give a whole number, or 'continuous'"),
        (DATED[7], {"past_fixings": 2}, "give past_years instead"),
        (NOTE, {"observation_times": [1]}, "observation_count and observation_times are both"),
        (DATED[8], {"memory": False}, "missed_coupons is given"),
        (NOTE, {"protection_level": 60}, "write 60% as 0.6"),
        (NOTE, {"coupon_level": 70}, "write 70% as 0.7"),
    ],
)
def test_terms_that_make_no_sense_are_refused_by_name(contract, changes, message):
    with pytest.raises(InputError, match=message):
        replace(contract, **changes)


def test_each_asset_needs_its_initial_spot():
    with pytest.raises(InputError, match="initial has 1 values; give 2"):
        MonteCarlo().price(TWO_ASSETS, NOTE)


@pytest.mark.parametrize(
    "contract",
    [
        Digital(**CALL | {"maturity": 1 / 365}),
        Barrier(**CALL, knock="out", lower=99.9),
        DoubleNoTouch(lower=97, upper=100.5, maturity=0.01),
        Lookback(option="put", maturity=1),
    ],
    ids=name_of,
)
def test_the_paths_greeks_meet_the_formulas_within_honest_errors(contract):
    exact, misses = Formula().price(MODEL, contract), []
    for seed in range(32):
        quote = MonteCarlo(paths=10_000, greeks=True, seed=seed, workers=1).price(MODEL, contract)
        errors = [quote.statistics[f"{greek}_error"] for greek in ("delta", "gamma")]
        misses.append(np.divide([quote.delta - exact.delta, quote.gamma - exact.gamma], errors))
    assert errors[0] < 0.05 * abs(exact.delta)
    assert (np.abs(np.mean(misses, axis=0)) < 0.7).all()
    assert np.std(misses, axis=0) == pytest.approx(1, abs=0.55)


def test_greeks_are_on_request_and_leave_the_price_alone():
    contracts = [Vanilla(**PUT), Vanilla(**PUT | {"strike": 200}, exercise="american")]
    plain = MonteCarlo(paths=4000, steps=8).price_many(MODEL, contracts)
    full = MonteCarlo(paths=4000, steps=8, greeks=True).price_many(MODEL, contracts)
    assert plain.delta.isnull().all()
    assert "delta_error" not in plain
    assert (plain.price == full.price).all()
    assert abs(full.delta[0] - Formula().price(MODEL, contracts[0]).delta) < 4 * full.delta_error[0]
    assert (float(full.delta[1]), float(full.gamma[1])) == pytest.approx((-1, 0))


@pytest.mark.parametrize(
    ("model", "contract"),
    [
        (
            BlackScholes(spot=109, rate=0.058, dividend_yield=0.076, volatility=0.31),
            Autocallable(
                maturity=4.7, notional=100, initial=100, observation_count=9, autocall_level=1,
                coupon_level=1, coupon=0.097, protection_level=0.45, memory=True,
            ),
        ),
        (
            BlackScholes(spot=100, rate=0.14, dividend_yield=0.025, volatility=0.87),
            DoubleNoTouch(
                maturity=0.018, monitoring_times=(0.005, 0.018), lower=99.98, upper=100.05
            ),
        ),
    ],
    ids=["coupon and call at one level", "a corridor within one gap"],
)  # fmt: skip
def test_levels_that_meet_keep_the_error_within_its_estimate(model, contract):
    quote = FiniteDifference().price(model, contract)
    assert quote.price == pytest.approx(by_quadrature(model, contract).price, abs=quote.error)


@pytest.mark.parametrize(
    "terms",
    [
        {"option": "put", "strike": 124, "fixings": 6},
        {"option": "call", "strike": 175, "fixings": 1, "past_fixings": 10, "average_so_far": 148},
    ],
)
def test_an_averages_layers_follow_a_forward_that_outruns_the_volatility(terms):
    model = BlackScholes(spot=100, rate=0.13, dividend_yield=0.03, volatility=0.03)
    asian = Asian(maturity=4, average="geometric", **terms)
    exact = Formula().price(model, asian).price
    assert FiniteDifference().price(model, asian).price == pytest.approx(exact, abs=1e-3)


def test_a_lookback_that_does_not_scale_is_the_same_sum_of_no_touches():
    twin = CEV(spot=100, rate=0.05, dividend_yield=0.02, scale=0.25, exponent=1)
    exact, found = Formula().price(MODEL, DATED[4]), FiniteDifference().price(twin, DATED[4])
    assert abs(found.price - exact.price) <= found.error <= 1e-3
