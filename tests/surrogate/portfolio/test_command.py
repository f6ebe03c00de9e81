"""`surrogate revalue`: its files, its refusals, and the same P&L however it is run."""

import json
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import surrogate
from pricing_core import AccuracyWarning, BlackScholes, Formula, InputError
from surrogate.common import limits
from surrogate.portfolio import back_test, measures
from tests.surrogate.examples import wait_until
from tests.surrogate.portfolio.books import (
    BOOK,
    MODEL,
    PUT,
    market_moves,
    revalued,
    trade,
)
from tests.surrogate.runs.test_cluster import scheduler, worker
from tests.surrogate.trades.tables import run, save

COUNT = 1234


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("revaluation")
    save(folder, BOOK, "book.csv")
    labels = [f"day {number}" for number in range(COUNT)]
    market_moves(COUNT).assign(scenario=labels).to_csv(folder / "scenarios.csv", index=False)
    result = run("revalue", *inputs(folder), "--out", folder, "--workers", "1")
    assert result.status == 0, result.messages
    return folder


def inputs(folder):
    return folder / "book.csv", folder / "scenarios.csv"


def same_pnl(folder, other):
    return (folder / "pnl.csv").read_bytes() == (other / "pnl.csv").read_bytes()


def test_the_figures_are_those_of_the_pnl(folder):
    pnl, trades = (pd.read_csv(folder / name) for name in ("pnl.csv", "contributions.csv"))
    figures, losses = json.loads((folder / "revaluation.json").read_text()), np.sort(pnl["pnl"])
    assert list(pnl) == ["scenario", "pnl", "error_bound"]
    assert list(pnl["scenario"][[0, COUNT - 1]]) == ["day 0", f"day {COUNT - 1}"]
    shortfall = -(losses[:30].sum() + 0.85 * losses[30]) / 30.85
    assert (figures["var_99"], figures["es_975"]) == pytest.approx((-losses[12], shortfall))
    for name in ("value", "var_99", "es_975"):
        assert trades[name].sum() == pytest.approx(figures[name])
        assert sum(each[name] for each in figures["assets"].values()) == pytest.approx(
            figures[name]
        )
    for name in ("var_99", "es_975"):
        (low, high), (least, most) = figures["error_ranges"][name], figures["sampling_ranges"][name]
        assert least < low < figures[name] < high < most


def test_the_proof_has_the_worst_scenario_and_the_one_that_is_the_var(folder):
    pnl, checks = (pd.read_csv(folder / name) for name in ("pnl.csv", "checks.csv"))
    figures = json.loads((folder / "revaluation.json").read_text())
    assert {pnl["scenario"][pnl["pnl"].idxmin()], figures["var_scenario"]} < set(checks["scenario"])
    assert ((checks["pnl"] - checks["full_pnl"]).abs() <= checks["error_bound"]).all()
    assert figures["proof"]["attribution"]["zone"] == "green"
    assert figures["delta_gamma"]["max_error"] > 10 * figures["proof"]["max_error"]
    assert "Kolmogorov" in (folder / "revaluation.html").read_text()


def test_two_cores_and_a_cluster_give_the_same_pnl(folder, tmp_path):
    surrogate.revalue(*inputs(folder), tmp_path / "two", workers=2)
    with scheduler(tmp_path) as (_, address), worker(tmp_path, address):
        surrogate.revalue(*inputs(folder), tmp_path / "dask", scheduler=address)
    assert same_pnl(folder, tmp_path / "two")
    assert same_pnl(folder, tmp_path / "dask")


def test_a_killed_run_resumes_to_the_same_pnl(folder, tmp_path):
    command = [sys.executable, "-m", "surrogate", "revalue", *inputs(folder), "--out", tmp_path]
    with subprocess.Popen([*command, "--workers", "1"], stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: len(list(tmp_path.glob("revaluation_checkpoints/chunk-*"))) > 3)
        finally:
            process.kill()
    assert process.returncode == -signal.SIGKILL
    assert surrogate.revalue(*inputs(folder), tmp_path).figures["seconds"]["tasks_reused"] > 3
    assert same_pnl(folder, tmp_path)


def test_delta_gamma_is_the_second_order_in_the_spot():
    quote, moves = Formula().price(MODEL, PUT), np.array([-10.0, 2.0])
    found = revalued([trade(MODEL, PUT, quantity=-2)], {"spot": moves / 100})
    assert found.delta_gamma == pytest.approx(
        -2 * (quote.delta * moves + quote.gamma * moves**2 / 2)
    )


