"""What makes two studies the same one: everything that bears on the price at a point.

Counts, the name and `[surrogate]` do not, so changing them keeps what is already priced.
"""

import inspect
import json
import re
from collections.abc import Mapping, Sequence, Set
from functools import partial
from numbers import Number
from typing import Any

from surrogate.runs.identity.fingerprint import Fingerprint
from surrogate.runs.identity.origins import PACKAGES, package_of
from surrogate.runs.identity.values import digest
from surrogate.studies.study import Study

Facts = dict[str, Any]

_METHODS = "the list of methods"
_FREE = ("integral", "binomial")
"""These methods have no settings, and `train_on` alone brings them in."""
_IMMATERIAL = {"enabled", "samples", "workers"}
_GENERATED = re.compile(
    r"(__bases__\.\d+\.)*__(dataclass_\w+|match_args|init|eq|hash|repr|setattr|delattr)__"
)
"""What `dataclass` writes for a model or a contract. That changes with the parameters which it
inherits from a release, and the values that it would give are among a study's facts already."""


class Identity:
    """A study's values, and a digest of each part of its user's code.

    A part that is seen to change while pricing, as a log, a counter or a cache does, is the code's
    working state. Its digest is None from then on, and matches any other.

    Attributes:
        opaque: The parts in which a change cannot be seen.
    """

    def __init__(self, study: Study) -> None:
        classes = self._classes = study.box.classes if study.box.model else ()
        users = {cls.name: cls for cls in classes if package_of(cls) not in PACKAGES}
        users |= {} if study.pricer is None else {"the pricer": study.pricer}
        self._code = {f"the code of {name}": code for name, code in users.items()}
        self._facts = _values_of(study)
        self._defaults = study.box.held.keys() - study.box.fixed.keys()
        self._defaults |= {key for key, value in self._facts.items() if value == []}
        self._earlier_methods = self._facts[_METHODS]
        if classes and study.box.example()[1].observation and not study.finite_difference.enabled:
            # An earlier release had no grid for it. Its prices stand, and the grid's join them.
            self._earlier_methods = [m for m in self._facts[_METHODS] if m != "finite_difference"]
        self.opaque: list[str] = []
        for key, code in self._code.items():
            fingerprint = Fingerprint(code)
            self._facts[key] = fingerprint.digests
            self.opaque += [f"{path or 'itself'} in {key}" for path in fingerprint.opaque]

    @property
    def has_users_code(self) -> bool:
        return bool(self._code)

    def to_json(self) -> str:
        return json.dumps(self._facts)

    def match(self, records: Sequence[Facts]) -> str | None:
        """The first thing that a stored identity differs in, in words; None if all agree."""
        working = {key: _working_state(records, key) for key in self._code}
        for record in records:
            for key in self._facts | record:
                if differs := self._difference(key, record.get(key), working.get(key, set())):
                    return differs
        for key, paths in working.items():
            self._facts[key] |= dict.fromkeys(sorted(paths))
        return None

    def note_working_state(self) -> bool:
        """Look at the code again after pricing, and say whether more of it has proved to change."""
        before = self.to_json()
        for key, code in self._code.items():
            now, then = Fingerprint(code).digests, self._facts[key]
            then |= {path: None for path in then if then[path] != now.get(path)}
        return self.to_json() != before

    def _difference(self, key: str, stored: Any, working: Set[str]) -> str | None:
        wanted = self._facts.get(key)
        if key not in self._code:
            there, here = ("not set" if value is None else value for value in (stored, wanted))
            # A default says what the lack of that parameter in an earlier release did.
            same = stored == wanted or (stored is None and key in self._defaults)
            same |= key == _METHODS and stored == self._earlier_methods
            return None if same else f"{key} is {there} there and {here} here"
        if not isinstance(stored, dict):
            same = stored is not None and stored == source_digest(self._code[key])
            return None if same else f"{key} has changed, or was not recorded"
        # A path that only one side has shows in the digest of its holder's names, at `holder.*`.
        edited = [
            path.rstrip(".*")
            for path, digest in self._facts[key].items()
            if stored.get(path, digest) != digest and path not in working
        ]
        if self._code[key] in self._classes:
            edited = [path for path in edited if not _GENERATED.match(path)]
        if not edited:
            return None
        place = min(edited, key=lambda path: ("__" in path, not path))
        return f"{key} has changed" + (f", at {place}" if place else "")


def _values_of(study: Study) -> Facts:
    box = study.box
    facts: Facts = {"the model": box.model, "the contract": box.contract}
    facts |= box.held | dict(box.ranges)
    facts |= {
        "the order of the inputs": box.inputs,
        _METHODS: [m for m in study.methods if m not in _FREE],
    }
    facts |= {f"[design] {key}": getattr(study.design, key) for key in ("seed", "crowding")}
    if box.logarithmic:
        facts["the list of log scales"] = box.logarithmic
    if study.design.readings is not None:
        facts["[design] readings"] = study.design.readings
    for section in (study.finite_difference, study.monte_carlo):
        if section.method in study.methods:
            settings = section.model_dump(exclude_none=True, exclude=_IMMATERIAL)
            facts |= {f"[{section.method}] {key}": value for key, value in settings.items()}
    as_stored: Facts = json.loads(json.dumps(facts, default=_in_words))
    return as_stored


def _in_words(default: Any) -> Any:
    """A parameter's default may be any object. Its class's fingerprint has the detail."""
    if isinstance(default, Set):
        return sorted(map(_in_words, default))
    return re.sub(r" at 0x\w+", "", repr(default))


def _working_state(records: Sequence[Facts], key: str) -> set[str]:
    stored = [record[key] for record in records if isinstance(record.get(key), Mapping)]
    return {path for digests in stored for path, stated in digests.items() if stated is None}


def source_digest(code: Any) -> str | None:
    """The first release's digest of source text and its plain values; None with no source."""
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
