"""What a model or a contract declares, as expressions in the inputs of a box."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from pricing_core.declared import Declared
from surrogate.expressions.graph import Expression


@dataclass(frozen=True, eq=False, repr=False)
class _Input(Expression):
    """A rule that checks it sees `example`, as it would the number in an array of no dimensions."""

    example: float = 0.0
    ndim: ClassVar[int] = 0

    def item(self) -> float:
        return self.example


def declared(instance: Declared, ranges: Mapping[str, tuple[float, float]], fact: str) -> Any:
    """A property of `instance`, worked out with a symbol for each of its parameters that varies.

    None if the property does more with a symbol than arithmetic.
    """
    twin = object.__new__(type(instance))
    for name in instance.parameters():
        vars(twin)[name] = _with_symbols(name, getattr(instance, name), ranges)
    try:
        return getattr(twin, fact)
    except (TypeError, ValueError, AttributeError):
        return None


def _with_symbols(name: str, value: Any, ranges: Mapping[str, tuple[float, float]]) -> Any:
    if isinstance(value, tuple):
        names = (name if name in ranges else f"{name}_{i}" for i in range(1, len(value) + 1))
        return tuple(_with_symbols(n, item, ranges) for n, item in zip(names, value, strict=True))
    return _Input("input", (), name, value) if name in ranges else value
