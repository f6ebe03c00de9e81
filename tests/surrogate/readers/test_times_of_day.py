"""A stated time of day counts, and a symbol's strike is not mistaken for its year."""

from datetime import datetime

import pandas as pd
import pytest

import surrogate
from surrogate.readers.cells.symbols import cells_of
from tests.surrogate.trades.tables import black_scholes_call, price_chain

HOUR = 1 / (24 * 365)


@pytest.mark.parametrize(
    ("today", "expiry", "hours"),
    [
        ("2027-01-04 22:00", "2027-01-05 10:00", 12),
        ("2027-01-04T09:30:00", "04-Jan-2027 4:00 PM", 6.5),
        ("2027-01-04 22:00Z", "2027-01-05 09:30 ET", 16.5),
        ("2027-01-04 10:00+01:00", "2027-01-05T10:00:00-0500", 30),
        ("2027-03-13 16:00 ET", "2027-03-15 20:00 UTC", 47),
        ("2027-01-04 00:00", "2027-01-04 08:00", 8),
        ("2027-01-04 22:00", "2027-01-06", 48),
        ("2027-01-04", "2027-01-06 00:00:00", 48),
        ("2027-01-04", "2027-01-06 16:00", 48),
    ],
)
def test_the_maturity_is_the_time_between_two_moments(tmp_path, today, expiry, hours):
    text = f"strike,volatility,expiry\n47,0.31,{expiry}\n"
    result = price_chain(tmp_path, text, f"--valuation-date={today}", maturity=None)
    assert result.column("price", float) == [black_scholes_call(strike=47, maturity=hours * HOUR)]
    only_one_is_timed = (":" in today) != (":" in expiry.removesuffix("00:00:00"))
    assert ("time of day" in result.messages) == only_one_is_timed


@pytest.mark.parametrize(("title", "cell"), [("quote_time", "2027-01-04 22:00"), ("time", "22:00")])
def test_a_tables_own_time_of_quoting_counts(tmp_path, title, cell):
    text = f"{title},strike,volatility,expiry\n{cell},47,0.31,2027-01-05 10:00\n"
    result = price_chain(tmp_path, text, "--valuation-date=2027-01-04", maturity=None)
    assert result.column("price", float) == [black_scholes_call(strike=47, maturity=12 * HOUR)]


def test_timestamps_count_in_a_dataframe():
    terms = {"model": "bs", "contract": "vanilla", "option": "call", "spot": 47, "rate": 0.03}
    table = pd.DataFrame({"expiry": [pd.Timestamp("2027-01-05 10:00")]})
    table = table.assign(**terms, strike=47, volatility=0.31)
    priced = surrogate.price_table(table, "formula", valuation_date=datetime(2027, 1, 4, 22))
    assert priced["price"].tolist() == [black_scholes_call(strike=47, maturity=12 * HOUR)]


def test_an_option_that_expired_earlier_in_the_day_has_no_price(tmp_path):
    text = "strike,volatility,expiry\n47,0.31,2027-01-04 09:30\n"
    result = price_chain(tmp_path, text, "--valuation-date=2027-01-04 15:00", maturity=None)
    assert result.column("price") == [None]
    assert "before the valuation date 2027-01-04 15:00" in result.column("status")[0]


@pytest.mark.parametrize(
    ("symbol", "level", "strike", "expiry"),
    [
        ("SBIN28JAN27620PE", None, 620, "2027-01-28"),
        ("SBIN28JAN27620PE", 600, 620, "2027-01-28"),
        ("NIFTY28JAN2724500CE", None, 24500, "2027-01-28"),
        ("NIFTY27JAN24500CE", 24000, 24500, None),
        ("NIFTY27JAN24500CE", None, 24500, None),
        ("SBIN27JAN620PE", None, 620, None),
        ("NIFTY2712124500CE", None, 24500, "2027-01-21"),
        ("XRP_USDC-19FEB27-2d25-C", None, 2.25, "2027-02-19"),
    ],
)
def test_a_strike_that_is_joined_to_its_expiry(symbol, level, strike, expiry):
    cells = cells_of(symbol, level)
    assert (float(cells["strike"]), cells.get("maturity")) == (strike, expiry)
