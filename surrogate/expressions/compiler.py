"""Expressions laid out as arrays for the compiled loop, and run on threads."""

from collections.abc import Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from pricing_core import Array
from pricing_core.cores import available_cores
from surrogate.expressions.graph import Expression, Process, in_order
from surrogate.expressions.kernels import GROUP, OPERATIONS, TILE, run

_ROWS_PER_TASK = 2048
_VECTOR_BYTES = 64


class Program:
    """Evaluates `outputs` at points whose rows are `inputs`. Equal parts are computed once."""

    def __init__(self, outputs: Sequence[Expression], inputs: Sequence[str]) -> None:
        layout = _Layout(inputs, len(outputs))
        for node in in_order(outputs):
            layout.add(node)
        self._outputs = len(outputs)
        self._arrays = layout.arrays(outputs)

    def __call__(self, points: Array, workers: int | None = 1) -> Array:
        """A row for each output and a column for each point. `workers=None` uses every core."""
        points = np.require(points, float, ["C", "W"])
        count = points.shape[1]
        results = np.empty((self._outputs, count))

        def task(start: int) -> None:
            run(*self._arrays, points, results, start, min(start + _ROWS_PER_TASK, count))

        starts = range(0, count, _ROWS_PER_TASK)
        if len(starts) <= 1 or workers == 1:
            for start in starts:
                task(start)
        else:
            with ThreadPoolExecutor(workers or available_cores()) as pool:
                list(pool.map(task, starts))
        return results

    def first(self, point: Sequence[float]) -> float:
        """The first output at one point, with the least overhead."""
        results = np.empty((self._outputs, 1))
        run(*self._arrays, np.array(point, float).reshape(-1, 1), results, 0, 1)
        return results.item(0)


class _Layout:
    """Gives each distinct step its rows in the block of values, as `kernels.run` reads them."""

    def __init__(self, inputs: Sequence[str], outputs: int) -> None:
        self.inputs = list(inputs)
        self.rows: dict[Hashable, int] = {}
        self.height = 0
        self.steps: list[tuple[int, ...]] = []
        self.table = [0] * outputs
        self.starts: dict[Process, int] = {}
        self.constants: dict[int, float] = {}

    def add(self, node: Expression) -> None:
        operands = [self.rows[operand] for operand in node.operands]
        if node.operation == "item":
            self.rows[node] = operands[0] + node.detail
            return
        key = (node.operation, node.detail, *operands)
        if key not in self.rows:
            self.rows[key] = self.height
            arguments = (*self._arguments(node, operands), 0, 0, 0)[:3]
            self.steps.append((OPERATIONS.index(node.operation), self.height, *arguments))
            self.height += len(operands) if node.operation == "slopes" else 1
        self.rows[node] = self.rows[key]

    def _arguments(self, node: Expression, operands: list[int]) -> list[int]:
        if node.operation == "input":
            return [self.inputs.index(node.detail)]
        if node.operation == "constant":
            self.constants[len(self.steps)] = node.detail
        if not isinstance(node.detail, Process):
            return operands
        process, begin = node.detail, len(self.table)
        count, width = process.centres.shape
        start = self.starts.setdefault(process, sum(_tiles(p).size for p in self.starts))
        self.table += [process.kernel == "matern52", count, width, len(operands) // width, start]
        self.table += operands
        return [begin, len(self.table)]

    def arrays(self, outputs: Sequence[Expression]) -> tuple[Any, Any, Array]:
        tiles = [_tiles(process).ravel() for process in self.starts]
        store = np.concatenate([*tiles, list(self.constants.values())])
        steps = np.array([*self.steps, (0, self.height, 0, 0, 0)], dtype=np.uint32)
        steps[list(self.constants), 2] = np.arange(len(store) - len(self.constants), len(store))
        self.table[: len(outputs)] = [self.rows[output] for output in outputs]
        return steps, np.array(self.table, dtype=np.int64), _aligned(store)


def _tiles(process: Process) -> Array:
    """By tile, then by coordinate with the weights last, then by centre; padded with zeros."""
    count, width = process.centres.shape
    padded = np.zeros((-(-width // GROUP) * GROUP + 1, -(-count // TILE) * TILE))
    padded[:width, :count], padded[-1, :count] = process.centres.T, process.weights
    return padded.reshape(len(padded), -1, TILE).transpose(1, 0, 2)


def _aligned(values: Array) -> Array:
    """A copy from which no vector load straddles two cache lines."""
    room = np.empty(len(values) + _VECTOR_BYTES // 8)
    start = -room.ctypes.data % _VECTOR_BYTES // 8
    room[start : start + len(values)] = values
    return room[start : start + len(values)]
