"""Arithmetic on named inputs, recorded and not yet carried out.

A surrogate is one such expression: coordinates, baseline, Gaussian process and bounds. Written
once, it is evaluated by a compiled loop, differentiated for the Greeks, and saved as a table, so a
file prices as it did whatever coordinates later releases choose.
"""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from pricing_core import Array
from pricing_core.rules import Symbol

Kernel = Literal["squared_exponential", "matern52"]
KERNELS: tuple[Kernel, ...] = ("squared_exponential", "matern52")
PRECISIONS = ("double", "single")


@dataclass(frozen=True, eq=False)
class Process:
    """A posterior mean: the sum of weights[j] kernel(|z - centres[j]|), at unit length scales.

    Attributes:
        network: The layers of the feature network that takes the operands to z, as `layers` has
            them. With none, z is the operands.
        single: Whether it is worked out in single precision. Its derivatives never are.
    """

    kernel: Kernel
    centres: Array
    weights: Array
    network: tuple[Array, ...] = ()
    single: bool = False

    @property
    def width(self) -> int:
        """The number of the process's operands."""
        return len(self.network[0]) - 1 if self.network else int(self.centres.shape[1])

    def __call__(self, coordinates: Iterable["Expression"]) -> "Expression":
        return Expression("process", tuple(coordinates), self)


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Expression(Symbol):
    """An operation on `operands`. `detail` is a constant's value, an input's name or a process."""

    operation: str
    operands: tuple["Expression", ...] = ()
    detail: Any = None

    def equals(self, number: float) -> bool:
        """Whether the expression is that constant."""
        return self.operation == "constant" and bool(self.detail == number)

    def __add__(self, other: "Term") -> "Expression":
        other = lift(other)
        if self.equals(0) or other.equals(0):
            return other if self.equals(0) else self
        return apply("add", self, other)

    def __sub__(self, other: "Term") -> "Expression":
        return self if lift(other).equals(0) else apply("subtract", self, other)

    def __mul__(self, other: "Term") -> "Expression":
        other = lift(other)
        if self.equals(0) or other.equals(1):
            return self
        return other if other.equals(0) or self.equals(1) else apply("multiply", self, other)

    def __truediv__(self, other: "Term") -> "Expression":
        return self if self.equals(0) or lift(other).equals(1) else apply("divide", self, other)

    def __pow__(self, power: "Term") -> "Expression":
        if lift(power).equals(2):
            return self * self
        return sqrt(self) if lift(power).equals(0.5) else exp(log(self) * power)

    def __neg__(self) -> "Expression":
        return self * -1.0

    def __radd__(self, other: float) -> "Expression":
        return self + other

    def __rsub__(self, other: float) -> "Expression":
        return lift(other) - self

    def __rmul__(self, other: float) -> "Expression":
        return self * other

    def __rtruediv__(self, other: float) -> "Expression":
        return lift(other) / self


Term: TypeAlias = Expression | float


class Operation(NamedTuple):
    """All that is known of an arithmetic operation, but for its loops in Python and in C.

    Attributes:
        value: Its result on numbers.
        derivative: Its derivative, from its own expression, its operands and their derivatives.
    """

    value: Callable[..., Any]
    derivative: Callable[..., Expression]
    arity: int = 1


ARITHMETIC = {
    "add": Operation(np.add, lambda f, a, b, da, db: da + db, 2),
    "subtract": Operation(np.subtract, lambda f, a, b, da, db: da - db, 2),
    "multiply": Operation(np.multiply, lambda f, a, b, da, db: da * b + a * db, 2),
    "divide": Operation(np.divide, lambda f, a, b, da, db: (da - f * db) / b, 2),
    "sqrt": Operation(np.sqrt, lambda f, a, da: da * (0.5 / f)),
    "exp": Operation(np.exp, lambda f, a, da: da * f),
    "expm1": Operation(np.expm1, lambda f, a, da: da * (f + 1)),
    "log": Operation(np.log, lambda f, a, da: da / a),
    "asinh": Operation(np.arcsinh, lambda f, a, da: da / (1 + a**2) ** 0.5),
    "normal_cdf": Operation(
        lambda x: math.erfc(-x / math.sqrt(2)) / 2,
        lambda f, a, da: da * (exp(-0.5 * a**2) / math.sqrt(2 * math.pi)),
    ),
    "if_positive": Operation(
        lambda test, a, b: a if test > 0 else b if test <= 0 else math.nan,
        lambda f, test, a, b, _, da, db: if_positive(test, da, db),
        arity=3,
    ),
}


def lift(term: Term) -> Expression:
    return term if isinstance(term, Expression) else Expression("constant", (), float(term))


def variable(name: str) -> Expression:
    return Expression("input", (), name)


def apply(operation: str, *terms: Term) -> Expression:
    """The operation, carried out now if it is on constants: what a study holds fixed is free."""
    operands = tuple(map(lift, terms))
    if all(operand.operation == "constant" for operand in operands):
        with np.errstate(all="ignore"):
            return lift(ARITHMETIC[operation].value(*(operand.detail for operand in operands)))
    return Expression(operation, operands)


