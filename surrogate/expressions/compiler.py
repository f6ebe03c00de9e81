"""Expressions laid out as arrays for the compiled loop, and run on threads."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Array, Floats, Indices, Singles
from pricing_core.cores import available_cores
from surrogate.expressions.graph import Expression, Process, Step, distinct_steps
from surrogate.expressions.kernels import GRADIENT, OPERATIONS, Code, run
from surrogate.expressions.layers import UNITS
from surrogate.expressions.processes import GROUP, SINGLE_STRETCH, TILE

_ROWS_PER_TASK = 2048
_VECTOR_BYTES = 64


class Program:
    """Evaluates `outputs` at points whose rows are `inputs`. Equal parts are computed once."""

    def __init__(self, outputs: Sequence[Expression], inputs: Sequence[str]) -> None:
        self._outputs = len(outputs)
        self._arrays = _Layout(inputs, *distinct_steps(outputs)).arrays()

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

    def at(self, point: Sequence[float]) -> Array:
        """The outputs at one point, with the least overhead."""
        results = np.empty((self._outputs, 1))
        run(*self._arrays, np.array(point, float).reshape(-1, 1), results, 0, 1)
        return results[:, 0]


class Rows(NamedTuple):
    """The row of values that each step writes, those that it reads, and those of the outputs."""

    results: list[int]
    operands: list[list[int]]
    outputs: list[int]
    height: int

    @classmethod
    def of(cls, steps: Sequence[Step], outputs: Sequence[tuple[int, int]]) -> "Rows":
        """A row is used again once no later step reads it, which keeps them all in the cache."""
        last_read = {source: at for at, step in enumerate(steps) for source, _ in step.operands}
        last_read |= {source: len(steps) for source, _ in outputs}
        rows, free, height = list[int](), list[int](), 0
        for at, step in enumerate(steps):
            if free and step.items == 1:
                rows.append(free.pop())
            else:
                rows.append(height)
                height += step.items
            for source in dict.fromkeys(s for s, _ in step.operands if last_read[s] == at):
                free += range(rows[source], rows[source] + steps[source].items)

        def rows_of(places: Sequence[tuple[int, int]]) -> list[int]:
            return [rows[source] + item for source, item in places]

        return cls(rows, [rows_of(step.operands) for step in steps], rows_of(outputs), height)


class _Layout:
    """The steps, and what they read, as the arrays that `kernels.run` takes."""

    def __init__(
        self, inputs: Sequence[str], steps: list[Step], outputs: list[tuple[int, int]]
    ) -> None:
        rows = Rows.of(steps, outputs)
        self.inputs, self.height, self.table = list(inputs), rows.height, rows.outputs
        self.code: list[tuple[int, ...]] = []
        self.stored: dict[bool, dict[Process, Array]] = {False: {}, True: {}}
        self.constants: dict[int, float] = {}
        for step, row, operands in zip(steps, rows.results, rows.operands, strict=True):
            self._emit(step, row, operands)

    def _emit(self, step: Step, row: int, operands: list[int]) -> None:
        operation = step.operation
        if operation == "input":
            operands = [self.inputs.index(step.detail)]
        elif operation == "constant":
            self.constants[len(self.code)] = step.detail
        elif isinstance(step.detail, Process):
            single = step.detail.single and operation == "process"
            operands = self._call(step.detail, operands, single)
            operation = "single_process" if single else operation
        self.code.append((OPERATIONS.index(operation), row, *operands, 0, 0, 0)[:5])

    def _call(self, process: Process, operands: list[int], single: bool) -> list[int]:
        """Add a process's call to the table, and say where it begins and ends."""
        stored, begin = self.stored[single], len(self.table)
        tiles, layers = _tiles(process, single), padded_layers(process)
        stored.setdefault(process, np.concatenate([tiles, *map(np.ravel, layers)]))
        earlier = takewhile(lambda other: other is not process, stored)
        start = sum(rounded_up(stored[other].size, TILE) for other in earlier)
        sizes = [rounded_up(process.width, UNITS), *(layer.shape[1] for layer in layers)]
        self.table += [process.kernel == "matern52", *process.centres.shape, process.width]
        self.table += [len(operands) // process.width, start, start + tiles.size, len(sizes)]
        self.table += [*sizes, *operands]
        return [begin, len(self.table)]

    def arrays(self) -> tuple[Code, Indices, Array, Singles | None, bool | None]:
        doubles, singles = (
            [np.pad(part, (0, -part.size % TILE)) for part in self.stored[single].values()]
            for single in (False, True)
        )
        store = np.concatenate([*doubles, list(self.constants.values())])
        single_store = np.concatenate([*singles, []]).astype(np.float32)
        code = np.array([*self.code, (0, self.height, 0, 0, 0)], dtype=np.uint32)
        code[list(self.constants), 2] = np.arange(len(store) - len(self.constants), len(store))
        table, gradients = np.array(self.table, dtype=np.int64), GRADIENT in code[:, 0]
        single = _aligned(single_store) if singles else None
        return code, table, _aligned(store), single, gradients or None


def _tiles(process: Process, single: bool) -> Array:
    """The centres as [tile, coordinate and then the weight, centre], padded with zeros."""
    count, width = process.centres.shape
    stretch = SINGLE_STRETCH[process.kernel == "matern52"] if single else 1.0
    padded = np.zeros((rounded_up(width, GROUP) + 1, rounded_up(count, TILE)))
    padded[:width, :count], padded[-1, :count] = stretch * process.centres.T, process.weights
    return padded.reshape(len(padded), -1, TILE).transpose(1, 0, 2).ravel()


def padded_layers(process: Process) -> list[Array]:
    """The feature network's layers, padded with units that are always 0."""
    padded = []
    for layer in process.network:
        below, units = len(layer) - 1, layer.shape[1]
        padded.append(np.zeros((rounded_up(below, UNITS) + 1, rounded_up(units, UNITS))))
        padded[-1][:below, :units], padded[-1][-1, :units] = layer[:-1], layer[-1]
    return padded


def rounded_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def _aligned(values: Floats) -> Floats:
    """A copy from which no vector load straddles two cache lines."""
    room = np.empty(len(values) + _VECTOR_BYTES // values.itemsize, values.dtype)
    start = -room.ctypes.data % _VECTOR_BYTES // values.itemsize
    room[start : start + len(values)] = values
    return room[start : start + len(values)]
