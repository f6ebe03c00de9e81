"""Books as blotters and brokers write them: the sign, size, currency and asset of each position."""

import json

import pandas as pd
import pytest

from pricing_core import InputError
from pricing_core.formulas import black_scholes
from tests.surrogate.portfolio.books import MODEL, PUT, revalued, trade
from tests.surrogate.trades.tables import run, save

DOWN = {"spot": [-0.1]}
MARKET = {"model": "black_scholes", "rate": 0.04, "volatility": 0.3, "exercise": "european"}
SET = [f"--set={name}={value}" for name, value in MARKET.items()]


def units(rows, **options):
    return list(revalued(rows, DOWN, **options).contributions["units"])


def puts(**columns):
    return [trade(MODEL, PUT, **row) for row in pd.DataFrame(columns).to_dict("records")]


def command(folder, book, *flags):
    files = save(folder, book), save(folder, "spot\n-0.1\n0.1\n", "moves.csv")
    result = run("revalue", *files, "--valuation-date=2027-01-04", "--out", folder, *SET, *flags)
    assert result.status == 0, result.messages
    return result, pd.read_csv(folder / "contributions.csv")


@pytest.mark.parametrize(
    ("title", "long", "short"),
    [
        ("Side", "BOT", "SLD"),
        ("side", "Bought", "Sold"),
        ("Action", "Buy to Open", "Sell to Open"),
        ("Action", "BUY_TO_CLOSE", "SELL_SHORT"),
        ("Position Type", "Purchased", "Written"),
        ("B/S", "B", "S"),
        ("Long/Short", "L", "S"),
        ("direction", 1, -1),
        ("Kauf/Verkauf Side", "Kauf", "Verkauf"),
    ],
)
def test_a_side_gives_the_sign(title, long, short):
    assert units(puts(quantity=[5, 3], **{title: [long, short]})) == [5, -3]
    assert units(puts(quantity=[5, 3], **{title: [short, short]})) == [-5, -3]


def test_a_type_of_one_letter_is_no_side():
    assert units([{"contract": "share", "spot": 100, "quantity": 5, "Type": "S"}]) == [5]


def test_long_and_short_quantities_are_netted():
    assert units(puts(**{"Long Qty": [0, 2, 5], "Short Qty": [3, None, 1]})) == [-3, 2, 4]


def test_a_short_side_does_not_turn_a_negative_quantity_round():
    assert units(puts(quantity=[-5], side=["sell"])) == [-5]


@pytest.mark.filterwarnings("ignore:the totals are incomplete")
@pytest.mark.parametrize(
    ("quantity", "side", "reason"),
    [(3, "XQ", "neither long nor short"), (-3, "Buy", "but the quantity is -3")],
)
def test_one_doubtful_side_leaves_out_its_row_and_the_rest_keep_theirs(quantity, side, reason):
    found = revalued(puts(quantity=[5, quantity], side=["Sold", side]), DOWN)
    assert found.contributions["units"][0] == -5
    assert reason in found.failed[0]


def test_sides_under_an_unknown_title_are_refused_until_it_is_named():
    book = puts(quantity=[5, 3], Richtung=["Bought", "Sold"])
    with pytest.raises(InputError, match="Richtung=buy_sell"):
        units(book)
    assert units(book, columns={"Richtung": "buy_sell"}) == [5, -3]


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"comment": ["rolled", "sold to a client", "new"]}, "every position is taken to be long"),
        ({"Richtung Dir": ["X", "Y", "X"]}, "every position is taken to be long"),
        ({"Tick Size": [10, 10, 10]}, "nothing gives multiplier"),
        ({"ISIN": ["US1", "US2", "US3"]}, "nothing gives asset"),
        ({"Settles in": ["USD", "JPY", "USD"]}, "all amounts are added as they stand"),
        ({"multiplier": [100, None, 100]}, "multiplier is empty in row 1"),
    ],
)
def test_a_column_that_may_change_a_position_is_doubted(columns, warning):
    (found,) = revalued(puts(quantity=[1, 2, 3], **columns), DOWN).warnings
    assert warning in found


