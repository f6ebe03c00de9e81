"""Which encoding a text file is in."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from pricing_core import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950")
# In Western text, these bytes are signs or nothing at all; beside a letter they are letters.
_CENTRAL_LETTER = re.compile(
    rb"[\x8d\x8f\x9d]|[A-Za-z][\xa3\xa5\xaf\xb3\xb9\xbe\xbf][A-Za-z\xc0-\xff]"
)
_FOREIGN_WORD = re.compile(rb"[A-Za-z ]{0,40}[\x80-\xff][ @-\xff]*")
MIXED = "utf-8 with some cp1252"
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_BLOCK = 1 << 20


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark declares, if there is one."""
    return next((name for mark, name in _MARKS if start.startswith(mark)), None)


def detect(path: Path) -> str:
    """By its mark or its bytes. Only a Windows code page involves a guess."""
    start = next(_blocks(path), b"")
    if marked := marked_encoding(start):
        return marked
    even, odd = start[0:2000:2].count(0), start[1:2000:2].count(0)
    if max(even, odd) > len(start[:2000]) / 6 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(_CONTROL.findall(start[:2000].rstrip(b"\0"))) > 2 + len(start[:2000]) / 50:
        raise InputError("it is not text; save the table as CSV, xlsx or Parquet")
    try:
        for _ in codecs.iterdecode(_blocks(path), "utf-8"):
            pass
    except UnicodeDecodeError:
        return _code_page(path)
    return "utf-8"


def is_guess(encoding: str) -> bool:
    return encoding == MIXED or not encoding.startswith("utf")


def open_text(path: Path, encoding: str) -> TextIO:
    """With line ends left as they are."""
    if encoding == MIXED:
        return path.open(encoding="utf-8", errors=MIXED, newline="")
    return path.open(encoding=encoding, newline="")


def _as_windows_text(fault: Any) -> tuple[str, int]:
    """Rows that a Windows program added to a UTF-8 file are in its own code page."""
    return fault.object[fault.start : fault.end].decode("cp1252", "replace"), fault.end


codecs.register_error(MIXED, _as_windows_text)


def _code_page(path: Path) -> str:
    """Numbers are ASCII in all of them, so a wrong guess can touch only the user's own words."""
    from charset_normalizer import from_bytes

    block = next(block for block in _blocks(path) if not block.isascii())
    lines = b"\n".join([line for line in block.splitlines() if not line.isascii()][:500])
    words = b" ".join(dict.fromkeys(_FOREIGN_WORD.findall(lines)))
    foreign = re.findall(rb"[\x80-\xff]+", words)
    sound = [run for run in foreign if _decodes(run, "utf-8")]
    if 2 * len(sound) >= len(foreign):
        return MIXED
    latin = "cp1250" if _CENTRAL_LETTER.search(words) else "cp1252"
    # Accents come one or two at a time; other alphabets come in whole words.
    in_words = 2 * sum(len(run) for run in foreign if len(run) > 2) > sum(map(len, foreign))
    if not in_words and _decodes(words, latin):
        return latin
    possible = [name for name in _OTHER_SCRIPTS if _decodes(lines, name)]
    best = from_bytes(words, cp_isolation=possible).best() if possible else None
    fallbacks = (name for name in (latin, *possible) if _decodes(lines, name))
    return str(best.encoding) if best else next(fallbacks, latin)


def _decodes(content: bytes, encoding: str) -> bool:
    return "\ufffd" not in content.decode(encoding, "replace")


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(_BLOCK), b"")
