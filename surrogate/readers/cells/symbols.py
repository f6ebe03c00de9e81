"""The terms in an option's name, such as `XYZ   270319P00045000` or `XYZ-19MAR27-45-P`."""

import re
from functools import lru_cache

from surrogate.readers.cells import dates
from surrogate.readers.cells.numerals import Typed

_EXPIRY = (
    r"(?:(?<!\d)|(?<=[A-Z]\d)(?=\d{6}[CP]))"  # an adjusted option's root ends in a digit
    r"(?P<maturity>\d{6}|\d{8}|\d\d?[A-Z]{3}(?:\d\d|\d{4})??|\d\d? [A-Z]{3} \d{2,4}"
    r"|\d{1,4}[-/]\d\d?[-/]\d{1,4}|\d\d?/\d\d)"
)
_STRIKE = r"\$?(?P<strike>\d+(?:[.D]\d+)?)"  # Deribit writes 22.5 as 22d5
_OPTION = r"(?P<option>[CP])(?:ALL|UT|E)?"
_GAP = r"[-_| ]"
_SYMBOLS = [
    re.compile(rf"{_EXPIRY}{terms}(?:{_GAP}[A-Z]+)?$")
    for terms in (
        rf"{_GAP}*{_OPTION}{_GAP}*{_STRIKE}",
        rf"(?:{_GAP}+|(?<=[A-Z])){_STRIKE}{_GAP}*{_OPTION}",
    )
]
# The year, the day, and a letter for the month: A to L for a call, and M to X for a put.
_LETTERED = re.compile(rf"\([A-Z]+(\d\d)(\d\d)([A-X]){_STRIKE}(?:-[A-Z\d])?\)$")
_OCC_STRIKE = re.compile(r"\d{8}")
# India's weeklies have the year, one character for the month, and the day.
_WEEKLY = re.compile(r"[A-Z](\d\d)([1-9OND])([0-3]\d)([1-9]\d{3,5})([CP])E$")
_JOINED = re.compile(r"[A-Z](\d\d[A-Z]{3})(\d\d)([1-9]\d*(?:\.\d+)?)([CP])E$")
_SIDED = re.compile(r"(?i)(?:([cp])(?:all|ut|e)? ?)?(\$?\d[\d.,]*) ?(?:([cp])(?:all|ut|e)?)?")
_CME_WEEKLIES = "EW|QN|LO|OG|ZN|ZB|ZF|ZT|ZC|ZW|LN"
"""These roots are followed by the number of the week."""
_ADJUSTED = re.compile(
    rf"(?!(?:{_CME_WEEKLIES})[1-5]$)(?:O:)?\W*[A-Z]+\d(?:$|[ |]|(?=\d{{6}}[CP]))"
)
_ROUND_STRIKE = re.compile(r"\d{1,3}0*|\d{2,4}(?:\.5|[27]5|50)")
_ROOT = re.compile(r"(?:[A-Z]+:)?\W*([A-Z]+(?:[./][A-Z]\b|_USD[CT])?)|.*\(([A-Z]+)\d")


def terms_in(symbol: str, level: float | None = None) -> dict[str, str]:
    """The text of each term, as it stands in the name.

    `level` is the spot or the strike, which settles a name that can be read in two ways.
    """
    plain = symbol.strip().upper() if len(symbol) < 60 else ""
    if match := _LETTERED.search(plain):
        side, month = divmod(ord(match[3]) - ord("A"), 12)
        expiry = f"{match[1]}{month + 1:02}{match[2]}"
        return {"maturity": expiry, "option": "CP"[side], "strike": match["strike"]}
    if match := _WEEKLY.search(plain):
        expiry = f"{match[1]}{'123456789OND'.index(match[2]) + 1:02}{match[3]}"
        return {"maturity": expiry, "option": match[5], "strike": match[4]}
    if (match := _JOINED.search(plain)) and _has_its_year(match, level):
        return {"maturity": match[1] + match[2], "option": match[4], "strike": match[3]}
    matches = (pattern.search(plain) for pattern in _SYMBOLS)
    return next((match.groupdict() for match in matches if match), {})


def _has_its_year(match: re.Match[str], level: float | None) -> bool:
    """`28JAN27620` is 620 on 28 January 2027, or else 27,620 in January 2028.

    With no level to go by, it is the second only if an exchange would list such a strike.
    """
    dated, monthly = float(match[3]), float(match[2] + match[3])
    if not dates.readings(match[1] + match[2]):
        return False
    if level and level > 0:
        return level**2 < dated * monthly
    return not _ROUND_STRIKE.fullmatch(match[2] + match[3])


def has_two_readings(symbol: str) -> bool:
    """Whether its strike depends on the `level` that it is read with."""
    return terms_in(symbol, 1e-9) != terms_in(symbol, 1e9)


@lru_cache(maxsize=50_000)
def cells_of(symbol: str, level: float | None = None) -> dict[str, str]:
    """Each term as a cell would have it. An expiry that names no day is left out."""
    terms = terms_in(symbol, level)
    if not terms:
        return {}
    strike, expiry = terms["strike"].replace("D", "."), terms["maturity"]
    if _OCC_STRIKE.fullmatch(strike):  # in thousandths
        strike = f"{int(strike) / 1000:.10g}"
    cells = {
        "strike": Typed(strike, float(strike), "General"),
        "option": "call" if terms["option"] == "C" else "put",
    }
    if len(expiry) == 6 and expiry.isdigit():
        expiry = f"{dates.full_year(expiry[:2])}{expiry[2:]}"
    if days := set((dates.readings(expiry) or {}).values()):
        cells["maturity"] = days.pop().isoformat() if len(days) == 1 else expiry
    return cells


def sided_strike(cell: str) -> tuple[str, str] | None:
    """The strike and the side in a cell such as `60.00C` or `P 60`."""
    match = _SIDED.fullmatch(cell.strip()) if len(cell) < 40 else None
    if match is None or bool(match[1]) == bool(match[3]):
        return None
    return match[2], "call" if (match[1] or match[3]).upper() == "C" else "put"


def is_adjusted(symbol: str) -> bool:
    """Whether its root ends in a digit, as it does once a split or a merger changes its terms."""
    return bool(_ADJUSTED.match(symbol.strip().upper()))


def root_of(symbol: str) -> str:
    """The underlying's name."""
    match = _ROOT.match(symbol.strip().upper())
    return (match[1] or match[2]) if match else ""
