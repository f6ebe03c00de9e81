"""TOML as editors save it: with a byte-order mark, in UTF-16, or in a Windows code page."""

import re
import tomllib
import warnings
from typing import Any

from pricing_core import InputError
from surrogate.common import limits
from surrogate.readers.files.text import encoding_of, is_guess
from surrogate.storage.files import PathLike, existing_file

_HINTS = (
    (r"=\s*-?\d+,\d+\s*(#|$)|(low|high)\s*=\s*-?\d+,\d", "write decimals with a point"),
    (r"\d\s*%", "write 5% as 0.05"),
    (r"[=\s-]\.\d", "write .5 as 0.5"),
    (r"=\s*(True|False|TRUE|FALSE)", "write true and false in lower case"),
    ("[\u2018\u2019\u201c\u201d]", "use straight quotes"),
    ("[\u2212\u2013]", "write a minus sign as -"),
    (r"=\s*[A-Za-z]", 'put words in "quotes"'),
)


def read_toml(path: PathLike) -> dict[str, Any]:
    file = existing_file(path, limits.STUDY_BYTES)
    try:
        encoding = encoding_of(file)
    except InputError:
        raise InputError(f"{path} is not valid TOML, as it is not text; check the path") from None
    guessed = is_guess(encoding)
    text = file.read_bytes().decode("cp1252" if guessed else encoding, "replace").lstrip("\ufeff")
    text = re.sub(r"\r+\n|\r", "\n", text).replace("\u00a0", " ").rstrip("\x1a")
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as fault:
        raise InputError(f"{path} is not valid TOML: {fault}{_context(text, fault)}") from None
    # Keys and numbers are ASCII in every code page, so a wrong guess can touch only the title.
    if guessed and not str(tables.get("name")).isascii():
        warnings.warn(
            f"{path} is not UTF-8, and its name was read in the Western code page as "
            f"{tables['name']!r}; if that is wrong, save the file as UTF-8",
            UnicodeWarning,
            stacklevel=3,
        )
    return tables


def _context(text: str, fault: Exception) -> str:
    """The line at fault, and the remedy if it is a common slip."""
    place = re.search(r"at line (\d+)", str(fault))
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
    hint = next((hint for slip, hint in _HINTS if re.search(slip, line)), "correct that line")
    return f", in {line[:80]!r}; {hint}" if line else ""
