"""Columns whose numbers look to be in another unit: percent, days, thousandths."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from statistics import median

import numpy as np

from pricing_core import Array, InputError
from pricing_core.rules import YEARS, Number, Rule, innermost
from surrogate.readers import units
from surrogate.readers.book import Book, Field
from surrogate.readers.cells import dates, numerals
from surrogate.readers.cells.values import RATES, TIMES, is_absent, is_tenor
from surrogate.readers.cells.words import split
from surrogate.readers.columns import expiry_column, flag
from surrogate.readers.vocabulary import is_listed

AT_THEIR_PAYOFF = "have no time left, and are priced at their payoff"

_LOW_VOLATILITY = 0.01
_LONG_YEARS, _LONGEST_YEARS, _ROUND_YEARS = 10, 30, (40, 50)
_FIRST_DAY_NUMBER = 20_000  # a spreadsheet's dates, which have a message of their own
_LEAST_CARRY = 1e-3
_FAR = 50
_FEWEST_STRIKES = 3
# Beside one of these, the strike is a premium or applies to several assets.
_OTHER_STRIKES = ("inner_strike", "weight", "weight_1", "on")


def check_unit(book: Book, field: Field, rule: Rule) -> Iterator[str]:
    """Nothing is asked of a column whose unit the user has stated."""
    rule, _ = innermost(rule)
    if field.unit_stated or not isinstance(rule, Number):
        return
    gaps = set(filter(is_absent, set(column := book.sample.columns[field.place])))
    cells = [cell for cell in column if cell not in gaps]
    _check_row_of_units(field, cells[0] if cells else "", rule)
    if field.name in TIMES:
        yield from _check_dates(book, field, cells)
        yield from () if field.reader.period else _check_years(book, field, cells)
    elif field.reader.style.share:
        _check_not_decimal(field, cells)
    elif rule.percent:
        yield from _check_not_percent(field, cells, rule)


def check_strikes(book: Book, rules: Mapping[str, Rule]) -> Iterator[str]:
    """Options are struck near the spot, so strikes that are nearly all far off are scaled."""
    fields = [field for field in book.fields if field.name in ("spot", "strike")]
    if not rules.keys() >= {"spot", "strike"} or any(field.unit_stated for field in fields):
        return
    if len({field.name for field in fields}) < 2 or not rules.keys().isdisjoint(_OTHER_STRIKES):
        return
    strikes, spots = _amounts(book, "strike"), _amounts(book, "spot")
    for field in (f for name in _OTHER_STRIKES for f in book.fields_of(name)):
        strikes[[not is_absent(cell) for cell in book.sample.columns[field.place]]] = math.nan
    places = np.flatnonzero((strikes > 0) & (spots > 0))
    ratios = np.log10(strikes[places]) - np.log10(spots[places])
    high, low = places[ratios > math.log10(_FAR)], places[ratios < -math.log10(_FAR)]
    mostly_low = 2 * len(low) > len(places)
    far = low if mostly_low else high
    if not len(far):
        return
    strike, spot = book.fields_of("strike")[0], book.fields_of("spot")[0]
    seen = (
        f"in row {book.sample.rows[far[0]]}, {strike.title} is {strikes[far[0]]:g} and "
        f"{spot.title} is {spots[far[0]]:g}"
    )
    # One tiny strike is the usual way to write a prepaid forward.
    several = len(set(strikes[low])) >= _FEWEST_STRIKES
    if strike not in book.columns or not (2 * len(high) > len(places) or (mostly_low and several)):
        yield f"{seen}; check that they are in one unit"
        return
    power = round(float(np.median(ratios)))
    scale = f"{'/' if power > 0 else '*'}{10.0 ** min(abs(power), 12):.0f}"
    raise InputError(
        f"{seen}, and most rows are as far apart, so the two look to be in different units; "
        f"scale the strikes, as with {flag(strike.title, 'strike' + scale)}, or by 1 if they "
        "are right"
    )


def check_forwards(book: Book) -> Iterator[str]:
    """A chain has one spot, and a forward for each expiry."""
    if not is_listed(book.header) or book.fields_of("dividend_yield"):
        return
    spots, maturities = _amounts(book, "spot"), _amounts(book, "maturity")
    known = (spots > 0) & np.isfinite(spots + maturities)
    expiries = [spots[known & (maturities == time)] for time in np.unique(maturities[known])]
    if len(expiries) < 2 or 2 * len(expiries) > known.sum():
        return
    within, overall = max(map(np.ptp, expiries)), np.ptp(spots[known])
    if overall > max(5 * within, _LEAST_CARRY * spots[known].min()):
        yield (
            f"{book.fields_of('spot')[0].title} changes with the expiry, as a forward does; if it "
            "is one, set dividend_yield to the rate"
        )


def _amounts(book: Book, name: str) -> Array:
    """From the first column that gives one, in each row of the sample."""
    amounts = np.full(len(book.sample), math.nan)
    for field in book.fields_of(name):
        numbers, _ = field.reader.numbers(book.sample.columns[field.place], Number(money=True))
        amounts = np.where(np.isnan(amounts), numbers, amounts)
    return amounts


def _bare(field: Field, cells: list[str]) -> list[float]:
    """The values of the cells that are numbers with no unit of their own."""
    values = {}
    for cell in set(cells):
        if not numerals.parse(cell).share and dates.readings(cell) is None:
            with suppress(InputError):
                values[cell] = field.reader.style.read(field.name, cell)
    return [values[cell] for cell in cells if math.isfinite(values.get(cell, math.nan))]


def _check_row_of_units(field: Field, first: str, rule: Number) -> None:
    """A second row of titles may hold the units."""
    if rule.money or len(split(first)) > 2 or any(map(str.isdigit, first)):
        return
    if field.name in TIMES:
        unit = units.suffix(None, units.period_in(first), None)
        assumed = units.suffix(None, field.reader.period or "y", None)
    else:
        unit = units.suffix(units.share_in(first), None, None)
        assumed = units.suffix(field.reader.style.share, None, None)
    if unit not in ("", assumed):
        raise InputError(
            f"{field.title} has the unit {numerals.shown(first)} in a row of its own, which is not "
            f"read; give {flag(field.title, field.name + unit)}"
        )


def _check_not_percent(field: Field, cells: list[str], rule: Number) -> Iterator[str]:
    """In a column of percentages, a cell that happens to be within the limits is wrong too."""
    is_rate = field.name in RATES
    usual = units.HIGH_RATE if is_rate else min(units.HIGH_VOLATILITY, rule.high)
    values = _bare(field, cells)
    large = [abs(value) for value in values if abs(value) > usual]
    if 2 * len(large) <= len(cells) - values.count(0):
        return
    in_points = is_rate and min(large) > 100 * usual and max(large) > 100
    unit = "bp" if in_points else "%"
    remedy = (
        f"if it is in {units.UNIT_NAMES[unit]}, give {flag(field.title, f'{field.name} ({unit})')}"
    )
    # In a panic a few true volatilities are past the limit, as no true rate is.
    if len(large) > 1 and (max(large) if is_rate else median(large)) > rule.high:
        raise InputError(
            f"most of {field.title} is too large for a decimal {field.name}, with a median of "
            f"{median(large):g}; {remedy}"
        )
    yield f"reading {field.title} as a decimal, so {large[0]:g} is {100 * large[0]:g}%; {remedy}"


def _check_not_decimal(field: Field, cells: list[str]) -> None:
    values = _bare(field, cells)
    if field.name == "volatility" and len(values) == len(cells):
        typical = median([value for value in values if value] or [math.inf])
        if 0 < typical < _LOW_VOLATILITY:
            share = field.reader.style.share
            raise InputError(
                f"by its title {field.title} is in {share}, which makes its median only "
                f"{100 * typical:g}%; give {flag(field.title, 'volatility (decimal)')}, or "
                f"({share}) in the brackets if the title is right"
            )


def _check_years(book: Book, field: Field, cells: list[str]) -> Iterator[str]:
    """Whole numbers may count days. The less the title says, the sooner that is asked.

    Any are refused under an unknown title. Under another name for the maturity, one must be above
    30, and not 40 or 50. Under any title, so is a column mostly above 10 with one above 100.
    """
    values = [value for value in _bare(field, cells) if value < _FIRST_DAY_NUMBER]
    if not any(values):
        return
    longest = max(values)
    whole = all(value.is_integer() for value in values) and not any(
        dates.readings(cell) or is_tenor(cell) for cell in cells
    )
    if not book.vocabulary.meanings(field.title):
        doubtful = whole
    elif split(field.title) != split(field.name):
        doubtful = whole and any(v > _LONGEST_YEARS and v not in _ROUND_YEARS for v in values)
    else:
        doubtful = False
    in_days = flag(field.title, f"{field.name} (days)")
    if longest > YEARS.high and (doubtful or (len(values) > 1 and median(values) > _LONG_YEARS)):
        seen = f"{field.title} runs to {longest:g}, above the limit of {YEARS.high:g} years"
    elif doubtful:
        seen = f"{field.title} holds whole numbers up to {longest:g}"
    else:
        if whole and _LONG_YEARS < longest <= YEARS.high:
            yield f"reading {field.title} as years, up to {longest:g}; for days, give {in_days}"
        return
    others = "(business days), (weeks), (months) or (years)"
    remedy = f"name the unit, as in {in_days} for calendar days, or {others}"
    # Dates leave no doubt about which days are counted.
    if expiry := expiry_column(book.unnamed):
        remedy = (
            f"if {expiry!r} is the expiry date, give {flag(expiry, field.name)} and "
            f"{flag(field.title, '')} instead; or name the unit, as (days), {others}"
        )
    raise InputError(f"{seen}, and its title gives no unit; {remedy}")


def _check_dates(book: Book, field: Field, cells: list[str]) -> Iterator[str]:
    """A last trade made on the valuation date would pass for an option that expires then."""
    today, days = book.reading.valuation_date, []
    for cell in cells if today else ():
        with suppress(InputError):
            days.append(dates.read(field.name, cell, field.reader.orders))
    if today is None or not days:
        return
    named = any(word.startswith(("exp", "matur")) for word in split(field.title))
    if not named and len(days) == len(cells) and max(days) <= today:
        raise InputError(
            f"no date in {field.title} is after the valuation date {today}, so they look like "
            f"dates of trades; keep it as your own with {flag(field.title, '')} and give the "
            f"expiry, or rename it {field.name}"
        )
    if today in days:
        yield f"options that expire on {today} {AT_THEIR_PAYOFF}"
