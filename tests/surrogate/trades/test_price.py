"""`surrogate price --method`."""

import math
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from pricing_core import Formula
from tests.surrogate.trades.tables import (
    CLEAN,
    PAIRS,
    as_text,
    read,
    rows_of,
    run,
    save,
    workbook_of,
)

EXACT = [Formula().price(*pair).price for pair in PAIRS]
HOSTILE = ["=1+1", "@SUM(A1)", "+A1", "-2+A1", " =1", "\t1"]


def price(path, *arguments, **options):
    return run("price", path, "--method", "formula", *arguments, **options)


def with_notes(notes):
    header, first, _ = rows_of()
    return [[*header, "=note"], *([*first, note] for note in notes)]


def test_the_users_columns_come_back_as_typed_with_four_more(tmp_path):
    rows = rows_of(rate=["5.1%", " -0.5% "], Price=["1,50", 'a "b"\r\nc'])
    result = price(save(tmp_path, rows))
    assert result.status == 0
    assert list(result.rows[0]) == [*rows[0], "model_price", "error", "error_kind", "status"]
    assert [list(row.values())[:-4] for row in result.rows] == rows[1:]
    assert result.column("model_price", float) == EXACT
    assert result.column("error_kind") == ["estimate"] * 2


def test_a_bad_row_has_its_number_and_reason_and_the_others_are_priced(tmp_path):
    text = "My book\n\n" + as_text(rows_of(volatility=[20, ""]))
    result = price(save(tmp_path, text))
    reason = "row 4: volatility is 20, above the limit of 5; write 0.2 or 20%"
    assert result.status == 1
    assert result.column("status") == [reason, "ok"]
    assert result.column("price", float) == [None, EXACT[1]]
    assert reason in result.messages


def test_an_unsupported_row_names_the_methods_that_can(tmp_path):
    result = price(save(tmp_path, rows_of(exercise=["E", "A"])))
    assert result.column("price", float) == [EXACT[0], None]
    assert "use FiniteDifference or MonteCarlo" in result.rows[1]["status"]
    named = run("price", save(tmp_path, rows_of()[:2]), "--method", "FiniteDifference")
    assert named.column("price", float) == pytest.approx(EXACT[:1], rel=1e-3)


def test_an_unused_parameter_is_mentioned(tmp_path):
    result = price(save(tmp_path, rows_of(volatility=[0.22, 0.3])))
    assert result.column("price", float) == EXACT
    assert "lack them: volatility" in result.messages


def test_the_engines_take_their_options(tmp_path):
    path = save(tmp_path, CLEAN)
    grid = run("price", path, "--method", "fd", "--tolerance", 2e-3)
    assert grid.column("price", float) == pytest.approx(EXACT, abs=2e-3)
    options = ("price", path, "--method", "mc", "--paths", 20_000, "--seed", 3)
    paths = run(*options, "--workers", 1)
    assert paths.out == run(*options, "--workers", 3).out
    for row, exact in zip(paths.rows, EXACT, strict=True):
        assert abs(float(row["price"]) - exact) < 5 * float(row["error"])
        assert row["error_kind"] == "standard_error"


def test_zero_limits(tmp_path):
    result = price(save(tmp_path, rows_of(volatility=[0, ""], strike=[4000, 110], maturity=[1, 0])))
    assert result.column("price", float) == pytest.approx([4980.5 - 4000 * math.exp(-0.051), 10])


def test_text_never_becomes_a_formula_in_csv(tmp_path):
    harmless = ["-0.4", "-1.234,5", "+5%", "-", "a=b"]
    result = price(save(tmp_path, with_notes(HOSTILE + harmless)))
    assert result.column("'=note") == [f"'{note}" for note in HOSTILE] + harmless


def test_text_stays_text_in_a_workbook(tmp_path):
    notes = [*HOSTILE, "#N/A", "0012"]
    assert price(save(tmp_path, with_notes(notes)), "--out", tmp_path / "out.xlsx").status == 0
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert [(c.value, c.data_type) for c in sheet["O"]] == [(n, "s") for n in ["=note", *notes]]
    assert sheet["P2"].value == pytest.approx(EXACT[0], rel=1e-15)


def test_a_workbooks_numbers_and_dates_go_back_as_such(tmp_path):
    source = workbook_of(rows_of(id=[7, 8], booked=[datetime(2026, 5, 4), None]))
    source.active["A2"].number_format = "000"
    source.save(tmp_path / "in.xlsx")
    price(tmp_path / "in.xlsx", "--out", tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert (sheet["A2"].value, sheet["A2"].number_format) == (7, "000")
    assert sheet["O2"].value == datetime(2026, 5, 4)


def test_standard_input_and_a_file_for_output(tmp_path):
    result = price("-", "--out", tmp_path / "new" / "out.tsv", input=CLEAN)
    assert (result.status, result.out) == (0, "")
    assert read(tmp_path / "new" / "out.tsv") == PAIRS


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("trades.csv", "either --with FILE or --method"),
        ("trades.csv --method fd --with x.nc", "either --with"),
        ("trades.csv --method fomula", "did you mean 'formula'"),
        ("trades.csv --method formula --paths 10", "--paths has no effect"),
        ("trades.csv --method fd --tolerance -1", "tolerance is -1"),
        ("trades.csv --method formula --workers 0", "workers is 0"),
        ("trades.csv --method formula --valuation-date 01/02/2027", "ambiguous"),
        ("trades.csv --method formula --set rate", "NAME=VALUE"),
        ("trades.csv --method formula --out trades.csv", "would be lost"),
        ("trades.csv --method formula --out out.xls", "name a .csv"),
        ("absent.csv --method formula", "absent.csv does not exist"),
        ("trades.csv --with trades.csv", "trades.csv"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(save(tmp_path, CLEAN).parent)
    result = run("price", *arguments.split())
    assert (result.status, result.out) == (2, "")
    (line,) = result.messages.splitlines()
    assert message in line
    assert Path("trades.csv").read_text() == CLEAN


def test_the_sample_tables_read_without_a_fault():
    folder = Path(__file__).parents[3] / "experiments"
    puts = read(folder / "heston_puts.csv", constants={"model": "heston", "contract": "vanilla"})
    assert all(isinstance(row, tuple) for row in read(folder / "trades.csv") + puts)
