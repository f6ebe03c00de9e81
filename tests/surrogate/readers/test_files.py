"""However a table was saved, it gives the clean file's trades or a message with the cause."""

import codecs
import re
import zipfile
from datetime import datetime

import pytest
from openpyxl.worksheet.formula import ArrayFormula

from pricing_core import InputError
from surrogate.common import limits
from surrogate.readers.book import Book
from surrogate.readers.files import table, text, workbook
from surrogate.readers.reading import Reading
from tests.surrogate.trades.tables import (
    CLEAN,
    PAIRS,
    TODAY,
    as_text,
    read,
    rows_of,
    run,
    save,
    workbook_of,
)

HEADER, FIRST, SECOND = CLEAN.splitlines()
GERMAN = CLEAN.replace(",", ";").replace(".", ",").replace("4980", "4.980").replace("5250", "5.250")


def own_cells(path, **reading):
    book = Book(path, Reading(**reading))
    return [cell for chunk in book.chunks() for cell in book.as_typed(chunk)[0]]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n") + "\x1a",
        CLEAN.replace("\n", "\r"),
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " , ")),
        CLEAN.replace(",", "\t").encode("utf-16"),
        GERMAN,
        "sep=;\n" + GERMAN,
        f"Book of 4 January, rate, spot\n\n,,\n{HEADER}\n\n{FIRST}\n,,,\n{SECOND}\n\n",
        f"{HEADER}\n{FIRST}\n\ufeff{HEADER}\n{SECOND}\n",
        CLEAN.replace("\n", ",,\n"),
        f"{HEADER}\n{FIRST},\n{SECOND},\n",
        f"{HEADER}\n{FIRST.rstrip(',')}\n{SECOND}\n",
        "\n".join(", ".join(f'"{cell}"' for cell in row) for row in rows_of()),
        CLEAN.upper(),
    ],
    ids=lambda _: "",
)
def test_every_form_gives_the_clean_result(tmp_path, content):
    path = save(tmp_path, content)
    assert read(path) == PAIRS
    assert [cell.strip() for cell in own_cells(path)] == ["007", "008"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Société Générale", "Müller \u20ac"]),
        ("cp1252", ["é", "x"]),
        ("cp1250", ["Michał Wałęsa", "Łódź"]),
        ("cp1251", ["Северный торговый банк", "Московская биржа"]),
        ("cp932", ["東京の取引について", "大阪の銀行です"]),
    ],
)
def test_windows_code_pages_are_read_and_named(tmp_path, encoding, names):
    path = save(tmp_path, as_text(rows_of(id=names)).encode(encoding))
    assert read(path) == PAIRS
    assert own_cells(path) == own_cells(path, encoding=encoding) == names
    assert encoding in Book(path).notes[0]


def test_a_stray_windows_byte_does_not_garble_the_rest(tmp_path):
    content = CLEAN.replace("007", "Société").encode().replace(b"008", b"M\xfcller")
    assert own_cells(save(tmp_path, content)) == ["Société", "Müller"]


def test_a_workbook_gives_the_clean_result(tmp_path):
    header = rows_of(maturity=None, expiry=["", ""])[0]
    first = [7, "black_scholes", "vanilla", "C", 4980.5, 5250, 0.051, "22%", *[None] * 5]
    second = [8, "heston", "vanilla", "P", 100, 110, -0.005, None, 0.04, 1.125, 0.05, 0.5, "-0,4"]
    dated = [[*first, datetime(2027, 3, 18)], [], [*second, datetime(2028, 1, 4)]]
    saved = workbook_of([["My book"], *([None, *row] for row in (header, *dated))])
    sheet = saved.active
    sheet["B3"].number_format = sheet["B5"].number_format = "000"
    sheet["H3"].number_format = "0.0%"
    saved.create_sheet("Notes", 0).append(["the spot is at the close"])
    saved.save(tmp_path / "misnamed.csv")
    assert read(tmp_path / "misnamed.csv", valuation_date=TODAY) == PAIRS
    assert own_cells(tmp_path / "misnamed.csv", valuation_date=TODAY) == ["007", "008"]


def test_a_sheet_is_chosen_by_name(tmp_path):
    saved = workbook_of(rows_of())
    saved.copy_worksheet(saved.active).title = "Later"
    saved["Later"].delete_rows(2)
    saved.save(path := tmp_path / "trades.xlsx")
    assert "--sheet" in Book(path).notes[0]
    assert (read(path), read(path, sheet="later")) == (PAIRS, PAIRS[1:])
    with pytest.raises(InputError, match="no sheet 'Other'; use one of Sheet, Later"):
        read(path, sheet="Other")


