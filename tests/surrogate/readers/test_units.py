"""Columns in days, percent, basis points or thousandths."""

import pytest

from pricing_core import InputError
from surrogate.trades import read_prices
from tests.surrogate.trades.tables import (
    PAIRS,
    advised,
    black_scholes_call,
    price_chain,
    read,
    rows_of,
    save,
)


@pytest.mark.parametrize(
    ("title", "strikes", "scale"),
    [
        ("strike_price", (45000, 50000, 55000), "/1000"),
        ("K", (4500, 5000, 5500), "/100"),
        ("K", (0.45, 0.5, 0.55), "*100"),
    ],
)
def test_scaled_strikes_are_refused_with_their_scale(tmp_path, title, strikes, scale):
    text = f"{title},spot,IV\n" + "".join(f"{strike},47,0.31\n" for strike in strikes)
    refusal = price_chain(tmp_path, text, spot=None)
    assert (refusal.status, refusal.out) == (2, "")
    assert advised(refusal) == ["--column", f"{title}=strike{scale}"]
    result = price_chain(tmp_path, text, *advised(refusal), spot=None)
    assert result.column("price", float) == [black_scholes_call(strike=k) for k in (45, 50, 55)]
    assert f"{title} -> strike{scale}" in result.messages


def test_naming_a_scaled_strike_does_not_vouch_for_it_but_a_scale_of_one_does(tmp_path):
    text = "X,IV\n45000,0.31\n"
    assert "different units" in price_chain(tmp_path, text, "--column", "X=strike").messages
    result = price_chain(tmp_path, text, "--column", "X=strike*1")
    assert result.column("price", float) == [black_scholes_call(strike=45000)]


@pytest.mark.parametrize("strikes", [(0.01,), (50, 55, 45000)])
def test_a_few_far_strikes_are_priced_and_pointed_out(tmp_path, strikes):
    result = price_chain(tmp_path, "K,IV\n" + "".join(f"{strike},0.31\n" for strike in strikes))
    assert result.column("price", float) == [black_scholes_call(strike=k) for k in strikes]
    assert "check that they are in one unit" in result.messages


def test_a_compounds_strike_is_a_premium(tmp_path):
    text = "strike,vol,inner_option,inner_strike,inner_maturity\n"
    text += "".join(f"{premium},0.31,call,50,1\n" for premium in (0.2, 0.4, 0.6))
    assert price_chain(tmp_path, text, contract="compound").status == 0


@pytest.mark.parametrize("scale", ["/0", "*0.0", "/-5", "/1,000", "*1e999", "*0e1"])
def test_a_scale_is_a_plain_positive_number(tmp_path, scale):
    with pytest.raises(InputError, match="cannot scale strike"):
        read(save(tmp_path, rows_of()), columns={"strike": f"strike{scale}"})


def test_a_cells_own_unit_overrules_a_scale(tmp_path):
    text = "K,v,n\n50,31,73\n50,31%,73d\n"
    flags = ("--column", "v=volatility/100", "--column", "n=maturity/365")
    assert price_chain(tmp_path, text, *flags).column("price", float) == [black_scholes_call()] * 2


@pytest.mark.parametrize(
    ("title", "name", "count", "years"),
    [
        *(
            (title, "maturity", 48, 48 / 365)
            for title in ("days_to_expiry", "DTE", "daysToExpiration", "DAYSTOEXPIRY", "T (d)")
        ),
        ("Trading days left", "maturity", 63, 0.25),
        ("weeks_left", "maturity", 4, 28 / 365),
        ("Term in months", "maturity", 6, 0.5),
        ("hours_to_expiry", "maturity", 6.5, 6.5 / 8760),
        ("Years left", "maturity", 2, 2),
        ("days/365", "maturity", 0.2, 0.2),
        ("Laufzeit", "maturity", 0.5, 0.5),
        ("Laufzeit", "maturity (years)", 2, 2),
        ("DTE", "maturity (business days)", 63, 0.25),
    ],
)
def test_a_named_column_keeps_the_unit_of_its_title(tmp_path, title, name, count, years):
    result = price_chain(
        tmp_path, f"K,IV,{title}\n50,0.31,{count}\n", "--column", f"{title}={name}"
    )
    assert result.column("price", float) == [black_scholes_call(maturity=years)]


@pytest.mark.parametrize(
    ("title", "counts"),
    [
        ("Resttage", (5, 24)),
        ("T", (48,)),
        ("expiry", (7, 30, 60)),
        ("maturity", (30, 90, 180)),
        ("ttm", (30.5, 90.5, 180.5)),
    ],
)
def test_times_that_may_be_days_are_asked_about(tmp_path, title, counts):
    text = f"K,IV,{title}\n" + "".join(f"50,0.31,{count}\n" for count in counts)
    refusal = price_chain(tmp_path, text, *("--column", "Resttage=maturity") * ("Rest" in title))
    assert (refusal.status, refusal.out) == (2, "")
    result = price_chain(tmp_path, text, *advised(refusal))
    assert result.column("price", float) == [black_scholes_call(maturity=n / 365) for n in counts]


