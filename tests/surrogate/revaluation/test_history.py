"""Scenarios from daily closes, in the layouts that vendors give them."""

import pandas as pd
import pytest

from pricing_core import InputError
from tests.surrogate.revaluation.books import MODEL, PUT, revalued, trade
from tests.surrogate.trades.tables import run, save

SHARES = [{"contract": "share", "asset": name, "spot": 100} for name in ("AAA", "BBB")]
DAYS = ["2027-03-11", "2027-03-12", "2027-03-15", "2027-03-16"]
AAA, BBB = [100, 110, 99, 99], [50, 50, 55, 44]
WIDE = pd.DataFrame({"Date": DAYS, "AAA": AAA, "BBB": BBB})


def moves(book, history, **options):
    return revalued(book, history=history, **options).scenarios


@pytest.mark.parametrize(
    "table",
    [
        WIDE,
        WIDE[::-1],
        WIDE.assign(Date=["11/03/2027", "12/03/2027", "15/03/2027", "16/03/2027"], CCC=1),
        WIDE.melt("Date", var_name="Symbol", value_name="Close").assign(Volume=1000),
        WIDE.melt("Date", var_name="Symbol").assign(Symbol=["aaa", *["AAA"] * 3, *["BBB"] * 4]),
    ],
)
def test_each_layout_gives_the_same_returns(tmp_path, table):
    found = moves(SHARES, save(tmp_path, table.to_csv(index=False)))
    assert list(found["scenario"]) == DAYS[1:]
    assert list(found["AAA.spot"]) == pytest.approx([0.1, -0.1, 0])
    assert list(found["BBB.spot"]) == pytest.approx([0, 0.1, -0.2])


def test_windows_overlap_and_time_passes_in_trading_days():
    found = moves(SHARES, WIDE.set_index(pd.to_datetime(WIDE["Date"]))[["AAA", "BBB"]], horizon=2)
    assert list(found["AAA.spot"]) == pytest.approx([-0.01, -0.1])
    assert list(found["elapsed"]) == pytest.approx([2 / 252] * 2)


def test_files_are_joined_on_their_days_and_an_index_of_volatility_is_in_points(tmp_path):
    prices = (
        "Date,Close/Last,Volume,Open\n03/16/2027,$99,--,1\n03/15/2027,$90,--,1\n03/11/2027,$100,5,1"
    )
    index = "DATE,OPEN,CLOSE\n03/11/2027,1,20\n03/12/2027,1,40\n03/15/2027,1,25\n03/16/2027,1,22"
    book = save(tmp_path, pd.DataFrame([trade(MODEL, PUT, asset="X")]).to_csv(index=False))
    histories = save(tmp_path, prices, "a.csv"), f"X.volatility={save(tmp_path, index, 'b.csv')}"
    result = run("revalue", book, *(f"--history={each}" for each in histories), "--out", tmp_path)
    assert "1 day on which some close is missing" in result.messages
    made = tmp_path / "historical_scenarios.csv"
    assert list(pd.read_csv(made)["X.spot"]) == pytest.approx([-0.1, 0.1])
    assert list(pd.read_csv(made)["X.volatility"]) == pytest.approx([0.25 * 0.22, -0.12 * 0.22])
    again = revalued(pd.read_csv(book), made).pnl["pnl"]
    assert list(again) == pytest.approx(list(pd.read_csv(tmp_path / "pnl.csv")["pnl"]))


def test_an_adjusted_close_is_preferred_and_a_split_is_pointed_out():
    table = pd.DataFrame({"Date": DAYS, "Close": [200, 220, 99, 99], "Adj Close": AAA})
    assert moves(SHARES[:1], table)["AAA.spot"][1] == pytest.approx(-0.1)
    notes = revalued(SHARES[:1], history=table[["Date", "Close"]]).figures["notes"]
    assert any("-55% on 2027-03-15" in note for note in notes)


@pytest.mark.parametrize(
    ("table", "horizon", "message"),
    [
        (WIDE[["Date", "AAA"]], 1, "no history gives the closes of BBB"),
        (WIDE[["Date", "AAA"]].rename(columns={"AAA": "Close"}), 1, "say whose it is"),
        (WIDE, 4, "4 days in common, too few for a horizon of 4"),
        (WIDE.assign(BBB=[50, 0, 55, 44]), 1, "the close of 2027-03-12 is 0"),
        (WIDE.assign(Date=[*DAYS[:3], DAYS[2]]), 1, "two different closes on 2027-03-15"),
        (WIDE.assign(Date=[f"2027-0{m}-01" for m in range(1, 5)]), 1, "31 days apart"),
        (WIDE[["AAA", "BBB"]], 1, "no column holds dates"),
    ],
)
def test_a_history_that_cannot_serve_is_refused(table, horizon, message):
    with pytest.raises(InputError, match=message):
        moves(SHARES, table, horizon=horizon)
