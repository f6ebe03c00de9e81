"""The P&L by small surrogates, against a full revaluation that is written out here."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from experiments import pnl_bounds
from montecarlo import MonteCarlo
from pricing_core import Asian, Barrier, Basket, Digital, Model, MultiAsset, registry
from surrogate.portfolio import planning
from tests.pricing_core.examples import HESTON, VARIANCE_GAMMA
from tests.surrogate.boxes import heston_put
from tests.surrogate.portfolio.books import (
    AMERICAN,
    MODEL,
    PUT,
    normal_moves,
    price,
    revalued,
    trade,
)
from tests.surrogate.portfolio.test_ageing import NOTE

MOVES = pd.DataFrame(normal_moves(2000, spot=0.05, volatility=0.02))


@pytest.fixture(autouse=True)
def no_shipped_surrogate(monkeypatch):
    """An American under Black-Scholes is the quickest trade that needs a proxy."""
    monkeypatch.setattr(planning, "_MOST_BY_SHIPPED", 0)


def assert_within_the_bound(found, scenarios, value_in, slack=2e-4, share=0.002):
    """In the scenarios with the most extreme moves, and in the first few."""
    varying = scenarios.loc[:, scenarios.nunique() > 1]
    rows = sorted({*range(12), *varying.idxmin(), *varying.idxmax()})
    today = value_in(**dict.fromkeys(scenarios, 0.0))
    full = np.array([value_in(**scenarios.loc[row]) - today for row in rows])
    misses = np.abs(found.pnl["pnl"][rows] - full)
    assert (misses <= found.pnl["error_bound"][rows] + slack).mean() >= 0.9
    assert misses.max() < share * found.pnl["pnl"].abs().max()
    assert found.figures["proof"]["widening"] < 1.5


def at(model, spot=0.0, **moves):
    added = {name: getattr(model, name) + move for name, move in moves.items()}
    return replace(model, spot=model.spot * (1 + spot), **added)


def test_one_surrogate_serves_several_strikes_and_their_errors_add():
    puts = [replace(AMERICAN, strike=k, maturity=t) for k, t in ((90, 0.6), (100, 0.7), (110, 0.9))]
    scenarios, sizes = MOVES.assign(elapsed=0.04), (3, -1, 2)
    book = [trade(MODEL, put, quantity=size) for put, size in zip(puts, sizes, strict=True)]
    found = revalued(book, scenarios)

    def value_in(elapsed, **moves):
        aged = (replace(put, maturity=put.maturity - elapsed) for put in puts)
        return np.dot(sizes, [price(at(MODEL, **moves), put) for put in aged])

    assert_within_the_bound(found, scenarios, value_in, slack=1e-3)
    assert [each["rows"] for each in found.figures["surrogates"]] == [[0, 1, 2]]


def test_bounds_add_within_an_asset_and_in_quadrature_across_assets():
    def bound(*assets):
        book = [trade(MODEL, AMERICAN, asset=asset) for asset in assets]
        return revalued(book, MOVES[:3]).pnl["error_bound"].to_numpy()

    assert bound(*"AAAA") == pytest.approx(4 * bound("A"))
    assert bound(*"ABCD") == pytest.approx(2 * bound("A"))


def test_a_formula_is_used_where_it_is_exact_and_the_best_method_for_few_scenarios():
    book = [trade(MODEL, PUT), trade(MODEL, AMERICAN)]
    few, many = (revalued(book, MOVES[:count]) for count in (20, 2000))
    assert list(few.contributions["method"]) == ["formula", "integral"]
    assert list(many.contributions["method"]) == ["formula", "surrogate"]
    assert (np.abs(few.pnl["pnl"] - many.pnl["pnl"][:20]) <= many.pnl["error_bound"][:20]).all()


def test_a_few_stresses_do_not_stretch_the_box_of_the_rest():
    stressed = MOVES.assign(spot=[-0.9, -0.5, 1.0, *MOVES["spot"][3:]])
    found = revalued([trade(MODEL, AMERICAN)], stressed)
    ((low, high),) = (each["box"]["spot"] for each in found.figures["surrogates"])
    assert 70 < low < high < 130
    assert_within_the_bound(found, stressed, lambda **moves: price(at(MODEL, **moves), AMERICAN))


def test_a_surrogate_that_falls_far_short_gives_way_to_full_prices():
    digital = Digital(option="call", strike=101, maturity=0.05, payout=10)
    found = revalued([trade(VARIANCE_GAMMA, digital)], MOVES[:600].assign(elapsed=0.04))
    assert list(found.contributions["method"]) == ["formula"]
    assert found.pnl["error_bound"].max() < 1e-4


def test_a_barrier_under_heston_knocks_in_some_scenarios():
    barrier = Barrier(option="call", strike=100, maturity=0.5, knock="out", lower=92, rebate=1)
    scenarios = pd.DataFrame(normal_moves(2000, spot=0.05, variance=0.01))
    found = revalued([trade(HESTON, barrier)], scenarios, checks=10)
    assert_within_the_bound(
        found, scenarios, lambda **m: price(at(HESTON, **m), barrier, 1e-3), 2e-3
    )


def test_the_time_that_passes_may_differ_and_cross_a_dividend_and_the_expiry():
    model, call = (
        replace(MODEL, dividends=[(0.1, 3)]),
        replace(AMERICAN, option="call", maturity=0.2),
    )
    scenarios = MOVES[["spot"]].assign(elapsed=np.random.default_rng(1).uniform(0, 0.25, 2000))

    def value_in(spot, elapsed):
        left = [(0.1 - elapsed, 3)] if elapsed < 0.1 else []
        aged = replace(call, maturity=max(0.2 - elapsed, 0))
        return price(replace(model, spot=100 * (1 + spot) - 3 * (not left), dividends=left), aged)

    found = revalued([trade(model, call)], scenarios)
    assert_within_the_bound(found, scenarios, value_in, share=0.005)


def test_a_date_that_passes_becomes_a_fixing():
    asian = Asian(option="call", strike=100, maturity=1, fixings=4)
    scenarios = MOVES.assign(elapsed=0.3)

    def value_in(elapsed, **moves):
        model, dates = at(MODEL, **moves), {"fixings": None, "fixing_times": [0.2, 0.45, 0.7]}
        aged = replace(asian, maturity=0.7, past_fixings=1, average_so_far=model.spot, **dates)
        return price(model, aged if elapsed else asian)

    found = revalued([trade(MODEL, asian)], scenarios)
    assert list(found.contributions["method"]) == ["surrogate"]
    assert_within_the_bound(found, scenarios, value_in)


def test_a_date_that_passes_becomes_an_observation():
    scenarios = MOVES.assign(spot=2 * MOVES["spot"], elapsed=0.25)

    def value_in(elapsed, **moves):
        model = at(MODEL, **moves)
        if not elapsed or model.spot >= 105:
            return 106 if elapsed else price(model, NOTE, 1e-3)
        paid = model.spot >= 90
        aged = replace(NOTE, maturity=0.75, observation_count=3, missed_coupons=0 if paid else 2)
        return 6 * paid + price(model, aged, 1e-3)

    found = revalued([trade(MODEL, NOTE)], scenarios, checks=10)
    assert_within_the_bound(found, scenarios, value_in, slack=2e-3)


@pytest.mark.parametrize("protection", [0.5, 0.95])
def test_a_note_in_its_last_period_is_learned_too(protection):
    dates = {"maturity": 0.125, "observation_count": None, "observation_times": [0.125]}
    note = replace(NOTE, **dates, autocall_level=1.5, coupon_level=0.5, protection_level=protection)
    scenarios = MOVES[["spot"]].assign(elapsed=0.004)

    def value_in(spot, elapsed):
        left = 0.125 - elapsed
        return price(at(MODEL, spot), replace(note, maturity=left, observation_times=[left]))

    found = revalued([trade(MODEL, note)], scenarios, checks=10)
    assert found.complete
    assert_within_the_bound(found, scenarios, value_in, slack=1e-3, share=0.05)


def test_what_only_paths_can_price_is_learned_from_them():
    model = MultiAsset(spot=[100] * 4, rate=0.03, volatility=0.25, correlation=0.5)
    basket = Basket(option="call", strike=100, maturity=1, weight=[0.25] * 4)
    scenarios = pd.DataFrame(normal_moves(1500, A__spot=0.05, B__spot=0.05))

    def value_in(**moves):
        spots = [100 * (1 + moves.get(f"{name}.spot", 0)) for name in "ABCD"]
        paths = MonteCarlo(paths=2**15, sobol=True, seed=3, workers=1)
        return paths.price(replace(model, spot=spots), basket).price

    found = revalued([trade(model, basket, asset="A B C D")], scenarios, checks=4)
    assert list(found.contributions["method"]) == ["surrogate"]
    assert_within_the_bound(found, scenarios, value_in, slack=3e-3, share=0.005)


def test_a_users_own_model_is_moved_by_its_own_parameters(monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Shifted(Model):
        height: float

        def diffusion(self, time, spot):
            return self.height * (spot + 20)

    monkeypatch.setitem(registry.MODELS, "shifted", Shifted)
    model, scenarios = (
        Shifted(spot=100, rate=0.03, height=0.2),
        MOVES.set_axis(["spot", "height"], axis=1),
    )
    found = revalued([trade(model, PUT)], scenarios, checks=10)
    assert_within_the_bound(found, scenarios, lambda **moves: price(at(model, **moves), PUT))


@pytest.mark.parametrize("name", ["stressed_put", "put_as_rates_cross_zero", "heston_digital"])
def test_the_bound_holds_in_stresses_and_beside_a_jump(name, monkeypatch):
    monkeypatch.setattr(planning, "_AFFORDABLE", (0, 0))  # so that no full price stands in
    book = pnl_bounds.drawn(name, seed=0)
    scores = pnl_bounds.scores(pnl_bounds.revalued(book), pnl_bounds.in_full(book, 400))
    assert scores["method"] == "surrogate"
    assert scores["covered"] >= 0.985
    assert scores["worst error / bound"] < 3


def test_a_stated_tolerance_is_met_or_said_to_be_missed():
    book = [trade(MODEL, AMERICAN, quantity=1000)]
    loose, tight = (revalued(book, MOVES, tolerance=each) for each in (50, 1))
    assert tight.pnl["error_bound"].max() <= 1 < loose.pnl["error_bound"].max() <= 50
    assert tight.figures["proof"]["max_error"] <= 1
    missed = revalued(book, MOVES[:5], tolerance=1e-9)
    assert not missed.figures["tolerance_met"]
    assert "above the tolerance" in missed.warnings[0]


def test_the_proof_finds_a_surrogate_that_is_wrong(monkeypatch):
    honest = planning._by_proxy
    monkeypatch.setattr(planning, "_by_proxy", lambda *a: (honest(*a)[0] + 0.1, honest(*a)[1]))
    found = revalued([trade(MODEL, AMERICAN)], MOVES)
    assert found.figures["proof"]["max_error"] == pytest.approx(0.1, abs=0.01)
    assert found.checks["error_bound"].min() > 0.09
    assert any("errors above the bound" in warning for warning in found.warnings)


def test_a_saved_surrogate_serves_the_trades_that_it_covers(tmp_path):
    (fitted := heston_put()).save(tmp_path / "put.nc")
    fixed = {n: v for n, v in fitted.box.fixed.items() if n in HESTON.parameters()}
    model, scenarios = replace(HESTON, **fixed), MOVES[["spot"]][:30].assign(elapsed=0.1)
    book = [trade(model, PUT), trade(replace(model, vol_of_vol=0.3), PUT)]
    found = revalued(book, scenarios, surrogates=tmp_path / "put.nc")
    assert list(found.contributions["method"]) == ["saved", "formula"]
    assert found.figures["proof"]["covered"] >= 29
    unused = revalued(book, scenarios.assign(spot=-0.5), surrogates=fitted)
    assert any("surrogate 1 is not used" in warning for warning in unused.warnings)


def test_a_second_run_trains_only_what_is_new(tmp_path):
    def run(book, scenarios):
        return revalued(book, scenarios, out=tmp_path, tolerance=0.05)

    book = [trade(MODEL, AMERICAN)]
    first, narrower, wider = (run(book, scale * MOVES) for scale in (1, 0.9, 1.5))
    assert narrower.figures["seconds"]["training"] == 0 < wider.figures["seconds"]["training"]
    assert first.figures["surrogates"][0]["box"] == narrower.figures["surrogates"][0]["box"]
    for file in (tmp_path / "revaluation_checkpoints").iterdir():
        file.write_bytes(file.read_bytes().replace(b"1", b"2"))
    assert run(book, 1.5 * MOVES).pnl.equals(wider.pnl)
