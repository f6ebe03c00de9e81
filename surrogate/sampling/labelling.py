"""Pricing one chunk of samples: the unit of work of a thread and of a cluster's worker."""

import json
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pricing_core import InputError, Quote
from surrogate.common.accuracy_warnings import recorded_misses
from surrogate.sampling.chunks import SURVEY, Chunk, Label, Labels, Row
from surrogate.sampling.readings import readable, survey
from surrogate.studies.box import Box
from surrogate.studies.pricers import UserPricer, method_pricer, own_arguments, quote_at

if TYPE_CHECKING:
    from surrogate.studies.study import Study

_LONGEST_REASON = 300
_MOST_BUMPED = 4
_GREEK_ERRORS = ("delta_error", "gamma_error")


@dataclass(frozen=True)
class Labeller:
    """All that a worker needs to know of a study. A label depends on this and its point alone.

    Attributes:
        path_greeks: Whether Monte Carlo is to find the Greeks of held-out points by default.
        common_paths: Whether all points have the same random numbers, as bumped prices need.
        spot_reach: If not 0, readings differ from their point only in spot, by up to this share.
    """

    box: Box
    seed: int
    settings: Mapping[str, Mapping[str, Any]]
    function: UserPricer | None
    readings: int = 0
    large: bool = False
    path_greeks: bool = False
    common_paths: bool = False
    spot_reach: float = 0.0

    @classmethod
    def of(cls, study: "Study") -> "Labeller":
        box, settings = study.box, study.model_dump(exclude_none=True)
        alone = study.methods == ("monte_carlo",) and len(box.example()[0].spots) <= _MOST_BUMPED
        seed, large = study.design.seed, study.is_large
        return cls(box, seed, settings, study.pricer, study.readings, large, alone)

    @cached_property
    def _american(self) -> bool:
        return self.box.contract is not None and self.box.example()[1].american

    @cached_property
    def _readable(self) -> dict[str, tuple[float, float]]:
        return readable(self.box)

    @property
    def code(self) -> list[Any]:
        function = [] if self.function is None else [self.function]
        return [*function, *(self.box.classes if self.box.model else ())]

    def seconds(self, result: Mapping[str, Label]) -> float:
        return float(sum(label["seconds"] for label in result.values()))

    def price(self, chunk: Chunk, stopped: Callable[[], bool] = lambda: False) -> Labels:
        """The labels of the chunk's rows, or of those that were done before `stopped()`."""
        labels: Labels = {}
        with recorded_misses() as misses:
            for row in chunk:
                if stopped():
                    break
                labels[row.point] = {m: self._label(m, row, misses) for m in row.methods}
        return labels

    def _label(self, method: str, row: Row, misses: list[str]) -> Label:
        # Our methods only compute, so waiting for a core is not their cost. A user's function may
        # spend its time in another process.
        clock = time.perf_counter if method == "function" else time.thread_time
        start = clock()
        misses.clear()
        try:
            quote, extras = self._quote(method, row)
            if not math.isfinite(quote.price):
                raise InputError(f"the price came out as {quote.price}")
        except Exception as fault:
            if _is_the_machines(fault, method):
                raise
            kind = "" if isinstance(fault, InputError) else f"{type(fault).__name__}: "
            failed = {"status": _status("failed", f"{kind}{fault}"), "seconds": clock() - start}
            return failed | ({"readings": "{}"} if method == SURVEY else {})
        status = _status("inaccurate", misses[0]) if misses else "ok"
        ending = {"status": status, "seconds": clock() - start}
        return self._quantities(method, quote) | extras | ending

    def _quote(self, method: str, row: Row) -> tuple[Quote, Label]:
        point = self.box.named(row.point)
        if method != SURVEY:
            return quote_at(self._pricer(method, row), self.box, point), {}
        settings = own_arguments(self.settings.get("finite_difference", {}))
        ranges = self._ranges(point)
        count = self.readings if ranges else 0
        random = np.random.default_rng(self._seed(row, 0))
        quote, columns = survey(settings, self.box.build(point), ranges, count, random)
        return quote, {"readings": json.dumps(columns, separators=(",", ":"))}

    def _ranges(self, point: Mapping[str, float]) -> dict[str, tuple[float, float]]:
        if not self.spot_reach:
            return self._readable
        if "spot" not in self._readable:
            return {}
        (low, high), move = self._readable["spot"], self.spot_reach * point["spot"]
        return {"spot": (max(point["spot"] - move, low), min(point["spot"] + move, high))}

    def _pricer(self, method: str, row: Row) -> UserPricer:
        if method == "function" and self.function is not None:
            return self.function
        settings = dict(self.settings.get(method, {}))
        if method == "monte_carlo":
            if row.split != "train" and "held_out_paths" in settings:
                settings["paths"] = settings["held_out_paths"]
            if row.split != "train" and self.path_greeks:
                settings.setdefault("greeks", True)
            settings = (
                {"workers": 1} | settings | {"seed": self._seed(row, settings.get("seed", 0))}
            )
        return method_pricer(method, settings, self.large)

    def _seed(self, row: Row, method_seed: int) -> int:
        """Each point has paths of its own: noise that the labels shared could not be averaged."""
        bits = [] if self.common_paths else np.array(row.point).view(np.uint64).tolist()
        return int(np.random.SeedSequence([self.seed, method_seed, *bits]).generate_state(1)[0])

    def _quantities(self, method: str, quote: Quote) -> Label:
        label: Label = {"price": quote.price, "error": quote.error}
        greeks: dict[str, Any] = {"delta": quote.delta, "gamma": quote.gamma}
        if method == "monte_carlo":
            label["bias"] = quote.bias
            errors = {n: quote.statistics[n] for n in _GREEK_ERRORS if n in quote.statistics}
            greeks = errors and greeks | errors
        for name, value in greeks.items() if method != "function" else ():
            if isinstance(value, tuple):
                label |= {f"{name}_{i}": item for i, item in enumerate(value, 1)}
            else:
                label[name] = value
        if method in ("finite_difference", SURVEY) and self._american:
            label["exercise_boundary"] = quote.statistics.get("exercise_boundary", math.nan)
        return {name: float(value) for name, value in label.items()}


def _is_the_machines(fault: Exception, method: str) -> bool:
    """Such a fault would fail every later point too, so it stops the run, to be resumed.

    Our methods read the disk only to load code; a user's function may do so to price one point.
    """
    touched_disk = isinstance(fault, OSError) and method != "function"
    return touched_disk or isinstance(fault, MemoryError | ImportError)


def _status(word: str, reason: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in reason)
    return f"{word}: {' '.join(printable.split())[:_LONGEST_REASON]}"
