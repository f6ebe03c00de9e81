"""What the libraries raise and warn."""

from collections.abc import Iterable
from difflib import get_close_matches

_LONGEST_SHOWN = 60


class InputError(ValueError):
    """A value that cannot be used. The message names it and the remedy."""


class UnsupportedError(InputError):
    """A method cannot price this model and contract. The message names those that can."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than was asked for. Its `error` says by how much."""


def shown(value: object) -> str:
    """A value as a message quotes it: on one short line, whatever its size."""
    shape = getattr(value, "shape", ())
    if isinstance(shape, tuple) and shape:
        return f"an array of shape {tuple(shape)}"
    text = " ".join(line.strip() for line in repr(value).splitlines())
    return text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 3]}..."


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one or else all of them."""
    choices = list(known)
    nearest = get_close_matches(str(name).lower(), choices, n=1)
    remedy = f"did you mean {nearest[0]!r}?" if nearest else f"use one of {', '.join(choices)}"
    return InputError(f"unknown {kind} {shown(name)}; {remedy}")