@pytest.mark.parametrize(
    ("title", "years"), [("T", (1, 2)), ("expiry", (5, 30, 50)), ("maturity", (48,))]
)
def test_whole_years_are_years(tmp_path, title, years):
    result = price_chain(tmp_path, f"K,IV,{title}\n" + "".join(f"50,0.31,{n}\n" for n in years))
    assert result.column("price", float) == [black_scholes_call(maturity=n) for n in years]
    assert ("as years" in result.messages) == (max(years) > 10)


def test_dates_are_advised_over_days_that_may_be_business_days(tmp_path):
    text = "K,IV,dias,vencimento\n50,0.31,50,18/03/2027\n"
    flags = advised(price_chain(tmp_path, text, "--column", "dias=maturity"))
    result = price_chain(tmp_path, text, *flags, "--valuation-date", "2027-01-04", maturity=None)
    assert result.column("price", float) == [black_scholes_call()]


@pytest.mark.parametrize(
    ("title", "cells", "name", "unit", "divisor"),
    [
        ("iv", (31, 28.5, 4.5), "volatility", "%", 100),
        ("r", (0.5, 0.75, 1.25), "rate", "%", 100),
        ("q", (1.3, 0, 0, 2.1), "dividend_yield", "%", 100),
        ("r", (425, 50), "rate", "bp", 10_000),
    ],
)
def test_a_column_in_percent_gets_one_hint(tmp_path, title, cells, name, unit, divisor):
    text = f"K,{title}\n" + "".join(f"50,{cell}\n" for cell in cells)
    others = {"volatility": 0.31, name: None}
    refusal = price_chain(tmp_path, text, **others)
    assert (refusal.status, refusal.out) == (2, "")
    assert advised(refusal) == ["--column", f"{title}={name} ({unit})"]
    result = price_chain(tmp_path, text, *advised(refusal), **others)
    assert result.column("price", float) == [
        black_scholes_call(**{name: c / divisor}) for c in cells
    ]


def test_high_values_within_the_limits_are_priced_and_pointed_out(tmp_path):
    result = price_chain(tmp_path, "K,IV,div\n50,2.5,0.4\n50,3,0.4\n50,7,0.4\n")
    expected = [black_scholes_call(volatility=v, dividend_yield=0.4) for v in (2.5, 3)]
    assert result.column("price", float) == [*expected, None]
    assert "0.4 is 40%" in result.messages
    assert "2.5 is 250%" in result.messages


def test_a_percent_column_spoils_only_the_rows_that_use_it(tmp_path):
    first, second = read(save(tmp_path, rows_of(volatility=None, iv=[22, 20])))
    assert "--column 'iv=volatility (%)'" in first
    assert second == PAIRS[1]


@pytest.mark.parametrize(("title", "cell"), [("IV (%)", "737.05"), ("IV", "737.05%")])
def test_a_percentage_is_not_advised_to_shrink_again(tmp_path, title, cell):
    (status,) = price_chain(tmp_path, f"K,{title}\n50,{cell}\n").column("status")
    assert "volatility is 737.05%, outside the limits of 0% and 500%" in status
    assert "7.37" not in status


def test_a_named_column_keeps_the_percent_of_its_title(tmp_path):
    flags = ("--column", "carry_pct=dividend_yield", "--column", "Strike %=strike")
    result = price_chain(tmp_path, "Strike %,IV,carry_pct\n50,0.31,0.8\n", *flags)
    assert result.column("price", float) == [black_scholes_call(dividend_yield=0.008)]


def test_decimals_under_a_percent_title_are_asked_about(tmp_path):
    text = "K,IV (%)\n50,0.31\n"
    result = price_chain(tmp_path, text, *advised(price_chain(tmp_path, text)))
    assert result.column("price", float) == [black_scholes_call()]


@pytest.mark.parametrize(
    ("title", "unit", "cell", "read_as"),
    [("q", "%", 0.1, {"dividend_yield": 0.001}), ("T", "[days]", 7, {"maturity": 7 / 365})],
)
def test_a_row_of_units_is_not_passed_over(tmp_path, title, unit, cell, read_as):
    text = f"K,IV,{title}\nUSD,,{unit}\n50,0.31,{cell}\n"
    result = price_chain(tmp_path, text, *advised(price_chain(tmp_path, text)))
    assert result.column("price", float) == [None, black_scholes_call(**read_as)]


def test_a_fit_reads_units_in_the_same_way(tmp_path):
    path = save(tmp_path, "K,DTE,iv,price\n45000,73,31,3\n50000,365,4,1\n55000,365,28,2\n")
    columns = {"DTE": "maturity", "K": "strike/1000"}
    with pytest.raises(InputError, match=r"'iv=volatility \(%\)'"):
        read_prices(path, columns=columns)
    known = read_prices(path, columns=columns | {"iv": "volatility (%)"})
    assert known.iloc[0].tolist() == [45, 0.2, 0.31, 3]
