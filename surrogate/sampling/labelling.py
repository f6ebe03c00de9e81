"""Pricing one chunk of samples: the unit of work of a thread and of a cluster's worker."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby, takewhile, tee
from typing import TYPE_CHECKING, Any

import numpy as np

from pricing_core import Pricer, Quote
from surrogate.pricing.labelling import Label, label
from surrogate.sampling.chunks import WITH_GRID, Chunk, Record, Records, Row
from surrogate.sampling.grid_sampler import GridSampler, spanned_inputs
from surrogate.sampling.samples import GRID_QUANTITIES
from surrogate.studies.box import Box, Ranges
from surrogate.studies.pricers import UserPricer, method_pricer, own_arguments, pair_at, pricer_at

if TYPE_CHECKING:
    from surrogate.studies.study import Study

_SOLVER = "finite_difference"
_LONGEST_REASON = 300
_MOST_BUMPED = 4
_GREEK_ERRORS = ("delta_error", "gamma_error")


@dataclass(frozen=True)
class Labeller:
    """All that a worker needs to know of a study. A label depends on this and its point alone.

    Attributes:
        path_greeks: Whether Monte Carlo is to find the Greeks of held-out points by default.
        common_paths: Whether all points have the same random numbers, as bumped prices need.
        spot_reach: If not 0, grid samples differ from their point in spot alone, by this share.
    """

    box: Box
    seed: int
    settings: Mapping[str, Mapping[str, Any]]
    function: UserPricer | None
    grid_samples: int = 0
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
    def _factors(self) -> int:
        return len(self.box.example()[0].factors)

    @cached_property
    def _spanned(self) -> Ranges:
        return spanned_inputs(self.box)

    @property
    def code(self) -> list[Any]:
        function = [] if self.function is None else [self.function]
        return [*function, *(self.box.classes if self.box.model else ())]

    def seconds(self, result: Mapping[str, Record]) -> float:
        return float(sum(record["seconds"] for record in result.values()))

    def price(self, chunk: Chunk, stopped: Callable[[], bool] = lambda: False) -> Records:
        """The records of the chunk's rows, or of those that were done before `stopped()`."""
        records: Records = {}
        for method in dict.fromkeys(method for row in chunk for method in row.methods):
            due = takewhile(lambda _: not stopped(), (r for r in chunk if method in r.methods))
            for pricer, alike in groupby(due, partial(self._pricer, method)):
                rows, taken = tee(alike)
                for row, priced in zip(taken, label(pricer, rows, self._pair), strict=True):
                    records.setdefault(row.point, {})[method] = self._record(method, priced)
        return records

    def _pair(self, row: Row) -> Any:
        return pair_at(self.box, self.box.named(row.point))

    def _record(self, method: str, priced: Label) -> Record:
        quote, failure, seconds = priced
        record: Record = {} if failure else self._quantities(method, quote)
        if method == WITH_GRID:
            record["readings"] = _as_text(quote.statistics.get("grid_samples", {}))
        reason = failure or next(iter(quote.warnings), None)
        status = _status("failed" if failure else "inaccurate", reason) if reason else "ok"
        return record | {"status": status, "seconds": seconds}

    def _ranges(self, point: Mapping[str, float]) -> Ranges:
        if not self.spot_reach:
            return self._spanned
        if "spot" not in self._spanned:
            return {}
        (low, high), move = self._spanned["spot"], self.spot_reach * point["spot"]
        return {"spot": (max(point["spot"] - move, low), min(point["spot"] + move, high))}

    def _pricer(self, method: str, row: Row) -> Pricer:
        point = self.box.named(row.point)
        if method == "function" and self.function is not None:
            return pricer_at(self.function, self.box, point)
        if method == WITH_GRID:
            ranges, random = self._ranges(point), np.random.default_rng(self._seed(row, 0))
            draws = random.random((self.grid_samples * bool(ranges), 1 + self._factors))
            return GridSampler(own_arguments(self.settings.get(_SOLVER, {})), ranges, draws)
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

    def _quantities(self, method: str, quote: Quote) -> Record:
        record: Record = {"price": quote.price, "error": quote.error}
        greeks: dict[str, Any] = {"delta": quote.delta, "gamma": quote.gamma}
        if method == "monte_carlo":
            record["bias"] = quote.bias
            errors = {n: quote.statistics[n] for n in _GREEK_ERRORS if n in quote.statistics}
            greeks = errors and greeks | errors
        for name, value in greeks.items() if method != "function" else ():
            if isinstance(value, tuple):
                record |= {f"{name}_{i}": item for i, item in enumerate(value, 1)}
            else:
                record[name] = value
        if method in (_SOLVER, WITH_GRID, "integral") and self._american:
            record["exercise_boundary"] = quote.statistics.get("exercise_boundary", math.nan)
        return {name: float(value) for name, value in record.items()}


def _as_text(columns: Any) -> str:
    """Grid samples as JSON. The inputs are kept whole, and the quantities to ten digits."""
    listed = {name: column.tolist() for name, column in columns.items()}
    for name in listed.keys() & set(GRID_QUANTITIES):
        listed[name] = [float(f"{v:.10g}") if math.isfinite(v) else None for v in listed[name]]
    return json.dumps(listed, separators=(",", ":"))


def _status(word: str, reason: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in reason)
    return f"{word}: {' '.join(printable.split())[:_LONGEST_REASON]}"
