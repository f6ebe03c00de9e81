"""A file of daily closes: a column for each asset, a row for each asset and day, or one asset's."""

import re
import string
import unicodedata
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricing_core import InputError
from pricing_core.rules import Number
from surrogate.common.wording import listed
from surrogate.readers import units
from surrogate.readers.cells import dates
from surrogate.readers.cells.numerals import is_number, parse, tidy
from surrogate.readers.cells.values import is_absent
from surrogate.readers.cells.words import Spellings, squash
from surrogate.readers.columns import Column
from surrogate.readers.files.table import Chunk, Table, open_table
from surrogate.readers.first_pass import FirstPass
from surrogate.readers.reading import Reading, Source, name_of, naming
from surrogate.readers.scenarios.table import open_series
from surrogate.readers.vocabulary import TITLES, Meaning, Strength, is_titled

CLOSE = "close"

_FOUR_DIGITS = re.compile(r"\d{4}")
_BREAK_DAYS = 2 * 365
Wanted = Callable[[str], bool]
"""Whether a title is that of something in the book."""

_GAP = re.compile(r"[\s._,:|/'()-]+")


class Series(NamedTuple):
    """Levels in the order of their dates.

    Attributes:
        has_unit: Whether the title or the cells gave percent or basis points, now decimals.
    """

    levels: pd.Series
    title: str
    has_unit: bool


class Closes(NamedTuple):
    """Each series is under the name that the file gives it, or under "" if it has none."""

    name: str
    series: dict[str, Series]
    titles: list[str]
    notes: list[str]

    def unused(self, used: Sequence[Series]) -> list[str]:
        """A note that names the other columns of numbers."""
        titles = dict.fromkeys(series.title for series in used)
        others = [title for title in self.titles if title not in titles]
        return [f"{self.name}: reading {listed(titles)}, and not {listed(others)}"] * bool(others)


def read_closes(source: Source, reading: Reading, wanted: Wanted) -> Closes:
    """`reading.columns` may say which title is the close."""
    stated = set(map(squash, reading.columns))

    @cache
    def is_known(title: str) -> bool:
        named = squash(title) in (*TITLES["date"], *stated) or wanted(tidy(title))
        return named or _close_rank(title) is not None

    is_title: Wanted = _is_text
    with suppress(InputError):  # or else, with titles in another language, any text is one
        open_table(source, reading, lambda title: title if is_known(title) else None)
        is_title = is_known
    file = name_of(source, "the history")
    with naming(file):
        table = open_series(source, reading, lambda title: title if is_title(title) else None)
        whole = table.whole()
        whole.refuse(whole.faults)
        rows, cells = whole.rows, whole.columns
        calendar = _Calendar(table.header, whole, reading)
        titles = _titles(table, cells, calendar.first, wanted)
        others = [p for p, title in enumerate(titles) if title and p not in calendar.places]
        numeric = [place for place in others if any(map(is_number, reversed(cells[place])))]
        chosen = [_Heading(place, "") for place in numeric if squash(titles[place]) in stated]
        chosen = chosen or _headings(titles, numeric, wanted)
        meanings = (Meaning(CLOSE, Strength.EXACT, units.share_in(titles[h.place])) for h in chosen)
        columns = [
            Column(h.place, titles[h.place], m) for h, m in zip(chosen, meanings, strict=True)
        ]
        first_pass, symbol = FirstPass(table, columns, reading), _first(titles, TITLES["asset"])
        series: dict[str, Series] = {}
        for heading, column in zip(chosen, columns, strict=True):
            typed = cells[column.place]
            reader = replace(first_pass.reader(column), name=column.title)
            filled = [i for i in range(calendar.first, len(rows)) if not _is_gap(typed[i])]
            texts = [typed[i] for i in filled]
            values, faults = reader.numbers(texts, Number())
            whole.refuse({filled[place]: why for place, why in faults.items()})
            levels = pd.Series(values, calendar.days(column, filled), float)
            has_unit = bool(column.meaning.share or parse(texts[0]).share)
            names = [heading.name] * len(filled)
            if symbol is not None and (len(chosen) == 1 or not heading.name):
                names = list(map(Spellings(), (tidy(cells[symbol][i]) for i in filled)))
            for name, closes in levels.groupby(np.array(names), sort=False):
                if name in series:
                    raise _twice(name, column.title)
                series[name] = Series(
                    _once_a_day(name or column.title, closes), column.title, has_unit
                )
        if not series:
            raise InputError("it has no closes; give a column of dates, and one of prices")
    blank = (titles[p] for p in others if p not in numeric and wanted(titles[p]))
    notes = [
        *table.notes,
        *first_pass.notes,
        *(f"{file}: {t} has no numbers to read" for t in blank),
    ]
    return Closes(file, series, [titles[p] for p in numeric], notes)


