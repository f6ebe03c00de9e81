"""The reference pricer: new prices at any points of a box, by a study's method or a function."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from pricing_core import Array
from surrogate.common.threads import thread_count
from surrogate.learning.labels import Labels, from_grid
from surrogate.runs.background import NOW, Background, Pending
from surrogate.runs.workers import Threads, children_worth
from surrogate.sampling.grid_sampler import spanned_inputs
from surrogate.sampling.labeller import SURVEYS, Labeller, Point, Record, Row, chunked
from surrogate.sampling.path_sampler import served_inputs
from surrogate.sampling.samples import PREFIXES, unpack
from surrogate.studies import design
from surrogate.studies.box import Box
from surrogate.studies.pricers import JUDGING_PATHS, UserPricer, check_pricer, refines

_SOLVER, _PATHS = SURVEYS
_MORE_PATHS = 16
_SHARE_OF_THE_SAMPLING = 0.5
"""The search and the report cost roughly this share of what the samples did."""


def background_for(samples: Any, workers: Any) -> AbstractContextManager[Background]:
    """Workers for the reference prices that a fit or a report of these samples asks for."""
    if isinstance(workers, Background):
        return nullcontext(workers)
    seconds, count = 0.0, thread_count(workers)
    for prefix in PREFIXES.values() if isinstance(samples, xr.Dataset) else ():
        times = samples.get(f"{prefix}_seconds")
        if times is not None and times.dtype.kind == "f" and times.count():
            seconds = max(seconds, float(times.median() * times.count()))
    return closing(
        Background(Threads(count), children_worth(_SHARE_OF_THE_SAMPLING * seconds, count))
    )


@dataclass(frozen=True)
class ReferencePricer:
    """Each request begins in the background at once, and is waited for by calling its result."""

    labeller: Labeller
    method: str
    background: Background
    urgency: int = NOW

    @classmethod
    def of(
        cls,
        box: Box,
        study: Mapping[str, Any],
        method: str,
        function: UserPricer | None,
        background: Background,
    ) -> Self:
        """A user's `function` takes the place of `method`, which has the study's settings."""
        if function is not None:
            check_pricer(function, box)
        labeller = Labeller(box, study.get("design", {}).get("seed", 0), study, function)
        return cls(labeller, method if function is None else "function", background)

    @property
    def can_price(self) -> bool:
        """It cannot if the prices are a user's, and their function has not been given."""
        return self.method != "function" or self.labeller.function is not None

    @property
    def refines(self) -> bool:
        """Whether it is the solver, and is free to meet a tolerance."""
        return self.method == _SOLVER and refines(self.labeller.settings.get(_SOLVER, {}))

    @property
    def is_noisy(self) -> bool:
        return self.method == _PATHS

    def changed(self, **fields: Any) -> Self:
        """The same, with other fields of its labeller."""
        return replace(self, labeller=replace(self.labeller, **fields))

    def without_greeks(self, **settings: float) -> Self:
        """The same, with these settings of a solver that `refines`, and for the price alone."""
        own = {**self.labeller.settings.get(_SOLVER, {}), "settle_greeks": False, **settings}
        return self.changed(settings={_SOLVER: own}) if self.refines else self

    def finer(self, tolerance: float) -> Self:
        """The same, for the price alone to that error; or, if it is noisy, on more fresh paths."""
        if not self.is_noisy:
            return self.without_greeks(tolerance=tolerance)
        own = self.labeller.settings[_PATHS]
        fresh = {"paths": _MORE_PATHS * own["paths"], "seed": own.get("seed", 0) + 1}
        return self.changed(settings={_PATHS: {**own, **fresh}})

    def sampling_grids(self) -> Self:
        """The same, ready for `with_grid`."""
        if self.is_noisy:
            own = dict(self.labeller.settings.get(_PATHS, {}))
            own["paths"] = own.get("held_out_paths") or max(own.get("paths", 0), JUDGING_PATHS)
            samples = {"grid_samples": design.PATH_SAMPLES, "settings": {_PATHS: own}}
            return self.changed(spanned=served_inputs(self.labeller.box), **samples)
        spanned = spanned_inputs(self.labeller.box) if self.method == _SOLVER else {}
        return self.changed(grid_samples=design.GRID_SAMPLES, spanned=spanned)

    def labels(self, points: Array, split: str = "train") -> Pending[Labels]:
        """A label for each point, with its error as stated, and NaN where the method fails."""
        records = self._records(points, self.method, split)
        return lambda: self._as_labels(points, records())

    def with_grid(self, points: Array) -> Pending[Labels]:
        """Labels at `points`, and wherever else their solves hold a price, without failures."""
        box = self.labeller.box
        surveys = self.labeller.spanned or (self.method in SURVEYS and not box.has_surface)
        records = self._records(points, SURVEYS[self.method] if surveys else self.method, "train")

        def joined() -> Labels:
            labels = self._as_labels(points, records()).usable()
            if surveys:
                columns = unpack(box.inputs, points, (record["readings"] for record in records()))
                labels = Labels.joined([labels, from_grid(box, columns)[0]])
            return labels.as_likely() if self.method == _SOLVER else labels

        return joined

    def _records(self, points: Array, method: str, split: str) -> Pending[list[Record]]:
        keys: list[Point] = list(map(tuple, points.tolist()))
        rows = [Row(point, split, (method,)) for point in dict.fromkeys(keys)]
        results = self.background.price(self.labeller, chunked(rows), self.urgency)
        return lambda: [results()[point][method] for point in keys]

    def _as_labels(self, points: Array, records: list[Record]) -> Labels:
        def column(name: str) -> Array:
            return np.array([record.get(name, np.nan) for record in records], dtype=float)

        return Labels.from_columns(self.labeller.box.inputs, points, column, set().union(*records))
