"""What a listed option's root says of where it trades, and of how it settles.

The facts are those of the contract specifications of Cboe, Nasdaq and Deribit.
"""

import re
from datetime import date

from surrogate.readers.cells import symbols
from surrogate.readers.chains.draft import Draft
from surrogate.readers.vocabulary import first_titled

_US_INDICES = re.compile(
    r"(SPX|NDX|RUT|VIX|DJX)([WPQ]|PM)?|XSP|XND|XEO|NQX|MRUT|NANOS|SPESG|MX(EA|EF|ACW|USA|WLD)"
)
_OTHER_INDICES = re.compile(r"(BANK|FIN|MIDCP)?NIFTY|SENSEX|BANKEX")
_US_SYMBOL = re.compile(r"[CP]\d{8}$|^\.|\|.*[CP]$|\)$")
_US_BROKERS_TITLE = re.compile(r"(?i)option quote for \W?([a-z.]+)")
_COIN_SYMBOL = re.compile(r"(BTC|ETH|SOL|BNB|XRP|DOGE|[A-Z]+[-_]USD[CT]?)-")
_VOLATILITY_INDEX = re.compile(r"VIXW?|V2TX|OVS2?|VSTOXX")


def chain_root(draft: Draft) -> str:
    """The first option's root, or else the underlying's name; empty if the chain has neither."""
    title = first_titled(draft.unnamed, "root") or first_titled(draft.unnamed, "underlying")
    named = next(iter(draft.unnamed[title])) if title else ""
    return symbols.root_of(_first_symbol(draft) or named or _in_brokers_title(draft))


def is_index(root: str) -> bool:
    """Whether its options are European ones on an index."""
    return bool(_US_INDICES.fullmatch(root) or _OTHER_INDICES.fullmatch(root))


def settles_at_the_open(root: str, expiry: date | None) -> bool:
    """VIX's options all do, and the large indices' monthlies, which expire on the third Friday.

    A holiday moves that to the Thursday. Weeklies have roots of their own, which brokers may drop.
    """
    monthly = not expiry or (
        expiry.weekday() >= 3 and 15 <= expiry.day + 4 - expiry.weekday() <= 21
    )
    return root in ("VIX", "VIXW") or (monthly and root in ("SPX", "NDX", "RUT", "DJX"))


def is_in_the_us(draft: Draft) -> bool:
    listed = _US_SYMBOL.search(_first_symbol(draft)) or _US_INDICES.fullmatch(chain_root(draft))
    return bool(listed or _in_brokers_title(draft))


def is_on_a_coin(draft: Draft) -> bool:
    return bool(_COIN_SYMBOL.match(_first_symbol(draft)))


def is_on_futures(draft: Draft) -> bool:
    """Whether it is of a volatility index, which cannot be held, so that no carry ties it."""
    called = is_called_an_index(draft) and "volatility index" in " ".join(_title_words(draft))
    return called or bool(_VOLATILITY_INDEX.fullmatch(chain_root(draft)))


def is_called_an_index(draft: Draft) -> bool:
    """Whether the title lines name an index, and not a fund that tracks one."""
    words = _title_words(draft)
    return "index" in words and {"fund", "etf", "etn", "trust", "ishares"}.isdisjoint(words)


def _title_words(draft: Draft) -> list[str]:
    return [word for line in draft.table.preamble for word in re.findall(r"\w+", line[0].lower())]


def _first_symbol(draft: Draft) -> str:
    cells = draft.cells(draft.symbols) if draft.symbols else ()
    return next((cell.strip().upper() for cell in cells if symbols.cells_of(cell)), "")


def _in_brokers_title(draft: Draft) -> str:
    matches = (_US_BROKERS_TITLE.search(" ".join(line)) for line in draft.table.preamble)
    return next((match[1] for match in matches if match), "")
