"""The day and the time of a chain's quotes, where the file settles them."""

import re
from collections.abc import Collection
from contextlib import closing
from datetime import date, datetime, timedelta

from surrogate.readers import units
from surrogate.readers.cells import dates
from surrogate.readers.cells.values import is_absent
from surrogate.readers.cells.words import squash
from surrogate.readers.chains import contents, features, headings
from surrogate.readers.chains.draft import Draft

_OF_A_QUOTE = re.compile(
    r"(?<!up)date|quotetime|timestamp|asof|snapshot|valuation|^(traddt|data|ts|tsrecv)$"
)
_ONE_MOMENT = timedelta(minutes=30)
_OF_ANOTHER_THING = ("last", "div", "earn", "settle", "list", "download")


def valuation_date(draft: Draft, always: bool = False) -> Draft:
    """From a column with one date in it, or the title lines, or the expiries less the days left.

    It is looked for only if a maturity is a date, or `always`.
    """
    wanted = not draft.reading.valuation_date and (always or _needs_one(draft))
    if not (found := quote_date(draft) if wanted else None):
        return draft
    day, source = found
    note = f"the valuation date is {day}, from {source}"
    draft = draft.using(*(title for title in draft.own if source.endswith(title)))
    return draft.found("date", note, valuation_date=date.fromordinal(day.toordinal()))


def quote_date(draft: Draft) -> tuple[date, str] | None:
    """The one day that the file itself gives its quotes, and where it says so."""
    columns = {title: _days_in(draft, title) for title in draft.own if _dates_quotes(title)}
    days, counted = {day for each in columns.values() for day in each}, _counted_back(draft)

    def fits(day: date) -> bool:
        """Some publishers count the day of expiry, and some do not."""
        return not counted or abs((day - counted[0]).days) <= 1

    if len(days) != 1:
        titled = headings.quote_dates_in_title(draft)
        titled = titled if len(titled) == 1 else set(filter(fits, titled))
        return (titled.pop(), "the lines above the titles") if len(titled) == 1 else counted
    (day,), title = days, next(title for title, each in columns.items() if each)
    return (day, title) if fits(day) else None


def quote_time(draft: Draft) -> Draft:
    """A valuation date with no time of day gets the latest that the file states for that day."""
    today = draft.reading.valuation_date
    if today is None or dates.moment_of(today):
        return draft
    titles = [t for t in draft.own if _dates_quotes(t) and "trade" not in squash(t)]
    titles += (t for t in draft.own if squash(t) == "time" and len(draft.own[t]) == 1)
    stated = {title: [_moment(draft, cell, today) for cell in draft.own[title]] for title in titles}
    titled = (day for day in headings.quote_dates_in_title(draft) if day == today)
    stated["the lines above the titles"] = list(map(dates.moment_of, titled))
    for source, moments in stated.items():
        if known := sorted(filter(None, moments), key=datetime.time):
            first, last = known[0], known[-1]
            note = f"the quotes are of {f'{last:%H:%M %Z}'.strip()}, from {source}"
            if last.replace(tzinfo=None) - first.replace(tzinfo=None) > _ONE_MOMENT:
                note += f"; its rows start at {first:%H:%M}, and all are valued at that latest time"
            timed = dates.TimedDate.of(last)
            return draft.using(source).found("time", note, valuation_date=timed)
    return draft


def _moment(draft: Draft, cell: str, today: date) -> datetime | None:
    """The moment in a cell of that day, or in one that has a time of day alone."""
    days = _readings(cell, draft.date_orders)
    if days and today not in days:
        return None
    moment = dates.epoch(cell)
    text = moment.isoformat() if moment else cell
    return dates.moment_of(dates.timed(today, dates.clock_in(text)))


def column_of_days(draft: Draft, of_trades: bool) -> str | None:
    """The title of a column that has the day of each row's quote, or of its last trade."""
    for title, cells in draft.own.items():
        name = squash(title).replace("last", "") if of_trades else squash(title)
        named = of_trades or _dates_quotes(title)
        if named and not _is_of_another_thing(name) and contents.days_of(cells):
            return title
    return None


def _needs_one(draft: Draft) -> bool:
    column = draft.column("maturity")
    cells = draft.sample.columns[column.place] if column else [draft.constant("maturity") or ""]
    return any(map(dates.readings, set(cells)))


def _dates_quotes(title: str) -> bool:
    return bool(_OF_A_QUOTE.search(squash(title))) and not _is_of_another_thing(squash(title))


def _is_of_another_thing(name: str) -> bool:
    return features.is_of_expiry(name) or any(word in name for word in _OF_ANOTHER_THING)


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
    if moment := dates.epoch(cell):
        return [moment.date()]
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
