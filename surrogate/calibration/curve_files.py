"""A curve from a table of zero rates, or from the Treasury's par yields."""

import re
from datetime import date

import numpy as np

from pricing_core import Array, Curve, InputError
from pricing_core.rules import FUTURE, Number
from surrogate.storage.files import PathLike
from surrogate.tables.cells import dates
from surrogate.tables.cells.numerals import MarkEvidence, NumberStyle
from surrogate.tables.cells.values import PERIODS, CellReader, is_absent
from surrogate.tables.cells.words import split
from surrogate.tables.files.dataframe import FrameSource
from surrogate.tables.files.table import open_table
from surrogate.tables.reading import Reading
from surrogate.trades import units

_TENOR = re.compile(r"(?i) *(\d+(?:\.\d+)?) ?(mo|month|m|yr|year|y|wk|week|w)s?\.? *")
_TIME_WORDS = {"time", "times", "t", "tenor", "maturity", "term", "date", "expiry", *units.PERIODS}
_RATE_WORDS = {"rate", "rates", "r", "zero", "yield", "par"}
_MOST_ROWS, _OLDEST_DAYS = 100_000, 7
_COUPON_PERIOD = 0.5
_HIGH_RATE = 0.2


def read_curve(
    source: PathLike | FrameSource, today: date | None, reading: Reading
) -> tuple[Curve, str]:
    """And what it was taken for. Of `reading`, only the order of dates applies."""
    name = "the curve" if isinstance(source, FrameSource) else str(source)
    try:
        table = open_table(source, Reading(), _known)
        columns: list[list[str]] = [[] for _ in table.first.columns]
        for chunk in table.chunks():
            if chunk.faults or len(columns[0]) > _MOST_ROWS:
                raise InputError(next(iter(chunk.faults.values()), "it is too long for a curve"))
            for column, cells in zip(columns, chunk.columns, strict=True):
                column += cells
        by_title = dict(zip(table.header, columns, strict=True))
        wide = sum(bool(_TENOR.fullmatch(title)) for title in table.header) > 1
        curve, kind = (_by_day if wide else _by_tenor)(by_title, today, reading.date_order)
    except InputError as fault:
        raise InputError(
            str(fault) if str(fault).startswith(name) else f"{name}: {fault}"
        ) from None
    return (
        curve,
        f"{name} has {kind}: zero rates of {min(curve.rates):.2%} to {max(curve.rates):.2%}",
    )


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
    words = set(split(title))
    return title if words & (_TIME_WORDS | _RATE_WORDS) or _TENOR.fullmatch(title) else None


def _years(tenor: str) -> float | None:
    match = _TENOR.fullmatch(tenor)
    return float(match[1]) / PERIODS[match[2][0].lower()] if match else None


def _style(*columns: list[str], share: str | None = None) -> NumberStyle:
    evidence = MarkEvidence()
    for cells in columns:
        evidence.add(range(len(cells)), cells)
    return NumberStyle("," if evidence.proven == {","} else ".", share=share)


def _orders(cells: list[str], order: str | None) -> tuple[str, ...]:
    evidence = dates.OrderEvidence(None)
    evidence.add("date", range(len(cells)), cells)
    return (order,) if order else evidence.orders


def _by_day(
    columns: dict[str, list[str]], today: date | None, order: str | None
) -> tuple[Curve, str]:
    """A column for each tenor and a row for each day, in percent, as the Treasury has them."""
    tenors = {years: cells for title, cells in columns.items() if (years := _years(title))}
    cells = next((cells for title, cells in columns.items() if "date" in split(title)), [])
    orders = _orders(cells, order)
    days = {dates.read("the date", cell, orders): row for row, cell in enumerate(cells)}
    row, kind = 0, "par yields"
    if today is None and len(next(iter(tenors.values()))) != 1:
        raise InputError("it has a curve for each day; say which with --valuation-date YYYY-MM-DD")
    if days and today:
        recent = [day for day in days if 0 <= (today - day).days <= _OLDEST_DAYS]
        if not recent:
            raise InputError(
                f"its days run from {min(days)} to {max(days)}, with none in the week up to "
                f"{today}; give the yields of that day"
            )
        row, kind = days[max(recent)], f"the par yields of {max(recent)}"
    style = _style(*tenors.values(), share="%")
    found = {
        t: style.read("a yield", c[row]) for t, c in sorted(tenors.items()) if not is_absent(c[row])
    }
    if not found:
        raise InputError(f"{kind} are empty; give at least one")
    return from_par_yields(np.array([*found]), np.array([*found.values()])), kind


def _by_tenor(
    columns: dict[str, list[str]], today: date | None, order: str | None
) -> tuple[Curve, str]:
    rate = next((title for title in columns if _RATE_WORDS & set(split(title))), None)
    times = [title for title in columns if title != rate and _TIME_WORDS & set(split(title))]
    if not (rate and times and columns[rate]):
        raise InputError("give a column of times and one of zero rates, such as maturity,rate")
    time = max(times, key=lambda title: len(set(columns[title])))
    style, orders = _style(columns[time], columns[rate]), _orders(columns[time], order)
    reader = CellReader("maturity", style, units.period_in(time), orders, today)
    bare = [abs(style.read(rate, cell)) for cell in columns[rate] if "%" not in cell]
    share = units.share_in(rate) or ("%" if max(bare, default=0) > 1 else None)
    if not share and max(bare, default=0) > _HIGH_RATE:
        raise InputError(
            f"{rate} runs to {max(bare):g}; if it is in percent, title it '{rate} (%)'"
        )
    rates = CellReader("rate", _style(columns[time], columns[rate], share=share))
    pairs = sorted(
        (_years(when) or reader.number(when, FUTURE), rates.number(cell, Number()))
        for when, cell in zip(columns[time], columns[rate], strict=True)
    )
    ends, found = np.transpose([pair for pair in pairs if pair[0] > 0] or pairs)
    if "par" in split(rate):
        return from_par_yields(ends, found), "par yields"
    return Curve(times=tuple(ends.tolist()), rates=tuple(found.tolist())), "continuous rates"
