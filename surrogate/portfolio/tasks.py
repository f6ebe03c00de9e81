"""What is sent to the workers: some full prices of a trade, or the training of a group."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing_core import Contract, InputError, Model
from pricing_core.accuracy import collected_warnings
from surrogate.portfolio.ageing import remainder, spells
from surrogate.portfolio.model_ageing import aged_model, dividends_until
from surrogate.portfolio.proxies import Subject
from surrogate.portfolio.quoting import FullPricer, bound_of
from surrogate.portfolio.risk_factors import State, moved, spot_names
from surrogate.portfolio.training import train
from surrogate.readers.scenarios.table import ELAPSED

Result = dict[str, Any]
"""Plain data: its `seconds`, and a `fault` or else what the task found."""


@dataclass(frozen=True)
class Solves:
    """Finds the `value` of a trade at each point, with its `bound`, Greeks and `time`."""

    model: Model
    contract: Contract
    points: tuple[dict[str, float], ...]
    tolerance: float
    greeks: bool

    @property
    def identity(self) -> str:
        """By every parameter, as a class's own `repr` may leave some out."""
        pair = self.model, self.contract
        terms = [(each.name, [getattr(each, name) for name in each.parameters()]) for each in pair]
        return repr((terms, self.points, self.tolerance, self.greeks))

    def run(self) -> Result:
        with collected_warnings():  # a price that misses its tolerance counts with its larger error
            return {"found": list(map(self._solve, self.points))}

    def _solve(self, point: Mapping[str, float]) -> dict[str, Any]:
        start, model = time.thread_time(), moved(self.model, point)
        passing = self.contract, point[ELAPSED], model.spots
        dividends = dividends_until(model, self.contract.horizon)
        left, (*_, (_, spots)) = remainder(*passing, dividends), spells(*passing, dividends)
        price, found = 0.0, dict[str, Any](bound=0.0, delta=0.0, gamma=0.0)
        if left.live:
            later = aged_model(moved(model, {spot_names(model)[0]: spots[0]}), point[ELAPSED])
            quote = FullPricer(self.tolerance, self.greeks).price(later, left.live)
            price, found = quote.price, {"delta": quote.delta, "gamma": quote.gamma}
            found["bound"] = bound_of(quote)
        value = left.value([np.array([spot]) for spot in spots], price).item()
        if not np.isfinite(value):
            raise InputError(f"the price came out as {value}")
        return found | {"value": value, "time": time.thread_time() - start}


@dataclass(frozen=True)
class Training:
    """Finds a `fit`. A later one of the same `identity` takes its place."""

    identity: str
    subject: Subject
    scenarios: State
    target: float
    stated: bool
    seed: int

    def run(self) -> Result:
        fit = train(self.subject, self.scenarios, self.target, self.stated, self.seed)
        return {"fit": fit.as_data()}


Task = Solves | Training


@dataclass(frozen=True)
class Runner:
    """The `Work` of a book. A chunk is a list of numbered tasks."""

    code: tuple[type, ...]

    def price(
        self, chunk: Sequence[tuple[int, Task]], stopped: Callable[[], bool] = lambda: False
    ) -> dict[int, Result]:
        return {number: _attempt(task) for number, task in chunk if not stopped()}

    def seconds(self, result: Mapping[str, Any]) -> float:
        return float(result["seconds"])


def _attempt(task: Task) -> Result:
    """Whatever befalls one trade, the others are still to be priced."""
    start = time.thread_time()
    try:
        result = task.run()
    except (OSError, MemoryError, ImportError):
        raise  # the machine's fault, which would fail every other task too
    except Exception as fault:
        kind = "" if isinstance(fault, InputError) else f"{type(fault).__name__}: "
        result = {"fault": f"{kind}{fault}"}
    return result | {"seconds": time.thread_time() - start}
