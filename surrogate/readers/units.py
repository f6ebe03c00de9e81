"""The unit of a column: as its title or the user states it, and the sizes that betray another."""

import re
from fractions import Fraction

from pricing_core import InputError
from surrogate.readers.cells import numerals
from surrogate.readers.cells.words import split

SHARES = {"%": "%", "pct": "%", "percent": "%", "bp": "bp", "bps": "bp"}
_SPELLINGS = {
    "y": ("y yr yrs year years", "yearfrac yte"),
    "m": ("m month months", "mos mth mths"),
    "w": ("w week weeks", "wk wks"),
    "d": ("d day days", "dte dtm dtx"),
    "business days": ("", "bdays bdte busdays workdays weekdays"),
    "hours": ("", "hour hours hrs"),
    "minutes": ("", "minute minutes mins"),
    "seconds": ("", "seconds secs"),
}
"""Each period as it may follow a parameter's name, and as other titles mention it."""
PERIODS = {word: period for period, (words, _) in _SPELLINGS.items() for word in words.split()}
_PERIOD_WORDS = {w: period for period, lists in _SPELLINGS.items() for w in " ".join(lists).split()}
_PLURALS = {"y": "years", "m": "months", "w": "weeks", "d": "days"}
_BUSINESS = frozenset(("business", "bus", "biz", "trading", "working", "work"))
_DAY_COUNTS = frozenset(("252", "360", "365"))
_RUN_TOGETHER = re.compile(r"^(days|weeks|months|years)(?=to|left|until)")
_SCALED = re.compile(r"(.+?)\s*([*/])\s*([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*")
_FACTOR = re.compile(r"(?=.*[1-9])(?!0*\.?0*[eE])(\d{1,15}\.?|\d{0,15}\.\d{1,15})([eE][-+]?\d\d?)?")


# Where a column states no unit, these sizes tell percent from decimals. Each reader weighs them
# with evidence of its own: the chain's parity rate for a curve, the book's level for a history.
NOTABLE_RATE, HIGH_RATE = 0.06, 0.2
HIGH_VOLATILITY, HIGHEST_VOLATILITY = 1.5, 5
HIGHEST_LEVEL = {"volatility": 3.0, "rate": 0.3, "dividend_yield": 0.3}
"""The most that a history in decimals stays at for long."""
LARGEST_MOVE = {
    "relative": (0.99, "a share: write 5% as 0.05"),
    "elapsed": (0.99, "years: write one day as 1d, and one year as 1y"),
    "variance": (0.49, "a decimal: from a volatility of 20% to one of 21% is 0.0041"),
    "volatility": (0.49, "a decimal: write a point as 0.01"),
    **dict.fromkeys(("rate", "dividend_yield"), (0.099, "a decimal: write 25bp as 0.0025")),
}
"""The largest usual move in a scenario, and how such a column is read."""
UNIT_NAMES = {None: "decimals", "%": "percent", "bp": "basis points"}


def factor(share: str | None) -> float:
    """What makes decimals of numbers in percent or basis points."""
    return 10.0 ** numerals.POWERS_OF_TEN.get(share or "", 0)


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
    scale = Fraction(match[3])
    return match[1], scale if match[2] == "*" else 1 / scale
