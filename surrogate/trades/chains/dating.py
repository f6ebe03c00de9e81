"""The day of a chain's quotes, where the file settles it."""

import re
from collections.abc import Collection
from contextlib import closing
from datetime import UTC, date, datetime, timedelta

from surrogate.tables.cells import dates
from surrogate.tables.cells.values import is_absent
from surrogate.tables.cells.words import squash
from surrogate.trades import units
from surrogate.trades.chains import contents, features, headings
from surrogate.trades.chains.draft import Draft

_OF_A_QUOTE = re.compile(r"(?<!up)date|quotetime|timestamp|asof|snapshot|valuation")
_OF_ANOTHER_THING = ("exp", "matur", "last", "div", "earn", "settle", "list", "download")
_EPOCH_DIGITS = (10, 13, 16, 19)
"""Of a time since 1970, in seconds and in each thousandth."""


def valuation_date(draft: Draft, always: bool = False) -> Draft:
    """From a column with one date in it, or the title lines, or the expiries less the days left.

    It is looked for only if a maturity is a date, or `always`.
    """
    wanted = not draft.reading.valuation_date and (always or _needs_one(draft))
    if not (found := _quote_date(draft) if wanted else None):
        return draft
    day, source = found
    return draft.found("date", f"the valuation date is {day}, from {source}", valuation_date=day)


def _quote_date(draft: Draft) -> tuple[date, str] | None:
    """And where it was found."""
    columns = {title: _days_in(draft, title) for title in draft.own if _dates_quotes(title)}
    days, counted = {day for each in columns.values() for day in each}, _counted_back(draft)
    if len(days) != 1:
        titled = headings.quote_date_in_title(draft)
        return (titled, "the lines above the titles") if titled else counted
    (day,), title = days, next(title for title, each in columns.items() if each)
    # Some publishers count the day of expiry, and some do not.
    return (day, title) if not counted or abs((day - counted[0]).days) <= 1 else None


def column_of_days(draft: Draft, of_trades: bool) -> str | None:
    """The title of a column that has the day of each row's quote, or of its last trade."""
    for title, cells in draft.own.items():
        name = squash(title).replace("last", "") if of_trades else squash(title)
        named = of_trades or _dates_quotes(title)
        if named and not any(w in name for w in _OF_ANOTHER_THING) and contents.days_of(cells):
            return title
    return None


def _needs_one(draft: Draft) -> bool:
    column = draft.column("maturity")
    cells = draft.sample.columns[column.place] if column else [draft.constant("maturity") or ""]
    return any(map(dates.readings, set(cells)))


def _dates_quotes(title: str) -> bool:
    name = squash(title)
    return bool(_OF_A_QUOTE.search(name)) and not any(word in name for word in _OF_ANOTHER_THING)


def _days_in(draft: Draft, title: str) -> set[date]:
    """Every way to read each, in the whole table: a history has more than one."""
    place, days = draft.table.header.index(title), set[date]()
    with closing(draft.table.chunks()) as chunks:
        for chunk in chunks:
            cells = {cell.strip() for cell in set(chunk.columns[place]) if not is_absent(cell)}
            days.update(day for cell in cells for day in _readings(cell, draft.date_orders))
            if len(days) > 1:
                break
    return days


def _readings(cell: str, orders: Collection[str]) -> Collection[date]:
    if cell.isascii() and cell.isdigit() and len(cell) in _EPOCH_DIGITS:
        return [datetime.fromtimestamp(int(cell[:10]), UTC).date()]
    return [day for each, day in (dates.readings(cell) or {}).items() if each in orders]


def _counted_back(draft: Draft) -> tuple[date, str] | None:
    """Business days would give each expiry a different date, and so none."""
    expiry, (header, cells) = draft.column("maturity"), (draft.table.header, draft.sample.columns)
    for title in draft.own if expiry else ():
        if expiry and features.counts_to_expiry(title) and units.period_in(title) == "d":
            pairs = set(zip(cells[expiry.place], cells[header.index(title)], strict=True))
            pairs = {
                (day, left) for day, left in pairs if left.strip().isdecimal() and len(left) < 6
            }
            expiries = contents.days_of([day for day, _ in pairs])
            counts = (timedelta(int(left)) for _, left in pairs)
            if len(days := set(map(date.__sub__, expiries, counts))) == 1:
                return days.pop(), f"{expiry.title} less {title}"
    return None
