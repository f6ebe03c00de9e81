"""A user's code and all that it reaches, read from the live objects: a notebook keeps no source.

The walk follows base classes, methods, properties, defaults, closures, the globals that the code
names and the modules that it imports. It stops at installed libraries, which count by name.
"""

import inspect
import re
import sys
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from functools import partial
from importlib.util import find_spec, resolve_name
from types import FunctionType, MappingProxyType, ModuleType
from typing import Any

from pricing_core.checked import Checked
from surrogate.runs.identity import bytecode, origins, values
from surrogate.runs.identity.values import Description, digest

# A longer collection gets one digest, and not one for each item.
_MOST_PARTS = 64
_BOOKKEEPING = re.compile(
    r"__(module|qualname|doc|dict|weakref|firstlineno|static_attributes|slotnames|signature"
    r"|annotat\w+|pydantic_(?!fields__)\w+)__|_abc_impl"
)
_OF_A_MODULE = re.compile(r"__\w+__")


class Fingerprint:
    """The fingerprint of one class, function or other callable.

    Attributes:
        digests: By the path that leads to each thing, such as `diffusion.skew.FLOOR`.
        opaque: The paths of objects whose state cannot be read.
        modules: Each of the user's modules that was met, with the names that are taken from it.
        imported: Those that a function imports when it runs, by name.
    """

    def __init__(self, root: Any) -> None:
        self.opaque: list[str] = []
        self.modules: dict[str, set[str]] = {}
        self.imported: set[str] = set()
        self._packages = {origins.package_of(owner) for owner in owners(root)}
        self._first_met: dict[int, tuple[str, Any]] = {}
        self.digests = self._walk({"": root})

    def _walk(self, roots: Mapping[str, Any]) -> dict[str, str]:
        """Breadth first, so that what is met twice is known by its shortest path."""
        texts, waiting = {}, deque(roots.items())
        while waiting:
            path, value = waiting.popleft()
            if id(value) in self._first_met:
                texts[path] = f"as {self._first_met[id(value)][0]}"
                continue
            texts[path], parts = described = self._describe(value)
            if described is values.OPAQUE:
                self.opaque.append(path)
            if parts is None:
                continue
            if type(value) is not tuple:  # whether equal tuples are one is the compiler's affair
                self._first_met[id(value)] = path, value
            parts = {f"{path}.{name}" if path else name: part for name, part in parts.items()}
            if len(parts) > _MOST_PARTS and type(value) in (tuple, list, set, frozenset, dict):
                texts[path] = self._apart(parts)
            else:
                texts[f"{path}.*" if path else "*"] = repr(list(parts))
                waiting.extend(parts.items())
        return {path: digest(text) for path, text in texts.items()}

    def _apart(self, roots: Mapping[str, Any]) -> str:
        """One text for a walk of its own, which hides nothing from the rest of this one."""
        branch = copy(self)
        branch._first_met = dict(self._first_met)
        return repr(branch._walk(roots))

    def _describe(self, value: Any) -> Description:
        kind = type(value)
        if values.is_table(value) and len(value) <= _MOST_PARTS:
            return Description("dict", dict(value))
        if (text := values.literal(value)) is not None:
            return Description(text)
        if issubclass(kind, FunctionType | type | ModuleType):
            return self._of_code(value)
        if kind in (set, frozenset):
            items = sorted(value, key=self._outline)
        elif kind in (tuple, list, dict, MappingProxyType):
            items = list(value.items() if isinstance(value, Mapping) else value)
        else:
            return values.of_object(value, self._is_users(kind))
        return Description(kind.__name__, {str(i): item for i, item in enumerate(items)})

    def _outline(self, value: Any) -> str:
        """Enough to put the members of a set in an order that no hash decides."""
        text, parts = self._describe(value)
        return repr([text, *map(values.literal, (parts or {}).values())])

    def _of_code(self, code: origins.UsersCode) -> Description:
        if not self._is_users(code):
            name = f"{origins.package_of(code)} {getattr(code, '__qualname__', code.__name__)}"
            return Description(name, _decorated(code) if isinstance(code, FunctionType) else None)
        taken = self.modules.setdefault(origins.module_of(code), set())
        if isinstance(code, FunctionType):
            return self._of_function(code)
        if isinstance(code, ModuleType):
            members = _members(code, _OF_A_MODULE)
            taken.update(members)
            return Description("module", members)
        if issubclass(code, Checked):
            code.parameters()  # which resolves any annotations that are still text
        family = {"__bases__": code.__bases__, "__class__": type(code)}
        return Description("class", _members(code, _BOOKKEEPING) | family)

    def _of_function(self, function: FunctionType) -> Description:
        code = function.__code__
        outer = function.__globals__ | _closure(function)
        parts = dict(vars(function))
        for name, *attributes in bytecode.names_read(code):
            if name in outer and not _OF_A_MODULE.fullmatch(name):
                parts |= self._follow(name, outer[name], attributes)
        for statement in bytecode.imports(code):
            with suppress(Exception):  # it will fail again when it is run, and be reported then
                parts |= self._import(statement, function.__globals__.get("__package__"))
        defaults = {"defaults": function.__defaults__, "keywords": function.__kwdefaults__}
        parts |= {f"({name})": given for name, given in defaults.items() if given}
        return Description(str(values.literal(code)), parts)

    def _follow(self, path: str, value: Any, attributes: list[str]) -> dict[str, Any]:
        """Follow attributes into a user's module, of which only what is taken counts."""
        for name in attributes:
            is_helper = isinstance(value, ModuleType) and self._is_users(value)
            if not is_helper or name not in vars(value):
                break
            self.modules.setdefault(value.__name__, set()).add(name)
            path, value = f"{path}.{name}", vars(value)[name]
        return {path: value}

    def _import(self, statement: bytecode.Import, package: str | None) -> dict[str, Any]:
        """A user's module is imported here, so that it counts the same before and after a run."""
        name = resolve_name("." * statement.level + statement.module, package)
        top = name.partition(".")[0]
        if not (self._is_users(sys.modules[top]) if top in sys.modules else _is_helper(top)):
            return {}
        module = __import__(name, fromlist=statement.names or ())
        self.imported.update(name.rsplit(".", up)[0] for up in range(name.count(".") + 1))
        parts: dict[str, Any] = {}
        for attributes in [[taken] for taken in statement.names or ()] or [[]]:
            parts |= self._follow(f"(import {name})", module, attributes)
        return parts

    def _is_users(self, code: origins.UsersCode) -> bool:
        """A package that a study's own class or function comes from counts, installed or not."""
        name = origins.module_of(code)
        if origins.package_of(code) in self._packages:
            return not origins.is_ours_or_pythons(name)
        return not origins.is_installed(name)


