"""The time of day at which each option expires, where a table or its exchange settles it."""

from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from surrogate.readers.cells import dates
from surrogate.readers.cells.words import squash
from surrogate.readers.chains import dating, exchanges, symbols, terms
from surrogate.readers.chains.draft import Draft
from surrogate.readers.files.table import Chunk

Clocks = Callable[[Chunk], list[str]]
"""The time of day at which each row expires, as text."""

_TITLE = "expires_at"
_OPEN, _CLOSE, _COINS = "09:30 ET", "16:00 ET", "08:00 UTC"
_AM_TITLES = (
    "amsettlement",
    "amsettled",
    "isamsettled",
    "settlementtype",
    "settlementtime",
    "ampm",
)
_AM_CELLS = ("1", "10", "true", "y", "yes", "a", "am", "open")
_CLOCK_TITLES = ("expirytime", "expirationtime", "exptime", "maturitytime", "cut", "cutoff")
_FRIDAY, _SATURDAY = 4, 5
_LAST_YEAR_OF_SATURDAYS = 2015


def timed(draft: Draft) -> Draft:
    """The quotes get their time of day, and each expiry that has none gets its exchange's."""
    column = next((c for c in draft.columns if c.meaning.name == "maturity"), None)
    if not (column and draft.reading.valuation_date) or column.meaning.period:
        return draft
    if "timed" in draft.findings:
        return draft
    draft = draft.found("timed")
    expiries = {cell for cell in draft.sample.columns[column.place] if dates.readings(cell)}
    if not expiries:
        return draft
    from_the_file = not dates.moment_of(draft.reading.valuation_date)
    draft = dating.quote_time(draft)
    if all(map(dates.clock_in, expiries)):
        return draft
    if title := exchanges.titled(draft, _CLOCK_TITLES):
        place = draft.table.header.index(title)
        if all(dates.clock_in(cell, midnight=True) for cell in draft.own[title]):
            return _at(draft.using(title), column.place, lambda chunk: list(chunk.columns[place]))
    if exchanges.is_on_a_coin(draft) and dates.moment_of(draft.reading.valuation_date):
        draft = draft.found("settlement", f"options on a coin expire at {_COINS}")
        return _at(draft, column.place, lambda chunk: [_COINS] * len(chunk))
    saturdays = "chain" in draft.findings and any(_friday(cell, draft) for cell in expiries)
    if saturdays or exchanges.titled(draft, _AM_TITLES[:1]) or exchanges.is_in_the_us(draft):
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
    draft = draft.found("settlement", "; ".join(notes), valuation_date=start)
    return _at(draft, place, clocks, fridays=saturdays)


def _us_clocks(draft: Draft, expiries: int) -> tuple[Draft, Clocks]:
    """By a column that says which settle in the morning, or else by each option's root."""
    flag = exchanges.titled(draft, _AM_TITLES)
    if flag and not set(map(squash, draft.own[flag])) & {*_AM_CELLS, "0", "00", "false", "pm"}:
        flag = None  # it tells cash from physical settlement
    title = flag or exchanges.titled(draft, exchanges.ROOT_TITLES) or terms.symbol_column(draft)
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
        return draft.found("date", note, valuation_date=friday)
    if moment.time() < time(16):
        return draft
    note = f"that is after {_CLOSE}, so they are those of the close" * (moment.time() > time(16))
    return draft.found("settlement", note, valuation_date=day)


def _friday(cell: str, draft: Draft) -> date | None:
    """Until 2015 a monthly option was dated the Saturday after its last day, the third Friday."""
    day = _day(cell, draft)
    if day and day.weekday() == _SATURDAY and 16 <= day.day <= 22:
        return day - timedelta(1) if day.year <= _LAST_YEAR_OF_SATURDAYS else None
    return None


def _day(cell: str, draft: Draft) -> date | None:
    """The date in a cell is None if it can be read in two ways."""
    days = {day for o, day in (dates.readings(cell) or {}).items() if o in draft.date_orders}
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
