"""Dates as people write them, and which of day and month a column puts first."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Any, Self
from zoneinfo import ZoneInfo

from pricing_core import InputError
from surrogate.readers.cells.numerals import shown, tidy

ORDERS = ("dmy", "mdy", "ymd")
DAYS_A_YEAR = 365

_PIVOT = 69
_MONTHS = "january february march april may june july august september october november december"
_ZONES = {
    **dict.fromkeys(("z", "utc", "gmt"), "UTC"),
    **dict.fromkeys(("et", "est", "edt"), "America/New_York"),
    **dict.fromkeys(("ct", "cst", "cdt"), "America/Chicago"),
    **dict.fromkeys(("pt", "pst", "pdt"), "America/Los_Angeles"),
    **dict.fromkeys(("cet", "cest"), "Europe/Berlin"),
    "bst": "Europe/London",
    "ist": "Asia/Kolkata",
    "hkt": "Asia/Hong_Kong",
    "jst": "Asia/Tokyo",
}
CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)? ?"
    rf"(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>{'|'.join(_ZONES)})?(?P<offset>[-+][\d:]+)?(?![a-z])"
)
"""The pattern of a time of day, in lower case."""
_CLOCK = re.compile(rf"(?:^|t|,? +(?:(?:at|@) +)?){CLOCK}$")
_EPOCH = re.compile(r"([12]\d{9}|9\d{8})(?:\d{3}){0,3}(?:\.0+)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_COMPACT = re.compile(r"((?:19|20|21)\d\d)(\d\d)(\d\d)(?:\.0)?")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
_ORDINAL = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_NAMED = [
    re.compile(pattern)
    for pattern in (
        rf"{_ORDINAL}[-/. ]*(?P<month>[a-z]{{3,9}})[-/., ]*(?P<year>\d{{4}}|\d\d)",
        rf"(?P<month>[a-z]{{3,9}})[-/. ]*{_ORDINAL}[-/., ]+(?P<year>\d{{4}}|\d\d)",
        rf"(?P<year>\d{{4}})[-/. ]*(?P<month>[a-z]{{3,9}})[-/. ]*{_ORDINAL}",
    )
]


@lru_cache(maxsize=50_000)
def readings(text: str) -> dict[str, date] | None:
    """The date under each order that gives one; None if the text is not shaped like a date."""
    plain = _WEEKDAY.sub("", _CLOCK.sub("", tidy(text).lower())) if len(text) < 80 else ""
    if match := _COMPACT.fullmatch(plain):
        return _valid(dict.fromkeys(ORDERS, (match[1], match[2], match[3])))
    if match := _NUMERIC.fullmatch(plain):
        first, _, second, third = match.groups()
        if len(first) == 4:
            return _valid(dict.fromkeys(ORDERS, (first, second, third)))
        parts = (third, second, first), (third, first, second), (first, second, third)
        return _valid(dict(zip(ORDERS, parts, strict=True)))
    for match in filter(None, (pattern.fullmatch(plain) for pattern in _NAMED)):
        for month, name in enumerate(_MONTHS.split(), 1):
            if name.startswith(match["month"]):
                return _valid(dict.fromkeys(ORDERS, (match["year"], str(month), match["day"])))
    return None


def _valid(parts: dict[str, tuple[str, str, str]]) -> dict[str, date]:
    dates = {}
    for order, (year, month, day) in parts.items():
        with suppress(ValueError):
            if len(year) in (2, 4):
                dates[order] = date(full_year(year), int(month), int(day))
    return dates


def full_year(digits: str) -> int:
    """Two digits take POSIX's pivot: 69 to 99 are of the 1900s, and 00 to 68 of the 2000s."""
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= _PIVOT else 2000)


def days_in(text: str, orders: Collection[str]) -> set[date]:
    """Each date that the text is under one of these orders."""
    return {day for order, day in (readings(text) or {}).items() if order in orders}


def read(name: str, text: str, orders: Sequence[str]) -> date:
    """The date that `text` is under every one of `orders` that fits it."""
    dates = sorted(days_in(text, orders))
    if not dates:
        raise InputError(f"{name} is {shown(text)}, which is no date; write it as 2027-03-31")
    if len(dates) > 1:
        raise InputError(
            f"{name} is {shown(text)}, which is ambiguous: {' or '.join(map(str, dates))}; say "
            "whether the day or the month comes first with --date-order dmy or mdy"
        )
    return dates[0]


def epoch(text: str) -> datetime | None:
    """The moment that is so many seconds, or thousandths of them and so on, after 1970."""
    match = _EPOCH.fullmatch(text.strip())
    return datetime.fromtimestamp(int(match[1]), UTC) if match else None


