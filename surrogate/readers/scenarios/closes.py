"""A file of daily closes: a column for each asset, a row for each asset and day, or one asset's."""

import re
import string
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricing_core import InputError
from surrogate.readers import units
from surrogate.readers.asset_names import Spellings
from surrogate.readers.cells import dates
from surrogate.readers.cells.numerals import parse, tidy
from surrogate.readers.cells.values import is_absent
from surrogate.readers.cells.words import squash
from surrogate.readers.columns import Column
from surrogate.readers.files.table import Table, open_table
from surrogate.readers.reading import FrameSource, Reading
from surrogate.readers.scenarios import history_titles
from surrogate.readers.scenarios.columns import numbers, opened, sound_chunks
from surrogate.readers.scenarios.history_titles import SYMBOLS, Heading, Wanted
from surrogate.readers.survey import Survey
from surrogate.readers.vocabulary import Meaning, Strength
from surrogate.storage.files import PathLike

CLOSE = "close"

_DATES = ("date", "dates", "day", "tradedate", "datetime", "timestamp", "observationdate")
_FOUR_DIGITS = re.compile(r"\d{4}")
_BREAK_DAYS = 2 * 365
_MOST_NAMED = 20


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
        titles = dict.fromkeys(each.title for each in used)
        others = [title for title in self.titles if title not in titles]
        more = f" and {len(others) - _MOST_NAMED} more" * (len(others) > _MOST_NAMED)
        note = (
            f"{self.name}: reading {', '.join(list(titles)[:_MOST_NAMED])}, and not "
            f"{', '.join(others[:_MOST_NAMED])}{more}"
        )
        return [note] * bool(others)


def read_closes(source: PathLike | FrameSource, reading: Reading, wanted: Wanted) -> Closes:
    """`reading.columns` may say which title is the close."""
    stated = set(map(squash, reading.columns))

    @cache
    def is_known(title: str) -> bool:
        named = squash(title) in (*_DATES, *stated) or wanted(tidy(title))
        return named or history_titles.close_rank(title) is not None

    is_title: Wanted = _is_text
    with suppress(InputError):  # or else, with titles in another language, any text is one
        open_table(source, reading, lambda title: title if is_known(title) else None)
        is_title = is_known
    with opened(source, "the history", reading, lambda t: t if is_title(t) else None) as table:
        chunks = list(sound_chunks(table))
        rows = [row for chunk in chunks for row in chunk.rows]
        cells = [[c for each in chunks for c in each.columns[p]] for p in range(len(table.header))]
        calendar = _Calendar(table.header, rows, cells, reading)
        titles = _titles(table, cells, calendar.first, wanted)
        others = [p for p, title in enumerate(titles) if title and p not in calendar.places]
        numeric = [place for place in others if _numeric(cells[place])]
        chosen = [Heading(place, "") for place in numeric if squash(titles[place]) in stated]
        chosen = chosen or history_titles.headings(titles, numeric, wanted)
        meanings = (Meaning(CLOSE, Strength.EXACT, units.share_in(titles[h.place])) for h in chosen)
        columns = [
            Column(h.place, titles[h.place], m) for h, m in zip(chosen, meanings, strict=True)
        ]
        survey, symbol = Survey(table, columns, reading), _first(titles, SYMBOLS)
        series: dict[str, Series] = {}
        for heading, column in zip(chosen, columns, strict=True):
            own, reader = cells[column.place], replace(survey.reader(column), name=column.title)
            filled = [i for i in range(calendar.first, len(rows)) if not _is_gap(own[i])]
            texts = [own[i] for i in filled]
            values = numbers(reader, [rows[i] for i in filled], texts)
            levels = pd.Series(values, calendar.days(column, filled), float)
            has_unit = bool(column.meaning.share or parse(texts[0]).share)
            names = [heading.name] * len(filled)
            if symbol is not None and (len(chosen) == 1 or not heading.name):
                names = list(map(Spellings(), (tidy(cells[symbol][i]) for i in filled)))
            for name, each in levels.groupby(np.array(names), sort=False):
                if name in series:
                    raise _twice(name, column.title)
                series[name] = Series(
                    _once_a_day(name or column.title, each), column.title, has_unit
                )
        if not series:
            raise InputError("it has no closes; give a column of dates, and one of prices")
    name = "the history" if isinstance(source, FrameSource) else str(source)
    blank = (titles[p] for p in others if p not in numeric and wanted(titles[p]))
    notes = [*table.notes, *survey.notes, *(f"{name}: {t} has no numbers to read" for t in blank)]
    return Closes(name, series, [titles[p] for p in numeric], notes)


def _twice(name: str, title: str) -> InputError:
    if name:
        return InputError(f"it has two columns for {name}; keep one")
    return InputError(f"it has several columns called {title}; title each by its asset")


def _is_text(cell: str) -> bool:
    return not (_is_gap(cell) or parse(cell).values or dates.readings(cell))


def _numeric(cells: Sequence[str]) -> bool:
    return any(parse(cell).values for cell in reversed(cells))


def _titles(
    table: Table, cells: Sequence[Sequence[str]], further: int, wanted: Wanted
) -> list[str]:
    """From the header, and from any lines of titles above it or among the `further` ones below."""
    below = zip(*(column[:further] for column in cells), strict=True)
    lines = [table.header, *below, *table.preamble[::-1]]
    titles = history_titles.joined(lines, len(table.header), wanted)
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

    def __init__(
        self, titles: Sequence[str], rows: list[int], cells: list[list[str]], reading: Reading
    ) -> None:
        dated = [p for p, column in enumerate(cells) if any(map(dates.readings, column[:5]))]
        if not dated:
            raise InputError(
                "no column holds dates; give a row of titles, and dates such as 2027-03-31"
            )
        plain = [squash(title).rstrip(string.digits) for title in titles]
        main = next((place for place in dated if plain[place] in _DATES), dated[0])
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
    evidence = dates.OrderEvidence(None)
    evidence.add("the date", rows, cells)
    orders = (reading.date_order,) if reading.date_order else evidence.orders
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
