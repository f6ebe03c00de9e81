"""A number that is four doubles side by side, one for each of four problems.

A kernel that is written for arrays of doubles compiles for arrays of `LANES` too, and each of its
operations is then one vector instruction. It must choose by `where`, and not branch on a value.
No lane reads another, so a problem's result does not depend on its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.typeconv.castgraph import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

from pricing_core.arrays import Array
from pricing_core.compiled import compile_with

WIDTH = 1 if numba.config.DISABLE_JIT else 4  # type: ignore[attr-defined]


class _Vector(types.Type):
    def __init__(self, of: types.Type) -> None:
        self.of = of
        super().__init__(f"{of} x {WIDTH}")

    def can_convert_from(self, _: Any, other: types.Type) -> Conversion | None:
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None


_NUMBERS, _TRUTHS = _Vector(types.float64), _Vector(types.boolean)
LANES: Any = _NUMBERS if WIDTH > 1 else np.float64
"""A dtype, for arrays that are made inside a kernel."""


def where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    """A choice that is made in each lane."""
    return chosen if condition else otherwise


@compile_with(inline="always")
def doubles(values: Array) -> Array:
    """A view of [node, ...] as [node, column]. Column j is in the lane j modulo their number."""
    return values.view(np.float64).reshape(len(values), -1)


@register_model(_Vector)
class _InARegister(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.of).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, WIDTH))  # type: ignore[no-untyped-call]


def _in_every_lane(context: Any, builder: Any, given: Any, vector: _Vector, value: Any) -> Any:
    value = context.cast(builder, value, given, vector.of)
    lanes = ir.Constant(context.get_value_type(vector), ir.Undefined)
    for lane in range(WIDTH):
        lanes = builder.insert_element(lanes, value, ir.IntType(32)(lane))
    return lanes


def _define(function: Callable[..., Any], signature: Any, emit: Callable[..., Any]) -> None:
    """Compile calls by `emit(builder, *arguments)`. They must involve lanes if `signature` does."""
    takes_lanes = isinstance(signature.args[0], _Vector)

    class Typing(AbstractTemplate):
        def generic(self, given: tuple[Any, ...], _: Any) -> Any:
            has_lanes = any(isinstance(each, _Vector) for each in given)
            fits = len(given) == len(signature.args) and has_lanes == takes_lanes
            return signature if fits else None

    infer_global(function, types.Function(type("Typing", (Typing,), {"key": function})))
    lower_builtin(function, *signature.args)(lambda _, builder, __, given: emit(builder, *given))


def _compare(relation: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(relation, a, b)


lower_cast(types.Number, _Vector)(_in_every_lane)
_BUILDER, _BINARY = ir.IRBuilder, _NUMBERS(_NUMBERS, _NUMBERS)
for _name, _emit in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _BINARY, getattr(_BUILDER, _emit))
    _define(getattr(operator, f"i{_name}"), _BINARY, getattr(_BUILDER, _emit))
_define(operator.neg, _NUMBERS(_NUMBERS), _BUILDER.fneg)
for _relation, _sign in ((operator.eq, "=="), (operator.lt, "<"), (operator.le, "<=")):
    _define(_relation, _TRUTHS(_NUMBERS, _NUMBERS), _compare(_sign))
_define(where, _NUMBERS(_TRUTHS, _NUMBERS, _NUMBERS), _BUILDER.select)
_define(where, types.float64(types.boolean, types.float64, types.float64), _BUILDER.select)
