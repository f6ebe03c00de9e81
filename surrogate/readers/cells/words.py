"""Words as people write them: `C` for call, `Black-Scholes` for black_scholes."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from surrogate.readers.cells.numerals import tidy

_SHORT_FORMS = {
    "call": ("c", "calls", "ce"),
    "put": ("p", "puts", "pe"),
    "european": ("e", "eu", "eur", "euro"),
    "american": ("a", "am", "amer"),
    "bermudan": ("b", "berm", "bermuda"),
    "in": ("knockin", "ki"),
    "out": ("knockout", "ko"),
    "arithmetic": ("arith",),
    "geometric": ("geo", "geom"),
    "best": ("max", "bestof"),
    "worst": ("min", "worstof"),
    "black_scholes": ("bs", "bsm", "blackscholesmerton"),
    "heston_hull_white": ("hhw",),
    "vanilla": ("plainvanilla",),
    "digital": ("binary",),
    "double_no_touch": ("dnt",),
}
_WORD = re.compile(r"%|\d+|[A-Z]{2,}s(?![a-z])|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+")


def squash(text: str) -> str:
    """Letters and digits alone, in one case, so that spelling is all that is left to compare."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def split(title: str) -> list[str]:
    """The words of `daysToExpiry`, `mark_iv` or `IV (%)`, in lower case."""
    return [word.casefold() for word in _WORD.findall(unicodedata.normalize("NFKC", title[:200]))]


def match(text: str, words: Iterable[str]) -> str | None:
    """Which of `words` the text stands for."""
    return _spellings(tuple(words)).get(squash(tidy(text)))


def side_of(text: str) -> str | None:
    """`call` or `put`, if the text stands for either."""
    return match(text, ("call", "put"))


@lru_cache(maxsize=64)
def _spellings(words: tuple[str, ...]) -> dict[str, str]:
    short = {form: word for word in words for form in _SHORT_FORMS.get(word, ())}
    return short | {squash(word): word for word in words}


def same_name(first: str, second: str) -> bool:
    return folded(first) == folded(second)


class Spellings:
    """Gives each name as it was first spelt."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        return self._first.setdefault(folded(name), name)


def folded(name: str) -> str:
    """The same for every spelling of a name."""
    return unicodedata.normalize("NFC", name).casefold()
