"""Expressions as statements of C99. The template `processes.c` has the functions that they call."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pricing_core import Array
from surrogate.expressions.elementary import SINGLE_EXP2
from surrogate.expressions.graph import ARITHMETIC, Expression, Process, Step, distinct_steps
from surrogate.expressions.processes import SINGLE_MATERN, SINGLE_STRETCH


def literal(number: float) -> str:
    if math.isnan(number):
        return "NAN"
    text = "HUGE_VAL" if math.isinf(number) else repr(abs(float(number)))
    return f"-{text}" if math.copysign(1, number) < 0 else text


def literals(numbers: Array | Sequence[Any]) -> str:
    """The numbers as they go between the braces of an array."""
    listed = ", ".join(map(literal, np.ravel(numbers).tolist()))
    return textwrap.fill(listed, 96, subsequent_indent="    ", break_on_hyphens=False)


class CSource:
    """The bodies of functions of `const double *x`, and what they need to have above them.

    Attributes:
        prefix: The start of every name at the top level, so that two files can be compiled as one.
        calls: Which of `mean`, `single_mean` and `gradient` the bodies call.
    """

    def __init__(self, prefix: str, inputs: Sequence[str]) -> None:
        self.prefix, self._inputs = prefix, list(inputs)
        self.calls: set[str] = set()
        self._processes: dict[Process, int] = {}

    def body(self, outputs: Sequence[Expression]) -> tuple[list[str], list[str]]:
        """Statements, and the name of each output's value after them."""
        steps, places = distinct_steps(outputs)

        def names(places: Iterable[tuple[int, int]]) -> list[str]:
            return [self._name(steps[at], at, item) for at, item in places]

        statements = [
            statement
            for at, step in enumerate(steps)
            for statement in self._statements(step, at, names(step.operands))
        ]
        return statements, names(places)

    @property
    def constants(self) -> dict[str, Any]:
        """What `processes.c` is filled in with, once every body is written."""
        processes: list[dict[str, Any]] = [
            {
                "matern": int(process.kernel == "matern52"),
                "sizes": [process.width, *(layer.shape[1] for layer in process.network)],
                "network": literals(np.concatenate([*map(np.ravel, process.network), [0.0]])),
                "centres": literals(process.centres),
                "weights": literals(process.weights),
                "count": len(process.weights),
            }
            for process in self._processes
        ]
        return {
            "calls": self.calls,
            "processes": processes,
            "widest": max((size for process in processes for size in process["sizes"]), default=1),
            "deepest": max((len(process["sizes"]) for process in processes), default=1),
            "exp2": literals(SINGLE_EXP2),
            "matern": literals(SINGLE_MATERN),
            "stretch": literals(SINGLE_STRETCH),
        }

    def _name(self, step: Step, at: int, item: int) -> str:
        if step.operation == "constant":
            return literal(step.detail)
        if step.operation == "input":
            return f"x[{self._inputs.index(step.detail)}]"
        return f"v{at}[{item}]" if step.operation == "gradient" else f"v{at}"

    def _statements(self, step: Step, at: int, operands: list[str]) -> list[str]:
        if step.operation in ARITHMETIC:
            source = ARITHMETIC[step.operation].c_source.format(*operands)
            return [f"const double v{at} = {source};"]
        if not isinstance(process := step.detail, Process):
            return []
        call = "gradient" if step.operation == "gradient" else "single_" * process.single + "mean"
        self.calls.add(call)
        number = self._processes.setdefault(process, len(self._processes))
        start = f"{self.prefix}_{call}(&{self.prefix}_process_{number}, z{at}"
        listed = f"const double z{at}[] = {{{', '.join(operands)}}};"
        if call != "gradient":
            return [listed, f"const double v{at} = {start});"]
        vectors = len(operands) // process.width
        return [listed, f"double v{at}[{len(operands)}];", f"{start}, {vectors}, v{at});"]
