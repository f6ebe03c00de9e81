"""The value of a cell, by the rule of the parameter that it holds."""

import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from pricing_core import Array, InputError
from pricing_core.curves import NumberOrCurve
from pricing_core.errors import unknown_name
from pricing_core.models.dividends import Schedule
from pricing_core.rules import (
    FUTURE,
    MONEY,
    RATE,
    YEARS,
    Choice,
    Count,
    CountOrWord,
    Each,
    Flag,
    Number,
    Optional,
    Rule,
    innermost,
)
from surrogate.readers.cells import dates, numerals, words
from surrogate.readers.cells.numerals import NumberStyle, shown, tidy

_PERIODIC = ("observation", "monitoring", "fixing", "exercise", "reset")
TIMES = ("maturity", "inner_maturity", "start", *(f"{dates}_period" for dates in _PERIODIC))
RATES = ("rate", "dividend_yield")
PER_YEAR: dict[str, float] = {
    "y": 1,
    "m": 12,
    "w": dates.DAYS_A_YEAR / 7,
    "d": dates.DAYS_A_YEAR,
    "business days": 252,
    "hours": dates.DAYS_A_YEAR * 24,
    "minutes": dates.DAYS_A_YEAR * 24 * 60,
    "seconds": dates.DAYS_A_YEAR * 24 * 60 * 60,
}
"""How many of each make a year."""

EXPIRED, STANDS_FOR_NONE = "it has expired", "which in market data means that there is none"
"""The words of two faults that a calibration tells apart from the rest."""

_NOTHING = frozenset(("", "-", "--"))
_UNKNOWN = frozenset(
    ("na", "n/a", "n.a.", "nan", "null", "none", "<na>", "\\n", "#n/a", "#n/a n/a")
)
_TENOR = re.compile(r"([\d.,]+) ?(y|m|w|d)(?:rs?|ears?|onths?|eeks?|ays?)?")
_LIST_PUNCTUATION = re.compile(r"[\[\]();|:@\s]+")
# What no list of levels looks like: 1 000, 4 500, 18,500, or a number with a unit or narrow spaces.
_THOUSANDS = re.compile(r"[ ,]0\d|^(?:\d |\d\d?,)\d{3}(?:[.,]\d\d?)?$|[^\d .,]")
_AROUND_COLON = re.compile(r"\s+(?=[:%]|bps?\b)|(?<=:)\s+")
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
# Where a vendor's search for an implied volatility fails, it leaves 0 or its own floor of 1e-5.
_PLACEHOLDER = 1e-4


def is_empty(text: str) -> bool:
    return tidy(text) in _NOTHING


def is_absent(text: str) -> bool:
    """Empty, or one of the ways in which programs write that they have no value."""
    plain = tidy(text).lower()
    return plain in _NOTHING or plain in _UNKNOWN


def distinct(cells: Sequence[str]) -> dict[str, None]:
    """The values that are not absent, each once and in order."""
    return {cell: None for cell in dict.fromkeys(cells) if not is_absent(cell)}


def has_pairs(text: str) -> bool:
    """Whether it starts as a curve or a list of dividends does: with a time and a colon."""
    return ":" in text and tidy(text)[:1] in tuple("0123456789.")


def is_tenor(text: str) -> bool:
    """Whether it is a time with its unit, such as `3M`."""
    return bool(_TENOR.fullmatch(tidy(text).lower()))


