"""What makes two studies the same one: everything that bears on the price at a point.

Counts, the name and `[surrogate]` do not, so changing them keeps what is already priced.
"""

import hashlib
import inspect
import json
from collections.abc import Mapping
from functools import partial
from numbers import Number
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from surrogate.studies import Study

Identity = dict[str, Any]

_IMMATERIAL = {"enabled", "samples", "workers"}


def identity_of(study: "Study") -> Identity:
    box = study.box
    facts: Identity = {"the model": box.model, "the contract": box.contract}
    facts |= box.held | dict(box.ranges)
    facts |= {"the order of the inputs": box.inputs, "the list of methods": study.methods}
    facts |= {f"[design] {key}": getattr(study.design, key) for key in ("seed", "crowding")}
    for section in (study.finite_difference, study.monte_carlo):
        if section.method in study.methods:
            settings = section.model_dump(exclude_none=True, exclude=_IMMATERIAL)
            facts |= {f"[{section.method}] {key}": value for key, value in settings.items()}
    for cls in box.classes if box.model else ():
        if cls.family != cls.name:
            facts[f"the code of {cls.name}"] = _fingerprint(cls)
    if study.pricer is not None:
        facts["the code of the pricer"] = _fingerprint(study.pricer)
    as_stored: Identity = json.loads(json.dumps(facts, default=repr))
    return as_stored


def difference(stored: Identity, wanted: Identity) -> str | None:
    """The first thing that the two disagree on, in words."""
    for key in wanted | stored:
        if stored.get(key) != wanted.get(key):
            there, here = ("not set" if s.get(key) is None else s[key] for s in (stored, wanted))
            return f"{key} is {there} there and {here} here"
    return None


def _fingerprint(code: Any) -> str:
    """Of a user's source text and the plain values it is bound to. What it calls is not seen."""
    if isinstance(code, partial):
        facts = [_fingerprint(code.func), _plain(dict(enumerate(code.args)) | code.keywords)]
    elif inspect.ismethod(code):
        facts = [_fingerprint(code.__self__), code.__name__]
    elif inspect.isfunction(code):
        bound = inspect.getclosurevars(code)
        defaults = {n: p.default for n, p in inspect.signature(code).parameters.items()}
        facts = [_source(code), _plain({**bound.globals, **bound.nonlocals, **defaults})]
    elif isinstance(code, type):
        facts = [_source(code)]
    elif hasattr(code, "__wrapped__"):
        return _fingerprint(code.__wrapped__)
    else:
        facts = [_source(type(code)), _plain(getattr(code, "__dict__", {}))]
    return hashlib.sha256("".join(facts).encode()).hexdigest()[:12]


def _source(code: Any) -> str:
    try:
        return inspect.getsource(code)
    except (OSError, TypeError):
        return str(code.__qualname__)


def _plain(values: Mapping[Any, Any]) -> str:
    """Public numbers and words. Lists and objects are left out: they may be logs or caches."""
    public = ((str(name), value) for name, value in values.items() if str(name)[0] != "_")
    return repr(sorted(item for item in public if isinstance(item[1], Number | str)))
