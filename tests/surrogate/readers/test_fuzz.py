"""Any input gives a result or an `InputError`."""

import io
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing_core import InputError
from surrogate.readers.cells.numerals import NumberStyle
from surrogate.trades import read_prices
from tests.surrogate.trades.tables import (
    CLEAN,
    TODAY,
    as_text,
    read,
    rows_of,
    run,
    save,
    workbook_of,
)

TITLES = [
    *rows_of()[0],
    "expiry",
    "dividends",
    "spot_1",
    "weight",
    "exercise_times",
    "type",
    "price",
    "K",
    "",
    "T (days)",
    "correlation_1_2",
    "Vol",
    "IV",
    "Bid",
    "DTE",
    "q",
    "name",
]
SCRAPS = [
    "",
    "1",
    "1,5",
    "1.500",
    "5%",
    "-",
    "nan",
    "1e9999",
    "9" * 400,
    "[1,[2]]",
    "[" * 2000,
    "1:2",
    "01/02/27",
    "2027-03-31",
    "3M",
    "0",
    "\u0663",
    '"',
    "multi_asset",
    "basket",
    "bermudan",
    "[null]",
    "[{}]",
    "31/12/26",
    "12/31/26",
    "1e308",
    "=A1",
    "A",
    "X270319P00045000",
]
cells = st.sampled_from(SCRAPS) | st.text(max_size=8) | st.text("0123456789.,-/ e%()", max_size=10)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def check(path):
    with suppress(InputError):
        assert all(
            isinstance(row, str) or len(row) == 2 for row in read(path, valuation_date=TODAY)
        )
    with suppress(InputError):
        assert "price" in read_prices(path, valuation_date=TODAY)


def spliced(content):
    edits = st.tuples(st.integers(0, len(content)), st.integers(0, 5), st.binary(max_size=4))

    def apply(changes):
        result = content
        for start, length, insert in changes:
            result = result[:start] + insert + result[start + length :]
        return result

    return st.lists(edits, max_size=4).map(apply)


@settings(max_examples=150)
@given(st.binary(max_size=200) | spliced(CLEAN.encode()) | spliced(CLEAN.encode("utf-16")))
def test_any_bytes(folder, content):
    check(save(folder, content))


@settings(max_examples=200)
@given(
    st.dictionaries(st.sampled_from(TITLES), st.tuples(cells, cells), max_size=4),
    st.sampled_from(",;\t"),
)
def test_any_cells(folder, columns, delimiter):
    check(save(folder, as_text(rows_of(**{"price": [1, 2]} | columns), delimiter)))


@settings(max_examples=40)
@given(st.data())
def test_any_damage_to_a_workbook(folder, data):
    content = io.BytesIO()
    workbook_of(rows_of()).save(content)
    # The archive holds the time of saving, so its length varies and the draw must not depend on it.
    check(save(folder, data.draw(spliced(content.getvalue()[:4000])) + content.getvalue()[4000:]))


@settings(max_examples=100)
@given(st.floats(-1e12, 1e12), st.integers(0, 6), st.sampled_from([",.", ".,", " ,", "'."]))
def test_a_formatted_number_reads_back(number, places, marks):
    text = f"{number:,.{places}f}".translate(str.maketrans(",.", marks))
    assert NumberStyle(marks[1]).read("x", text) == float(f"{number:.{places}f}")


@settings(max_examples=50)
@given(st.text(st.characters(codec="utf-8", exclude_characters="\ufeff\x1a\0"), max_size=12))
def test_any_text_of_the_users_comes_back(folder, text):
    result = run("price", save(folder, rows_of(note=[text, "x"])), "--method", "formula")
    assert result.column("status") == ["ok", "ok"]
    assert result.rows[0]["note"] in (text, f"'{text}")
