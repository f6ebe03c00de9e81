"""The unit of a column, as its title or the user states it."""

import re
from fractions import Fraction

from pricing_core import InputError
from surrogate.readers.cells.words import split

SHARES = {"%": "%", "pct": "%", "percent": "%", "bp": "bp", "bps": "bp"}
PERIODS = {
    spelling: period
    for period, spellings in {
        "y": "y yr yrs year years",
        "m": "m month months",
        "w": "w week weeks",
        "d": "d day days",
    }.items()
    for spelling in spellings.split()
}
_PERIOD_WORDS = PERIODS | {
    spelling: period
    for period, spellings in {
        "y": "yearfrac yte",
        "m": "mos mth mths",
        "w": "wk wks",
        "d": "dte dtm dtx",
        "business days": "bdays bdte busdays workdays weekdays",
        "hours": "hour hours hrs",
        "minutes": "minute minutes mins",
        "seconds": "seconds secs",
    }.items()
    for spelling in spellings.split()
}
_PLURALS = {"y": "years", "m": "months", "w": "weeks", "d": "days"}
_BUSINESS = frozenset(("business", "bus", "biz", "trading", "working", "work"))
_DAY_COUNTS = frozenset(("252", "360", "365"))
_RUN_TOGETHER = re.compile(r"^(days|weeks|months|years)(?=to|left|until)")
_SCALED = re.compile(r"(.+?)\s*([*/])\s*([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*")
_FACTOR = re.compile(r"(?=.*[1-9])(?!0*\.?0*[eE])(\d{1,15}\.?|\d{0,15}\.\d{1,15})([eE][-+]?\d\d?)?")


def period_in(title: str) -> str | None:
    """The one unit of time that a title mentions, as `DTE` and `daysToExpiry` do."""
    words = [part for word in split(title) for part in _RUN_TOGETHER.split(word) if part]
    # A letter is a unit only at the end, as in `term_m`.
    named = [word for word in words[:-1] if len(word) > 1] + words[-1:]
    periods = {_PERIOD_WORDS[word] for word in named if word in _PERIOD_WORDS}
    if len(periods) != 1 or ("/" in title and _DAY_COUNTS.intersection(words)):
        return None
    return "business days" if periods == {"d"} and _BUSINESS.intersection(words) else periods.pop()


def share_in(title: str) -> str | None:
    """Percent or basis points, if a title mentions either."""
    return next((SHARES[word] for word in split(title) if word in SHARES), None)


def suffix(share: str | None, period: str | None, scale: Fraction | None) -> str:
    """A unit and a scale as the user would write them after a parameter's name."""
    unit = share or _PLURALS.get(period or "", period)
    text = f" ({unit})" if unit else ""
    if scale is None:
        return text
    return f"{text}/{float(1 / scale):g}" if scale < 1 else f"{text}*{float(scale):g}"


def scaled(name: str) -> tuple[str, Fraction | None]:
    """`strike/1000` as the name and the factor that its cells are multiplied by."""
    match = _SCALED.fullmatch(name)
    if match is None:
        return name, None
    if not _FACTOR.fullmatch(match[3]):
        raise InputError(
            f"cannot scale {match[1]} by {match[3]}; give a plain number above 0, "
            f"as in '{match[1]}/1000'"
        )
    factor = Fraction(match[3])
    return match[1], factor if match[2] == "*" else 1 / factor
