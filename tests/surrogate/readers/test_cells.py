"""Numbers, dates, words and lists as people write them."""

from dataclasses import replace
from datetime import date, datetime

import pytest

from pricing_core import Basket, InputError, MultiAsset
from surrogate.readers.cells import dates
from surrogate.readers.cells.numerals import NumberStyle
from tests.surrogate.trades.tables import PAIRS, TODAY, read, rows_of, save


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(
            (text, 1234567.5)
            for text in ("1,234,567.5", "1.234.567,5", "1 234 567,5", "1'234'567.5")
        ),
        ("12,34,567.5", 1234567.5),
        ("1\u202f234,5", 1234.5),
        *(
            (text, -0.4)
            for text in ("\u22120.4", "(0.4)", "0,4-", "-.4", "-4E-1", "-40 %", '="-0.4"')
        ),
        *((text, 0.051) for text in ("5.1%", "5,1 %", "510bp", "510 bps", "0,051", "+5.1e-2")),
        *(
            (text, 100)
            for text in ("$100", "100 \u20ac", "USD 100.00", "'100", "\uff11\uff10\uff10")
        ),
    ],
)
def test_a_number_with_one_reading(text, value):
    assert NumberStyle().read("x", text) == value


@pytest.mark.parametrize(
    "text",
    ["", ".", "1,2,3", "1 2", "1.2.3,4", "1_000", "inf", "nan", "--1", "(-1)", "5%%", "1k", "10²"],
)
def test_what_is_no_number_is_refused(text):
    with pytest.raises(InputError, match="give a number"):
        NumberStyle().read("x", text)


WHOLE = "model;contract;option;spot;strike;maturity;rate;vol\n" + "bs;vanilla;C;1000;{};1;{};20%\n"


@pytest.mark.parametrize(
    ("strike", "rate", "options", "expected"),
    [
        ("1.050", "0,05", {}, 1050),
        ("1.050", "0.05", {}, 1.05),
        ("1,050", "0,05", {}, 1.05),
        ("1,050", "0.05", {}, 1050),
        ("1.050", "5%", {"decimal": ","}, 1050),
    ],
)
def test_other_cells_settle_the_decimal_mark(tmp_path, strike, rate, options, expected):
    ((_, contract),) = read(save(tmp_path, WHOLE.format(strike, rate)), **options)
    assert contract.strike == expected


def test_a_mark_that_nothing_settles_is_asked_for(tmp_path):
    with pytest.raises(InputError, match=r"row 2, strike is '1.050'.* 1.05 or 1050.*--decimal"):
        read(save(tmp_path, WHOLE.format("1.050", "5%")))


def test_a_column_with_both_marks_refuses_only_its_doubtful_cells(tmp_path):
    rows = "".join(WHOLE.format(strike, 0).splitlines(True)[1] for strike in ("1.5", "1,500"))
    first, second, third = read(save(tmp_path, WHOLE.format("1,5", 0) + rows))
    assert first[1].strike == second[1].strike == 1.5
    assert "could be 1.5 or 1500" in third


@pytest.mark.parametrize(
    "expiries",
    [
        ("2027-03-18", "2028-01-04"),
        ("2027/3/18", "2028-01-04T00:00:00"),
        ("20270318", "20280104"),
        ("18/03/2027", "04/01/2028"),
        ("3/18/2027", "1/4/2028 12:00:00 AM"),
        ("18.03.27", "4.1.28"),
        ("18-Mar-27", "Tuesday, January 4th, 2028"),
        ("18MAR2027", "1"),
        ("73d", "12M"),
    ],
)
def test_an_expiry_counts_actual_days_over_365(tmp_path, expiries):
    path = save(tmp_path, rows_of(maturity=None, Expiry=expiries))
    assert read(path, valuation_date=TODAY) == PAIRS


def test_day_or_month_first_is_never_guessed(tmp_path):
    path = save(tmp_path, rows_of(maturity=None, expiry=["04/01/2028", "05/05/2028"]))
    with pytest.raises(InputError, match=r"ambiguous: 2028-01-04 or 2028-04-01.*--date-order"):
        read(path, valuation_date=TODAY)
    assert read(path, valuation_date=TODAY, date_order="dmy")[0][1].maturity == 1
    assert read(path, valuation_date=TODAY, date_order="mdy")[0][1].maturity == 453 / 365
    with pytest.raises(InputError, match="--valuation-date"):
        read(path)


def test_dates_that_contradict_each_other_settle_nothing():
    evidence = dates.OrderEvidence(TODAY)
    evidence.add("expiry", [2, 3, 4], ["18/03/2027", "03/18/2027", "04/05/2027"])
    assert dates.read("expiry", "03/18/2027", evidence.orders) == date(2027, 3, 18)
    with pytest.raises(InputError, match="ambiguous"):
        dates.read("expiry", "04/05/2027", evidence.orders)


