"""Chains made by Black's formula, under each exchange's conventions, give back its volatility."""

from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest
from scipy.special import ndtr

import surrogate
from pricing_core import InputError
from surrogate.readers.cells.symbols import is_adjusted
from tests.surrogate.calibration.chains import TODAY, black, lines
from tests.surrogate.trades.tables import run, save

STRIKES = range(90, 111, 4)
FEBRUARY, JUNE = date(2027, 2, 19), date(2027, 6, 18)


def fitted(folder, *rows, **options):
    return surrogate.calibrate(save(folder, lines(*rows)), "black_scholes", starts=1, **options)


def assert_exact(found, volatility):
    assert found.parameters["volatility"] == pytest.approx(volatility, abs=1e-6)
    assert (found.rmse < 1e-6, found.warnings) == (True, [])


def quotes(expiries=(FEBRUARY, JUNE), spot=100, today=TODAY, early=0.0):
    """Each expiry, strike, side and price, at 30% and a rate of 3%. `early` is in hours."""
    for expiry, strike, side in product(expiries, STRIKES, "CP"):
        years = ((expiry - today).days - early / 24) / 365
        yield (
            expiry,
            strike,
            side,
            black(side, spot * np.exp(0.03 * years), strike, years, 0.3, 0.03),
        )


def by_symbol(root, **terms):
    return [(f"{root}{e:%y%m%d}{side}{1000 * k:08}", p, p) for e, k, side, p in quotes(**terms)]


HEAD = ("Spot: 100", f"Date: {TODAY}", "symbol,bid,ask")
EUROPEAN = {"constants": {"exercise": "european"}}


def test_the_week_in_a_futures_root_is_no_adjustment():
    assert [is_adjusted(root) for root in ("EW3", "LO1", "EWZ1", "XYZ2")] == [0, 0, 1, 1]


def test_options_with_an_adjusted_root_are_dropped_and_counted(tmp_path):
    found = fitted(tmp_path, *HEAD, *by_symbol("XYZ"), *by_symbol("XYZ1", spot=93), **EUROPEAN)
    assert_exact(found, 0.3)
    assert found.figures["dropped"]["adjusted"] == 24


@pytest.mark.parametrize(
    ("title", "usual", "other"), [("ss_flag", 0, 1), ("contract_size", 100, 150)]
)
def test_a_column_may_mark_the_adjusted_options(tmp_path, title, usual, other):
    rows = [
        (f"{TODAY:%Y%m%d}", "XYZ", f"{expiry:%Y%m%d}", side, 1000 * strike, price, price, mark)
        for spot, mark in ((100, usual), (93, other))
        for expiry, strike, side, price in quotes(spot=spot)
    ]
    header = f"date,symbol,exdate,cp_flag,strike_price,best_bid,best_offer,{title}"
    found = fitted(tmp_path, header, *rows, constants={"spot": 100})
    assert_exact(found, 0.3)
    assert found.figures["dropped"]["adjusted"] == 24


def test_two_tickers_are_refused_however_alike(tmp_path):
    with pytest.raises(InputError, match="both GOOG and GOOGL"):
        fitted(tmp_path, *HEAD, *by_symbol("GOOG"), *by_symbol("GOOGL", spot=101))
    rows = [(name, *quote) for name in ("AAA", "AAB") for quote in quotes()]
    with pytest.raises(InputError, match="both AAA and AAB"):
        fitted(tmp_path, *HEAD[:2], "ticker,expiry,strike,type,last", *rows)


def test_spx_settles_at_the_open_and_its_weeklies_at_the_close(tmp_path):
    friday = [date(2027, 1, 15)]
    rows = by_symbol("SPX", expiries=friday, early=6.5) + by_symbol("SPXW", expiries=friday)
    found = fitted(tmp_path, *HEAD, *rows)
    assert_exact(found, 0.3)
    assert sorted(set(365 * found.quotes["maturity"])) == pytest.approx([11 - 6.5 / 24, 11])


def test_a_weekly_that_a_broker_calls_spx_settles_at_the_close(tmp_path):
    rows = by_symbol("SPX", expiries=[date(2027, 1, 13), date(2027, 1, 22)])
    assert_exact(fitted(tmp_path, *HEAD, *rows), 0.3)


def test_an_expiry_that_is_dated_a_saturday_is_of_the_friday(tmp_path):
    today, friday = date(2014, 3, 14), date(2014, 3, 21)
    rows = [
        (today, expiry + timedelta(1), side, strike, price, price, 1)
        for expiry, strike, side, price in quotes([friday], today=today, early=6.5)
    ]
    header = "date,exdate,cp_flag,strike_price,best_bid,best_offer,am_settlement"
    assert_exact(fitted(tmp_path, header, *rows, constants={"spot": 100}), 0.3)


