"""Expressions as a table and arrays, which a file can hold."""

from collections.abc import Mapping, Sequence
from typing import Any

from pricing_core import Array
from surrogate.expressions.graph import (
    ARITHMETIC,
    KERNELS,
    PRECISIONS,
    Expression,
    Kernel,
    Process,
    distinct_steps,
    lift,
    variable,
)


def tabulate(roots: Mapping[str, Expression]) -> tuple[dict[str, Any], dict[str, Array]]:
    """Each step as [operation, earlier steps, detail], with the results' steps; and the arrays."""
    steps, places = distinct_steps(list(roots.values()))
    processes: dict[Process, int] = {}
    table = []
    for operation, detail, operands in steps:
        if operation == "process":
            number = processes.setdefault(detail, len(processes))
            detail = detail.kernel, number, len(detail.network), PRECISIONS[detail.single]
        elif operation == "constant":
            detail = repr(detail)  # JSON has no NaN
        table.append((operation, tuple(step for step, _ in operands), detail))
    results = {name: step for name, (step, _) in zip(roots, places, strict=True)}
    arrays: dict[str, Array] = {}
    for i, process in enumerate(processes):
        arrays |= {f"centres_{i}": process.centres, f"weights_{i}": process.weights}
        arrays |= {f"layer_{i}_{k}": layer for k, layer in enumerate(process.network)}
    return {"steps": table, "results": results}, arrays


def restore(
    formula: Mapping[str, Any], arrays: Mapping[str, Array], inputs: Sequence[str]
) -> dict[str, Expression]:
    """The table's expressions. Each step is checked, as the compiled loop checks no index."""
    nodes: list[Expression] = []
    for step in formula["steps"]:
        try:
            nodes.append(_restore_step(step, nodes, arrays, inputs))
        except (ValueError, TypeError, LookupError, OverflowError):
            raise ValueError(f"step {len(nodes)} of its formula is not valid") from None
    return {name: nodes[place] for name, place in formula["results"].items()}


def _restore_step(
    step: Any, earlier: Sequence[Expression], arrays: Mapping[str, Array], inputs: Sequence[str]
) -> Expression:
    operation, places, detail = step
    if min(places, default=0) < 0:
        raise IndexError(places)
    operands = tuple(earlier[place] for place in places)
    if operation == "constant":
        return lift(float(detail))
    if operation == "input" and detail in inputs:
        return variable(detail)
    if operation == "process":
        return _restore_process(arrays, len(operands), *detail)(operands)
    if len(operands) == ARITHMETIC[operation].arity:
        return Expression(operation, operands)
    raise ValueError(operation)


def _restore_process(
    arrays: Mapping[str, Array],
    width: int,
    kernel: Kernel,
    number: int,
    layers: int = 0,
    precision: str = "double",
) -> Process:
    """A process from its arrays. Format 1 states neither layers nor a precision."""
    centres, weights = (arrays[f"{part}_{number}"] for part in ("centres", "weights"))
    network = tuple(arrays[f"layer_{number}_{k}"] for k in range(layers))
    for layer in network:
        if layer.ndim != 2 or len(layer) != width + 1 or not width:
            raise ValueError(layer.shape)
        width = layer.shape[1]
    shaped = weights.ndim == 1 and centres.size and centres.shape == (len(weights), width)
    if not shaped or kernel not in KERNELS or precision not in PRECISIONS:
        raise ValueError(kernel)
    return Process(kernel, centres, weights, network, precision == "single")
