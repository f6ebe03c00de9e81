"""Numbers as people write them: 1,234.5 or 1.234,5 or 1 234,5; 5%; 25bp; (0.4); $100."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from pricing_core import Array, InputError

MARKS = (".", ",")
POWERS_OF_TEN = {"%": -2, "bp": -4}
"""The power of ten that each of these units stands for."""

_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {"\u2019": "'"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_CURRENCY = r"(?:[$\u20ac\u00a3\u00a5\u20b9]|usd|eur|gbp|jpy|chf)"
_NUMERAL = re.compile(
    rf"(?P<sign>[-+]?) ?(?:{_CURRENCY} ?(?P<late_sign>-?))?"
    r"(?P<digits>[\d.,](?:[\d.,' ]{0,400}[\d.,])?)(?:e(?P<exponent>[-+]?\d{1,4}))?"
    rf"(?P<last_sign>-?) ?(?:{_CURRENCY}|(?P<share>%|bp)s?)?"
)
# Groups are of three digits, or in India of two before the last three.
_DIGITS = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<gap>[{other}' ])"
        r"(?:(?:\d{3}(?P=gap))*|(?:\d\d(?P=gap))+)"
        rf"\d{{3}})(?:[{mark}](?P<part>\d*))?"
    )
    for mark, other in (MARKS, MARKS[::-1])
}
_BARE = {mark: re.compile(rf"[-+0-9eE{mark}]*") for mark in MARKS}


class Typed(str):
    """Text whose decimal mark is a point for sure, and that goes back to a workbook as it was."""

    __slots__ = ("number_format", "value")
    value: Any
    number_format: str

    def __new__(cls, text: str, value: Any, number_format: str) -> Self:
        cell = super().__new__(cls, text)
        cell.value, cell.number_format = value, number_format
        return cell


def typed(number: float) -> Typed:
    """A number that the reader has worked out, as a cell that no decimal comma can mislead."""
    return Typed(f"{number:.15g}", number, "General")


def tidy(text: str) -> str:
    """Without the spaces, look-alike signs and wrappers that spreadsheets and editors add."""
    plain = (text if text.isascii() else text.translate(_PLAIN_FORMS)).strip()
    if plain.startswith('="') and plain.endswith('"'):
        return plain[2:-1].strip()
    return plain.removeprefix("'")


class Numeral(NamedTuple):
    """The value under each decimal mark that fits the text, and the share unit written after it."""

    values: dict[str, float]
    share: str | None

    @property
    def ambiguous(self) -> bool:
        return len(set(self.values.values())) > 1

    def likeliest(self, mark: str) -> float:
        """The value under this decimal mark, or else under the other, or else NaN."""
        return self.values.get(mark, next(iter(self.values.values()), math.nan))


@lru_cache(maxsize=4096, typed=True)
def parse(text: str, share: str | None = None) -> Numeral:
    """`share` is the unit where the text has none of its own."""
    plain = tidy(text).lower()
    bracketed = plain.startswith("(") and plain.endswith(")")
    match = _NUMERAL.fullmatch(plain[1:-1].strip() if bracketed else plain)
    signs = "".join(filter(None, match.group("sign", "late_sign", "last_sign"))) if match else ""
    if match is None or len(signs) + bracketed > 1:
        return Numeral({}, None)
    sign, share = "-" if bracketed else signs, match["share"] or share
    # Moving the exponent, where dividing would round, makes 5.1% the very number that 0.051 is.
    exponent = int(match["exponent"] or 0) + POWERS_OF_TEN.get(share or "", 0)
    values = {}
    for mark in MARKS[:1] if isinstance(text, Typed) else MARKS:
        parts = _DIGITS[mark].fullmatch(match["digits"])
        if parts and (parts["whole"] or parts["part"]) and not (parts["gap"] and match["exponent"]):
            whole = parts["whole"].replace(parts["gap"] or " ", "")
            values[mark] = float(f"{sign}{whole}.{parts['part'] or 0}e{exponent}")
    return Numeral(values, share)


def as_number(value: Any) -> Any:
    """Text that is a number with a decimal point, as that number. All else is left as it is."""
    return parse(value).values.get(".", value) if isinstance(value, str) else value


@dataclass
class MarkEvidence:
    """What a column's cells show of its decimal mark, and the first cell that depends on it."""

    proven: set[str] = field(default_factory=set)
    doubt: tuple[int, str] | None = None

    def add(self, rows: Sequence[int], cells: Sequence[str]) -> None:
        joined = "".join(cells)
        unproven = {mark for mark in MARKS if mark in joined} - self.proven
        for row, cell in zip(rows, cells, strict=True):
            if not unproven:
                return
            if not isinstance(cell, Typed) and ("." in cell or "," in cell):
                numeral = parse(cell)
                if len(numeral.values) == 1:
                    self.proven |= numeral.values.keys()
                    unproven -= self.proven
                elif numeral.ambiguous:
                    self.doubt = self.doubt or (row, cell)


def ambiguity(name: str, text: str) -> InputError:
    small, large = sorted(parse(text).values.values(), key=abs)
    return InputError(
        f"{name} is {text.strip()!r}, which could be {small:g} or {large:g}; "
        "say which mark is the decimal one with --decimal . or --decimal ,"
    )


@dataclass(frozen=True)
class NumberStyle:
    """How one column writes numbers.

    Attributes:
        mark: The decimal mark, if it is known.
        stated: Whether the user named the mark, so that a cell with the other one is a mistake.
        share: The unit in the column's title, as in `vol (%)`.
        scale: What a cell with no unit of its own is multiplied by.
    """

    mark: str | None = None
    stated: bool = False
    share: str | None = None
    scale: Fraction | None = None

    def read(self, name: str, text: str, shares_allowed: bool = True) -> float:
        number = self.read_unscaled(name, text, shares_allowed)
        if self.scale is None or parse(text).share:
            return number
        return number * self.scale.numerator / self.scale.denominator

    def read_unscaled(self, name: str, text: str, shares_allowed: bool = True) -> float:
        numeral = parse(text, self.share)
        values = numeral.values
        if not values:
            remedy = "open and save the workbook" if text.startswith("=") else "give a number"
            raise InputError(f"{name} is {shown(text)}; {remedy}")
        if numeral.share and not shares_allowed:
            raise InputError(f"{name} is {shown(text)} in {numeral.share}; give the amount itself")
        if self.mark in values:
            return values[str(self.mark)]
        if numeral.ambiguous:
            raise ambiguity(name, text)
        if self.stated and not isinstance(text, Typed):
            raise InputError(f"{name} is {shown(text)}, but the decimal mark is {self.mark!r}")
        return next(iter(values.values()))

    def read_bare(self, cells: Sequence[str]) -> Array | None:
        """A whole column at once, if it holds nothing but finite numbers in the barest form."""
        if self.share or self.scale or self.mark is None:
            return None
        if not _BARE[self.mark].fullmatch("".join(cells)):
            return None
        with suppress(ValueError):
            texts = cells if self.mark == "." else [cell.replace(",", ".") for cell in cells]
            numbers = np.fromiter(map(float, texts), float, len(cells))
            if math.isfinite(np.abs(numbers).max()):
                return numbers
        return None


def shown(text: str) -> str:
    """A cell as a message quotes it."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:40] + "...") if text else "empty"


def is_number(text: str) -> bool:
    return bool(parse(text).values)
