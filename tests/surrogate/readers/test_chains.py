"""Tables in the layouts of listed option chains: read rightly, or refused with the cause."""

import pytest

from pricing_core import InputError
from surrogate.readers.cells.symbols import terms_in
from surrogate.readers.files import table
from surrogate.trades import read_prices
from tests.surrogate.trades.tables import TODAY, advised, black_scholes_call, price_chain, run, save


@pytest.mark.parametrize(
    ("text", "options", "volatility"),
    [
        ("Strike,Bid,Ask,Vol,IV,Open Int\n50,1.1,1.2,2,0.31,840\n", {}, 0.31),
        ("Strike,VOL.,Implied Volatility\n50,3,31%\n", {}, 0.31),
        ("Strike,Bid,Vol,IV\n50,1.1,0.4,0.31\n", {}, 0.31),
        ("Strike,Bid,Vol,IV\n50,1.1,,0.31\n", {}, 0.31),
        ("Strike,Bid,Ask,Vol\n50,1.1,1.2,2\n", {"volatility": 0.25}, 0.25),
        ("Strike,Vol,openInterest\n50,0,840\n", {"volatility": 0.25}, 0.25),
        ("Strike,Vol\n50,2\n", {"volatility": 0.25}, 0.25),
    ],
)
def test_vol_in_a_chain_is_volume(tmp_path, text, options, volatility):
    result = price_chain(tmp_path, text, **options)
    assert result.column("price", float) == [black_scholes_call(volatility=volatility)]
    assert "for volume" in result.messages


@pytest.mark.parametrize(
    ("text", "volatility"),
    [
        ("Strike,Bid,Ask,Vol\n50,1.1,1.2,0.25\n", 0.25),
        ("Strike,Bid,Vol,IV\n50,1.1,25%,0.31\n", 0.25),
        ("Strike,Bid,Vol (%),IV\n50,1.1,25,0.31\n", 0.25),
        ("Strike,Vol,IV\n50,0.25,0.31\n", 0.25),
        ("Strike,Bid,Volume,Vol\n50,1.1,7,1\n", 1),
        ("Strike,Vol\n50,1\n", 1),
    ],
)
def test_vol_that_is_no_volume_is_volatility(tmp_path, text, volatility):
    result = price_chain(tmp_path, text)
    assert result.column("price", float) == [black_scholes_call(volatility=volatility)]
    assert ("IV is not used" in result.messages) == ("IV" in text)


def test_volume_is_no_volatility_even_where_there_is_no_other(tmp_path):
    text = "Strike,Bid,Vol\n50,1.1,2\n"
    result = price_chain(tmp_path, text)
    assert result.status == 2
    assert "needs volatility, which no column gives; in a chain, Vol is taken" in result.messages
    stated = price_chain(tmp_path, text, "--column", "Vol=volatility")
    assert stated.column("price", float) == [black_scholes_call(volatility=2)]


def test_a_constant_that_loses_to_a_column_says_so(tmp_path):
    text = "Strike,IV\n50,0.31\n50,\n"
    result = price_chain(tmp_path, text, volatility=0.25)
    assert result.column("price", float) == [black_scholes_call(volatility=v) for v in (0.31, 0.25)]
    assert "--set volatility is not used where IV has a value" in result.messages
    result = price_chain(tmp_path, text, *advised(result), volatility=0.25)
    assert result.column("price", float) == [black_scholes_call(volatility=0.25)] * 2
    assert "is not used" not in result.messages


@pytest.mark.parametrize(
    "text",
    [
        "IV,BID,ASK,STRIKE,BID,ASK,IV\n0.31,1.1,1.2,50,3.9,4,0.36\n",
        "IV,BID,STRIKE,BID.1,IV.1\n0.31,1.1,50,3.9,0.36\n",
        "Strike,Bid,Vol,IV,Bid,Vol,IV\n50,1.1,2,0.31,3.9,3,\n",
        "IV,Strike,iv\n0.31,50,\n",
    ],
)
def test_a_put_is_never_given_the_calls_volatility(tmp_path, text):
    result = price_chain(tmp_path, text, option="put")
    assert (result.status, result.out) == (2, "")
    assert "calls and puts side by side" in result.messages


def test_sides_may_be_told_apart_by_their_titles(tmp_path):
    text = "Call IV,Strike,Put IV\n0.31,50,0.36\n"
    flags = ("--column", "Call IV=volatility")
    assert price_chain(tmp_path, text, *flags).column("price", float) == [black_scholes_call()]
    assert "row 2 is a put" in price_chain(tmp_path, text, *flags, option="put").messages
    renamed = "IV,Strike,IV.1\n0.36,50,0.31\n"
    result = price_chain(tmp_path, renamed, "--column", "IV=", "--column", "IV.1=volatility")
    assert result.column("price", float) == [black_scholes_call()]


