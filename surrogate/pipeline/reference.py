"""True prices at the points that a hunt asks for, from the study's solver or a user's function."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pricing_core import Array
from surrogate.learning.labels import Labels, TrainingData, from_readings
from surrogate.runs.workers.threads import Threads
from surrogate.sampling import chunks
from surrogate.sampling.labelling import Labeller
from surrogate.sampling.samples import unpack
from surrogate.studies import design
from surrogate.studies.pricers import UserPricer, check_pricer, refines


@dataclass(frozen=True)
class Probe:
    labeller: Labeller
    threads: Threads

    @classmethod
    def of(cls, data: TrainingData, pricer: UserPricer | None, workers: int | None) -> Self | None:
        """None if there is nothing to ask but Monte Carlo, whose noise would pass for errors."""
        threads, study = Threads.of(workers), data.study or {}
        if pricer is not None:
            check_pricer(pricer, data.box)
        elif data.train_on not in ("finite_difference", "both"):
            return None
        seed = study.get("design", {}).get("seed", 0)
        return cls(Labeller(data.box, seed, study, pricer, grid_samples=design.READINGS), threads)

    @property
    def method(self) -> str:
        return "finite_difference" if self.labeller.function is None else "function"

    def survey(self, points: Array) -> Labels:
        """At `points`, and wherever else their solves hold a price. Failures are left out."""
        if self.labeller.function is not None:
            return self._labels(points, self._price(self.labeller, "function", points))
        found, box = self._price(self.labeller, chunks.WITH_GRID, points), self.labeller.box
        columns = unpack(box.inputs, points, (label["readings"] for label in found))
        return Labels.joined(
            [self._labels(points, found), from_readings(box, columns)[0]]
        ).as_likely()

    def along_the_spot(self, points: Array, reach: float) -> Labels:
        """At `points`, and at other spots within that share of theirs, today."""
        return replace(self, labeller=replace(self.labeller, spot_reach=reach)).survey(points)

    def confirm(self, points: Array, tolerance: float) -> Labels:
        """At `points` alone, each by a solve of its own, with its error as stated."""
        own = dict(self.labeller.settings.get("finite_difference", {}))
        if refines(own):
            own |= {"tolerance": tolerance, "settle_greeks": False}
        labeller = replace(self.labeller, settings={"finite_difference": own})
        return self._labels(points, self._price(labeller, self.method, points))

    def _price(self, labeller: Labeller, method: str, points: Array) -> list[chunks.Record]:
        keys: list[chunks.Point] = list(map(tuple, points.tolist()))
        rows = [chunks.Row(point, "train", (method,)) for point in dict.fromkeys(keys)]
        found: chunks.Records = {}
        if rows:
            self.threads.run(labeller, chunks.chunked(rows), found.update)
        return [found[point][method] for point in keys]

    def _labels(self, points: Array, found: list[chunks.Record]) -> Labels:
        def column(name: str) -> Array:
            return np.array([label.get(name, np.nan) for label in found], dtype=float)

        names = {name for label in found for name in label if name.startswith(("delta", "gamma"))}
        greeks, inputs = {name: column(name) for name in names}, self.labeller.box.inputs
        return Labels.of(inputs, points, column("price"), column("error"), **greeks).usable()