def test_unused_columns_and_assumptions_are_in_the_terminal_and_on_the_page(tmp_path):
    book = "contract,option,strike,maturity,spot,Desk,Trader\nvanilla,put,95,73d,100,EQ1,7\n"
    messages = command(tmp_path, book)[0].messages
    page = (tmp_path / "revaluation.html").read_text()
    for note in ("not used: Desk, Trader", "so each is 1", "--set multiplier=100"):
        assert note in messages
        assert note in page


def test_currencies_are_converted_by_their_rate_or_refused():
    book = puts(quantity=[10, 10], currency=["USD", "JPY"], point_value=[100, 1000])
    with pytest.raises(InputError, match="in USD and row 1 is in JPY"):
        units(book)
    converted = [row | {"fx_rate": rate} for row, rate in zip(book, (1, 0.0065), strict=True)]
    assert units(converted) == pytest.approx([1000, 65])
    with pytest.raises(InputError, match="not its inverse"):
        units([converted[0], converted[1] | {"fx_rate": 154}])


@pytest.mark.parametrize(
    ("title", "names"),
    [
        ("UnderlyingSymbol", ["AAA", "BBB"]),
        ("Root", ["AAA", "BBB"]),
        ("Symbol", ["AAA   270702P00100000", "BBB   270702P00100000"]),
    ],
)
def test_the_assets_are_told_apart(title, names):
    book, moves = puts(**{title: names}), {"AAA.spot": [-0.1], "BBB.spot": [0.0]}
    found = revalued(book, moves, valuation_date="2027-01-04")
    assert list(found.contributions["asset"]) == ["AAA", "BBB"]
    assert found.contributions["var_99"][1] == 0 > found.var_99


@pytest.mark.parametrize(
    "book",
    [
        """Symbol,Type,Quantity,Exp Date,Strike Price,Call/Put,Underlying Last Price
XYZ   270318P00095000,Equity Option,-3,2027-03-18,95,Put,100
XYZ   270318C00110000,Equity Option,-3,2027-03-18,110,Call,100
XYZ,Equity,40,,,,100""",
        """Positions as of 2027-01-04

Symbol;Side;Qty;Underlying Price
XYZ270318P00095000;SLD;3;100,0
XYZ270318C00110000;SLD;3;100,0
XYZ;BOT;40;100,0""",
        """AssetClass,UnderlyingSymbol,Position,Expiry,Strike,Put/Call,spot,contract
OPT,XYZ,-3,20270318,95,P,100,vanilla
OPT,XYZ,-3,20270318,110,C,100,vanilla
STK,XYZ,40,,,,100,stock""",
        """Security,Position,spot
XYZ US 03/18/27 P95 Equity,-3,100
XYZ US 03/18/27 C110 Equity,-3,100
XYZ US Equity,40,100""",
    ],
)
def test_a_brokers_positions_are_read_with_their_shares(tmp_path, book):
    trades = command(tmp_path, book, "--set=multiplier=100")[1]
    market = {"spot": 100, "maturity": 0.2, "rate": 0.04, "volatility": 0.3}
    prices = [black_scholes(o, strike=k, **market) for o, k in (("put", 95), ("call", 110))]
    assert list(trades["value"]) == pytest.approx([-300 * prices[0], -300 * prices[1], 4000])
    assert list(trades["asset"]) == ["XYZ"] * 3


def test_a_symbol_with_two_readings_takes_the_strike_nearer_the_spot(tmp_path):
    trades = command(tmp_path, "Symbol,Quantity,spot\nSBIN28JAN27620PE,1,600\n")[1]
    market = {"spot": 600, "maturity": 24 / 365, "rate": 0.04, "volatility": 0.3}
    assert trades["value"][0] == pytest.approx(black_scholes("put", strike=620, **market))


def test_listed_options_with_no_multiplier_are_warned_of(tmp_path):
    command(tmp_path, "Symbol,Quantity,spot\nXYZ   270318P00095000,-3,100\n")
    (warning,) = json.loads((tmp_path / "revaluation.json").read_text())["warnings"]
    assert "--set multiplier=100" in warning
