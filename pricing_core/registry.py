"""The models and contracts that files may name."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pricing_core import contracts, models
from pricing_core.contracts import Contract
from pricing_core.errors import InputError, unknown_name
from pricing_core.models import Model
from pricing_core.numbering import gather, parameter_of

_Class = TypeVar("_Class", bound=type[Model] | type[Contract])


def _built_in(package: object, base: type) -> dict[str, Any]:
    classes = (c for c in vars(package).values() if isinstance(c, type) and issubclass(c, base))
    return {vars(c)["family"]: c for c in classes if vars(c).get("family")}


MODELS: dict[str, type[Model]] = _built_in(models, Model)
CONTRACTS: dict[str, type[Contract]] = _built_in(contracts, Contract)
_RESERVED = frozenset(
    """black_scholes cev heston heston_hull_white merton kou bates variance_gamma multi_asset asian
    autocallable barrier basket compound corridor digital double_no_touch lookback rainbow
    vanilla""".split()  # noqa: SIM905
)
"""A user's class takes over any other name, as it may be older than the built-in that has it."""


def register(cls: _Class) -> _Class:
    """Make a model's or contract's snake-case name work in study files, tables and saved files."""
    if not (isinstance(cls, type) and issubclass(cls, Model | Contract)):
        raise InputError(f"{cls!r} cannot be registered; give a subclass of Model or Contract")
    table: dict[str, Any] = MODELS if issubclass(cls, Model) else CONTRACTS
    taken = table.get(cls.name)
    if taken not in (None, cls) and taken.family == cls.name and cls.name in _RESERVED:
        raise InputError(f"the name {cls.name!r} belongs to a built-in class; rename yours")
    table[cls.name] = cls
    return cls


def model_class(name: str) -> type[Model]:
    if not isinstance(name, str) or name not in MODELS:
        raise unknown_name("model", name, MODELS)
    return MODELS[name]


def as_saved(cls: _Class, parameters: Iterable[str]) -> _Class:
    """The class of what was saved with these parameters, unless that was a user's namesake."""
    given = {parameter_of(cls, flat) for flat in parameters}
    needed = {n for n, p in cls.parameters().items() if p.required} - Model.parameters().keys()
    if (lacking := needed - given) and cls.name not in _RESERVED and cls.family == cls.name:
        raise InputError(
            f"this {cls.name} has no {lacking.pop()}, so it is not the built-in class of that "
            "name; register the class first, as with --plugin FILE.py"
        )
    return cls


def contract_class(name: str) -> type[Contract]:
    if not isinstance(name, str) or name not in CONTRACTS:
        raise unknown_name("contract", name, CONTRACTS)
    return CONTRACTS[name]


def build_model(name: str, values: Mapping[str, Any]) -> Model:
    """The model called `name`, from parameters whose lists may be numbered (`spot_1`)."""
    cls = model_class(name)
    return cls(**gather(cls, values))


def build_contract(name: str, values: Mapping[str, Any]) -> Contract:
    """The contract called `name`, from parameters whose lists may be numbered (`weight_1`)."""
    cls = contract_class(name)
    return cls(**gather(cls, values))