def test_a_saturday_expiry_needs_no_other_sign_of_the_exchange(tmp_path):
    today = date(2014, 3, 14)
    each = quotes([date(2014, 3, 21)], today=today)
    rows = [(today, f"{e + timedelta(1):%Y%m%d}.0", side, k, p) for e, k, side, p in each]
    assert_exact(fitted(tmp_path, "Spot: 100", "date,exdate,cp_flag,strike,last", *rows), 0.3)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,lastTradeDateOrContractMonth,strike,right,last", "{t},{e:%Y%m%d},{k},{s},{p}"),
        ("TradDt,XpryDt,StrkPric,OptnTp,SttlmPric", "{t},{e},{k},{s}E,{p}"),
        ("ts,expiration_date,strike_price,contract_type,close", "{t},{e},{k},{s},{p}"),
        ("date,option,bid_px_00,ask_px_00", "{t},XSP{e:%y%m%d}{s}{k:05}000,{p},{p}"),
        ("date,expiry,STRIKE_PRC,type,CF_BID,CF_ASK,CF_CLOSE", "{t},{e},{k},{s},{p},{p},1"),
        ("date,expiry,strike,type,PX_BID,PX_ASK,PX_LAST", "{t},{e},{k},{s},{p},{p},#N/A N/A"),
        ("date,symbol,exdate,last", "{t:%d/%m/%Y},XSP{e:%y%m%d}{s}{k:05}000,{e:%d/%m/%Y},{p}"),
    ],
)
def test_vendors_own_titles_and_cells(tmp_path, header, row):
    rows = [row.format(t=TODAY, e=e, k=k, s=side, p=p) for e, k, side, p in quotes()]
    assert_exact(fitted(tmp_path, header, *rows, constants={"spot": 100}), 0.3)


def test_a_heading_gives_the_year_that_the_rows_leave_out(tmp_path):
    rows = []
    for expiry in (FEBRUARY, JUNE):
        rows += [f'"{expiry:%B %d, %Y}",,,']
        rows += [(f"{e:%b %d}", k, side, p) for e, k, side, p in quotes([expiry])]
    assert_exact(fitted(tmp_path, *HEAD[:2], "expiry,strike,type,last", *rows), 0.3)


def test_a_row_of_totals_is_no_second_underlying(tmp_path):
    rows = [("XYZ", *quote) for quote in quotes()]
    found = fitted(tmp_path, *HEAD[:2], "ticker,expiry,strike,type,last", *rows, "Total,,2400,,90")
    assert found.rmse < 1e-6
    assert found.warnings[0].startswith("1 quote cannot be read; in row 28")


def test_a_fund_of_a_volatility_index_is_a_share(tmp_path):
    found = fitted(tmp_path, "Low Volatility Index ETF", *HEAD, *by_symbol("SPLV"), **EUROPEAN)
    assert_exact(found, 0.3)
    assert found.model.spot == 100


def test_a_grid_with_decimal_commas_or_a_bad_first_cell(tmp_path):
    found = fitted(tmp_path, "K\\T;0,5;1;2", "1,8;#N/A;0,2;0,2", "2;0,2;0,2;0,2", constants=CARRY)
    assert_exact(found, 0.2)
    assert found.quotes["maturity"].tolist() == [1, 2, 0.5, 1, 2]


def test_an_index_is_european_by_its_root(tmp_path):
    found = fitted(tmp_path, *HEAD, *by_symbol("MXEA")[::2], constants={"rate": 0.03})
    assert_exact(found, 0.3)
    assert list(found.figures["exercise"]) == ["european"]


@pytest.mark.parametrize("level", ["underlying_price", "index_price"])
def test_a_coins_options_expire_at_eight_and_are_priced_in_the_coin(tmp_path, level):
    rows = []
    for days, strike, side in product((6, 81), range(54000, 66001, 2000), "CP"):
        years = (days - 14 / 24) / 365
        forward = 60000 * np.exp(0.1 * years)
        coins = black(side, forward, strike, years, 0.5) / forward
        name = f"BTC-{TODAY + timedelta(days):%d%b%y}-{strike}-{side}".upper()
        rows.append((1799100000000, name, coins, coins, 60000 if "index" in level else forward))
    found = fitted(tmp_path, f"timestamp,instrument_name,bid_price,ask_price,{level}", *rows)
    assert_exact(found, 0.5)
    assert found.figures["valuation_time"] == "22:00:00 UTC"


def test_options_on_vix_are_on_each_expirys_future(tmp_path):
    futures, rows = {date(2027, 1, 20): 14.6, date(2027, 2, 17): 15.8}, []
    for (expiry, future), strike, side in product(futures.items(), range(12, 19), "CP"):
        price = black(side, future, strike, ((expiry - TODAY).days - 6.5 / 24) / 365, 0.9, 0.04)
        rows.append((f"VIX{expiry:%y%m%d}{side}{1000 * strike:08}", price, price))
    found = fitted(tmp_path, "Spot: 13", *HEAD[1:], *rows)
    assert_exact(found, 0.9)
    assert [each["forward"] for each in found.figures["expiries"]] == pytest.approx([14.6, 15.8])


def test_prices_that_are_titled_call_and_put(tmp_path):
    each = list(quotes())
    rows = [(TODAY, c[1], c[3], c[0], p[3]) for c, p in zip(each[::2], each[1::2], strict=True)]
    found = fitted(tmp_path, "Date,Strike,Call,Maturity,Put", *rows, constants={"spot": 100})
    assert_exact(found, 0.3)
    assert found.quotes["forward"].max() == pytest.approx(100 * np.exp(0.03 * 165 / 365))


