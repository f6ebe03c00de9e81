"""What makes two studies the same one: everything that bears on the price at a point.

Counts, the name and `[surrogate]` do not, so changing them keeps what is already priced.
"""

import hashlib
import inspect
import json
from dataclasses import is_dataclass
from functools import partial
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
    """Of a user's own source text. What that code calls, or reads from outside, is not seen."""
    if isinstance(code, partial):
        text = f"{_fingerprint(code.func)}{code.args}{code.keywords}"
    elif is_dataclass(code) and not isinstance(code, type):
        text = repr(code)
    else:
        owner = code if hasattr(code, "__qualname__") else type(code)
        try:
            text = inspect.getsource(owner)
        except (OSError, TypeError):
            text = owner.__qualname__
    return hashlib.sha256(text.encode()).hexdigest()[:12]
