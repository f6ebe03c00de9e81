"""Tables that a surrogate prices, and tables that it learns from."""

import numpy as np
import pytest

import surrogate
from pricing_core import InputError
from pricing_core.formulas import black_scholes
from surrogate.readers.book import Book
from surrogate.studies.box import Box
from surrogate.trades import read_prices
from surrogate.trades.points import Points
from tests.surrogate.trades.tables import rows_of, run, save

TRADES = "id,S,K,T,vol,cp\n01,95,100,0.5,25%,P\n02,2100,2000,1,0.3,put\n"
EXACT = black_scholes(
    "put",
    spot=np.array([95, 2100]),
    strike=np.array([100, 2000]),
    maturity=np.array([0.5, 1]),
    volatility=np.array([0.25, 0.3]),
    rate=0.03,
)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    ranges = {"spot": {"low": 80, "high": 120}, "volatility": {"low": 0.2, "high": 0.4}}
    study = surrogate.Study(
        model={"name": "black_scholes", "rate": 0.03, **ranges},
        contract={
            "name": "vanilla",
            "option": "put",
            "strike": 100,
            "maturity": {"low": 0.25, "high": 1},
        },
        design={"samples": 100, "calibration": 120, "validation": 0},
        monte_carlo={"enabled": False},
    )
    path = tmp_path_factory.mktemp("saved") / "put.nc"
    surrogate.fit(surrogate.sample(study), kernel="matern52").save(path)
    return path


def test_rows_are_priced_at_any_strike_with_their_bounds(tmp_path, saved):
    result = run("price", save(tmp_path, TRADES), "--with", saved)
    assert result.status == 0
    assert result.column("price", float) == pytest.approx(EXACT, rel=1e-3)
    expected = surrogate.load(saved).price_with_bound(spot=95, maturity=0.5, volatility=0.25)
    assert (float(result.rows[0]["price"]), float(result.rows[0]["error"])) == expected
    assert result.column("error_kind") == ["bound_99"] * 2
    assert "rate = 0.03" in result.messages


@pytest.mark.parametrize(
    ("column", "cells", "reason"),
    [
        ("S", [50, 2100], "spot is 50, outside the surrogate's range of 80 to 120"),
        ("S", ["", 2100], "spot is empty"),
        ("vol", [25, 0.3], "write 0.25 or 25%"),
        ("cp", ["C", "P"], "option is 'call'"),
        ("cp", ["x", "P"], "unknown option"),
        ("r", ["4%", ""], "rate is 0.04"),
        ("q", ["NaN", 0], "dividend_yield is 'NaN'"),
        ("style", ["american", "european"], "exercise is 'american'"),
        ("dividends", ["0.1:2", ""], "the surrogate has none"),
        ("lower", [80, ""], "the surrogate has no lower"),
        ("model", ["heston", "BS"], "the surrogate is for black_scholes"),
        ("contract", ["digital", "SPX-0412"], "the surrogate is for vanilla"),
        ("spot", [96, 2100], "both give spot"),
    ],
)
def test_a_row_that_is_not_the_surrogates_gets_no_price(tmp_path, saved, column, cells, reason):
    result = run("price", save(tmp_path, rows_of(TRADES, **{column: cells})), "--with", saved)
    first, second = result.rows
    assert (result.status, first["price"], first["error"], second["status"]) == (1, "", "", "ok")
    assert first["status"].startswith("row 2: ")
    assert reason in first["status"]


def test_rows_outside_may_be_solved(tmp_path, saved):
    path = save(tmp_path, TRADES + "03,130,100,2,0.3,C\n04,-1,100,1,0.3,P\n")
    result = run("price", path, "--with", saved, "--outside", "solve")
    call = black_scholes("call", spot=130, strike=100, maturity=2, volatility=0.3, rate=0.03)
    assert result.column("error_kind") == ["bound_99", "bound_99", "estimate", None]
    assert result.column("price", float)[2] == pytest.approx(call, abs=1e-3)
    assert result.column("status")[2] == "ok"
    assert "row 5: spot is -1" in result.column("status")[3]