@pytest.mark.parametrize("typed", [True, False])
def test_a_side_that_is_joined_to_the_strike(tmp_path, typed):
    rows = [(e, f"{k:.2f}{side}", p, p, *[side] * typed) for e, k, side, p in quotes()]
    assert_exact(fitted(tmp_path, *HEAD[:2], "Expiry,Strike,Bid,Ask" + ",Type" * typed, *rows), 0.3)


def test_a_brokers_blocks_with_their_own_titles(tmp_path):
    rows = ["Stock quote and option quote for XYZ on 1/4/27 16:30:11", "UNDERLYING"]
    rows += ["LAST,LX,Net Chng,BID,ASK", "100.00,P,+1.24,99.9,100.1"]
    for expiry in (FEBRUARY, JUNE):
        day, each = f"{expiry:%d %b %y}".upper(), list(quotes([expiry]))
        rows += [
            "",
            f"{day}  ({(expiry - TODAY).days})  100",
            ",,BID,BX,ASK,Exp,Strike,BID,BX,ASK,,",
        ]
        rows += [
            ("", "", c[3], "C", c[3], day, c[1], p[3], "P", p[3], "", "")
            for c, p in zip(each[::2], each[1::2], strict=True)
        ]
    found = fitted(tmp_path, *rows, **EUROPEAN)
    assert_exact(found, 0.3)
    assert "columns not used: Exp, BX" in found.figures["notes"]


CARRY = {"spot": 2.0, "rate": 0.05, "dividend_yield": 0.02}


def grid_quotes(folder, corner, levels, margin=""):
    rows = [(corner, "6M", "1Y"), *((level, 0.2, 0.25) for level in levels)]
    found = fitted(folder, *(margin + lines(row) for row in rows), constants=CARRY).quotes
    assert found["maturity"].tolist() == [0.5, 1] * len(levels)
    return found["strike"].values, found["maturity"].values, np.tile([0.2, 0.25], len(levels))


@pytest.mark.parametrize("margin", ["", ",,"])
@pytest.mark.parametrize(
    ("corner", "levels", "strike"),
    [
        ("Strike", (1.8, 2, 2.2), lambda level, forward: level),
        ("K/S", (0.9, 1, 1.1), lambda level, forward: 2 * level),
        ("K/F", (0.9, 1, 1.1), lambda level, forward: forward * level),
        ("S/K", (0.9, 1, 1.1), lambda level, forward: 2 / level),
        ("% of forward", (90, 100, 110), lambda level, forward: forward * level / 100),
        ("ln(K/F)", (-0.1, 0, 0.1), lambda level, forward: forward * np.exp(level)),
    ],
)
def test_a_grids_strikes_are_as_it_labels_them(tmp_path, margin, corner, levels, strike):
    strikes, years, _ = grid_quotes(tmp_path, corner, levels, margin)
    assert strikes == pytest.approx(strike(np.repeat(levels, 2), 2 * np.exp(0.03 * years)))


@pytest.mark.parametrize(
    ("corner", "levels", "deltas"),
    [
        ("Delta", (10, 50, 75), (0.1, 0.5, 0.75)),
        ("Delta", (-0.25, 0.4, 0.25), (-0.25, 0.4, 0.25)),
        ("Put delta", (10, 25, 50), (-0.1, -0.25, -0.5)),
        ("", ("10D Put", "25P", "25D Call"), (-0.1, -0.25, 0.25)),
    ],
)
def test_strikes_by_delta_have_those_deltas(tmp_path, corner, levels, deltas):
    strikes, years, volatility = grid_quotes(tmp_path, corner, levels)
    total, signs = volatility * np.sqrt(years), np.sign(np.repeat(deltas, 2))
    d1 = (np.log(2 / strikes) + 0.03 * years) / total + total / 2
    assert signs * np.exp(-0.02 * years) * ndtr(signs * d1) == pytest.approx(np.repeat(deltas, 2))


@pytest.mark.parametrize(
    ("root", "doubt"), [("XYZ1", "adjusted option"), ("VIX", "on its futures")]
)
def test_price_warns_of_options_that_are_not_on_the_spot(tmp_path, root, doubt):
    path = save(tmp_path, lines(*HEAD, *by_symbol(root)))
    flags = "--method=formula", "--set=model=bs", "--set=rate=3%", "--set=vol=30%"
    assert doubt in run("price", path, *flags).messages.partition("warning: ")[2]


def test_price_names_a_chains_unused_columns(tmp_path):
    rows = [(*row, 0.3, "x") for row in by_symbol("XYZ")]
    path = save(tmp_path, lines(*HEAD[:2], "symbol,bid,ask,IV,Venue", *rows))
    result = run("price", path, "--method=formula", "--set=model=bs", "--set=rate=3%")
    assert "columns not used: bid, ask, Venue" in result.messages
    assert result.column("price", float) == pytest.approx([row[1] for row in rows])
