"""When a chain was quoted and when its options expire, as the file or the exchange settles it."""

import re
from collections.abc import Callable, Collection
from contextlib import closing
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from surrogate.readers import units
from surrogate.readers.cells import dates, symbols
from surrogate.readers.cells.values import is_absent
from surrogate.readers.cells.words import squash
from surrogate.readers.chains import exchanges, headings
from surrogate.readers.chains.draft import Draft
from surrogate.readers.files.table import Chunk
from surrogate.readers.vocabulary import counts_to_expiry, first_titled, is_of_expiry

_OF_A_QUOTE = re.compile(
    r"(?<!up)date|quotetime|timestamp|asof|snapshot|valuation|^(traddt|data|ts|tsrecv)$"
)
_ONE_MOMENT = timedelta(minutes=30)
_OF_ANOTHER_THING = ("last", "div", "earn", "settle", "list", "download")
Clocks = Callable[[Chunk], list[str]]
"""The time of day at which each row expires, as text."""

_TITLE = "expires_at"
_OPEN, _CLOSE, _COINS = "09:30 ET", "16:00 ET", "08:00 UTC"
_AM_CELLS = ("1", "10", "true", "y", "yes", "a", "am", "open")
_FRIDAY, _SATURDAY = 4, 5
_LAST_YEAR_OF_SATURDAYS = 2015


def valuation_date(draft: Draft, always: bool = False) -> Draft:
    """From a column with one date in it, or the title lines, or the expiries less the days left.

    It is looked for only if a maturity is a date, or `always`.
    """
    needed = always or any(map(dates.readings, set(draft.values("maturity"))))
    wanted = needed and not draft.reading.valuation_date
    if not (stated := quote_date(draft) if wanted else None):
        return draft
    day, source = stated
    note = f"the valuation date is {day}, from {source}"
    draft = draft.using(*(title for title in draft.unnamed if source.endswith(title)))
    return draft.noting("date", note, valuation_date=date.fromordinal(day.toordinal()))


def quote_date(draft: Draft) -> tuple[date, str] | None:
    """The one day that the file itself gives its quotes, and where it says so."""
    columns = {title: _days_in(draft, title) for title in draft.unnamed if _dates_quotes(title)}
    days, counted = {day for dated in columns.values() for day in dated}, _counted_back(draft)

    def fits(day: date) -> bool:
        """Some publishers count the day of expiry, and some do not."""
        return not counted or abs((day - counted[0]).days) <= 1

    if len(days) != 1:
        titled = headings.dates_in_title(draft)
        titled = titled if len(titled) == 1 else set(filter(fits, titled))
        return (titled.pop(), "the lines above the titles") if len(titled) == 1 else counted
    (day,), title = days, next(title for title, dated in columns.items() if dated)
    return (day, title) if fits(day) else None


def _quote_time(draft: Draft) -> Draft:
    """A valuation date with no time of day gets the latest that the file states for that day."""
    today = draft.reading.valuation_date
    if today is None or dates.moment_of(today):
        return draft
    titles = [t for t in draft.unnamed if _dates_quotes(t) and "trade" not in squash(t)]
    titles += (t for t in draft.unnamed if squash(t) == "time" and len(draft.unnamed[t]) == 1)
    stated = {
        title: [_moment(draft, cell, today) for cell in draft.unnamed[title]] for title in titles
    }
    titled = (day for day in headings.dates_in_title(draft) if day == today)
    stated["the lines above the titles"] = list(map(dates.moment_of, titled))
    for source, moments in stated.items():
        if known := sorted(filter(None, moments), key=datetime.time):
            first, last = known[0], known[-1]
            note = f"the quotes are of {f'{last:%H:%M %Z}'.strip()}, from {source}"
            if last.replace(tzinfo=None) - first.replace(tzinfo=None) > _ONE_MOMENT:
                note += f"; its rows start at {first:%H:%M}, and all are valued at that latest time"
            timed = dates.TimedDate.of(last)
            return draft.using(source).noting("time", note, valuation_date=timed)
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
    for title, cells in draft.unnamed.items():
        name = squash(title).replace("last", "") if of_trades else squash(title)
        named = of_trades or _dates_quotes(title)
        if named and not _is_of_another_thing(name) and dates.days_of(cells):
            return title
    return None


def _dates_quotes(title: str) -> bool:
    return bool(_OF_A_QUOTE.search(squash(title))) and not _is_of_another_thing(squash(title))


def _is_of_another_thing(name: str) -> bool:
    return is_of_expiry(name) or any(word in name for word in _OF_ANOTHER_THING)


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
    return dates.days_in(cell, orders)


def _counted_back(draft: Draft) -> tuple[date, str] | None:
    """Business days would give each expiry a different date, and so none."""
    expiry, (header, cells) = draft.column("maturity"), (draft.table.header, draft.sample.columns)
    for title in draft.unnamed if expiry else ():
        if expiry and counts_to_expiry(title) and units.period_in(title) == "d":
            pairs = set(zip(cells[expiry.place], cells[header.index(title)], strict=True))
            pairs = {
                (day, left) for day, left in pairs if left.strip().isdecimal() and len(left) < 6
            }
            expiries = dates.days_of([day for day, _ in pairs])
            counts = (timedelta(int(left)) for _, left in pairs)
            if len(days := set(map(date.__sub__, expiries, counts))) == 1:
                return days.pop(), f"{expiry.title} less {title}"
    return None