def test_market_data_is_checked_as_it_is_for_a_method(tmp_path, saved):
    def priced(*flags, **columns):
        return run("price", save(tmp_path, rows_of(TRADES, **columns)), "--with", saved, *flags)

    assert "--column 'vol=volatility (%)'" in priced(vol=[25, 30]).messages
    assert "--column 'mod=exercise'" in priced(mod=["E", "A"]).messages
    assert "there is none" in priced(vol=None, IV=[0, 0.3]).column("status")[0]
    scaled = priced("--column", "K=strike/1000", K=[100_000, 2_000_000])
    assert scaled.column("price", float) == pytest.approx(EXACT, rel=1e-3)
    assert "exercise = european" in scaled.messages


def test_a_missing_input_is_the_tables_fault(tmp_path, saved):
    result = run("price", save(tmp_path, rows_of(TRADES, T=None)), "--with", saved)
    assert (result.status, result.out) == (2, "")
    assert "the surrogate needs maturity" in result.messages


def test_compare_shows_a_surrogate_within_its_domain(tmp_path, saved):
    constants = ("--set", "model=bs", "--set", "contract=vanilla", "--set", "r=3%")
    path = save(tmp_path, TRADES + "03,130,100,1,0.3,P\n")
    result = run("compare", path, "--with", saved, "--format", "csv", *constants)
    *inside, outside = result.column("surrogate_price", float)
    assert (inside, outside) == (pytest.approx(EXACT, rel=1e-3), None)


def test_one_value_may_stand_for_each_assets(tmp_path):
    ranges = dict.fromkeys(
        ("spot_1", "spot_2", "volatility_1", "volatility_2", "correlation"), (0, 1)
    )
    box = Box("multi_asset", "rainbow", ranges, {"rate": 0, "on": "best"})
    book = Book(save(tmp_path, "S1,S2,S3,vol,rho12\n1,2,,20%,0.5\n1,2,3,20%,0.5\n"))
    columns, faults = Points(book, box, box.held).read(next(book.chunks()))
    assert [column[0] for column in columns.values()] == [1, 2, 0.2, 0.2, 0.5]
    assert list(faults) == [1]
    assert "no spot_3" in faults[1]


LABELS = """Prices
Trade ID;Desk;S;vol;C/P;my input;Delta;Price;Std error
1;a;1.095,5;20%;P;1;0,5;4,5;0,01
2;b;99;25%;P;2;0,4;;
"""


def test_known_prices_are_read_as_trades_are(tmp_path):
    said = []
    table = read_prices(save(tmp_path, LABELS), say=said.append)
    expected = {
        "spot": 1095.5,
        "volatility": 0.2,
        "option": "put",
        "price": 4.5,
        "error": 0.01,
        "my_input": 1,
    }
    assert table.iloc[0].to_dict() == expected
    assert table.iloc[1].isna().tolist() == [False, False, False, True, True, False]
    assert "not taken as inputs: Desk, Trade ID, Delta" in said


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("25%", "25", "in row 4, volatility is 25.*0.25 or 25%"),
        ("4,5", "cheap", "in row 3, price is 'cheap'"),
        ("0,01", "-0,01", "in row 3, error is -0.01"),
        ("2;b", "Total;", "in row 4, 'Total' marks a row of totals"),
        (";99;", ";;", "in row 4, spot is empty"),
        (";Price;", ";Cost;", "a fit needs price"),
        ("vol;C/P;my input", "sigma;C/P;kappa", "sigma is ambiguous"),
    ],
)
def test_a_bad_known_price_stops_the_fit(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_prices(save(tmp_path, LABELS.replace(old, new)))


def test_a_table_of_any_function_is_fitted_and_priced(tmp_path):
    x = np.linspace(0, 400, 40)
    labels = save(
        tmp_path, [["Maturity", "price"], *zip(x, np.sin(x / 200), strict=True)], "labels.csv"
    )
    assert "above the limit of 100 years" in run("fit", labels, "--out", tmp_path / "f.nc").messages
    save(tmp_path, labels.read_text().replace("Maturity", "Wind Speed"), "labels.csv")
    assert run("fit", labels, "--out", tmp_path / "f.nc").status == 0
    result = run("price", save(tmp_path, "WIND SPEED\n205\n"), "--with", tmp_path / "f.nc")
    assert result.column("price", float) == pytest.approx([np.sin(205 / 200)], abs=1e-3)