def test_the_basel_zones():
    full = np.random.default_rng(0).standard_normal(2000)
    zones = [measures.attribution(full + shift, full)["zone"] for shift in (0.1, 0.25, 0.4)]
    assert zones == ["green", "amber", "red"]
    assert measures.attribution(-full, full)["spearman"] == pytest.approx(-1)


@pytest.mark.parametrize(
    ("steps", "zone"), [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")]
)
def test_a_distance_on_a_zones_edge_is_not_rounded_off_it(steps, zone):
    full = np.arange(250.0)
    assert measures.attribution(full + steps, full)["zone"] == zone


def test_the_shortfall_of_250_scenarios_is_the_mean_of_six_and_a_quarter():
    shortfall = (250 + 249 + 248 + 247 + 246 + 245 + 244 / 4) / 6.25
    assert measures.measures(-np.arange(1.0, 251)) == {
        "var_99": 248,
        "es_975": pytest.approx(shortfall),
    }


def test_417_checks_have_250_at_random():
    assert len(back_test.random_rows(1000, 417)) == 250


def test_the_greeks_that_the_page_compares_have_vega_and_theta():
    moves = {"spot": [0.001, -0.002], "volatility": [0.002, -0.001], "elapsed": [0.002, 0.004]}
    found = revalued([trade(MODEL, PUT)], moves)
    assert found.greeks == pytest.approx(found.pnl["pnl"].to_numpy(), abs=5e-4)
    assert np.abs(found.delta_gamma - found.pnl["pnl"]).min() > 0.02


def test_the_page_has_the_largest_trade_though_it_hedges_and_names_its_inputs(tmp_path):
    book = [trade(MODEL, PUT, trade=f"T{n}", quantity=-1) for n in range(30)]
    book.append(trade(MODEL, PUT, trade="the hedge", quantity=20))
    closes = "Date,Close\n2026-03-11,100\n2026-03-12,97\n2026-03-13,99\n"
    page = revalued(book, history=save(tmp_path, closes, "closes.csv")).html
    for part in ("the hedge", "closes.csv", "relative moves", "numpy", "Signature", "Verdict"):
        assert part in page


def test_the_sampling_ranges_hold_the_true_figures_about_19_times_in_20():
    random, truth, held = np.random.default_rng(0), {"var_99": 2.32635, "es_975": 2.33780}, []
    for _ in range(300):
        ranges = measures.sampling_ranges(random.standard_normal(2000))
        held.append([low < truth[name] < high for name, (low, high) in ranges.items()])
    assert np.mean(held, axis=0) == pytest.approx(0.95, abs=0.035)


def test_a_trade_that_cannot_be_priced_is_named_and_every_total_says_so(tmp_path):
    book = save(tmp_path, BOOK.replace("0.04,0.22", "0.04,-0.22").replace("T2", "<b>T2"))
    result = run("revalue", book, save(tmp_path, "spot\n0.1\n-0.1\n", "s.csv"), "--out", tmp_path)
    assert result.status == 1
    assert "left out: row 3 (<b>T2): volatility is -0.22" in result.messages
    assert result.out.count("incomplete") == 3
    assert not json.loads((tmp_path / "revaluation.json").read_text())["complete"]
    assert pd.read_csv(tmp_path / "pnl.csv")["status"].eq("incomplete: 1 trade left out").all()
    assert "<b>T2" not in (tmp_path / "revaluation.html").read_text()


def test_so_is_one_that_fails_in_a_scenario(monkeypatch):
    price = Formula.price

    def failing(self, model, contract):
        return price(self, model, contract) if contract.strike < 105 or model.spot > 95 else 1 / 0

    monkeypatch.setattr(Formula, "price", failing)
    monkeypatch.setattr(Formula, "_at_once", lambda *_: ())
    book = [trade(MODEL, PUT), trade(MODEL, replace(PUT, strike=110))]
    with pytest.warns(AccuracyWarning, match="incomplete.*row 1: ZeroDivisionError"):
        found = revalued(book, {"spot": [0.1, -0.1]})
    assert found.pnl["pnl"].equals(revalued(book[:1], {"spot": [0.1, -0.1]}).pnl["pnl"])


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ("id,AAA.volatility\na,0\nb,-0.23", "row 3 (scenario b), AAA.volatility is -0.23"),
        ("spot\n0.1\n-5", "-0.05 is 5% down"),
        ("spot,CCC.spot\n0,0", "'CCC.spot' moves nothing in the book, as its assets are AAA, BBB"),
        ("spot,variance\n0,0", "'variance' moves nothing in the book"),
        ("spot,AAA.volatilty\n0,0", "did you mean 'volatility'"),
        ("spot,strike\n0,0", "'strike' moves nothing"),
        ("AAA.spot,aaa.spot\n0,0", "keep one"),
        ("spot,rate\n0.1,0\n0.1,", "in row 3, rate is empty"),
        ("spot,elapsed\n0.1,-1", "in row 2, elapsed is -1"),
        ("scenario,spot\na,0.1\nb,0.1\nTotal,0.2", "row 4 is 'Total'"),
        ("scenario\na", "no column moves anything"),
    ],
)
def test_a_bad_scenario_is_refused_by_row_and_name(tmp_path, scenarios, message):
    files = save(tmp_path, BOOK), save(tmp_path, scenarios, "s.csv")
    result = run("revalue", *files, "--out", tmp_path / "out")
    assert (result.status, (tmp_path / "out").exists()) == (2, False)
    assert message in result.messages