def sqrt(x: Term) -> Expression:
    return apply("sqrt", x)


def exp(x: Term) -> Expression:
    return apply("exp", x)


def expm1(x: Term) -> Expression:
    return apply("expm1", x)


def log(x: Term) -> Expression:
    return apply("log", x)


def asinh(x: Term) -> Expression:
    return apply("asinh", x)


def normal_cdf(x: Term) -> Expression:
    return apply("normal_cdf", x)


def if_positive(test: Term, then: Term, otherwise: Term) -> Expression:
    """`then` where `test` is above 0, `otherwise` where it is not, and NaN where it is NaN."""
    test, then, otherwise = lift(test), lift(then), lift(otherwise)
    if test.operation == "constant":
        return then if test.detail > 0 else otherwise
    if otherwise.operation == "constant" and then.equals(otherwise.detail):
        return then
    return apply("if_positive", test, then, otherwise)


def maximum(a: Expression, b: Term) -> Expression:
    """The larger of the two; at a tie `b`, with its derivatives."""
    return if_positive(a - b, a, b)


def minimum(a: Expression, b: Term) -> Expression:
    """The smaller of the two; at a tie `b`, with its derivatives."""
    return if_positive(b - a, a, b)


def total(terms: Iterable[Term]) -> Expression:
    return sum(map(lift, terms), lift(0.0))


def in_order(roots: Iterable[Expression], known: Container[object] = ()) -> Iterator[Expression]:
    """All that `roots` are made of, each once and after its operands, leaving out the `known`."""
    seen: set[Expression] = set()
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        node, ready = pending.pop()
        if ready:
            yield node
        elif node not in seen and node not in known:
            seen.add(node)
            pending.append((node, True))
            pending.extend((operand, False) for operand in reversed(node.operands))


def substituted(root: Expression, values: Mapping[str, Expression]) -> Expression:
    """The expression with its inputs replaced by their `values`, and its constants worked out."""
    nodes: dict[Expression, Expression] = {}
    for node in in_order([root]):
        operands = tuple(nodes[operand] for operand in node.operands)
        if node.operation == "input":
            nodes[node] = values.get(node.detail, node)
        elif node.operation in ARITHMETIC:
            nodes[node] = apply(node.operation, *operands)
        else:
            nodes[node] = Expression(node.operation, operands, node.detail)
    return nodes[root]


class Step(NamedTuple):
    """An operation on (step, item) pairs. A step has one item, unless it is a `gradient`."""

    operation: str
    detail: Any
    operands: tuple[tuple[int, int], ...]

    @property
    def items(self) -> int:
        return len(self.operands) if self.operation == "gradient" else 1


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


def differentiate(
    function: Expression, inputs: Sequence[str], twice: Sequence[str]
) -> tuple[list[Expression], list[Expression]]:
    """The first derivative in each of `inputs`, and the second in those named in `twice`."""
    return second_derivatives(function, inputs, [(name, name) for name in twice])


def hessian_column(function: Expression, inputs: Sequence[str], along: str) -> list[Expression]:
    """The derivative in `along` of the first derivative in each of `inputs`."""
    return second_derivatives(function, inputs, [(name, along) for name in inputs])[1]


def second_derivatives(
    function: Expression, inputs: Sequence[str], pairs: Sequence[tuple[str, str]]
) -> tuple[list[Expression], list[Expression]]:
    """The first derivative in each of `inputs`, and the second in each of `pairs` of them.

    Differentiation is forward. A process takes one `gradient` step, a single pass over its centres.
    With d coordinates, that step's first d `item`s are the gradient. Each further d are the
    gradient's own derivative in an input that is the second of a pair.
    """
    twice = list(dict.fromkeys(along for _, along in pairs))
    known: dict[Expression, dict[str, Expression]] = {}

    def derivative(node: Expression, name: str) -> Expression:
        if node.operation == "item":
            place = node.detail + node.operands[0].detail.width * (1 + twice.index(name))
            return Expression("item", node.operands, place)
        moves = [known[operand][name] for operand in node.operands]
        if all(move.equals(0) for move in moves):
            return lift(node.operation == "input" and node.detail == name)
        if node.operation != "process":
            return ARITHMETIC[node.operation].derivative(node, *node.operands, *moves)
        directions = (known[z][along] for along in twice for z in node.operands)
        gradient = Expression("gradient", (*node.operands, *directions), node.detail)
        return total(Expression("item", (gradient,), k) * move for k, move in enumerate(moves))

    def sweep(roots: Sequence[Expression], names: Sequence[str]) -> None:
        for node in in_order(roots, known):
            if node.operation != "gradient":
                known[node] = {name: derivative(node, name) for name in names}

    sweep([function], inputs)
    first = known[function]
    sweep([first[name] for name, _ in pairs], twice)
    return [first[name] for name in inputs], [known[first[name]][along] for name, along in pairs]
