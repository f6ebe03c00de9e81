"""From a fit to a trade: `--market` in each job, and surfaces in studies and their folders."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import surrogate
from pricing_core import InputError, LocalVolatility, MultiAsset, Rainbow, Vanilla
from solvers import FiniteDifference
from tests.smiles import MARKET, SMILE, SPLINE
from tests.surrogate.calibration import chains
from tests.surrogate.trades.tables import run

TRADES = """\
contract,option,strike,maturity,exercise,knock,lower,quantity
vanilla,put,45,0.5,american,,,10
vanilla,call,50,0.9,european,,,-4
barrier,put,47,0.75,,in,38,7
"""
AMERICAN = Vanilla(option="put", strike=45, maturity=0.5, exercise="american")
SOLVER = FiniteDifference(settle_greeks=False)


def table(text):
    return pd.read_csv(io.StringIO(text))


@pytest.fixture(scope="module", params=["local_volatility", "heston"])
def folder(request, tmp_path_factory):
    out = tmp_path_factory.mktemp("market")
    surrogate.calibrate(chains.tidy(), request.param, starts=1, workers=1).save(out)
    (out / "trades.csv").write_text(TRADES)
    return out


def test_a_table_needs_only_its_contracts(folder):
    result = run("price", folder / "trades.csv", "--market", folder / "calibration.json")
    expected = SOLVER.price(surrogate.load_calibration(folder).model, AMERICAN).price
    assert result.column("status") == ["ok"] * 3
    assert result.column("price", float)[0] == pytest.approx(expected, abs=1e-3)
    assert "at a spot of 47" in result.messages


def test_compare_takes_it(folder):
    result = run("compare", folder / "trades.csv", "--market", folder, "--format", "csv")
    assert result.status == 0, result.messages
    assert result.column("status") == ["ok"] * 3


def test_a_revaluation_moves_the_spot_under_the_fitted_model(folder):
    model, moves = surrogate.load_calibration(folder).model, np.linspace(-0.1, 0.1, 400)
    book = table(TRADES)[:1].assign(asset="XYZ")
    result = surrogate.revalue(book, pd.DataFrame({"XYZ.spot": moves}), markets={"XYZ": folder})
    today = SOLVER.price(model, AMERICAN).price
    for row in (0, 170, 399):
        moved = SOLVER.price(replace(model, spot=47 * (1 + moves[row])), AMERICAN).price
        pnl, bound = result.pnl.iloc[row][["pnl", "error_bound"]]
        assert pnl == pytest.approx(10 * (moved - today), abs=bound + 0.01)


MARKETS = {
    "AAA": LocalVolatility(**MARKET, surface=SPLINE),
    "BBB": LocalVolatility(**MARKET | {"spot": 90}, surface=SMILE),
}


def test_each_asset_takes_its_own_and_a_named_model_none():
    trades = table(
        "asset,model,contract,option,strike,maturity,on,correlation,spot,rate,volatility\n"
        "BBB,,vanilla,put,95,1,,,,,\n"
        "AAA BBB,,rainbow,put,95,1,worst,0.4,,,\n"
        "AAA,black_scholes,vanilla,put,95,1,,,80,0,0\n"
        "CCC,,vanilla,put,95,1,,,,,\n"
    )
    priced = surrogate.price_table(trades, markets=MARKETS)
    both = MultiAsset(**MARKET | {"spot": [100, 90]}, surface=[SPLINE, SMILE], correlation=0.4)
    terms = {"option": "put", "strike": 95, "maturity": 1}
    pairs = (MARKETS["BBB"], Vanilla(**terms)), (both, Rainbow(**terms, on="worst"))
    expected = [*(SOLVER.price(*pair).price for pair in pairs), 15]
    assert priced["price"][:3].tolist() == pytest.approx(expected, abs=2e-3)
    assert "CCC has no market" in priced["status"][3]


def test_the_approximation_by_greeks_moves_a_smile_as_the_revaluation_does():
    book, scenarios = table(TRADES)[:1].assign(strike=90), pd.DataFrame({"spot": [-0.01, 0.01]})
    figures = surrogate.revalue(book, scenarios, markets=MARKETS["BBB"]).figures
    assert figures["delta_gamma"]["max_error"] < 0.01 * figures["var_99"]


def test_one_market_does_not_serve_two_assets():
    trades = table(TRADES).assign(asset=["AAA", "AAA", "BBB"])
    with pytest.raises(InputError, match="trades on AAA and on BBB, but one market"):
        surrogate.price_table(trades, markets=MARKETS["AAA"])


def test_a_revaluations_folder_is_not_resumed_under_another_surface(tmp_path):
    book, scenarios = table(TRADES)[:1].assign(strike=100), pd.DataFrame({"spot": [-0.05, 0.05]})
    higher = replace(SPLINE, volatilities=[[0.45, 0.27, 0.2, 0.22], SPLINE.volatilities[1]])
    for surface in (SPLINE, higher):
        model = LocalVolatility(**MARKET, surface=surface)
        value = surrogate.revalue(book, scenarios, tmp_path, markets=model).figures["value"]
        expected = SOLVER.price(model, replace(AMERICAN, strike=100)).price
        assert value == pytest.approx(10 * expected, abs=0.02)


def study(surface):
    return surrogate.Study(
        model={
            "name": "local_volatility",
            **MARKET,
            "spot": {"low": 80, "high": 120},
            "surface": surface,
        },
        contract=replace(AMERICAN, strike=100),
        design={"samples": 40, "calibration": 20, "validation": 10},
        monte_carlo={"enabled": False},
    )


@pytest.mark.parametrize("surface", [SPLINE, SMILE])
def test_a_surrogate_on_a_surface_is_saved_with_it(surface, tmp_path):
    surrogate.fit(surrogate.sample(study(surface), workers=1), search=False).save(tmp_path / "s.nc")
    fast = surrogate.load(tmp_path / "s.nc")
    model = LocalVolatility(**MARKET | {"spot": 93}, surface=surface)
    contract = replace(AMERICAN, strike=100)
    exact = SOLVER.price(model, contract).price
    assert fast.price(model, contract).price == pytest.approx(exact, abs=0.01)
    assert not fast.covers(replace(model, surface=replace(surface, spot=99)), contract)


def test_a_studys_folder_is_not_resumed_under_another_surface(tmp_path):
    surrogate.sample(study(SMILE), tmp_path, workers=1)
    with pytest.raises(InputError, match="surface"):
        surrogate.sample(study(replace(SMILE, skew=-0.5)), tmp_path, workers=1)
