"""How the first release knew a user's code, which its folders are still matched by."""

import inspect
from collections.abc import Mapping
from functools import partial
from numbers import Number
from typing import Any

from surrogate.runs.identity.values import digest


def source_digest(code: Any) -> str | None:
    """Of the source text and the plain values it is bound to. None where there is no source."""
    try:
        return _digest_of(code)
    except (OSError, TypeError):
        return None


def _digest_of(code: Any) -> str:
    if isinstance(code, partial):
        facts = [_digest_of(code.func), _plain(dict(enumerate(code.args)) | code.keywords)]
    elif inspect.ismethod(code):
        facts = [_digest_of(code.__self__), code.__name__]
    elif inspect.isfunction(code):
        bound = inspect.getclosurevars(code)
        defaults = {n: p.default for n, p in inspect.signature(code).parameters.items()}
        facts = [inspect.getsource(code), _plain({**bound.globals, **bound.nonlocals, **defaults})]
    elif isinstance(code, type):
        facts = [inspect.getsource(code)]
    elif hasattr(code, "__wrapped__"):
        return _digest_of(code.__wrapped__)
    else:
        facts = [inspect.getsource(type(code)), _plain(getattr(code, "__dict__", {}))]
    return digest("".join(facts))


def _plain(values: Mapping[Any, Any]) -> str:
    public = ((str(name), value) for name, value in values.items() if str(name)[0] != "_")
    return repr(sorted(item for item in public if isinstance(item[1], Number | str)))