@dataclass(frozen=True)
class CellReader:
    """Reads one column.

    Attributes:
        period: The unit of time in the column's title, as in `maturity (days)`.
        quoted: Whether it is market data, in which zero stands for a value that is not known.
        is_time: Whether it holds years, periods or dates, whatever its name.
        several_assets: Whether the table has a model of several assets, so that `100 105` may be
            a value for each and not one number with its thousands apart.
    """

    name: str
    style: NumberStyle
    period: str | None = None
    orders: Sequence[str] = dates.ORDERS
    today: date | None = None
    quoted: bool = False
    is_time: bool = False
    several_assets: bool = False

    def read(self, text: str, rule: Rule) -> Any:
        """A value of the kind that `rule` takes. Its range is for the rule itself to check."""
        if isinstance(rule, Optional):
            return self.read(text, rule.rule)
        if isinstance(rule, Choice):
            word = words.match(text, rule.words)
            if word is None:
                raise unknown_name(self.name, tidy(text)[:40], rule.words)
            return word
        if isinstance(rule, CountOrWord) and words.match(text, (rule.word,)):
            return rule.word
        if isinstance(rule, Flag):
            return _FLAGS.get(words.squash(text), text)
        if isinstance(rule, Each | Schedule):
            return self._list(text, rule)
        if isinstance(rule, Number) and self.name.startswith(RATES) and has_pairs(text):
            return self._curve(text)
        if isinstance(rule, Number | Count) or numerals.parse(text).values:
            return self.number(text, rule)
        return text.strip()

    def number(self, text: str, rule: Rule) -> float:
        if self.is_time or self.name in TIMES:
            return self._years(text, getattr(rule, "high", math.inf))
        amount = isinstance(rule, Count) or (isinstance(rule, Number) and rule.money)
        number = self.style.read(self.name, text, shares_allowed=not amount)
        if not math.isfinite(number):
            raise InputError(f"{self.name} is {shown(text)}; give a finite number")
        if self.quoted and 0 <= number <= self._placeholder:
            raise InputError(
                f"{self.name} is {shown(text)}, {STANDS_FOR_NONE}; "
                f"give one, or empty the cell for --set {self.name} to fill"
            )
        if isinstance(rule, Number) and rule.percent and not rule.low <= number <= rule.high:
            self._check_percentage(text, number, rule)
        return number

    def numbers(self, cells: Sequence[str], rule: Rule) -> tuple[Array, dict[int, str]]:
        """A whole column, with NaN and a reason, by position, for each cell that is no number."""
        bare = None if self.period else self.style.read_bare(cells)
        numbers = np.full(len(cells), math.nan) if bare is None else bare
        # What is out of range may be a date or a percentage, which is for `number` to say.
        highest = 100 if self.name in TIMES else getattr(rule, "high", math.inf)
        unknown = self.quoted & (numbers <= self._placeholder)
        faults = {}
        for place in np.flatnonzero(~(numbers <= highest) | unknown).tolist():
            try:
                numbers[place] = self.number(cells[place], rule)
            except InputError as fault:
                numbers[place], faults[place] = math.nan, str(fault)
        return numbers, faults

    @property
    def _placeholder(self) -> float:
        return _PLACEHOLDER if self.name == "volatility" else 0.0

    def _check_percentage(self, text: str, number: float, rule: Number) -> None:
        """A cell that has a unit already must not be advised to divide by 100 again."""
        if self.style.scale or numerals.parse(text, self.style.share).share:
            raise InputError(
                f"{self.name} is {100 * number:g}%, outside the limits of {100 * rule.low:g}% and "
                f"{100 * rule.high:g}%; correct it, or leave the row out"
            )
        if rule.high < number <= 100 * rule.high:
            raise InputError(
                f"{self.name} is {number:g}, above the limit of {rule.high:g}; "
                f"write {number / 100:g} or {number:g}%"
            )

    def _years(self, text: str, most: float) -> float:
        if dates.readings(text) is not None:
            day = dates.timed(dates.read(self.name, text, self.orders), dates.clock_in(text))
            if self.today is None:
                raise InputError(f"{self.name} is the date {day}; give --valuation-date")
            if (years := dates.years_between(self.today, day)) < 0:
                end, start = map(dates.as_text, (day, self.today))
                raise InputError(
                    f"{self.name} is {end}, before the valuation date {start}: {EXPIRED}"
                )
            return years
        if tenor := _TENOR.fullmatch(tidy(text).lower()):
            years = self.style.read_unscaled(self.name, tenor[1], False) / PER_YEAR[tenor[2]]
        else:
            years = self.style.read(self.name, text, False) / PER_YEAR[self.period or "y"]
        if years > most:
            raise InputError(
                f"{self.name} is {shown(text)}, above the limit of {most:g} years; give years, "
                "a period such as 90d, or a date as 2027-03-31 (not a spreadsheet's day number)"
            )
        return years

    def _curve(self, text: str) -> dict[str, list[float]]:
        """time:rate pairs. A unit in the column's title is that of the rates."""
        commas = ", " if self.style.mark == "," else ","
        items = re.split(r"[;|\s]+", _AROUND_COLON.sub("", tidy(text).replace(commas, " ")))
        pairs = [item.split(":") for item in items if item]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(
                f"{self.name} is {shown(text)}; give a number, or a curve as time:rate pairs, as "
                "in 0.5:3% 1:3.4%"
            )
        return {
            "times": [self._time(time) for time, _ in pairs],
            "rates": [self.number(rate, RATE) for _, rate in pairs],
        }

    def _list(self, text: str, rule: Each | Schedule) -> Any:
        """Items apart by spaces, semicolons or commas, or a list in brackets as JSON has it."""
        plain = tidy(text)
        with suppress(ValueError, RecursionError):
            if plain.startswith("["):
                return json.loads(plain)
        commas = ", " if self.style.mark == "," else ","
        parts = [part for part in _LIST_PUNCTUATION.split(plain.replace(commas, " ")) if part]
        if isinstance(rule, Schedule):
            return self._dividends(text, parts)
        item = innermost(rule)[0]
        listed = self.several_assets and len(parts) > 1 and not _THOUSANDS.search(text.strip())
        if rule.shared and not listed and numerals.parse(text).values:
            return self.number(text, item)
        if isinstance(item, NumberOrCurve) and has_pairs(text):
            return self._curve(text)
        if item in (YEARS, FUTURE):
            return [self._years(part, FUTURE.high) for part in parts]
        return [self.number(part, item) for part in parts]

    def _dividends(self, text: str, parts: list[str]) -> list[tuple[float, float]]:
        if all(set(numerals.parse(part).values.values()) == {0.0} for part in parts):
            return []
        if len(parts) % 2:
            raise InputError(
                f"{self.name} is {shown(text)}; give time:amount pairs, as in 0.5:2 1:2"
            )
        pairs = zip(parts[::2], parts[1::2], strict=True)
        return [(self._time(time), self.number(cash, MONEY)) for time, cash in pairs]

    def _time(self, text: str) -> float:
        """The first of a pair, to which no unit or scale in the column's title applies."""
        in_years = replace(self, style=replace(self.style, share=None, scale=None), period=None)
        return in_years._years(text, FUTURE.high)