def _twice(name: str, title: str) -> InputError:
    if name:
        return InputError(f"it has two columns for {name}; keep one")
    return InputError(f"it has several columns called {title}; title each by its asset")


def _is_text(cell: str) -> bool:
    return not (_is_gap(cell) or parse(cell).values or dates.readings(cell))


def _titles(
    table: Table, cells: Sequence[Sequence[str]], further: int, wanted: Wanted
) -> list[str]:
    """From the header, and from any lines of titles above it or among the `further` ones below."""
    below = zip(*(column[:further] for column in cells), strict=True)
    lines = [table.header, *below, *table.preamble[::-1]]
    titles = _joined(lines, len(table.header), wanted)
    return titles or list(map(tidy, table.header))


def _first(titles: Sequence[str], names: Sequence[str]) -> int | None:
    plain = list(map(squash, titles))
    return next((plain.index(name) for name in names if name in plain), None)


def _is_gap(cell: str) -> bool:
    return is_absent(cell) or tidy(cell) == "."


class _Calendar:
    """The columns of dates. A terminal's download repeats one on the left of each series.

    Attributes:
        first: The place of the first date, below any further lines of titles.
    """

    def __init__(self, titles: Sequence[str], whole: Chunk, reading: Reading) -> None:
        rows, cells = whole.rows, whole.columns
        dated = [p for p, column in enumerate(cells) if any(map(dates.readings, column[:5]))]
        if not dated:
            raise InputError(
                "no column holds dates; give a row of titles, and dates such as 2027-03-31"
            )
        plain = [squash(title).rstrip(string.digits) for title in titles]
        main = next((place for place in dated if plain[place] in TITLES["date"]), dated[0])
        self.places = [place for place in dated if plain[place] == plain[main]]
        self.first = first = next(i for i, cell in enumerate(cells[main]) if dates.readings(cell))
        self._rows = rows
        self._days = cache(lambda place: _days(rows[first:], cells[place][first:], reading))

    def days(self, column: Column, filled: Sequence[int]) -> pd.Index:
        """The dates of these cells of a series."""
        place = max((p for p in self.places if p < column.place), default=self.places[0])
        days = [self._days(place)[i - self.first] for i in filled]
        if None in days:
            row = self._rows[filled[days.index(None)]]
            raise InputError(f"in row {row}, {column.title} has no date; give one")
        return pd.Index(days, object)


def _days(rows: Sequence[int], cells: Sequence[str], reading: Reading) -> list[date | None]:
    """None for an empty cell."""
    orders = dates.orders_of(cells, reading.date_order)
    days: list[date | None] = []
    for row, cell in zip(rows, cells, strict=True):
        try:
            days.append(dates.read("the date", cell, orders) if cell.strip() else None)
        except InputError as fault:
            raise InputError(f"in row {row}, {fault}") from None
    short_years = not any(map(_FOUR_DIGITS.search, cells))
    return _in_the_past(days, reading.valuation_date or date.today()) if short_years else days


