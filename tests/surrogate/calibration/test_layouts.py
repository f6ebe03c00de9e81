"""Chains as they are downloaded give the quotes that they hold, to `price` and to `calibrate`."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import surrogate
from pricing_core import InputError
from surrogate.readers.cells.symbols import cells_of
from tests.surrogate.calibration import chains
from tests.surrogate.calibration.chains import LAYOUTS, MARKET, TRUE
from tests.surrogate.trades.tables import run, save

BY_FORMULA = ("--method=formula", "--set=model=black_scholes", "--set=rate=3%", "--set=q=1%")
PRICES = sorted(option.price for option in chains.options())


def at_the_truth(path, **options):
    return surrogate.calibrate(path, "heston", fixed=TRUE, **options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_option_is_priced_at_its_own_terms_and_volatility(tmp_path, layout):
    result = run("price", save(tmp_path, layout()), *BY_FORMULA)
    assert result.status == 0, result.messages
    assert sorted(result.column("price", float)) == pytest.approx(PRICES, rel=1e-7)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_model_that_made_a_chain_fits_it_with_no_flags(tmp_path, layout):
    found = at_the_truth(save(tmp_path, layout()))
    assert found.rmse < 1e-8
    assert found.figures["dropped"] == {"in the money": 27}
    assert found.figures["valuation_date"] == "2027-01-04"
    assert found.model.spot == 47
    assert found.quotes["discount"].values == pytest.approx(
        np.exp(-0.03 * found.quotes["maturity"])
    )


def test_prices_in_coin_and_a_forward_for_each_expiry(tmp_path):
    chain = save(tmp_path, chains.in_coin())
    found = at_the_truth(chain)
    assert found.rmse < 1e-8
    assert "in units of the underlying" in " ".join(found.figures["notes"])


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("relative", [False, True])
def test_a_grid_of_volatilities_either_way_round(tmp_path, turned, relative):
    path = save(tmp_path, chains.grid(turned, relative))
    found = at_the_truth(path, constants=MARKET)
    assert (len(found.quotes), found.rmse < 1e-7) == (27, True)
    priced = run("price", path, *BY_FORMULA, "--set=spot=47")
    assert sorted(priced.column("price", float)) == pytest.approx(sorted(found.quotes["price"]))


def test_a_grid_of_risk_reversals_or_far_from_the_spot_is_refused(tmp_path):
    with pytest.raises(InputError, match="by delta"):
        at_the_truth(save(tmp_path, "Tenor,25D RR,ATM,25D BF\n1M,1.1,10,0.3\n"), constants=MARKET)
    with pytest.raises(InputError, match="write them as 90%"):
        at_the_truth(save(tmp_path, chains.grid()), constants=MARKET | {"spot": 4700})


def test_one_message_names_every_flag_that_is_missing(tmp_path):
    rows = chains.puts_on_the_left().splitlines()[1:]
    path = save(tmp_path, "\n".join(rows))
    (message,) = run("calibrate", path, "--model=heston").messages.splitlines()
    assert "--set spot=VALUE; and give the day to count from with --valuation-date" in message
    (message,) = run("price", path, "--method=fd").messages.splitlines()
    assert "--set model=VALUE --set spot=VALUE --set rate=VALUE" in message
    assert "--valuation-date" in message
    (message,) = run(
        "calibrate", save(tmp_path, chains.grid()), "--model=heston"
    ).messages.splitlines()
    assert "--set spot=VALUE --set rate=VALUE" in message


def test_the_user_overrules_the_title_lines(tmp_path):
    path = save(tmp_path, chains.side_by_side())
    found = at_the_truth(path, constants={"spot": 47.1}, valuation_date="2027-01-05")
    assert (found.model.spot, found.quotes["maturity"].min()) == (47.1, 45 / 365)


def test_a_history_gives_the_quotes_of_the_day_that_is_asked_for(tmp_path):
    header, *rows = chains.thousandths().splitlines()
    earlier = [row.replace("20270104", "20261231") for row in rows]
    path = save(tmp_path, "\n".join([header, *earlier, *rows]))
    with pytest.raises(InputError, match="--valuation-date"):
        at_the_truth(path)
    found = at_the_truth(path, valuation_date="2027-01-04")
    assert (found.figures["dropped"]["of another day"], found.rmse < 1e-8) == (54, True)


@pytest.mark.parametrize(
    ("title", "constants", "style"),
    [
        ("XYZ Stock Index", {}, "european"),
        ("XYZ Index Fund", {}, "american"),
        ("XYZ Inc", {}, "american"),
        ("XYZ Inc", {"exercise": "E"}, "european"),
    ],
)
def test_exercise_is_by_a_rule_that_is_echoed(tmp_path, title, constants, style):
    path = save(tmp_path, chains.side_by_side().replace("XYZ Stock Index", title))
    found = surrogate.calibrate(
        path, "black_scholes", constants=constants, fixed={"volatility": 0.3}
    )
    assert set(found.quotes["exercise"]) == {style}
    assert any(style.title() in note for note in found.figures["notes"]) == (not constants)


def test_sides_that_nothing_tells_apart_are_asked_about(tmp_path):
    result = run("price", save(tmp_path, "IV,Bid,Strike,Bid,IV\n0.3,1,50,4,0.4\n"), *BY_FORMULA)
    assert "nothing says which are on the left" in result.messages


def test_a_dataframe_comes_back_with_a_row_for_each_side():
    wide = pd.read_csv(io.StringIO(chains.prefixed())).rename(index="line {}".format)
    constants = {"model": "black_scholes", "rate": 0.03, "q": 0.01}
    priced = surrogate.price_table(wide, "formula", constants=constants)
    assert list(priced.index[:3]) == ["line 0", "line 0", "line 1"]
    assert priced["price"].values == pytest.approx((priced["BID"] + priced["ASK"]).values / 2)


@pytest.mark.parametrize(
    ("symbol", "strike", "option", "maturity"),
    [
        ("XYZ   270319P00045500", "45.5", "put", "2027-03-19"),
        ("XYZ-5MAR27-4500-C", "4500", "call", "2027-03-05"),
        ("XYZ|20270319|45.00C", "45.00", "call", "2027-03-19"),
        ("27 Mar 45.00 (XYZ2719O45-E)", "45", "put", "2027-03-19"),
        ("XYZ27MAR4500CE", "4500", "call", None),
    ],
)
def test_the_terms_in_a_symbol(symbol, strike, option, maturity):
    assert tuple(map(cells_of(symbol).get, ("strike", "option", "maturity"))) == (
        strike,
        option,
        maturity,
    )


def test_a_grid_may_have_a_forward_and_other_columns_beside_each_tenor(tmp_path):
    table = pd.read_csv(io.StringIO(chains.grid(turned=True)), index_col=0).rename_axis("Tenor")
    table.insert(0, "Fwd", 47 * np.exp(0.02 * np.array(chains.DAYS) / 365))
    path = save(tmp_path, table.assign(Source="desk", Spot=47).to_csv())
    assert at_the_truth(path, constants={"rate": 0.03}).rmse < 1e-7


@pytest.mark.parametrize(
    "title",
    [
        "Prev Close: 46.00,Last: 47.00,Next earnings: 2027-01-28,As of 2027-01-04",
        "Ex-dividend date,2026-12-11\nXYZ close 4 Jan 2027\nSpot: 47",
    ],
)
def test_other_prices_and_dates_in_the_title_lines_are_passed_over(tmp_path, title):
    rows = chains.puts_on_the_left().splitlines()[1:]
    found = at_the_truth(save(tmp_path, "\n".join([title.replace(",", ";"), *rows])))
    assert (found.model.spot, found.figures["valuation_date"]) == (47, "2027-01-04")


def test_a_grid_that_is_titled_moneyness(tmp_path):
    text = "Moneyness" + chains.grid(relative=True).replace("%", "")
    assert at_the_truth(save(tmp_path, text), constants=MARKET).rmse < 1e-7


def test_coin_is_known_with_no_option_in_the_money_and_never_in_a_tidy_table(tmp_path):
    header, *rows = chains.in_coin().splitlines()
    out = [
        row
        for row, o in zip(rows, chains.options(), strict=True)
        if (o.strike < 48) == (o.side == "P")
    ]
    assert at_the_truth(save(tmp_path, "\n".join([header, *out]))).rmse < 1e-8
    dear = replace(chains.HESTON, spot=5000)
    assert (
        at_the_truth(chains.tidy(dear, days=[46], strikes=(7000, 7500), options=["call"])).rmse
        < 1e-6
    )


def test_two_underlyings_are_not_pooled():
    with pytest.raises(InputError, match="ticker has both AAA and BBB"):
        at_the_truth(chains.tidy().assign(ticker=["AAA", "BBB"] * 27))


def test_with_no_bids_only_the_days_trades_are_fitted():
    table = (
        chains.tidy()
        .rename(columns={"price": "lastPrice"})
        .assign(bid=0, ask=0, lastTradeDate="2027-01-04")
    )
    table.loc[::3, ["lastTradeDate", "lastPrice"]] = "2026-11-02", 5.0
    found = at_the_truth(table)
    assert (found.figures["dropped"]["of another day"], found.rmse < 1e-8) == (18, True)


def test_a_row_with_no_price_is_fitted_by_its_volatility():
    table = chains.tidy().assign(implied_volatility=[o.iv for o in chains.options()])
    table.loc[::2, "price"], table.loc[1::2, "implied_volatility"] = np.nan, 0.9
    found = at_the_truth(table.assign(maturity=pd.to_timedelta(365 * table["maturity"], "D")))
    assert (len(found.quotes), found.rmse < 1e-8) == (54, True)
