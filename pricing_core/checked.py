"""Frozen dataclasses whose fields are checked by the rules in their annotations."""

import inspect
import sys
import warnings
from collections.abc import Mapping
from dataclasses import MISSING, Field, dataclass, fields
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin, get_type_hints

from pricing_core.about import About
from pricing_core.errors import InputError, unknown_name
from pricing_core.rules import Choice, Count, Flag, Number, Optional, Rule


@dataclass(frozen=True)
class Parameter:
    """One field of a checked class. `default` is meaningful only where it is not `required`."""

    rule: Rule
    required: bool
    default: Any
    about: About | None = None


@dataclass(frozen=True, kw_only=True)
class Checked:
    """The base of models, contracts and methods: none can be built from a bad value."""

    def __new__(cls, *_: Any, **values: Any) -> Self:
        # Copying and unpickling pass no values, and fill the fields afterwards.
        if values:
            cls.check_names(values)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, parameter in self.parameters().items():
            object.__setattr__(self, name, parameter.rule.check(name, getattr(self, name)))
        self.validate()

    def validate(self) -> None:
        """Raise `InputError` where values that are each fine do not fit together."""

    @classmethod
    def parameters(cls) -> Mapping[str, Parameter]:
        """The keyword arguments of the class, in order."""
        return _parameters(cls)  # type: ignore[arg-type]

    @classmethod
    def check_names(cls, given: Mapping[str, Any]) -> None:
        """Refuse a keyword that the class lacks, and the lack of one that it needs."""
        known = cls.parameters()
        for name in given:
            if name not in known:
                raise unknown_name(f"{cls.__name__} parameter", name, known)
        missing = [name for name in known if known[name].required and name not in given]
        if missing:
            raise InputError(f"{cls.__name__} needs a value for {', '.join(missing)}")


@cache
def _parameters(cls: type[Checked]) -> dict[str, Parameter]:
    return {
        field.name: Parameter(
            rule=_rule(_annotation(cls, field)),
            required=field.default is MISSING and field.default_factory is MISSING,
            default=None if field.default is MISSING else field.default,
            about=_about(_annotation(cls, field)),
        )
        for field in fields(cls)
        if field.init
    }


def _annotation(cls: type, field: Field[Any]) -> Any:
    """The annotation itself, where `from __future__ import annotations` has left its text.

    The field keeps it, so that it travels with the class to a process that lacks the module.
    """
    if isinstance(field.type, str):
        author = next(c for c in cls.__mro__ if field.name in inspect.get_annotations(c))
        field.type, unknown = _evaluated(field.type, _names_seen_by(author))
        if unknown:
            warnings.warn(
                f"{author.__name__}.{field.name} is annotated with {', '.join(unknown)}, which "
                "cannot be found at run time, so any rule in it is not checked; import or define "
                "it at the top level of the module",
                stacklevel=1,
            )
    return field.type


def _names_seen_by(cls: type) -> dict[str, Any]:
    """A class made by `exec` has no module to ask, but its methods know their globals."""
    names = dict(vars(cls)) | getattr(sys.modules.get(cls.__module__), "__dict__", {})
    for method in filter(inspect.isfunction, vars(cls).values()):
        if method.__globals__.get("__name__") == cls.__module__:
            names |= method.__globals__
    return names


def _evaluated(text: str, names: dict[str, Any]) -> tuple[Any, list[str]]:
    """The annotation with `Any` for each name that is not defined, and those names."""
    holder = type("Holder", (), {"__annotations__": {"field": text}})
    unknown: dict[str, Any] = {}
    while True:
        try:
            return get_type_hints(holder, names | unknown, include_extras=True)["field"], [*unknown]
        except NameError as fault:
            if fault.name is None or fault.name in unknown:
                raise
            unknown[fault.name] = Any
        except (TypeError, AttributeError):
            if not unknown:
                raise
            return Any, [*unknown]


def _about(annotation: Any) -> About | None:
    notes = get_args(annotation)[::-1] if get_origin(annotation) is Annotated else ()
    return next((note for note in notes if isinstance(note, About)), None)


def _rule(annotation: Any) -> Rule:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return next((a for a in arguments if isinstance(a, Rule)), None) or _rule(arguments[0])
    if origin is Literal:
        return Choice(arguments)
    if origin in (Union, UnionType) and len(arguments) == 2 and NoneType in arguments:
        return Optional(_rule(next(a for a in arguments if a is not NoneType)))
    plain = {float: Number(), int: Count(-sys.maxsize), bool: Flag()}
    return plain.get(annotation, Rule())
