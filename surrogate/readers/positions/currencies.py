"""A book's currencies. Amounts are added only once `fx_rate` has put them all in one."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pricing_core import InputError

_DEAR = frozenset(("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD"))
_CHEAP = frozenset(
    "JPY CNY CNH HKD TWD KRW INR IDR THB SEK NOK DKK CZK HUF PLN ILS TRY ZAR BRL MXN GBX".split()  # noqa: SIM905
)
"""A unit of any of these is worth well under one of any of those."""
CODES = _DEAR | _CHEAP
_SIGNS = {"$": "USD", "\u20ac": "EUR", "\u00a3": "GBP", "\u00a5": "JPY", "\u20b9": "INR"}
_IN_AN_AMOUNT = re.compile("|".join(map(re.escape, (*_SIGNS, *_SIGNS.values(), "CHF"))))


class Denomination(NamedTuple):
    """A row's currency, or "" if it gives none, and the worth of a unit of it in the book's."""

    row: int
    currency: str
    fx_rate: float | None


def currency_of(named: Sequence[str], amounts: Iterable[str]) -> str:
    """As its column names it, or else as one of the row's amounts is written."""
    if named:
        return "GBX" if named[0] == "GBp" else _SIGNS.get(named[0], named[0].upper())
    found = _IN_AN_AMOUNT.search(" ".join(amounts).upper())
    return _SIGNS.get(found[0], found[0]) if found else ""


def check_currencies(rows: Sequence[Denomination]) -> None:
    """Refuse amounts that would be added in different currencies, and rates quoted upside down."""
    rates = {each.currency: each.fx_rate or 1.0 for each in rows if each.currency}
    at_par = {
        each.currency: each.row for each in rows if each.currency and each.fx_rate in (None, 1)
    }
    unconverted = [each for each in rows if each.currency and each.fx_rate is None]
    if unconverted and len(at_par) > 1:
        (first, row), (second, other), *_ = at_par.items()
        raise InputError(
            f"row {row} is in {first} and row {other} is in {second}, which cannot be added; give "
            "a column fx_rate, with what one unit of each row's currency is worth in the book's"
        )
    for cheap in sorted(rates.keys() & _CHEAP):
        for dear in sorted(rates.keys() & _DEAR):
            if rates[cheap] >= rates[dear]:
                raise InputError(
                    f"fx_rate is {rates[cheap]:g} for {cheap} and {rates[dear]:g} for {dear}; give "
                    "what one unit of each row's currency is worth in the book's, not its inverse"
                )