def test_moves_may_have_units(tmp_path):
    text = "Scenario;Spot;Vol;Rate (bp);Elapsed;Remarks\nup;2,5%;-1%;25;73d;a rally\n"
    found = revalued([trade(MODEL, PUT)], save(tmp_path, text))
    assert any("not used: Remarks" in note for note in found.figures["notes"])
    moved = BlackScholes(spot=102.5, volatility=0.24, rate=0.0425), replace(PUT, maturity=0.3)
    assert found.value + found.pnl["pnl"][0] == pytest.approx(Formula().price(*moved).price)


def test_an_empty_quantity_is_pointed_out_and_an_asset_may_be_spelt_in_any_case():
    book = [trade(MODEL, PUT, asset="Café", quantity=2), trade(MODEL, PUT, asset="CAFE\u0301")]
    found = revalued(book, {"café.spot": [0.1]})
    assert found.warnings == ["quantity is empty in row 1, and is taken to be 1"]
    assert list(found.figures["assets"]) == ["Café"]


@pytest.mark.parametrize(
    ("scenarios", "warning"),
    [
        ({"A.spot": [0.1]}, "no column moves the spot of the trades that name no asset"),
        ({"spot": [5, 3, 0]}, "spot is usually about 4, which is read as a share"),
        ({"volatility": [1, 2, 3]}, "write a point as 0.01"),
        ({"elapsed": [10]}, "read as years"),
        ({"elapsed": [1]}, "write one day as 1d"),
        ({"spot": [0.97, 1.02, 0.99]}, "for gross returns, subtract 1"),
        ({"volatility": [0.2, 0.24, 0.3]}, "if those are levels, give their changes"),
    ],
)
def test_what_may_not_be_meant_is_warned_of(scenarios, warning):
    (found,) = revalued([trade(MODEL, PUT, asset="A"), trade(MODEL, PUT)], scenarios).warnings
    assert warning in found


@pytest.mark.parametrize("limit", ["TRADES", "SCENARIOS", "MOVES", "REVALUATIONS"])
def test_what_is_too_large_is_refused(folder, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3 if limit == "TRADES" else 1000)
    with pytest.raises(InputError, match="limit"):
        surrogate.revalue(*inputs(folder))


def test_results_do_not_overwrite_an_input(tmp_path):
    result = run(
        "revalue", save(tmp_path, BOOK), save(tmp_path, "spot\n0.1", "pnl.csv"), "--out", tmp_path
    )
    assert (result.status, (tmp_path / "pnl.csv").read_text()) == (2, "spot\n0.1")


def test_a_further_measure_reaches_the_figures_the_contributions_and_the_page(monkeypatch):
    worst_two = measures.Measure("Mean of the worst two", "W2", lambda _: np.array([0.5, 0.5]))
    monkeypatch.setitem(measures.MEASURES, "worst_two", worst_two)
    book = [trade(MODEL, PUT), trade(MODEL, replace(PUT, option="call"), quantity=-2)]
    found = revalued(book, {"spot": [0.1, -0.2, 0.3, 0.0]})
    expected = -found.pnl["pnl"].nsmallest(2).mean()
    assert found.figures["worst_two"] == pytest.approx(expected)
    assert found.contributions["worst_two"].sum() == pytest.approx(expected)
    assert "Mean of the worst two" in found.html
