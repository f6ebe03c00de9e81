"""Scenarios from daily closes, in the layouts that vendors give them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pricing_core import InputError
from tests.surrogate.portfolio.books import MODEL, PUT, price, revalued, trade
from tests.surrogate.trades.tables import run, save

SHARES = [{"contract": "share", "asset": name, "spot": 100} for name in ("AAA", "BBB")]
DAYS = ["2021-03-11", "2021-03-12", "2021-03-15", "2021-03-16"]
AAA, BBB = [100, 110, 99, 99], [50, 50, 55, 44]
WIDE = pd.DataFrame({"Date": DAYS, "AAA": AAA, "BBB": BBB})


def moves(book, history, **options):
    return revalued(book, history=history, **options).scenarios


@pytest.mark.parametrize(
    "table",
    [
        WIDE,
        WIDE[::-1],
        WIDE.assign(Date=["11/03/2021", "12/03/2021", "15/03/2021", "16/03/2021"], CCC=1),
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
        "Date,Close/Last,Volume,Open\n03/16/2021,$99,--,1\n03/15/2021,$90,--,1\n03/11/2021,$100,5,1"
    )
    index = "DATE,OPEN,CLOSE\n03/11/2021,1,20\n03/12/2021,1,40\n03/15/2021,1,25\n03/16/2021,1,22"
    book = save(tmp_path, pd.DataFrame([trade(MODEL, PUT, asset="X")]).to_csv(index=False))
    histories = save(tmp_path, prices, "a.csv"), f"X.volatility={save(tmp_path, index, 'b.csv')}"
    result = run("revalue", book, *(f"--history={each}" for each in histories), "--out", tmp_path)
    assert "1 day on which some close is missing" in result.messages
    made = tmp_path / "historical_scenarios.csv"
    assert list(pd.read_csv(made)["X.spot"]) == pytest.approx([-0.1, 0.1])
    assert list(pd.read_csv(made)["X.volatility"]) == pytest.approx([0.25 * 0.25, -0.12 * 0.25])
    again = revalued(pd.read_csv(book), made).pnl["pnl"]
    assert list(again) == pytest.approx(list(pd.read_csv(tmp_path / "pnl.csv")["pnl"]))


def test_an_adjusted_close_is_preferred_and_a_split_is_pointed_out():
    table = pd.DataFrame({"Date": DAYS, "Close": [200, 220, 99, 99], "Adj Close": AAA})
    assert moves(SHARES[:1], table)["AAA.spot"][1] == pytest.approx(-0.1)
    notes = revalued(SHARES[:1], history=table[["Date", "Close"]]).figures["notes"]
    assert any("-55% on 2021-03-15" in note for note in notes)


@pytest.mark.parametrize(
    ("table", "horizon", "message"),
    [
        (WIDE[["Date", "AAA"]], 1, "no history gives the closes of BBB"),
        (WIDE[["Date", "AAA"]].rename(columns={"AAA": "Close"}), 1, "say whose it is"),
        (WIDE, 4, "4 days in common, too few for a horizon of 4"),
        (WIDE.assign(BBB=[50, 0, 55, 44]), 1, "the close of 2021-03-12 is 0"),
        (WIDE.assign(Date=[*DAYS[:3], DAYS[2]]), 1, "two different closes on 2021-03-15"),
        (WIDE.assign(Date=[f"2021-0{m}-01" for m in range(1, 5)]), 1, "31 days apart"),
        (WIDE[["AAA", "BBB"]], 1, "no column holds dates"),
    ],
)
def test_a_history_that_cannot_serve_is_refused(table, horizon, message):
    with pytest.raises(InputError, match=message):
        moves(SHARES, table, horizon=horizon)


def series(count=60, freq="B", **columns):
    return pd.DataFrame({"Date": pd.date_range("2021-03-01", periods=count, freq=freq), **columns})


def walk(start, deviation, count=60, seed=0):
    return start * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, deviation, count)))


@pytest.mark.parametrize(
    "head",
    [
        "Price,Close,Close,Volume,Volume\nTicker,AAA,BBB,AAA,BBB\nDate,,,,",
        "Ticker,AAA,BBB,AAA,BBB\nPrice,Close,Close,Volume,Volume\nDate,,,,",
        "Date,AAA.Close,BBB.Close,AAA.Volume,BBB.Volume",
        "Datum,aaa,bbb,Umsatz,Stueck",
    ],
)
def test_titles_of_one_or_two_levels_name_the_assets(tmp_path, head):
    rows = WIDE.assign(a=900, b=800).to_csv(index=False, header=False)
    found = moves(SHARES, save(tmp_path, f"{head}\n{rows}"))
    assert list(found["BBB.spot"]) == pytest.approx([0, 0.1, -0.2])


def test_so_do_the_two_levels_of_a_frame():
    closes = WIDE.set_index(pd.to_datetime(WIDE["Date"]))[["AAA", "BBB"]]
    found = moves(SHARES, pd.concat({"Close": closes, "Open": closes * 0 + 1}, axis=1))
    assert list(found["BBB.spot"]) == pytest.approx([0, 0.1, -0.2])


@pytest.mark.parametrize("other", ["Low", "volatility", "dividends"])
def test_the_close_is_taken_whatever_stands_beside_it(other):
    table = pd.DataFrame({"Date": DAYS, other: [1, 2, 3, 4], "Close": AAA})
    found = moves([trade(MODEL, PUT, asset="LOW")], {"LOW": table})
    assert list(found) == ["scenario", "LOW.spot", "elapsed"]
    assert list(found["LOW.spot"]) == pytest.approx([0.1, -0.1, 0])


def test_a_close_of_an_unknown_title_is_asked_for():
    table = pd.DataFrame({"Pvm": DAYS, "Avaus": BBB, "Paatos": AAA})
    with pytest.raises(InputError, match="--column 'TITLE=close'"):
        moves(SHARES[:1], table)
    found = moves(SHARES[:1], table, columns={"Paatos": "close"})
    assert list(found["AAA.spot"]) == pytest.approx([0.1, -0.1, 0])


def test_each_series_may_have_dates_of_its_own(tmp_path):
    days = [*DAYS[1:], ""]
    lines = (",".join(map(str, row)) for row in zip(DAYS, AAA, days, [*BBB[1:], ""], strict=True))
    found = moves(SHARES, save(tmp_path, "\n".join(["Date,AAA,Date,BBB", *lines]), "own.csv"))
    assert list(found["AAA.spot"]) == pytest.approx([-0.1, 0])
    assert list(found["BBB.spot"]) == pytest.approx([0.1, -0.2])
    assert list(moves(SHARES[1:], tmp_path / "own.csv")["scenario"]) == DAYS[2:]


def test_returns_do_not_pass_for_closes():
    returns = np.random.default_rng(0).normal(0, 0.01, 60)
    with pytest.raises(InputError, match="looks like returns"):
        moves(SHARES[:1], series(AAA=returns))
    assert "looks like returns" in revalued(SHARES[:1], history=series(AAA=1 + returns)).warnings[0]


def test_another_tickers_closes_are_warned_of():
    table = pd.DataFrame({"Date": DAYS, "Ticker": "ZZZ", "Close": AAA})
    (warning,) = revalued(SHARES[:1], history=table).warnings
    assert "the closes of ZZZ, and they move the book's AAA" in warning


@pytest.mark.parametrize("ratio", [3 / 2, 4 / 3, 5 / 4, 1 / 10])
def test_a_small_split_is_pointed_out(ratio):
    closes = walk(100, 0.012)
    assert not revalued(SHARES[:1], history=series(Close=closes)).warnings
    split = series(Close=closes / np.where(np.arange(60) < 30, 1, ratio))
    assert "is a split" in revalued(SHARES[:1], history=split).warnings[0]


def test_closes_on_every_day_are_a_calendar_day_apart():
    found = moves(SHARES[:1], series(freq="D", Close=walk(100, 0.03)), horizon=10)
    assert list(found["elapsed"]) == pytest.approx([10 / 365] * 50)


@pytest.mark.parametrize("years", [("99", "00"), ("67", "68")])
def test_two_digit_years_lie_in_the_past(tmp_path, years):
    days = [f"12/{day}/{years[0]}" for day in (28, 29)] + [f"01/0{d}/{years[1]}" for d in (3, 4)]
    table = pd.DataFrame({"Date": days, "Close": AAA})
    found = moves(SHARES[:1], save(tmp_path, table.to_csv(index=False)))
    assert found["scenario"][0] == f"19{years[0]}-12-29"
    assert list(found["AAA.spot"]) == pytest.approx([0.1, -0.1, 0])


@pytest.mark.parametrize(("rule", "levels"), [({}, [0.21, 0.078]), ("absolute", [0.21, 0.046])])
def test_an_index_of_volatility_scales_the_books_own_level_unless_told_to_add(rule, levels):
    model = replace(MODEL, volatility=0.13)
    history = {"A": series(3, Close=100), "A.volatility": series(3, Close=[13, 21, 12.6])}
    rules = {"A.volatility": rule} if rule else {}
    found = revalued([trade(model, PUT, asset="A")], history=history, moves=rules)
    aged = replace(PUT, maturity=0.5 - 1 / 252)
    later = [price(replace(model, volatility=level), aged) for level in levels]
    assert list(found.value + found.pnl["pnl"]) == pytest.approx(later)


def test_a_price_that_went_below_zero_moves_by_its_changes():
    history = series(3, Close=[18, -37, 10])
    with pytest.raises(InputError, match=r"--moves AAA\.spot=absolute"):
        revalued(SHARES[:1], history=history)
    found = revalued(SHARES[:1], history=history, moves={"AAA": "absolute"})
    assert list(found.pnl["pnl"]) == pytest.approx([-55, 47])


SMALL_RATES = np.resize([0.07, 0.08, 0.07, 0.06], 60)


@pytest.mark.parametrize(
    ("given", "title", "rate"),
    [("A.rate", "Yield", 0.0007), ("A.rate", "Yield (%)", 0.04), ("A.rate (%)", "Yield", 0.0)],
)
def test_small_rates_are_in_percent_by_their_title_or_by_the_book(given, title, rate):
    history = {"A": series(Close=100), given: series(**{title: SMALL_RATES})}
    found = moves([trade(replace(MODEL, rate=rate), PUT, asset="A")], history)
    assert list(found["A.rate"].abs()) == pytest.approx([1e-4] * 59)


def test_small_rates_that_nothing_explains_are_asked_about():
    history = {"A": series(Close=100), "A.rate": series(Yield=SMALL_RATES)}
    with pytest.raises(InputError, match="if it is in percent"):
        moves([trade(replace(MODEL, rate=0), PUT, asset="A")], history)
    (warning,) = revalued([trade(MODEL, PUT, asset="A")], history=history).warnings
    assert "moves by 100 bp a day" in warning
