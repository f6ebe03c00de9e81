"""Term sheets in tables, studies and revaluations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import surrogate
from pricing_core import ForwardStart
from pricing_core.ageing import aged_trade, as_it_stands
from tests.surrogate.test_market_files import table
from tests.surrogate.trades.tables import run
from tests.test_local_volatility import PATHS, SOLVER
from tests.test_term_sheets import CLIQUET, FLAT, STEP_DOWN

SHEETS = """\
contract,maturity,notional,initial,observation_period,autocall_level,coupon_level,coupon,\
protection_level,knock_in,memory,missed_coupons,option,Start,Moneyness,reset_count,local_floor,local_cap
autocallable,0.9,100,100,3m,120% 105% 100% 95% 90%,0.9 0.85 0.8 0.75,1%;1.5%;2%;2.5%;3%,\
0.7,Continuous,yes,1,,,,,,
Forward Start,1,,,,,,,,,,,put,3m,90%,,,
cliquet,1,100,,,,,,,,,,,,,4,-3%,6%
"""
CONTRACTS = [
    replace(STEP_DOWN, knock_in="continuous"),
    ForwardStart(option="put", start=0.25, moneyness=0.9, maturity=1),
    CLIQUET,
]


def test_a_table_gives_the_contracts_that_python_does():
    priced = surrogate.price_table(table(SHEETS), PATHS, markets=FLAT)
    assert priced["price"].tolist() == pytest.approx(
        [PATHS.price(FLAT, c).price for c in CONTRACTS]
    )


def test_compare_takes_them(tmp_path):
    (file := tmp_path / "sheets.csv").write_text(SHEETS)
    market = {"model": "black_scholes", "spot": 100, "rate": 0.04, "volatility": 0.3}
    result = run("compare", file, *(f"--set={n}={v}" for n, v in market.items()), "--format=csv")
    assert result.status == 0, result.messages
    assert [price is None for price in result.column("fd_price")] == [False, False, True]


def test_elsewhere_start_and_moneyness_are_the_users_own():
    trades = table(
        "contract,option,strike,maturity,Start,Moneyness\nvanilla,put,90,1,01/02/2020,OTM"
    )
    priced = surrogate.price_table(trades, markets=FLAT)
    assert priced["status"].tolist() == ["ok"]


@pytest.mark.parametrize("row", range(3))
def test_a_revaluation_passes_their_dates_and_levels(row):
    moves = np.linspace(-0.4, 0.15, 300)
    scenarios = pd.DataFrame({"spot": moves, "elapsed": 0.3})
    result = surrogate.revalue(table(SHEETS)[row : row + 1], scenarios, markets=FLAT, checks=5)
    engine, contract = PATHS if row == 2 else SOLVER, as_it_stands(CONTRACTS[row], [100.0])
    for place in (0, 100, 200, 299):
        model = FLAT.with_spot(0, 100 * (1 + moves[place]))
        trade = aged_trade(contract, 0.3, model.spots)
        value = trade.cash + (engine.price(model, trade.live).price if trade.live else 0)
        pnl, bound = result.pnl.iloc[place][["pnl", "error_bound"]]
        assert pnl == pytest.approx(value - engine.price(FLAT, contract).price, abs=bound + 0.06)
