"""Any value as a text and its named parts, the same in every process."""

import copyreg
import hashlib
import re
from collections.abc import Mapping
from functools import cached_property
from types import CodeType, MappingProxyType, MethodType, NoneType
from typing import Any, NamedTuple

import numpy as np

from surrogate.runs.identity import bytecode

_SCALARS = (NoneType, bool, int, float, complex, str, bytes, bytearray, range, slice, type(...))
_DEEPEST = 32
# Locks, logs, queues, the environment and random generators hold a process's state, not a study's.
_STATEFUL = re.compile(
    r"(_?(thread|threading|queue|logging|os|io|random|asyncio|concurrent|multiprocessing|tempfile"
    r"|weakref|itertools)|numpy\.random|distributed)(\.|$)"
)


class Description(NamedTuple):
    """`parts` is None for what can have none, and empty for what has none yet."""

    text: str
    parts: Mapping[str, Any] | None = None


OPAQUE = Description("opaque")
"""This describes an object that keeps its state to itself, such as a C++ handle."""


def digest(content: str | bytes) -> str:
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:12]


def literal(value: Any, depth: int = 0) -> str | None:
    """The text of a number, a word, an array, a code object, or a collection of only those."""
    kind = type(value)
    if kind in _SCALARS:
        return repr(value)
    if kind is CodeType:
        return literal(bytecode.meaning(value))
    if (kind is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
        return f"{value.dtype} {value.shape} {digest(value.tobytes())}"
    if kind not in (tuple, list, set, frozenset, dict) or depth > _DEEPEST:
        return None
    texts = []
    for item in list(value.items() if kind is dict else value):
        if (text := literal(item, depth + 1)) is None:
            return None
        texts.append(text)
    return f"{kind.__name__}({', '.join(sorted(texts) if kind in (set, frozenset) else texts)})"


def is_table(value: Any) -> bool:
    """Whether it is a dictionary of named values."""
    return type(value) in (dict, MappingProxyType) and all(type(key) is str for key in list(value))


def of_object(value: Any, users: bool) -> Description:
    """An object's class and state. `users` says whether the class is the user's."""
    kind = type(value)
    if isinstance(value, property):
        return Description("property", {"get": value.fget, "set": value.fset})
    if isinstance(value, MethodType):
        return Description("method", {"self": value.__self__, "function": value.__func__})
    if not users and _STATEFUL.match(kind.__module__):
        return Description(kind.__qualname__)
    if not users and callable(wrapped := _wrapped(value)):
        return Description(kind.__qualname__, {"wrapped": wrapped})
    if hasattr(kind, "__dlpack__") and hasattr(kind, "detach"):  # a tensor's pickle has addresses
        return Description("tensor", {"values": value.tolist()})
    state = _pickled_state(value)
    if state is None and not hasattr(value, "__dict__"):
        return OPAQUE
    if users or state is None:
        state = (state or {}) | getattr(value, "__dict__", {})
    parts = {
        str(name): None if _is_exception(part) else part
        for name, part in state.items()
        if name != "__doc__" and not isinstance(getattr(kind, str(name), None), cached_property)
    }
    return Description("object", {"__class__": kind} | dict(sorted(parts.items())))


def _wrapped(value: Any) -> Any:
    """What a decorator such as `lru_cache`, `staticmethod` or numba's was given."""
    try:
        return object.__getattribute__(value, "__wrapped__")
    except AttributeError:
        return None


def _pickled_state(value: Any) -> dict[str, Any] | None:
    """The state by pickle's protocol, which reaches slots and what extension types hold."""
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # a connection or a handle may refuse in any way
        return None
    if isinstance(reduced, str):
        return {"__name__": reduced}
    padded: tuple[Any, ...] = (*reduced, None, None, None)
    _, arguments, state, items, pairs = padded[:5]
    named = state if is_table(state) else {"__state__": state}
    rest = {
        "__arguments__": [argument for argument in arguments if argument is not type(value)],
        "__items__": [*(items or ()), *(pairs or ())],
    }
    return dict(named) | {name: part for name, part in rest.items() if part}


def _is_exception(value: Any) -> bool:
    """One that an object holds, to raise or as a record, bears on no price."""
    return issubclass(value if isinstance(value, type) else type(value), BaseException)
