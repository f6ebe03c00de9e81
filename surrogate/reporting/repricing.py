"""New prices for a report, by a method as the study had it or by the user's function."""

from dataclasses import dataclass, replace

import numpy as np

from pricing_core import Array
from surrogate.reporting.evidence import Evidence
from surrogate.runs.workers.threads import Threads
from surrogate.sampling.chunks import Records, Row, chunked
from surrogate.sampling.labelling import Labeller
from surrogate.sampling.samples import GRID_SAMPLES, settings_of
from surrogate.studies.pricers import UserPricer, refines

_ROUGH, _COSTLY = 10, 5
"""As multiples of the solver's default tolerance: a rough one, and an error that is slow to cut."""


@dataclass(frozen=True)
class Repricer:
    """Prices rows of points by `method`, with NaN where it fails."""

    evidence: Evidence
    method: str
    pricer: UserPricer | None
    threads: Threads

    def prices(self, points: Array) -> Array:
        return self._column(self._labeller, points, "validation")

    def bumped_prices(self, points: Array) -> Array:
        """At [point, bump, input], for differences: on common paths, and with no Greeks.

        With several factors a corner of the box may take a thousand times the usual work. A rough
        solve shows which, and those points keep the rough tolerance.
        """
        labeller = replace(self._labeller, common_paths=True)
        solver = labeller.settings.get("finite_difference", {})
        if self.method != "finite_difference" or not refines(solver):
            return self._column(labeller, points)

        def solving(**changes: float) -> Labeller:
            settings = {**solver, "settle_greeks": False, **changes}
            return replace(labeller, settings={"finite_difference": settings})

        model, contract = self.evidence.box.example()
        if len(model.factors) == 1:
            return self._column(solving(), points)
        from solvers import default_tolerance

        usual = max(default_tolerance(model, contract), solver.get("tolerance") or 0)
        rough, prices = solving(tolerance=_ROUGH * usual), np.empty(points.shape[:-1])
        costly = self._column(rough, points[:, 0], quantity="error") > _COSTLY * usual
        prices[costly] = self._column(rough, points[costly])
        prices[~costly] = self._column(solving(tolerance=usual), points[~costly])
        return prices

    @property
    def _labeller(self) -> Labeller:
        samples = self.evidence.samples
        seed, large = int(samples.attrs["seed"]), GRID_SAMPLES in samples
        return Labeller(self.evidence.box, seed, settings_of(samples), self.pricer, large=large)

    def _column(
        self, labeller: Labeller, points: Array, split: str = "train", quantity: str = "price"
    ) -> Array:
        keys = list(map(tuple, points.reshape(-1, points.shape[-1]).tolist()))
        labels: Records = {}
        if rows := [Row(key, split, (self.method,)) for key in dict.fromkeys(keys)]:
            self.threads.run(labeller, chunked(rows), labels.update)
        column = [labels[key][self.method].get(quantity, np.nan) for key in keys]
        return np.reshape(column, points.shape[:-1])
