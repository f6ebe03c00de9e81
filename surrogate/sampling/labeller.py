"""Pricing one chunk of samples: the unit of work of a thread and of a cluster's worker."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import groupby, takewhile
from typing import Any, NamedTuple

import numpy as np

from pricing_core import Pricer
from surrogate.pricing.labelling import Label, label
from surrogate.pricing.methods import Pair
from surrogate.runs.identity.release import UNRECORDED
from surrogate.sampling.grid_sampler import GridSampler, spanned_inputs
from surrogate.sampling.path_sampler import PathSampler, served_inputs
from surrogate.sampling.quantities import stated_by
from surrogate.sampling.samples import GRID_QUANTITIES
from surrogate.studies.box import Box, Ranges
from surrogate.studies.pricers import (
    JUDGING_PATHS,
    SURVEY_PATHS,
    UserPricer,
    method_pricer,
    own_arguments,
    pair_at,
    pricer_at,
)
from surrogate.studies.study import Study

Point = tuple[float, ...]
Record = dict[str, Any]
"""A label as files hold it: the quantities that one method has stated at one point.

`releases` lists those of the package that may have priced it: one, unless its file mixes several.
"""
Records = dict[Point, dict[str, Record]]
"""The records by point, and then by method."""

SURVEYS = {"finite_difference": "survey", "monte_carlo": "path_survey"}
"""For each engine, the method of a price that comes with the other labels of its grid or paths."""

_SOLVER, _PATHS = SURVEYS
_LONGEST_REASON, _MOST_BUMPED = 300, 4
_LARGEST_CHUNK = 16
_FEWEST_CHUNKS, _MOST_CHUNKS = 64, 2000


class Row(NamedTuple):
    """A sample before it is priced. Round 0 is the design; `target_error` adds the others."""

    point: Point
    split: str
    methods: tuple[str, ...]
    round: int = 0


SampleChunk = Sequence[Row]


def chunked(rows: Sequence[Row]) -> list[SampleChunk]:
    """Chunks large enough to hide their overhead, and many enough to keep every worker busy."""
    size = min(max(len(rows) // _FEWEST_CHUNKS, 1), _LARGEST_CHUNK)
    size = max(size, len(rows) // _MOST_CHUNKS)
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def has_failed(record: Record) -> bool:
    return str(record["status"]).startswith("failed")


def merge(labels: Records, more: Records) -> None:
    """Add `more`. A failure never replaces a price, so checkpoints may be read in any order."""
    for point, by_method in more.items():
        known = labels.setdefault(point, {})
        for method, record in by_method.items():
            if method not in known or has_failed(known[method]) or not has_failed(record):
                known[method] = record


def releases_of(records: Iterable[Record]) -> set[str]:
    """The releases of the package that the prices among these came from."""
    priced = (record for record in records if not has_failed(record))
    return {release for record in priced for release in record.get("releases", [UNRECORDED])}


@dataclass(frozen=True)
class Labeller:
    """All that a worker needs to know of a study. A label depends on this and its point alone.

    Attributes:
        many: Whether the training points are many quick solves.
        path_greeks: Whether Monte Carlo is to find the Greeks of held-out points by default.
        common_paths: Whether all points have the same random numbers, as bumped prices need.
        spanned: The ranges of the inputs along which `grid_samples` are taken from each solve.
        spot_reach: If not 0, grid samples differ from their point in spot alone, by this share.
    """

    box: Box
    seed: int
    settings: Mapping[str, Mapping[str, Any]]
    function: UserPricer | None
    grid_samples: int = 0
    large: bool = False
    many: bool = False
    path_greeks: bool = False
    common_paths: bool = False
    spot_reach: float = 0.0
    spanned: Ranges = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study) -> "Labeller":
        box, settings = study.box, study.model_dump(exclude_none=True)
        alone = study.methods == ("monte_carlo",) and len(box.example()[0].spots) <= _MOST_BUMPED
        count, by_paths = study.grid_samples, study.train_on == _PATHS
        labeller = cls(box, study.design.seed, settings, study.pricer, count, study.is_large)
        if count and by_paths:
            own = {"paths": SURVEY_PATHS} | settings[_PATHS]
            own.setdefault("held_out_paths", max(own["paths"], JUDGING_PATHS))
            return replace(labeller, settings=settings | {_PATHS: own}, spanned=served_inputs(box))
        spanned = spanned_inputs(box) if count else {}
        return replace(labeller, many=study.has_many_solves, path_greeks=alone, spanned=spanned)

    @cached_property
    def _example(self) -> Pair:
        return self.box.example()

    @property
    def code(self) -> list[Any]:
        function = [] if self.function is None else [self.function]
        return [*function, *(self.box.classes if self.box.model else ())]

    def seconds(self, result: Mapping[str, Record]) -> float:
        return float(sum(record["seconds"] for record in result.values()))

    def price(self, chunk: SampleChunk, stopped: Callable[[], bool] = lambda: False) -> Records:
        """The records of the chunk's rows, or of those that were done before `stopped()`."""
        records: Records = {}
        for method in dict.fromkeys(method for row in chunk for method in row.methods):
            due = takewhile(lambda _: not stopped(), (r for r in chunk if method in r.methods))
            for pricer, alike in groupby(due, partial(self._pricer, method)):
                labels = label(pricer, rows := list(alike), self._pair)
                wanted = takewhile(lambda _: not stopped(), rows)
                for row, priced in zip(wanted, labels, strict=False):
                    records.setdefault(row.point, {})[method] = self._record(method, priced)
        return records

    def _pair(self, row: Row) -> Any:
        return pair_at(self.box, self.box.named(row.point))

    def _record(self, method: str, priced: Label) -> Record:
        quote, failure, seconds = priced
        record: Record = (
            {} if failure else {"price": float(quote.price), "error": float(quote.error)}
        )
        if record and method != "function":
            record |= stated_by(quote, self._example[1])
        if method in SURVEYS.values():
            record["readings"] = _as_text(quote.statistics.get("grid_samples", {}))
        reason = failure or next(iter(quote.warnings), None)
        status = _status("failed" if failure else "inaccurate", reason) if reason else "ok"
        return record | {"status": status, "seconds": seconds}

    def _ranges(self, point: Mapping[str, float]) -> Ranges:
        if not self.spot_reach:
            return self.spanned
        if "spot" not in self.spanned:
            return {}
        (low, high), move = self.spanned["spot"], self.spot_reach * point["spot"]
        return {"spot": (max(point["spot"] - move, low), min(point["spot"] + move, high))}

    def _pricer(self, method: str, row: Row) -> Pricer:
        point = self.box.named(row.point)
        if method == "function" and self.function is not None:
            return pricer_at(self.function, self.box, point)
        if method == SURVEYS[_SOLVER]:
            ranges, random = self._ranges(point), np.random.default_rng(self._seed(row, 0))
            draws = random.random(
                (self.grid_samples * bool(ranges), 1 + len(self._example[0].factors))
            )
            return GridSampler(
                own_arguments(self.settings.get(_SOLVER, {})), ranges, draws, self.many
            )
        if method == SURVEYS[_PATHS]:
            shape = self.grid_samples * bool(self.spanned), 1 + len(row.point)
            draws = np.random.default_rng(self._seed(row, 0)).random(shape)
            arguments = own_arguments(self._simulation(row))
            return PathSampler(arguments, self.box, np.array(row.point), self.spanned, draws)
        settings = self._simulation(row) if method == _PATHS else self.settings.get(method, {})
        return method_pricer(method, settings, self.large, self.many and row.split == "train")

    def _simulation(self, row: Row) -> Mapping[str, Any]:
        settings = dict(self.settings.get(_PATHS, {}))
        if row.split != "train" and "held_out_paths" in settings:
            settings["paths"] = settings["held_out_paths"]
        if row.split != "train" and self.path_greeks:
            settings.setdefault("greeks", True)
        return {"workers": 1} | settings | {"seed": self._seed(row, settings.get("seed", 0))}

    def _seed(self, row: Row, method_seed: int) -> int:
        """Each point has paths of its own: noise that the labels shared could not be averaged."""
        bits = [] if self.common_paths else np.array(row.point).view(np.uint64).tolist()
        return int(np.random.SeedSequence([self.seed, method_seed, *bits]).generate_state(1)[0])


def _as_text(columns: Any) -> str:
    """Grid samples as JSON. The inputs are kept whole, and the quantities to ten digits."""
    listed = {name: column.tolist() for name, column in columns.items()}
    for name in listed.keys() & set(GRID_QUANTITIES):
        listed[name] = [float(f"{v:.10g}") if math.isfinite(v) else None for v in listed[name]]
    return json.dumps(listed, separators=(",", ":"))


def _status(word: str, reason: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in reason)
    return f"{word}: {' '.join(printable.split())[:_LONGEST_REASON]}"
