"""Exact derivatives of an expression, as further expressions."""

import math
from collections.abc import Callable, Sequence

from surrogate.expressions.graph import Expression, exp, if_positive, in_order, lift, total

_ZERO = lift(0.0)

# From an expression, its operands and then their derivatives, to its own derivative.
_CHAIN_RULE: dict[str, Callable[..., Expression]] = {
    "add": lambda f, a, b, da, db: da + db,
    "subtract": lambda f, a, b, da, db: da - db,
    "multiply": lambda f, a, b, da, db: da * b + a * db,
    "divide": lambda f, a, b, da, db: (da - f * db) / b,
    "sqrt": lambda f, a, da: da * (0.5 / f),
    "exp": lambda f, a, da: da * f,
    "expm1": lambda f, a, da: da * (f + 1),
    "log": lambda f, a, da: da / a,
    "asinh": lambda f, a, da: da / (1 + a**2) ** 0.5,
    "normal_cdf": lambda f, a, da: da * (exp(-0.5 * a**2) / math.sqrt(2 * math.pi)),
    "if_positive": lambda f, test, a, b, _, da, db: if_positive(test, da, db),
}


def differentiate(
    function: Expression, inputs: Sequence[str], twice: Sequence[str]
) -> tuple[list[Expression], list[Expression]]:
    """The first derivative in each of `inputs`, and the second in those named in `twice`."""
    sweep = _Sweep(twice)
    sweep.extend([function], inputs)
    first = sweep.found[function]
    sweep.extend([first[name] for name in twice], twice)
    return [first[name] for name in inputs], [sweep.found[first[name]][name] for name in twice]


class _Sweep:
    """Forward differentiation, which keeps every derivative that it has found.

    A process is differentiated by one `slopes` step, a single pass over its centres. With d
    coordinates, its first d `item`s are the gradient. Each further d are the gradient's own
    derivative in one of the inputs named in `twice`.
    """

    def __init__(self, twice: Sequence[str]) -> None:
        self.twice = twice
        self.found: dict[Expression, dict[str, Expression]] = {}

    def extend(self, roots: Sequence[Expression], names: Sequence[str]) -> None:
        for node in in_order(roots, known=self.found):
            if node.operation != "slopes":
                self.found[node] = {name: self._derivative(node, name) for name in names}

    def _derivative(self, node: Expression, name: str) -> Expression:
        if node.operation in ("input", "constant"):
            return lift(1.0) if node.detail == name else _ZERO
        if node.operation == "item":
            width = node.operands[0].detail.width
            place = node.detail + width * (1 + self.twice.index(name))
            return Expression("item", node.operands, place)
        moves = [self.found[operand][name] for operand in node.operands]
        if all(move.equals(0) for move in moves):
            return _ZERO
        if node.operation != "process":
            return _CHAIN_RULE[node.operation](node, *node.operands, *moves)
        directions = (self.found[z][along] for along in self.twice for z in node.operands)
        slopes = Expression("slopes", (*node.operands, *directions), node.detail)
        return total(Expression("item", (slopes,), k) * move for k, move in enumerate(moves))
