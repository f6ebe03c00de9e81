"""A clean table, and ways to save it, read it and run commands on it."""

import csv
import io
import re
import shlex
from dataclasses import dataclass
from datetime import date

import openpyxl
import pytest
from typer.testing import CliRunner

from pricing_core import BlackScholes, Heston, InputError, Vanilla
from pricing_core.formulas import black_scholes
from surrogate.cli.app import app
from surrogate.readers.book import Book
from surrogate.readers.reading import Reading
from surrogate.readers.rows import Trades

TODAY = date(2027, 1, 4)
CLEAN = """\
id,model,contract,option,spot,strike,maturity,rate,volatility,variance,mean_reversion,long_variance,vol_of_vol,correlation
007,black_scholes,vanilla,call,4980.5,5250,0.2,0.051,0.22,,,,,
008,heston,vanilla,put,100,110,1,-0.005,,0.04,1.125,0.05,0.5,-0.4
"""
PAIRS = [
    (
        BlackScholes(spot=4980.5, rate=0.051, volatility=0.22),
        Vanilla(option="call", strike=5250, maturity=0.2),
    ),
    (
        Heston(
            spot=100,
            rate=-0.005,
            variance=0.04,
            mean_reversion=1.125,
            long_variance=0.05,
            vol_of_vol=0.5,
            correlation=-0.4,
        ),
        Vanilla(option="put", strike=110, maturity=1),
    ),
]


def rows_of(text=CLEAN, **columns):
    """The cells of `text`, with some columns replaced or added."""
    header, *rows = csv.reader(io.StringIO(text))
    table = {title: [row[place] for row in rows] for place, title in enumerate(header)} | columns
    kept = {title: cells for title, cells in table.items() if cells is not None}
    return [list(kept), *map(list, zip(*kept.values(), strict=True))]


def as_text(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def save(folder, content, name="trades.csv"):
    path = folder / name
    content = as_text(content) if isinstance(content, list) else content
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook_of(rows):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    return workbook


def read(path, **reading):
    """Each row's model and contract, or the text of its fault."""
    book = Book(path, Reading(**reading))
    trades, found = Trades(book), []
    for chunk in book.chunks():
        for place in range(len(chunk)):
            try:
                found.append(trades.pair(chunk, place))
            except InputError as fault:
                found.append(str(fault))
    return found


@dataclass
class Run:
    status: int
    out: str
    messages: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out, newline="")))

    def column(self, title, kind=str):
        return [kind(row[title]) if row[title] else None for row in self.rows]


def run(*arguments, **options):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **options)
    return Run(result.exit_code, result.stdout_bytes.decode(), result.stderr)


MARKET = {"spot": 47, "rate": 0.03, "maturity": 0.2}


def price_chain(folder, text, *flags, **constants):
    """Price by formula, with `--set` for what chains leave out. A constant of None is not set."""
    usual = {"model": "black_scholes", "contract": "vanilla", "option": "call", **MARKET}
    settings = [f"--set={name}={v}" for name, v in (usual | constants).items() if v is not None]
    return run("price", save(folder, text), "--method", "formula", *settings, *flags)


def black_scholes_call(**changes):
    terms = MARKET | {"strike": 50, "volatility": 0.31} | changes
    return pytest.approx(float(black_scholes("call", **terms)), rel=1e-10)


def advised(result):
    """The `--column` options in the first message that has any, as a shell would pass them."""
    lines = (re.findall(r"--column '[^']*'", line) for line in result.messages.splitlines())
    return shlex.split(" ".join(next(filter(None, lines), [])))
