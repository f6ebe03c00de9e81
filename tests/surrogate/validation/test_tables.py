"""`validate` and `compare` on a table that states its own prices."""

import io
from itertools import product

import numpy as np
import pandas as pd
import pytest

import surrogate
from pricing_core import InputError
from tests.surrogate.cli.test_stages import command
from tests.surrogate.validation.test_functions import black, statuses

MARKET = {"spot": 100.0, "rate": 0.03, "dividend_yield": 0.01, "volatility": 0.25}


@pytest.fixture
def chain():
    """With Greeks as a vendor gives them: for a point, and for a day."""
    terms = product(("call", "put"), np.arange(70.0, 131, 5), (0.1, 0.5, 2.0))
    rows = [dict(zip(("option", "strike", "maturity"), row, strict=True)) | MARKET for row in terms]

    def bumped(name=None, step=0.0):
        return np.array([black(**row | ({name: row[name] + step} if name else {})) for row in rows])

    def slope(name):
        return (bumped(name, 1e-5) - bumped(name, -1e-5)) / 2e-5

    return pd.DataFrame(rows).assign(
        model="black_scholes",
        contract="vanilla",
        price=bumped().round(4),
        Delta=slope("spot"),
        gamma=(bumped("spot", 0.01) - 2 * bumped() + bumped("spot", -0.01)) / 1e-4,
        vega=slope("volatility") / 100,
        theta=-slope("maturity") / 365,
        rho=slope("rate"),
    )


def test_a_right_table_passes_and_the_units_of_its_greeks_are_said(chain):
    result = surrogate.validate(chain, tolerance=1e-3)
    assert set(statuses(result).values()) == {"holds"}
    assert {"convexity", "put-call parity", "delta", "gamma"} <= statuses(result).keys()
    units = {greek["name"]: greek["unit"] for greek in result.figures["greeks"]}
    assert (units["vega"], units["theta"]) == ("for a volatility point", "for a day of 365")
    assert result.figures["mean_error"] == pytest.approx(2.5e-5, rel=0.3)
    assert result.table["reference_vega"].to_numpy() == pytest.approx(chain["vega"], abs=2e-4)


@pytest.mark.parametrize("greek", ["Delta", "gamma", "vega", "theta", "rho"])
def test_a_wrong_greek_fails_and_is_located(chain, greek):
    chain.loc[chain.option == "put", greek] *= -1
    result = surrogate.validate(chain, tolerance=1e-3)
    assert [check for check, status in statuses(result).items() if status == "fails"] == [
        greek.lower()
    ]
    (wrong,) = (each for each in result.figures["greeks"] if each["wrong"])
    assert wrong["where"][0]["words"].startswith("option is put")


def test_wrong_rows_are_named_and_located(chain):
    chain.loc[(chain.maturity > 1) & (chain.strike > 112), "price"] += 0.2
    chain.loc[38, "price"] += 1
    figures = surrogate.validate(chain, tolerance=0.01).figures
    assert figures["failing_share"] == 8 / 78
    assert (figures["worst"]["row"], figures["worst"]["strike"]) == (38, 130)
    assert figures["max_error"] == pytest.approx(1.2, abs=1e-4)
    assert figures["where"][0]["wrong"] == figures["where"][0]["cases"] == 8


def test_a_missing_price_and_a_row_that_is_no_trade_are_findings(chain):
    chain.loc[3, "price"], chain.loc[5, "volatility"] = np.nan, -1
    result = surrogate.validate(chain)
    assert statuses(result)["answers"] == statuses(result)["coverage"] == "fails"
    assert result.table["status"][[3, 4, 5]].tolist() == ["no price", "ok", "not judged"]
    assert "volatility" in result.table["reason"][5]


def test_a_stated_error_is_noise_unless_its_kind_says_otherwise(chain):
    chain = chain.loc[:, :"price"].assign(error=0.05)
    chain["price"] += np.random.default_rng(0).normal(0, 0.05, len(chain))
    assert surrogate.validate(chain, tolerance=0.01).passed
    assert not surrogate.validate(chain.assign(error_kind="estimate"), tolerance=0.01).passed


def test_a_volatility_point_under_heston_is_blacks():
    heston = {"variance": 0.0625, "long_variance": 0.0625, "mean_reversion": 1, "vol_of_vol": 1e-4}
    terms = {"option": "put", "strike": 110.0, "maturity": 2.0} | MARKET
    row = terms | heston | {"model": "heston", "contract": "vanilla", "correlation": 0}
    table = pd.DataFrame([row]).drop(columns="volatility").assign(price=black(**terms))
    allowed = surrogate.validate(table, tolerance="1vol").table["allowed"][0]
    assert allowed == pytest.approx(
        black(**terms | {"volatility": 0.26}) - black(**terms), rel=1e-4
    )


def test_a_file_in_a_desks_own_layout_keeps_its_cells_and_its_names_stay_text(chain, tmp_path):
    file = tmp_path / "<b>&desk.csv"
    table = chain.rename(columns={"price": "FO $<u>$", "strike": "K", "vega": "<i>Vega</i>"})
    table = table.assign(ref="<script>")
    pd.concat([table, table["ref"]], axis=1).to_csv(file, sep=";", decimal=",", index=False)
    command("validate", file, "--column", "FO $<u>$=price", "--out", tmp_path)
    page = (tmp_path / "validation.html").read_text()
    assert not any(tag in page for tag in ("<b>&", "<u>", "<i>", "<script>"))
    assert "&lt;i&gt;Vega" in page
    assert set(pd.read_csv(tmp_path / "validation.csv")["ref"]) == {"<script>"}


def test_a_table_needs_a_price_and_no_pricer(chain):
    with pytest.raises(InputError, match="needs price"):
        surrogate.validate(chain.drop(columns="price"))
    with pytest.raises(InputError, match="leave out pricer"):
        surrogate.validate(chain, black)


def test_compare_sets_a_price_column_beside_its_own(chain, tmp_path):
    file, few = tmp_path / "desk.csv", chain.iloc[18:21].round({"price": 2})
    few.to_csv(file, index=False)
    assert "3 of 3 rows ok" in command("compare", file).stderr
    few.assign(price=few["price"] + [0, 0.02, np.nan]).to_csv(file, index=False)
    compared = pd.read_csv(
        io.StringIO(command("compare", file, "--format", "csv", status=1).stdout)
    )
    assert compared["status"].str.contains("given disagree").tolist() == [False, True, False]
    assert compared["difference"][1] == pytest.approx(0.02, abs=0.005)
    few.rename(columns={"price": "premium"}).assign(premium=1.0).to_csv(file, index=False)
    command("compare", file)
