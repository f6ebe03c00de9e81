"""The names of assets, which tables spell in any case and with accents in either form."""

import unicodedata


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
