"""What a column holds, by its cells alone. Each search takes titles and their distinct values."""

from collections.abc import Collection, Iterable
from datetime import date

from surrogate.readers.cells import dates, words
from surrogate.readers.chains import features

Columns = Iterable[tuple[str, Collection[str]]]


def days_of(cells: Collection[str]) -> list[date]:
    """Nothing, unless all are dates. One that can be read in two ways counts as the earlier."""
    if not all(map(dates.readings, cells)):
        return []
    evidence = dates.OrderEvidence(None)
    evidence.add("", range(len(cells)), list(cells))
    readings = ((dates.readings(cell) or {}).items() for cell in cells)
    return [min(day for order, day in days if order in evidence.orders) for days in readings]


def expiry_column(columns: Columns) -> str | None:
    """Of the columns of dates that are not plainly of trades, the one that runs latest."""
    dated = {title: days_of(cells) for title, cells in columns if not features.is_past(title)}
    latest = {title: max(days) for title, days in dated.items() if days}
    return max(latest, key=latest.__getitem__, default=None)


def option_column(columns: Columns) -> str | None:
    """A column of calls and puts."""
    for title, cells in columns:
        if {words.match(cell, ("call", "put")) for cell in cells} == {"call", "put"}:
            return title
    return None


def exercise_column(columns: Columns, listed: bool) -> str | None:
    """A column of exercise styles, some American. Outside a chain, `A` alone may be anything."""
    for title, cells in columns:
        styles = {words.match(cell, ("european", "american")) for cell in cells}
        spellings = set(map(words.squash, cells))
        telling = "american" in spellings or "amer" in spellings or spellings == {"a", "e"}
        if None not in styles and (telling or (listed and spellings == {"a"})):
            return title
    return None
