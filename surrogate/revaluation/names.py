"""The names of assets, which tables spell in any case and with accents in either form."""

import unicodedata


def same_name(first: str, second: str) -> bool:
    return _key(first) == _key(second)


class Spellings:
    """Gives each name as it was first spelt."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        return self._first.setdefault(_key(name), name)


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