def _in_the_past(days: list[date | None], today: date) -> list[date | None]:
    """Two-digit years that lie far ahead, and do not run on from today, are a century earlier."""
    ahead = pairwise([today, *sorted(day for day in days if day and day > today)])
    start = next((day for last, day in ahead if (day - last).days > _BREAK_DAYS), date.max)
    return [day.replace(day.year - 100) if day and day >= start else day for day in days]


def _once_a_day(name: str, closes: pd.Series) -> pd.Series:
    if closes.index.has_duplicates and ((spread := closes.groupby(level=0).nunique()) > 1).any():
        raise InputError(f"{name} has two different closes on {spread.idxmax()}; keep one")
    return closes[~closes.index.duplicated()].sort_index()


class _Heading(NamedTuple):
    """A column of levels. `name` is whose they are, or "" if it is titled only as a close."""

    place: int
    name: str
    rank: int = 0


def _close_rank(title: str) -> int | None:
    """How surely a title means the close, the surest being 0; None if it does not."""
    plain = squash(unicodedata.normalize("NFKD", title))
    return TITLES["close"].index(plain) if plain in TITLES["close"] else None


def _joined(lines: Sequence[Sequence[str]], width: int, wanted: Wanted) -> list[str] | None:
    """Titles such as `AAA Close`, where one line has the tickers and another the fields."""
    lines = [list(map(tidy, line[0].split(":") if _is_lone(line) else line)) for line in lines]
    fields = next(
        (line for line in lines if any(_close_rank(c) is not None for c in line[1:])), None
    )
    for line in (line for line in lines if fields and line is not fields and any(line[1:])):
        if squash(line[0]) in (*TITLES["asset"], "") or any(map(wanted, line[1:])):
            pairs = zip(_carried(line, width), _carried(fields or (), width), strict=True)
            return ["", *(f"{name} {field}" for name, field in pairs)]
    return None


def _headings(titles: Sequence[str], numeric: Collection[int], wanted: Wanted) -> list[_Heading]:
    """Of the columns that hold numbers: the book's own, or else the closes, or else them all."""
    ranks = {p: rank for p in numeric if (rank := _close_rank(titles[p])) is not None}
    bare = [_Heading(p, "", rank) for p, rank in ranks.items() if not wanted(titles[p])]
    closes = _surest([*bare, *(h for p in numeric if p not in ranks for h in _parts(p, titles[p]))])
    whole = [_Heading(place, titles[place]) for place in numeric]
    named = [heading for heading in (*whole, *closes) if heading.name and wanted(heading.name)]
    if bare:
        # Beside a close, `Low` is the day's, and `volatility` or `dividends` the vendor's.
        named = [heading for heading in named if not is_titled(heading.name, "bar")]
        return named + [heading for heading in closes if not heading.name]
    return named or closes or whole


def _parts(place: int, title: str) -> list[_Heading]:
    """The ways to read `AAA Adj Close` or `Close_AAA` as a name and a close."""
    cuts = ((title[: gap.start()], title[gap.end() :]) for gap in _GAP.finditer(title[:200]))
    readings = [
        _Heading(place, name.strip("'() "), rank)
        for cut in cuts
        for name, field in (cut, cut[::-1])
        if squash(name) and (rank := _close_rank(field)) is not None
    ]
    return sorted(readings, key=lambda heading: heading.rank)[:1]


def _surest(closes: Sequence[_Heading]) -> list[_Heading]:
    """For each name. Columns that tie are all kept, to be refused as ambiguous."""
    best = {
        heading.name: heading.rank for heading in sorted(closes, key=lambda heading: -heading.rank)
    }
    return [heading for heading in closes if heading.rank == best[heading.name]]


def _is_lone(line: Sequence[str]) -> bool:
    return not any(map(str.strip, line[1:]))


def _carried(line: Sequence[str], width: int) -> list[str]:
    """A merged cell stands for the empty ones to its right."""
    cells = [*line[1:], *[""] * width][: width - 1]
    for place in range(1, len(cells)):
        cells[place] = cells[place] or cells[place - 1]
    return cells