def test_a_repeated_title_is_not_advised_away_with_its_twin(tmp_path):
    result = price_chain(tmp_path, "Strike,IV,q,q\n50,0.31,0,0\n50,0.31,0.01,0.02\n")
    assert result.column("price", float) == [black_scholes_call(), None]
    assert "rename or delete one of the two" in result.messages


def test_punctuation_tells_titles_apart_where_nothing_else_does(tmp_path):
    result = price_chain(tmp_path, "Strike,IV,Div,Div %\n50,0.31,0.94,2\n", "--column", "Div=")
    assert result.column("price", float) == [black_scholes_call(dividend_yield=0.02)]


@pytest.mark.parametrize(
    "header", ["Strike,IV,n", "Strike,impliedVolatility,n", "Strike,sigma,Bid"]
)
def test_a_vendors_zero_is_no_volatility(tmp_path, header):
    result = price_chain(tmp_path, f"{header}\n50,0.00%,1\n50,1e-05,1\n50,0.31,1\n")
    assert result.column("price", float) == [None, None, black_scholes_call()]
    assert "means that there is none" in result.column("status")[0]


def test_a_vendors_zero_is_no_spot(tmp_path):
    result = price_chain(tmp_path, "Strike,Bid,IV,Underlying\n50,1,0.31,0\n50,1,0.31,47\n")
    assert result.column("price", float) == [None, black_scholes_call()]


def test_what_is_assumed_is_said(tmp_path):
    text = "Ticker,Strike,Bid,IV\nXYZ,50,1.1,0.31\n"
    said = price_chain(tmp_path, text).messages
    assert "priced as European" in said
    assert "no column gives dividend_yield" in said
    assert "no column" not in price_chain(tmp_path, text, exercise="E", q=0).messages


@pytest.mark.parametrize("styles", ["EA", ("European", "American")])
def test_exercise_under_an_unknown_title_is_asked_about(tmp_path, styles):
    text = "Strike,IV,mod\n" + "".join(f"50,0.31,{style}\n" for style in styles)
    assert price_chain(tmp_path, text, exercise="european").status == 2
    result = price_chain(tmp_path, text, *advised(price_chain(tmp_path, text)))
    assert result.column("price", float) == [black_scholes_call(), None]
    assert "early exercise" in result.column("status")[1]


def test_other_letters_are_not_exercise_styles(tmp_path):
    text = "Strike,IV,Book,Settles,Currency\n50,0.31,A,AM,EUR\n50,0.31,B,AM,EUR\n"
    assert price_chain(tmp_path, text).status == 0