@lru_cache(maxsize=50_000)
def clock_in(text: str, midnight: bool = False) -> time | None:
    """The time of day, alone or after a date, with its zone if it has one.

    Programs write a date alone as its midnight, so that counts only if `midnight`.
    """
    match = _CLOCK.search(tidy(text).lower()) if ":" in text and len(text) < 80 else None
    if match is None:
        return None
    hour = int(match["hour"])
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    try:
        zone: tzinfo | None = ZoneInfo(_ZONES[match["zone"]]) if match["zone"] else None
        if offset := (match["offset"] or "").replace(":", ""):
            hours, minutes = (offset[1:-2], offset[-2:]) if len(offset) > 3 else (offset[1:], "0")
            zone = timezone(
                int(f"{offset[0]}1") * timedelta(hours=int(hours), minutes=int(minutes))
            )
        clock = time(hour, int(match["minute"]), int(match["second"] or 0), tzinfo=zone)
    except ValueError:
        return None
    return clock if midnight or clock.replace(tzinfo=None) != time(0) else None


def without_clock(text: str) -> str:
    """The text of a date, less any time of day."""
    plain = tidy(text)
    match = _CLOCK.search(plain.lower())
    return plain[: match.start()] if match else plain


class TimedDate(date):
    """A date that also knows its time of day. It compares and counts days as its date does."""

    moment: datetime

    @classmethod
    def of(cls, moment: datetime) -> Self:
        day = cls(moment.year, moment.month, moment.day)
        day.moment = moment
        return day

    def __reduce__(self) -> tuple[Any, ...]:
        moment = moment_of(self)
        return (TimedDate.of, (moment,)) if moment else (date, (self.year, self.month, self.day))


def timed(day: date, clock: time | None) -> date:
    """The day, at that time if one is given."""
    return day if clock is None else TimedDate.of(datetime.combine(day, clock))


def moment_of(day: date | None) -> datetime | None:
    """Its date and time of day, if it has one."""
    return getattr(day, "moment", None)


def as_text(day: date) -> str:
    """The date as a cell would have it, with any time of day and its offset."""
    moment = moment_of(day)
    return moment.isoformat(" ", "seconds") if moment else day.isoformat()


def read_timed(name: str, value: date | str, orders: Sequence[str]) -> date:
    """A date that the user gives, with any time of day. Only a typed midnight is one."""
    if isinstance(value, TimedDate):
        return value
    if isinstance(value, datetime):
        return timed(value.date(), value.timetz() if value.time() != time(0) else None)
    return timed(read(name, str(value), orders), clock_in(str(value), midnight=True))


def years_between(start: date, end: date) -> float:
    """Actual time over 365 days if both have a time of day, and otherwise whole days over 365.

    A time with no zone is in the other's.
    """
    first, last = moment_of(start), moment_of(end)
    if not (first and last):
        return (end - start).days / DAYS_A_YEAR
    if first.tzinfo is None or last.tzinfo is None or first.tzinfo == last.tzinfo:
        first, last = first.replace(tzinfo=None), last.replace(tzinfo=None)
    return (last - first) / timedelta(DAYS_A_YEAR)


@dataclass
class OrderEvidence:
    """The orders that fit all of a table's dates, and the first of each kind of date.

    Attributes:
        clocks: The times of day that they state, with None for one that states none.
    """

    today: date | None
    fitting: set[str] = field(default_factory=lambda: set(ORDERS))
    first: tuple[int, str, str] | None = None
    doubts: dict[frozenset[str], tuple[int, str, str]] = field(default_factory=dict)
    clocks: set[time | None] = field(default_factory=set)

    def add(self, name: str, rows: Sequence[int], cells: Sequence[str]) -> None:
        for row, cell in zip(rows, cells, strict=True):
            dates = readings(cell) if _may_be_date(cell) else None
            if not dates:
                continue
            self.first = self.first or (row, name, cell)
            self.fitting &= dates.keys()
            self.clocks.add(clock_in(cell))
            if len(set(dates.values())) > 1:
                self.doubts.setdefault(frozenset(dates), (row, name, cell))
                # 15/03/27 is not taken for a day in 2015, long before the valuation date.
                if self.today and dates.get("ymd", date.max) < self.today:
                    self.fitting.discard("ymd")

    @property
    def orders(self) -> tuple[str, ...]:
        """Dates that contradict each other prove nothing."""
        return tuple(order for order in ORDERS if order in self.fitting) or ORDERS


def orders_of(cells: Collection[str], stated: str | None = None) -> tuple[str, ...]:
    """The order that the user has stated, or else those that fit all the dates among the cells."""
    evidence = OrderEvidence(None)
    evidence.add("", range(len(cells)), list(cells))
    return (stated,) if stated else evidence.orders


def days_of(cells: Collection[str]) -> list[date]:
    """The cells as dates, or nothing unless all are. One with two readings is the earlier."""
    if not all(map(readings, cells)):
        return []
    orders = orders_of(cells)
    return [min(days_in(cell, orders)) for cell in cells]


def _may_be_date(text: str) -> bool:
    """A quick way past the decimal numbers that fill most columns of times."""
    return (
        len(text) == 8
        if text.isdigit()
        else not text.replace(",", ".").replace(".", "", 1).isdigit()
    )
