"""The compiled loop that evaluates a program.

Arithmetic is vectorised across a block of points, and a process across its centres. Either way a
point's numbers do not depend on its neighbours, so it gets the same answer alone as in a batch.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pricing_core.arrays import Array, Indices, Singles
from pricing_core.compiled import compile_with
from surrogate.expressions import elementary, processes

Code = NDArray[np.uint32]

OPERATIONS = (
    *("multiply", "add", "subtract", "divide", "constant", "if_positive", "input", "sqrt"),
    *("exp", "expm1", "log", "asinh", "normal_cdf", "process", "gradient", "single_process"),
)
MULTIPLY, ADD, SUBTRACT, DIVIDE, CONSTANT, IF_POSITIVE, INPUT, SQRT = range(8)
EXP, EXPM1, LOG, ASINH, NORMAL_CDF, PROCESS, GRADIENT, SINGLE_PROCESS = range(8, 16)

BLOCK = 128
"""Points evaluated together: each tile of centres is read from memory once for all of them."""


@compile_with(fastmath=False)
def run(
    steps: Code,
    table: Indices,
    store: Array,
    singles: Singles | None,
    gradients: bool | None,
    inputs: Array,
    outputs: Array,
    start: int,
    stop: int,
) -> None:
    """Fill columns `start` to `stop` of `outputs` from those of `inputs`.

    A step is (operation, result, a, b, c), in rows of a block of values. `table` lists the rows
    of the outputs and then the calls of processes. `store` holds their tiles and the constants,
    and `singles` the tiles in single precision. That and `gradients` are None if no step needs
    them, and their loops, which are the slowest to compile, are then left out.
    """
    values = np.empty((steps[-1, 1], min(BLOCK, stop - start)))
    for first in range(start, stop, BLOCK):
        points = min(BLOCK, stop - first)
        for s in range(len(steps) - 1):
            operation, to, a, b, c = steps[s, 0], steps[s, 1], steps[s, 2], steps[s, 3], steps[s, 4]
            if operation == MULTIPLY:
                for i in range(points):
                    values[to, i] = values[a, i] * values[b, i]
            elif operation == ADD:
                for i in range(points):
                    values[to, i] = values[a, i] + values[b, i]
            elif operation == SUBTRACT:
                for i in range(points):
                    values[to, i] = values[a, i] - values[b, i]
            elif operation == DIVIDE:
                for i in range(points):
                    values[to, i] = values[a, i] / values[b, i]
            elif operation == CONSTANT:
                for i in range(points):
                    values[to, i] = store[a]
            elif operation == SINGLE_PROCESS:
                if singles is not None:
                    processes.single_mean(table[a:b], singles, values, to, points)
            elif operation == PROCESS:
                processes.mean(table[a:b], store, values, to, points)
            elif operation == GRADIENT:
                if gradients is not None:
                    processes.gradient(table[a:b], store, values, to, points)
            elif operation == INPUT:
                for i in range(points):
                    values[to, i] = inputs[a, first + i]
            elif operation == SQRT:
                for i in range(points):
                    values[to, i] = math.sqrt(values[a, i])
            elif operation == IF_POSITIVE:
                for i in range(points):
                    test, then, otherwise = values[a, i], values[b, i], values[c, i]
                    values[to, i] = then if test > 0.0 else otherwise if test <= 0.0 else math.nan
            elif operation == EXP:
                for i in range(points):
                    values[to, i] = elementary.exp(values[a, i])
            elif operation == EXPM1:
                for i in range(points):
                    values[to, i] = elementary.expm1(values[a, i])
            elif operation == LOG:
                for i in range(points):
                    values[to, i] = elementary.log(values[a, i])
            elif operation == ASINH:
                for i in range(points):
                    values[to, i] = elementary.asinh(values[a, i])
            else:
                for i in range(points):
                    values[to, i] = elementary.normal_cdf(values[a, i])
        for row in range(len(outputs)):
            for i in range(points):
                outputs[row, first + i] = values[table[row], i]