def test_a_formula_gives_its_saved_value_and_never_a_default(tmp_path):
    workbook_of(rows_of(dividend_yield=["=1-1", "=2-2"])).save(tmp_path / "fresh.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "fresh.xlsx") as fresh,
        zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved,
    ):
        for name in fresh.namelist():
            saved.writestr(
                name, re.sub(rb"(<f>1-1</f>)<v ?(/|></v)>", rb"\1<v>0</v>", fresh.read(name))
            )
    first, second = read(tmp_path / "saved.xlsx")
    assert first == PAIRS[0]
    assert second == "dividend_yield is '=2-2'; open and save the workbook"


def with_results(folder, source, result, calculation):
    """The workbook with one saved `result` for every formula, and these calculation settings."""
    source.save(folder / "fresh.xlsx")
    with (
        zipfile.ZipFile(folder / "fresh.xlsx") as fresh,
        zipfile.ZipFile(folder / "saved.xlsx", "w") as saved,
    ):
        for name in fresh.namelist():
            part = re.sub(r"</f><v ?(/|></v)>", f"</f><v>{result}</v>", fresh.read(name).decode())
            saved.writestr(name, re.sub(r"<calcPr[^>]*>", f"<calcPr {calculation}/>", part))
    return folder / "saved.xlsx"


@pytest.mark.parametrize("calculation", ['fullCalcOnLoad="1"', 'calcId="124519" calcMode="manual"'])
@pytest.mark.parametrize("title", ["rate", "div", "style"])
def test_a_placeholder_zero_is_no_result(tmp_path, title, calculation):
    source = workbook_of(rows_of(**{title: ["=0.04+0.01"] * 2}))
    with pytest.raises(InputError, match=f"{title} holds formulas .* never calculated"):
        read(with_results(tmp_path, source, 0, calculation))


@pytest.mark.parametrize(
    ("result", "calculation"), [(0, 'calcId="191029" calcOnSave="0"'), (0.05, 'fullCalcOnLoad="1"')]
)
def test_a_real_result_is_read(tmp_path, result, calculation):
    source = workbook_of(rows_of(rate=["=A9", "=A9"]))
    pairs = read(with_results(tmp_path, source, result, calculation))
    assert [model.rate for model, _ in pairs] == [result] * 2


def test_placeholders_fill_the_whole_of_an_array_formula(tmp_path):
    source = workbook_of([*rows_of(rate=[0, 0]), rows_of()[1]])
    source.active["H2"] = ArrayFormula("H2:H3", "=Z2:Z3/100")
    *unknown, typed = read(with_results(tmp_path, source, 0, 'fullCalcOnLoad="1"'))
    assert unknown == ["rate is '=Z2:Z3/100'; open and save the workbook"] * 2
    assert typed == PAIRS[0]
    assert "never calculated" in run("price", tmp_path / "saved.xlsx", "--method=formula").messages


def test_a_spreadsheets_error_does_not_pass_for_a_default(tmp_path):
    faults = read(save(tmp_path, rows_of(div=["#REF!", "#DIV/0!"])))
    assert [fault.split(" is ")[0] for fault in faults] == ["dividend_yield"] * 2


@pytest.mark.parametrize("ending", ["\n", ",\n"])
def test_a_row_shifted_by_a_comma_is_refused_alone(tmp_path, ending):
    shifted = FIRST.replace("5250", "5,250")
    first, second, third = read(save(tmp_path, ending.join([HEADER, FIRST, shifted, SECOND, ""])))
    assert [first, third] == PAIRS
    assert "in quotes" in second


def test_chunks_keep_every_row_and_its_number(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_CHUNK_CELLS", 30)
    book = Book(save(tmp_path, f"title\n{HEADER}\n" + f"{FIRST}\n\n" * 10))
    assert [row for chunk in book.chunks() for row in chunk.rows] == list(range(3, 23, 2))
    assert book.size == 10


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        (HEADER, "titles but no rows"),
        (FIRST, "no row of titles"),
        (CLEAN.replace("007", '"007'), "row 2 has a quote"),
        (CLEAN.replace("007", '"007').replace("008", '008"'), "row 2 has a quote"),
        (bytes(range(256)) * 9, "not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old xls"),
        (b"PK\x03\x04 cut short", "damaged"),
        (codecs.BOM_UTF8 + CLEAN.encode() + b"\xff", "not utf-8 text"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_an_unreadable_file_is_named_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"trades.csv: .*{message}"):
        read(save(tmp_path, content))


@pytest.mark.parametrize(
    ("home", "limit", "name"),
    [
        (limits, "FILE_BYTES", "trades.csv"),
        (table, "MOST_COLUMNS", "trades.csv"),
        (text, "MOST_LINE_CHARACTERS", "trades.csv"),
        (workbook, "MOST_UNPACKED_BYTES", "trades.xlsx"),
    ],
)
def test_limits_are_refused_by_name(tmp_path, monkeypatch, home, limit, name):
    save(tmp_path, CLEAN)
    workbook_of(rows_of()).save(tmp_path / "trades.xlsx")
    monkeypatch.setattr(home, limit, 10)
    with pytest.raises(InputError, match="limit of 10"):
        read(tmp_path / name)
