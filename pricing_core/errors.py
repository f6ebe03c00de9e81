"""What the libraries raise and warn."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A value that cannot be used. The message names it and the remedy."""


class UnsupportedError(InputError):
    """A method cannot price this model and contract. The message names those that can."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than was asked for. Its `error` says by how much."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one or else all of them."""
    choices = list(known)
    nearest = get_close_matches(str(name).lower(), choices, n=1)
    remedy = f"did you mean {nearest[0]!r}?" if nearest else f"use one of {', '.join(choices)}"
    return InputError(f"unknown {kind} {name!r}; {remedy}")