def timed(draft: Draft) -> Draft:
    """The quotes get their time of day, and each expiry that has none gets its exchange's."""
    column = draft.column("maturity")
    if not (column and draft.reading.valuation_date) or column.meaning.period:
        return draft
    if "timed" in draft.findings:
        return draft
    draft = draft.noting("timed")
    expiries = {cell for cell in draft.sample.columns[column.place] if dates.readings(cell)}
    if not expiries:
        return draft
    from_the_file = not dates.moment_of(draft.reading.valuation_date)
    draft = _quote_time(draft)
    if all(map(dates.clock_in, expiries)):
        return draft
    if title := first_titled(draft.unnamed, "expiry time"):
        place = draft.table.header.index(title)
        if all(dates.clock_in(cell, midnight=True) for cell in draft.unnamed[title]):
            return _at(draft.using(title), column.place, lambda chunk: list(chunk.columns[place]))
    if exchanges.is_on_a_coin(draft) and dates.moment_of(draft.reading.valuation_date):
        draft = draft.noting("settlement", f"options on a coin expire at {_COINS}")
        return _at(draft, column.place, lambda chunk: [_COINS] * len(chunk))
    saturdays = "chain" in draft.findings and any(_friday(cell, draft) for cell in expiries)
    if saturdays or "amsettlement" in map(squash, draft.unnamed) or exchanges.is_in_the_us(draft):
        return _in_the_us(_in_session(draft) if from_the_file else draft, column.place)
    return draft


def _in_the_us(draft: Draft, place: int) -> Draft:
    """A chain that is quoted and settled at the close counts whole days, and is left as it is."""
    today, (draft, clocks) = draft.reading.valuation_date, _us_clocks(draft, place)
    assert today
    at_the_open = saturdays = False
    for chunk in draft.table.chunks():
        at_the_open |= _OPEN in clocks(chunk)
        saturdays |= any(_friday(cell, draft) for cell in set(chunk.columns[place]))
    if not (at_the_open or saturdays or dates.moment_of(today)):
        return draft
    notes = [
        f"AM-settled options expire at {_OPEN}, and any others at {_CLOSE}"
        if at_the_open
        else f"options listed in the US expire at {_CLOSE}",
        *["one that is dated a Saturday expires on the Friday before"] * saturdays,
        *["the quotes are taken to be of the close"] * (not dates.moment_of(today)),
    ]
    start = today if dates.moment_of(today) else dates.timed(today, dates.clock_in(_CLOSE))
    draft = draft.noting("settlement", "; ".join(notes), valuation_date=start)
    return _at(draft, place, clocks, fridays=saturdays)


def _us_clocks(draft: Draft, expiries: int) -> tuple[Draft, Clocks]:
    """By a column that says which settle in the morning, or else by each option's root."""
    flag = first_titled(draft.unnamed, "am settlement")
    if flag and not set(map(squash, draft.unnamed[flag])) & {*_AM_CELLS, "0", "00", "false", "pm"}:
        flag = None  # it tells cash from physical settlement
    title = flag or first_titled(draft.unnamed, "root") or draft.symbols
    if title is None:
        return draft, lambda chunk: [_CLOSE] * len(chunk)
    place = draft.table.header.index(title)

    def clock(cell: str, expiry: str) -> str:
        if flag:
            return _OPEN if squash(cell) in _AM_CELLS else _CLOSE
        at_the_open = exchanges.settles_at_the_open(symbols.root_of(cell), _day(expiry, draft))
        return _OPEN if at_the_open else _CLOSE

    def clocks(chunk: Chunk) -> list[str]:
        return list(map(clock, chunk.columns[place], chunk.columns[expiries]))

    return draft.using(title), clocks


def _in_session(draft: Draft) -> Draft:
    """Quotes that are stamped after the close, or at a weekend, are those of the close."""
    today, new_york = draft.reading.valuation_date, ZoneInfo("America/New_York")
    assert today
    moment = dates.moment_of(today) or datetime.combine(today, time(16))
    moment = moment.astimezone(new_york) if moment.tzinfo else moment
    day = moment.date()
    if day.weekday() > _FRIDAY and "date" in draft.findings:
        friday = day - timedelta(day.weekday() - _FRIDAY)
        note = f"{day} is a {day:%A}, so the quotes are those of the close on {friday}"
        return draft.noting("date", note, valuation_date=friday)
    if moment.time() < time(16):
        return draft
    note = f"that is after {_CLOSE}, so they are those of the close" * (moment.time() > time(16))
    return draft.noting("settlement", note, valuation_date=day)


def _friday(cell: str, draft: Draft) -> date | None:
    """Until 2015 a monthly option was dated the Saturday after its last day, the third Friday."""
    day = _day(cell, draft)
    if day and day.weekday() == _SATURDAY and 16 <= day.day <= 22:
        return day - timedelta(1) if day.year <= _LAST_YEAR_OF_SATURDAYS else None
    return None


def _day(cell: str, draft: Draft) -> date | None:
    """The date in a cell is None if it can be read in two ways."""
    days = dates.days_in(cell, draft.date_orders)
    return days.pop() if len(days) == 1 else None


def _at(draft: Draft, place: int, clocks: Clocks, fridays: bool = False) -> Draft:
    """A new column has each expiry with its time, and the old one is left as it was typed."""

    @lru_cache(4096)
    def expiry(cell: str, clock: str) -> str:
        if dates.clock_in(cell) or not dates.readings(cell):
            return cell
        return f"{(fridays and _friday(cell, draft)) or dates.without_clock(cell)} {clock}".strip()

    def expiries(chunk: Chunk) -> list[str]:
        return list(map(expiry, chunk.columns[place], clocks(chunk)))

    widened = draft.with_column(_TITLE, expiries)
    return widened.taking(draft.table.header[place], "").taking(_TITLE, "maturity")
