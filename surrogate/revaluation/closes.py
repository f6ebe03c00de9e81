"""A file of daily closes: a column for each asset, a row for each asset and day, or one asset's."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pricing_core import InputError
from surrogate.revaluation.columns import numbers, opened, sound_chunks
from surrogate.revaluation.names import Spellings
from surrogate.storage.files import PathLike
from surrogate.tables.cells import dates
from surrogate.tables.cells.numerals import parse, tidy
from surrogate.tables.cells.values import is_absent
from surrogate.tables.cells.words import squash
from surrogate.tables.files.dataframe import FrameSource
from surrogate.tables.reading import Reading
from surrogate.trades.columns import Column
from surrogate.trades.survey import Survey
from surrogate.trades.vocabulary import Meaning, Strength

_DATES = ("date", "day", "tradedate", "datetime", "timestamp", "observationdate")
_CLOSES = (
    *("adjclose", "adjustedclose", "closeadj", "close", "closelast", "closeprice", "closingprice"),
    *("last", "pxlast", "settle", "price"),
)
"""The surest first."""
_SYMBOLS = ("asset", "symbol", "ticker", "underlying")


class Closes(NamedTuple):
    """Each series is in the order of its dates, under its asset's name or its column's title."""

    name: str
    series: dict[str, pd.Series]
    notes: list[str]


def read_closes(
    source: PathLike | FrameSource, reading: Reading, wanted: Callable[[str], bool]
) -> Closes:
    """`wanted` says whether a title is of something in the book."""

    def known(title: str) -> str | None:
        return title if squash(title) in (*_DATES, *_CLOSES) or wanted(tidy(title)) else None

    with opened(source, "the history", reading, known) as table:
        titles, chunks = list(map(tidy, table.header)), list(sound_chunks(table))
        rows = [row for chunk in chunks for row in chunk.rows]
        cells = [[c for chunk in chunks for c in chunk.columns[p]] for p in range(len(titles))]
        when = _date_column(titles, cells)
        days = _days(rows, cells[when], reading)
        places = _series_columns(titles, cells, when, wanted)
        columns = [Column(p, titles[p], Meaning("close", Strength.EXACT)) for p in places]
        survey, symbol = Survey(table, columns, reading), _first(titles, _SYMBOLS)
        series: dict[str, pd.Series] = {}
        for column in columns:
            filled = [
                i for i, day in enumerate(days) if day and not _is_gap(cells[column.place][i])
            ]
            texts = [cells[column.place][i] for i in filled]
            levels: Any = (
                numbers(survey.reader(column), [rows[i] for i in filled], texts) if texts else []
            )
            by_name = symbol is not None and len(columns) == 1
            names = [tidy(cells[symbol or 0][i]) if by_name else column.title for i in filled]
            names = list(map(Spellings(), names))
            found = pd.Series(levels, pd.Index([days[i] for i in filled], object), float)
            for name, own in found.groupby(np.array(names), sort=False):
                if name in series:
                    raise InputError(f"it has two columns for {name}; keep one")
                series[name] = _once_a_day(name, own)
        if not series:
            raise InputError("it has no closes; give a column of dates, and one of prices")
    name = "the history" if isinstance(source, FrameSource) else str(source)
    chosen = [f"{name}: the closes are {titles[places[0]]}"] * (len(places) == 1 < len(titles) - 1)
    return Closes(name, series, [*table.notes, *survey.notes, *chosen])


def _first(titles: Sequence[str], names: Sequence[str]) -> int | None:
    plain = list(map(squash, titles))
    return next((plain.index(name) for name in names if name in plain), None)


def _is_gap(cell: str) -> bool:
    return is_absent(cell) or tidy(cell) == "."


def _date_column(titles: Sequence[str], cells: Sequence[Sequence[str]]) -> int:
    dated = [p for p, column in enumerate(cells) if any(map(dates.readings, column[:5]))]
    if not dated:
        raise InputError("no column holds dates; add one, with dates such as 2027-03-31")
    return next((place for place in dated if squash(titles[place]) in _DATES), dated[0])


def _days(rows: Sequence[int], cells: Sequence[str], reading: Reading) -> list[date | None]:
    """None for the further lines of titles that some downloads have above the first date."""
    evidence = dates.OrderEvidence(None)
    evidence.add("the date", rows, cells)
    orders = (reading.date_order,) if reading.date_order else evidence.orders
    first = next(place for place, cell in enumerate(cells) if dates.readings(cell))
    days: list[date | None] = [None] * first
    for row, cell in zip(rows[first:], cells[first:], strict=True):
        try:
            days.append(dates.read("the date", cell, orders))
        except InputError as fault:
            raise InputError(f"in row {row}, {fault}") from None
    return days


def _series_columns(
    titles: Sequence[str], cells: Sequence[Sequence[str]], when: int, wanted: Callable[[str], bool]
) -> list[int]:
    others = [place for place, title in enumerate(titles) if title and place != when]
    numeric = [p for p in others if any(parse(cell).values for cell in cells[p][-20:])]
    if named := [place for place in others if wanted(titles[place])]:
        return named
    close = _first([title * (place in numeric) for place, title in enumerate(titles)], _CLOSES)
    if close is not None and sum(squash(t) == squash(titles[close]) for t in titles) > 1:
        raise InputError(f"it has several columns called {titles[close]}; title each by its asset")
    return numeric if close is None else [close]


def _once_a_day(name: str, closes: pd.Series) -> pd.Series:
    spread = closes.groupby(level=0).nunique()
    if (spread > 1).any():
        raise InputError(f"{name} has two different closes on {spread.idxmax()}; keep one")
    return closes[~closes.index.duplicated()].sort_index()