def test_the_evidence_comes_from_the_whole_of_a_long_table(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_CHUNK_CELLS", 1000)
    text = "Strike,IV,mod\n" + "50,0.31,E\n" * 9_000 + "50,0.31,A\n" * 20
    assert "'mod=exercise'" in price_chain(tmp_path, text).messages


def test_a_side_with_no_volatility_gets_no_price(tmp_path):
    text = "CALLS,,PUTS\nIV,BID,STRIKE,BID,IV\n31,1.1,50,3.9,-\n"
    assert price_chain(tmp_path, text, option=None).column("price", float) == [
        black_scholes_call(),
        None,
    ]


def test_no_constant_stands_for_a_column_under_an_unknown_title(tmp_path):
    result = price_chain(tmp_path, "Strike,IV,Seite\n50,0.31,CE\n50,0.36,PE\n")
    assert (result.status, advised(result)) == (2, ["--column", "Seite=option"])


@pytest.mark.parametrize(
    ("text", "title", "cells"),
    [
        ("Calls\nStrike,IV\n50,0.31\nPuts\nStrike,IV\n50,0.36\n", "option", ["call", "put"]),
        ("name,IV\nXYZ-18MAR27-50-C,0.31\nXYZ-18MAR27-55-C,0.3\n", "strike", ["50", "55"]),
        (
            "name,K,IV\nXYZ270318C00050000,50,0.31\nXYZ270318P00050000,50,0.3\n",
            "option",
            ["call", "put"],
        ),
        (
            "name,K,IV\nXYZ270318C00050000,50,0.31\nXYZ270618C00050000,50,0.3\n",
            "maturity",
            ["2027-03-18", "2027-06-18"],
        ),
    ],
)
def test_no_constant_stands_for_a_term_that_differs_by_row(tmp_path, text, title, cells):
    result = price_chain(tmp_path, text, "--valuation-date", TODAY, strike=50)
    first, second = result.column("price", float)
    assert (result.column(title), first) == (cells, black_scholes_call())
    assert second != black_scholes_call(volatility=result.column("IV", float)[1])


@pytest.mark.parametrize(
    ("symbol", "terms"),
    [
        ("XYZ   270319P00045000", ("270319", "P", "00045000")),
        (".XYZ270319C45.5", ("270319", "C", "45.5")),
        ("XYZ-5MAR27-4500-P", ("5MAR27", "P", "4500")),
        ("XYZ-USD-270319-4500-C", ("270319", "C", "4500")),
        ("XYZ|20270319|45.00C", ("20270319", "C", "45.00")),
        ("XYZ US 03/19/27 P45 Equity", ("03/19/27", "P", "45")),
        ("XYZ27MAR4500CE", ("27MAR", "C", "4500")),
        ("TRADE-270319-0045", (None, None, None)),
    ],
)
def test_terms_are_found_in_symbols(symbol, terms):
    assert tuple(map(terms_in(symbol).get, ("maturity", "option", "strike"))) == terms


def test_the_time_of_a_trade_is_no_expiry(tmp_path):
    today = ("--valuation-date", TODAY)
    text = f"Strike,IV,T,Expiry\n50,0.31,{TODAY},2027-03-18\n"
    result = price_chain(tmp_path, text, *today, maturity=None)
    assert result.column("price", float) == [black_scholes_call()]
    result = price_chain(tmp_path, f"Strike,IV,T\n50,0.31,{TODAY}\n", *today, maturity=None)
    assert "look like dates of trades" in result.messages
    result = price_chain(tmp_path, f"Strike,IV,Expiry\n45,0.31,{TODAY}\n", *today, maturity=None)
    assert result.column("price", float) == [2]
    assert "no time left" in result.messages


@pytest.mark.parametrize(
    ("titles", "cells", "advice"),
    [
        ("Time,DTE", "01/02/27,73", "DTE=maturity"),
        ("data,dias,vencimento", "14/12/2026,50,18/03/2027", "vencimento=maturity"),
    ],
)
def test_advice_names_the_column_that_has_the_expiry(tmp_path, titles, cells, advice):
    text = f"Strike,IV,{titles}\n50,0.31,{cells}\n"
    flags = advised(price_chain(tmp_path, text, maturity=None))
    assert flags == ["--column", advice]
    result = price_chain(tmp_path, text, *flags, "--valuation-date", TODAY, maturity=None)
    assert result.column("price", float) == [black_scholes_call()]


@pytest.mark.parametrize(
    ("title", "cell", "name"), [("mod", "E", "model"), ("Date", TODAY, "rate")]
)
def test_a_title_is_not_suggested_for_its_spelling_alone(tmp_path, title, cell, name):
    result = price_chain(tmp_path, f"Strike,IV,{title}\n50,0.31,{cell}\n", **{name: None})
    assert advised(result) == []
    assert f"--set {name}=VALUE" in result.messages


def test_a_forward_in_place_of_the_spot_is_pointed_out(tmp_path):
    rows = "50,1,0.31,0.2,{0}\n55,1,0.31,0.2,{0}\n50,1,0.31,1,{1}\n55,1,0.31,1,{1}\n"
    text = "Strike,Bid,IV,T,underlying_price\n" + rows
    assert "as a forward does" in price_chain(tmp_path, text.format(47.4, 49)).messages
    assert "forward" not in price_chain(tmp_path, text.format(47, 47)).messages
    stated = price_chain(tmp_path, "Strike,IV,Fwd\n50,0.31,47\n", "--column", "Fwd=spot")
    assert "for a forward, set dividend_yield" in stated.messages


def test_a_fit_reads_a_chain_in_the_same_way(tmp_path):
    known = read_prices(save(tmp_path, "Strike,Vol,IV,Price\n50,2,0.31,1.1\n55,0,0.3,0.4\n"))
    assert list(known) == ["strike", "volatility", "price"]
    assert known["volatility"].tolist() == [0.31, 0.3]
    with pytest.raises(InputError, match="side by side"):
        read_prices(save(tmp_path, "Price,Strike,Price\n1.1,50,\n,55,8\n"))
    result = run("fit", save(tmp_path, "Strike,Last\n50,1.1\n"), "--out", tmp_path / "fit.nc")
    assert advised(result) == ["--column", "TITLE=price"]