@pytest.mark.parametrize(
    ("column", "text", "message"),
    [
        ("volatility", "20", "volatility is 20, above the limit of 5; write 0.2 or 20%"),
        ("volatility", "-0.2", "volatility is -0.2, below"),
        ("rate", "5", "write 0.05 or 5%"),
        ("spot", "NaN", "spot is 'NaN'"),
        ("spot", "", "needs a value for spot"),
        ("spot", "1e999", "finite"),
        ("strike", "105%", "give the amount itself"),
        ("option", "cal", "did you mean 'call'"),
        ("model", "hesston", "did you mean 'heston'"),
        ("maturity", "2027-02-30", "no date"),
        ("maturity", "2026-12-31", "expired"),
        ("maturity", "46500", "day number"),
        ("dividend_yield", "#N/A", "dividend_yield is '#N/A'"),
        ("dividends", "0.5", "time:amount pairs"),
    ],
)
def test_a_bad_cell_spoils_its_own_row_only(tmp_path, column, text, message):
    header, _, second = rows_of()
    other = dict(zip(header, second, strict=True)).get(column, "")
    first, second = read(save(tmp_path, rows_of(**{column: [text, other]})), valuation_date=TODAY)
    assert message in first
    assert second == PAIRS[1]


@pytest.mark.parametrize(
    "text", ["0.1:2 0.15:1.5", "[[0.1, 2], [0.15, 1.5]]", "(0.1, 2); (0.15, 1.5)"]
)
def test_dividends_are_pairs_in_one_cell(tmp_path, text):
    first, second = read(save(tmp_path, rows_of(dividends=[text, ""])))
    assert first[0] == replace(PAIRS[0][0], dividends=[(0.1, 2), (0.15, 1.5)])
    assert second == PAIRS[1]


@pytest.mark.parametrize(
    "columns",
    [
        {
            "spot_1": 100,
            "spot_2": 90,
            "volatility_1": 0.2,
            "volatility_2": 0.2,
            "correlation_1_2": 0.5,
            "weight_1": 1,
            "weight_2": -1,
        },
        {"S1": 100, "S2": 90, "S3": "NA", "Vol": "20%", "rho12": 0.5, "Weight 1": 1, "w2": -1},
        {"spot": "100 90", "volatility": "20%;20%", "corr": "[[1,0.5],[0.5,1]]", "weight": "1,-1"},
    ],
)
def test_assets_are_numbered_or_listed(tmp_path, columns):
    row = {"model": "MultiAsset", "contract": "Basket", "option": "c", "K": 0, "T": 1, "r": 0}
    ((model, contract),) = read(
        save(tmp_path, [[*row, *columns], [*row.values(), *columns.values()]])
    )
    assert replace(model, correlation=model.correlation_matrix[0, 1]) == MultiAsset(
        spot=[100, 90], rate=0, volatility=0.2, correlation=0.5
    )
    assert contract == Basket(option="call", strike=0, maturity=1, weight=[1, -1])


@pytest.mark.parametrize(
    ("model", "spot", "initial", "expected"),
    [
        ("multi_asset", "100 100 100", "100 100 100", (100, 100, 100)),
        ("multi_asset", "90 110", "95 105.5", (95, 105.5)),
        ("multi_asset", "90 110 120", "95,105,125", (95, 105, 125)),
        ("black_scholes", "18 400", "18 500", 18500),
        ("black_scholes", "4400", "4,500.00", 4500),
    ],
)
def test_initial_levels_are_listed_as_spots_are(tmp_path, model, spot, initial, expected):
    row = {"model": model, "contract": "autocallable", "spot": spot, "initial": initial}
    row |= {"maturity": 1, "rate": 0.03, "volatility": 0.2, "observation_count": 4, "coupon": 0.02}
    row |= {"notional": 100, "autocall_level": 1, "coupon_level": 0.7, "protection_level": 0.6}
    row |= {"correlation": 0.5} if model == "multi_asset" else {}
    ((_, contract),) = read(save(tmp_path, [[*row], [*row.values()]]))
    assert contract.initial == expected


@pytest.mark.parametrize("text", ["12/31/99", "31-Dec-69", "1/15/00", "30-Jun-68"])
def test_a_year_of_two_digits_is_the_one_that_strptime_gives(text):
    expected = datetime.strptime(text, "%m/%d/%y" if "/" in text else "%d-%b-%y").date()
    assert dates.read("date", text, ["mdy"]) == expected
