"""Expressions as tables of C99. The templates `programs.c` and `processes.c` run them.

They are the twins of `kernels`, `layers`, `processes` and `elementary`, and share their constants.
"""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pricing_core import Array
from surrogate.expressions import elementary
from surrogate.expressions.compiler import Rows, padded_layers, rounded_up
from surrogate.expressions.graph import Expression, Process, Step, distinct_steps
from surrogate.expressions.kernels import OPERATIONS
from surrogate.expressions.layers import UNITS
from surrogate.expressions.processes import EXP2, SINGLE_MATERN, SINGLE_STRETCH

_LANES = 16
"""Centres are padded to a multiple of this, and are summed in so many running totals."""


def literal(number: float) -> str:
    if math.isnan(number):
        return "NAN"
    text = "HUGE_VAL" if math.isinf(number) else repr(abs(number))
    return f"-{text}" if math.copysign(1, number) < 0 else text


def literals(numbers: Array | Sequence[Any]) -> str:
    """The numbers as they go between the braces of an array."""
    listed = ", ".join(map(literal, np.ravel(numbers).tolist()))
    return textwrap.fill(listed, 96, subsequent_indent="    ", break_on_hyphens=False)


class CProgram(NamedTuple):
    """Steps of (operation, result, a, b, c), and the rows of the outputs among `height` in all."""

    steps: list[tuple[int, ...]]
    outputs: list[int]
    height: int


class CSource:
    """Programs on the same inputs, which share their constants and their processes."""

    def __init__(self, inputs: Sequence[str]) -> None:
        self._inputs = list(inputs)
        self._numbers: dict[str, int] = {"0.0": 0}
        self._operands = [0]
        self._processes: dict[Process, int] = {}
        self._calls: set[str] = set()

    def program(self, outputs: Sequence[Expression]) -> CProgram:
        steps, places = distinct_steps(outputs)
        rows = Rows.of(steps, places)
        code = list(map(self._coded, steps, rows.results, rows.operands))
        return CProgram(code, rows.outputs, rows.height)

    @property
    def tables(self) -> dict[str, Any]:
        """What the templates are filled in with, once every program is made."""
        processes = list(map(_tables_of, self._processes))
        return {
            "operations": OPERATIONS,
            "calls": self._calls,
            "numbers": list(map(float, self._numbers)),
            "operands": self._operands,
            "processes": processes,
            "widest": max((size for process in processes for size in process["sizes"]), default=1),
            "deepest": max((len(process["sizes"]) for process in processes), default=1),
            "lanes": _LANES,
            "elementary": elementary,
            "exp2": EXP2[::-1],
            "single_matern": SINGLE_MATERN,
            "stretch": SINGLE_STRETCH,
        }

    def _coded(self, step: Step, row: int, operands: list[int]) -> tuple[int, ...]:
        """A process's step has its number, where its operands are listed, and how many they are."""
        operation = step.operation
        if operation == "input":
            operands = [self._inputs.index(step.detail)]
        elif operation == "constant":
            operands = [self._numbers.setdefault(repr(step.detail), len(self._numbers))]
        elif isinstance(process := step.detail, Process):
            operation = "single_process" if process.single and operation == "process" else operation
            self._calls.add(operation)
            number = self._processes.setdefault(process, len(self._processes))
            self._operands += operands
            operands = [number, len(self._operands) - len(operands), len(operands)]
        return (OPERATIONS.index(operation), row, *operands, 0, 0, 0)[:5]


def _tables_of(process: Process) -> dict[str, Any]:
    """Its centres are [coordinate and then the weight, centre], with the coordinates in pairs."""
    (count, axes), layers = process.centres.shape, padded_layers(process)
    centres = np.zeros((rounded_up(axes, 2) + 1, rounded_up(count, _LANES)))
    centres[:axes, :count], centres[-1, :count] = process.centres.T, process.weights
    network = np.concatenate([*map(np.ravel, layers), [0.0]])
    stretched = np.vstack(
        [SINGLE_STRETCH[process.kernel == "matern52"] * centres[:-1], centres[-1]]
    )
    return {
        "matern": int(process.kernel == "matern52"),
        "single": process.single,
        "width": process.width,
        "sizes": [rounded_up(process.width, UNITS), *(layer.shape[1] for layer in layers)],
        "axes": len(centres) - 1,
        "count": centres.shape[1],
        "double": {"network": network, "centres": centres},
        "float": {"network": network.astype(np.float32), "centres": stretched.astype(np.float32)},
    }
