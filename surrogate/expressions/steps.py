"""Expressions as a list of steps, in which equal parts stand once."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from surrogate.expressions.graph import Expression, in_order


class Step(NamedTuple):
    """`operands` are (step, item) pairs: a step has one item, unless it is `slopes`."""

    operation: str
    detail: Any
    operands: tuple[tuple[int, int], ...]

    @property
    def items(self) -> int:
        return len(self.operands) if self.operation == "slopes" else 1


def distinct_steps(outputs: Sequence[Expression]) -> tuple[list[Step], list[tuple[int, int]]]:
    """Each distinct step after those that it reads, and the (step, item) of each output."""
    steps: dict[Step, int] = {}
    places: dict[Expression, tuple[int, int]] = {}
    for node in in_order(outputs):
        operands = tuple(places[operand] for operand in node.operands)
        if node.operation == "item":
            places[node] = operands[0][0], node.detail
        else:
            step = Step(node.operation, node.detail, operands)
            places[node] = steps.setdefault(step, len(steps)), 0
    return list(steps), [places[output] for output in outputs]