def owners(root: Any) -> tuple[origins.UsersCode, ...]:
    """The function or the class behind whatever wraps or binds it; a model's bases too."""
    if isinstance(root, partial):
        return owners(root.func)
    if inspect.ismethod(root):
        return owners(root.__self__)
    if isinstance(root, type):
        return root.__mro__
    if hasattr(root, "__wrapped__"):
        return owners(root.__wrapped__)
    return (root,) if isinstance(root, FunctionType) else (type(root),)


def _is_helper(package: str) -> bool:
    """Whether a package that is yet to be imported is the user's."""
    if package in (*sys.stdlib_module_names, *origins.PACKAGES) or not (spec := find_spec(package)):
        return False
    place = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
    return not origins.is_installed_file(place, package)


def _members(holder: Any, left_out: re.Pattern[str]) -> dict[str, Any]:
    return {
        name: part for name, part in sorted(vars(holder).items()) if not left_out.fullmatch(name)
    }


def _closure(function: FunctionType) -> dict[str, Any]:
    bound = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            bound[name] = cell.cell_contents
    return bound


def _decorated(function: FunctionType) -> dict[str, Any] | None:
    """A library's function may have been made around the user's functions and numbers."""
    wrapped = {n: part for n, part in vars(function).items() if n in ("__wrapped__", "registry")}
    return wrapped or _closure(function) or None
