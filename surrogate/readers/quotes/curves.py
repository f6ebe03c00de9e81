"""A curve from a table of zero rates, or from the Treasury's par yields."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing_core import Array, Curve, InputError
from pricing_core.arrays import Mask
from pricing_core.rules import FUTURE
from surrogate.readers import units
from surrogate.readers.cells import dates
from surrogate.readers.cells.numerals import MarkEvidence, NumberStyle, parse
from surrogate.readers.cells.values import PER_YEAR, CellReader, is_absent
from surrogate.readers.cells.words import split
from surrogate.readers.files.table import open_table
from surrogate.readers.reading import Reading, Source, name_of, naming
from surrogate.readers.vocabulary import is_of_expiry, is_titled, mentions

_TENOR = re.compile(r"(?i) *(\d+(?:\.\d+)?) ?(mo|month|m|yr|year|y|wk|week|w)s?\.? *")
_MOST_ROWS, _OLDEST_DAYS = 100_000, 7
_COUPON_PERIOD = 0.5

_CellsByTitle = dict[str, Sequence[str]]


class _Yields(NamedTuple):
    """A curve's points. `bare` marks the rates that have no unit of their own, as they are typed.

    Attributes:
        share: Their unit, where a title states it.
    """

    times: Array
    rates: Array
    bare: Mask
    title: str
    share: str | None
    kind: str


def read_curve(
    source: Source,
    today: date | None,
    reading: Reading,
    chains_rate: tuple[float, float] | None = None,
    warnings: list[str] | None = None,
) -> tuple[Curve, str]:
    """The curve, and what it was taken for. Of `reading`, only the order of dates applies.

    Args:
        chains_rate: The rate that the quotes show, and its standard error, to settle the unit by.
        warnings: A list that is added to.
    """
    name = name_of(source, "the curve")
    doubts: list[str] = []
    with naming(name):
        table = open_table(source, Reading(), _known)
        if len(table.first) > _MOST_ROWS or table.is_longer_than(_MOST_ROWS):
            raise InputError("it is too long for a curve")
        whole = table.whole()
        for fault in whole.faults.values():
            raise InputError(fault)
        by_title = dict(zip(table.header, whole.columns, strict=True))
        wide = sum(bool(_TENOR.fullmatch(title)) for title in table.header) > 1
        points = (_by_day if wide else _by_tenor)(by_title, today, reading.date_order, doubts)
        above = " ".join(
            cell for line in table.preamble for cell in line if not re.search(r"\d", cell)
        )
        share, why = points.share or units.share_in(above), ""
        if not share and points.bare.any():
            share, why = _unit(points, wide, chains_rate, doubts)
        rates = np.where(points.bare, points.rates * units.factor(share), points.rates)
        curve = (
            from_par_yields(points.times, rates)
            if "par" in points.kind
            else Curve(times=tuple(points.times.tolist()), rates=tuple(rates.tolist()))
        )
    if warnings is not None:
        warnings += (f"{name}: {doubt}" for doubt in doubts)
    span = f"zero rates of {min(curve.rates):.2%} to {max(curve.rates):.2%}"
    return curve, f"{name} has {points.kind}{why}: {span}"


def _unit(
    points: _Yields, wide: bool, chains_rate: tuple[float, float] | None, doubts: list[str]
) -> tuple[str | None, str]:
    """Percent or none, and why, where no title says. A table by day is usually in percent."""
    rates = points.rates[points.bare]
    largest, usual = float(np.abs(rates).max()), float(np.median(rates))
    if largest > 1:
        return "%", ", in percent"
    if chains_rate:
        rate, error = chains_rate
        in_percent, as_decimal = abs(usual / 100 - rate), abs(usual - rate)
        if as_decimal > 2 * in_percent + 3 * error:
            return "%", f", in percent as the chain's own rate is {rate:.2%}"
        if in_percent > 2 * as_decimal + 3 * error:
            return None, f", as decimals as the chain's own rate is {rate:.2%}"
    question = (
        f"{points.title} runs to {largest:g}; if it is in percent, title it '{points.title} (%)'"
    )
    if wide:
        return "%", ", in percent"
    if largest > units.HIGH_RATE:
        raise InputError(f"{question}; if not, write its rates as {100 * largest:g}%")
    if largest > units.NOTABLE_RATE:
        doubts.append(
            f"nothing shows its unit, so {largest:g} is taken for {largest:.1%}: {question}"
        )
    return None, ", as decimals (for percent, put (%) in their title)"


def from_par_yields(times: Array, yields: Array) -> Curve:
    """Up to half a year they are simple interest, and past that the coupons of bonds at par."""
    bills = times < _COUPON_PERIOD
    coupon_dates = np.arange(1, int(times[-1] / _COUPON_PERIOD + 1e-9) + 1) * _COUPON_PERIOD
    discounts = list(1 / (1 + yields[bills] * times[bills]))
    annuity = 0.0
    for coupon in np.interp(coupon_dates, times, yields) * _COUPON_PERIOD:
        discounts.append((1 - coupon * annuity) / (1 + coupon))
        annuity += discounts[-1]
    if min(discounts) <= 0:
        raise InputError("its par yields give a bond no value; check that they are in percent")
    ends = np.concatenate([times[bills], coupon_dates])
    return Curve(times=tuple(ends.tolist()), rates=tuple((-np.log(discounts) / ends).tolist()))


def _known(title: str) -> str | None:
    named = mentions(title, "time") or mentions(title, "rate")
    return title if named or _TENOR.fullmatch(title) else None


def _years(tenor: str) -> float | None:
    match = _TENOR.fullmatch(tenor)
    return float(match[1]) / PER_YEAR[match[2][0].lower()] if match else None


def _style(*columns: Sequence[str]) -> NumberStyle:
    evidence = MarkEvidence()
    for cells in columns:
        evidence.add(range(len(cells)), cells)
    return NumberStyle("," if evidence.proven == {","} else ".")


def _rows_of_the_day(
    cells: Sequence[str], today: date | None, order: str | None, doubts: list[str]
) -> tuple[list[int], date]:
    """The rows of the valuation date, or of the last day in the week before it; and that day."""
    orders = dates.orders_of(cells, order)
    days = [dates.read("the date", cell, orders) for cell in cells]
    recent = [day for day in days if today and 0 <= (today - day).days <= _OLDEST_DAYS]
    if not recent and len(set(days)) > 1:
        raise InputError(
            f"its days run from {min(days)} to {max(days)}, with none in the week up to {today}; "
            "give the yields of that day"
            if today
            else "it has a curve for each day; say which with --valuation-date YYYY-MM-DD"
        )
    if today and not recent:
        doubts.append(f"it is of {days[0]}, but the valuation date is {today}; give that day's")
    chosen = max(recent or days)
    return [row for row, day in enumerate(days) if day == chosen], chosen


def _points(
    times: list[float], cells: Sequence[str], style: NumberStyle, title: str, kind: str
) -> _Yields:
    """Those that have a rate, in order. A time of 0 is left out, unless it is the only one."""
    filled = sorted((t, cell) for t, cell in zip(times, cells, strict=True) if not is_absent(cell))
    filled = [point for point in filled if point[0] > 0] or filled
    if not filled:
        raise InputError(f"{kind} are empty; give at least one")
    points = [(t, style.read(title, cell), not parse(cell).share) for t, cell in filled]
    ends, rates, bare = map(np.array, zip(*dict.fromkeys(points), strict=True))
    return _Yields(ends, rates, bare, title, units.share_in(title), kind)


def _by_day(
    columns: _CellsByTitle, today: date | None, order: str | None, doubts: list[str]
) -> _Yields:
    """A column for each tenor and a row for each day, as the Treasury has them."""
    tenors = {years: cells for title, cells in columns.items() if (years := _years(title))}
    cells = next((cells for title, cells in columns.items() if "date" in split(title)), ())
    row, kind = 0, "par yields"
    if cells:
        rows, day = _rows_of_the_day(cells, today, order, doubts)
        row, kind = rows[-1], f"the par yields of {day}"
    elif len(next(iter(tenors.values()))) != 1:
        raise InputError("it has several curves; give a column Date, or keep one row")
    style = _style(*tenors.values())
    return _points([*tenors], [cells[row] for cells in tenors.values()], style, "a yield", kind)


def _by_tenor(
    columns: _CellsByTitle, today: date | None, order: str | None, doubts: list[str]
) -> _Yields:
    """A row for each tenor, and perhaps for each day too."""
    rates = [title for title in columns if mentions(title, "rate")]
    rate = min(rates, key=_unlikeliness, default=None)
    times = [title for title in columns if title not in rates and mentions(title, "time")]
    if not (rate and times and columns[rate]) or {"forward", "fwd"} & set(split(rate)):
        raise InputError("give a column of times and one of zero rates, such as maturity,rate")
    kind = "par yields" if "par" in split(rate) else "continuous rates"
    if as_of := _as_of_column(columns, times):
        rows, day = _rows_of_the_day(columns[as_of], today, order, doubts)
        columns = {title: [cells[row] for row in rows] for title, cells in columns.items()}
        times, kind = [title for title in times if title != as_of], f"the {kind} of {day}"
    for title, cells in columns.items():
        if is_titled(title, "curve") and 1 < len(set(cells)) <= len(cells) / 2:
            raise InputError(f"{title} has {' and '.join(sorted(set(cells))[:2])}; keep one curve")
    time = max(times, key=lambda title: len(set(columns[title])))
    style, orders = _style(columns[time], columns[rate]), dates.orders_of(columns[time], order)
    reader = CellReader("maturity", style, units.period_in(time), orders, today)
    ends = [_years(when) or reader.number(when, FUTURE) for when in columns[time]]
    return _points(ends, columns[rate], style, rate, kind)


def _unlikeliness(title: str) -> tuple[bool, bool]:
    """Of several columns of rates, the zero rates come first, and forward rates last."""
    return mentions(title, "other rate"), "zero" not in split(title)


def _as_of_column(columns: _CellsByTitle, times: list[str]) -> str | None:
    """The column that dates each curve. One of maturities has a date for each tenor, once."""
    for title, cells in columns.items():
        others = [columns[other] for other in times if other != title]
        if others and not is_of_expiry(title) and all(map(dates.readings, cells)):
            repeats = all(len(set(other)) < len(other) for other in others)
            if repeats or len(set(cells)) < len(cells):
                return title
    return None
