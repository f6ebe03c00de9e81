"""What a revaluation sends to the workers, with each result kept as it arrives."""

import json
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing_core import Contract, InputError, Model, Quote
from pricing_core.accuracy import collected_warnings
from pricing_core.ageing import AgedTrade, aged_trade, spells
from pricing_core.models.ageing import aged_model, dividends_until
from surrogate.pipeline.proxies import train_proxy
from surrogate.portfolio.proxy_groups import ProxyFamily
from surrogate.portfolio.risk_factors import State, spot_names
from surrogate.pricing.agreement import error_bound
from surrogate.pricing.labelling import Label, failure_of, label
from surrogate.pricing.methods import BestPricer
from surrogate.readers.scenarios.table import ELAPSED
from surrogate.runs.checkpoints import Checkpoints
from surrogate.runs.identity.fingerprint import Fingerprint
from surrogate.runs.identity.origins import PACKAGES, package_of
from surrogate.runs.identity.release import this_release
from surrogate.runs.identity.values import digest
from surrogate.runs.work import Progress, Workers
from surrogate.studies.flat import moved

CHECKPOINTS = "revaluation_checkpoints"

Result = dict[str, Any]
"""A task's result is plain data: its `seconds`, and a `fault` or else what it found."""

_NOTHING_LIVE = Label(Quote(price=0.0, error=0.0, delta=0.0, gamma=0.0), None, 0.0)


@dataclass(frozen=True)
class Solves:
    """Finds the `value` of a trade at each point, with its `bound`, Greeks and `time`."""

    model: Model
    contract: Contract
    points: tuple[dict[str, float], ...]
    pricer: BestPricer

    @property
    def identity(self) -> Any:
        """All that the result depends on. A class's own `repr` may leave out some parameters."""
        pair = self.model, self.contract
        terms = [(part.name, [getattr(part, name) for name in part.parameters()]) for part in pair]
        return terms, self.points, self.pricer

    def run(self) -> Result:
        start, aged = time.thread_time(), list(map(self._aged, self.points))
        ageing = (time.thread_time() - start) / len(aged)
        live = [(model, trade.live) for model, trade, _ in aged if trade.live]
        labels, values = label(self.pricer, live, lambda pair: pair), []
        for _, trade, spots in aged:
            quote, failure, seconds = next(labels) if trade.live else _NOTHING_LIVE
            value = trade.value([np.array([spot]) for spot in spots], quote.price).item()
            if failure or not np.isfinite(value):
                raise InputError(failure or f"the price came out as {value}")
            bound = np.nan_to_num(error_bound(quote))
            greeks = {"delta": quote.delta, "gamma": quote.gamma}
            values.append({"value": value, "bound": bound, "time": ageing + seconds} | greeks)
        return {"values": values}

    def _aged(self, point: Mapping[str, float]) -> tuple[Model, AgedTrade, tuple[float, ...]]:
        """The model, the trade and the spots at that point, after any dividends."""
        model = moved(self.model, point)
        passing = self.contract, point[ELAPSED], model.spots
        dividends = dividends_until(model, self.contract.horizon)
        trade, (*_, (_, spots)) = aged_trade(*passing, dividends), spells(*passing, dividends)
        if trade.live:
            model = aged_model(moved(model, {spot_names(model)[0]: spots[0]}), point[ELAPSED])
        return model, trade, spots


@dataclass(frozen=True)
class Training:
    """Finds a `proxy`. One that is kept under the same `identity` may serve in its place."""

    key: str
    pairs: ProxyFamily
    scenarios: State
    target: float
    stated: bool

    @property
    def identity(self) -> Any:
        return self.key, self.stated

    def run(self) -> Result:
        seed = zlib.crc32(self.key.encode())
        proxy = train_proxy(self.pairs, self.scenarios, self.target, self.stated, seed)
        return {"proxy": proxy.as_data(), "fixed": self.pairs.fixed}


Task = Solves | Training


@dataclass(frozen=True)
class _BookWork:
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
        with collected_warnings():  # a price that misses its tolerance counts with its larger error
            result = task.run()
    except Exception as fault:
        result = {"fault": failure_of(fault)}
    return result | {"seconds": time.thread_time() - start}


class TaskRunner:
    """A kept result is known by its task, the release and the user's code, so none can be stale.

    Attributes:
        seconds: The processor time of this run's tasks, by stage.
        reused: How many results an earlier run supplied.
    """

    def __init__(
        self,
        store: Checkpoints | None,
        workers: Workers,
        classes: Sequence[type],
        progress: Progress,
    ) -> None:
        self._store, self._workers, self.progress = store, workers, progress
        self._work = _BookWork(tuple(dict.fromkeys(classes)))
        users = [Fingerprint(cls) for cls in self._work.code if package_of(cls) not in PACKAGES]
        self._origin = [this_release(), sorted(repr(code.digests) for code in users)]
        self._kept: dict[str, list[Result]] = defaultdict(list)
        for key, result in store.read() if store and not any(c.opaque for c in users) else ():
            self._kept[key].append(result)
        self._used: dict[str, Result] = {}
        self.seconds: dict[str, float] = defaultdict(float)
        self.reused = 0

    def run(
        self,
        stage: str,
        tasks: Sequence[Task],
        serves: Callable[[int, Result], bool] = lambda *_: True,
    ) -> list[Result]:
        """`serves` says whether a kept result will do for the task of that number."""
        texts = (json.dumps([self._origin, task.identity], default=repr) for task in tasks)
        keys = [digest(text.encode()) for text in texts]
        kept = ((number, result) for number, key in enumerate(keys) for result in self._kept[key])
        results = {number: result for number, result in kept if serves(number, result)}
        self.reused += len(results)

        def sound(news: Mapping[int, Result]) -> dict[str, Result]:
            return {keys[i]: result for i, result in news.items() if "fault" not in result}

        def keep(news: dict[int, Result]) -> None:
            self.seconds[stage] += sum(map(self._work.seconds, news.values()))
            if self._store:
                self._store.keep(sound(news))
            results.update(news)
            self.progress(stage, len(results), len(tasks))

        if tasks:
            self.progress(stage, len(results), len(tasks))
        if chunks := [[(i, task)] for i, task in enumerate(tasks) if i not in results]:
            self._workers.run(self._work, chunks, keep)
        self._used |= sound(results)
        return [results[number] for number in range(len(tasks))]

    def tidy(self) -> None:
        """Leave in the store only what this run had a use for."""
        if self._store:
            with self._store.replaced_by(self._used):
                self._store.sweep()
                for file in self._store.folder.glob("*.result"):  # an earlier release's
                    file.unlink()
