"""A local volatility that reprices the quotes themselves, American ones included.

A surface is fitted to Europeans, on one grid. The quotes are then priced under it to a tolerance.
Where that shows the fit's own prices to be off, as early exercise does, the targets move by as much
and it is fitted again.
"""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pricing_core import SSVI, Array, InputError, LocalVolatility, Model, SplineSurface, Surface
from pricing_core.arrays import Indices
from pricing_core.errors import unknown_name
from pricing_core.market import Market
from pricing_core.models.local import Drops, LogForward
from solvers.forward.europeans import Diffusion, time_values
from surrogate.calibration.fit import Fit
from surrogate.calibration.selection import Selection
from surrogate.calibration.surfaces.arbitrage import arbitrages
from surrogate.calibration.surfaces.spline import LIMITS, fit_spline
from surrogate.calibration.surfaces.ssvi import SHAPE, fit_ssvi
from surrogate.calibration.surfaces.targets import Targets
from surrogate.common.error_summary import root_mean_square
from surrogate.common.wording import listed, plural
from surrogate.prediction.surfaces import Nearest
from surrogate.pricing.labelling import BatchLabels, attempt
from surrogate.pricing.methods import pricer_of
from surrogate.studies.box import Box
from surrogate.studies.templates import amounts_of, slot_of

_MOST_ROUNDS = 4
_SHARE_FOR_THE_SOLVER, _AGREED = 0.1, 0.2
"""These are shares of a quote's tolerance."""
_SHARE_OF_THE_MISFIT = 0.1
_LEAST_ERROR = 1e-6
"""A backward solve is asked for no less than this share of the forward."""


@dataclass(frozen=True)
class SurfaceFitter:
    """Fits a surface of one `form` to a selection.

    Attributes:
        tolerance: Of the backward solver, in price; by default a tenth of each quote's own.
        box: If given, the fit then gives way to the nearest surface of that box.
    """

    selection: Selection
    form: str
    fixed: Mapping[str, float]
    weights: str
    tolerance: float | None
    pool: Executor
    tell: Callable[[str], None]
    box: Box | None = None

    def fit(self) -> Fit:
        quoted, market = self.selection.quoted, self.selection.quoted.options.one_market()
        wanted = targets = Targets.of(self.selection, self.weights)
        drops = LogForward.of(*market).drops
        self.tell(f"fitting {len(targets):,} quotes")
        for rounds in range(1, _MOST_ROUNDS + 1):
            surface, own = self._surface(targets, market.spot, drops)
            model = LocalVolatility(**market._asdict(), surface=surface)
            if quoted.options.american.any():
                self.tell(f"pricing the Americans under that surface, round {rounds}")
            labels = self._prices(model, wanted, drops)
            misses = (labels.prices - quoted.price) / wanted.unit
            moves = (own - misses - targets.price) / wanted.tolerance
            enough = max(
                _AGREED, _SHARE_OF_THE_MISFIT * root_mean_square(misses / wanted.tolerance)
            )
            if agreed := root_mean_square(moves) <= enough:
                break
            targets = replace(wanted, price=(own - misses).clip(wanted.price / 4, 4 * wanted.price))
        outside = list[str]()
        if self.box:
            self.tell("finding the nearest of the surrogate's surfaces")
            surface = Nearest(self.box, "surface", surface).surface
            model = replace(model, surface=surface)
            labels, outside = self._prices(model, wanted, drops), [*_outside(self.box, surface)]
        rows = self.selection.used["row"].to_numpy()
        blamed = arbitrages(wanted, np.abs(misses) / wanted.tolerance)
        reasons = np.full(len(wanted), "", object)
        for place, (kind, legs) in blamed.items():
            reasons[place] = f"a {kind}" + f" with row {listed(rows[legs].tolist())}" * bool(legs)
        weights = quoted.vega / wanted.unit / wanted.tolerance
        figures = {
            "parameters": {"surface": surface.as_table()},
            "method": "finite_difference",
            "rounds": rounds,
            "arbitrage": len(blamed),
        }
        warnings = [*self._of_arbitrage(reasons), *_of_limits(surface, wanted), *outside]
        warnings += [_UNSETTLED] * (not agreed)
        weights /= root_mean_square(weights)
        return Fit(model, labels, weights, figures, warnings, {"arbitrage": reasons})

    def solved(self, model: Model, targets: Targets, rows: Indices) -> BatchLabels:
        """Some quotes by the backward solver, each struck at its share of the model's forward."""
        options, market = self.selection.quoted.options[rows], Market.of(model)
        times = options.maturity.tolist()
        forwards, discounts = (
            np.array(list(map(f, times))) for f in (market.forward, market.discount)
        )
        factors = options.forward * options.discount / (forwards * discounts)
        contracts = replace(options, strike=targets.strike[rows] * forwards).contracts()
        usual = np.maximum(_SHARE_FOR_THE_SOLVER * targets.tolerance, _LEAST_ERROR) * targets.unit
        allowed = (np.full(len(rows), self.tolerance) if self.tolerance else usual[rows]) / factors

        def solve(place: int) -> Any:
            pricer = pricer_of("finite_difference", {"tolerance": float(allowed[place])})
            return attempt(lambda: pricer.price(model, contracts[place]))

        labels = list(self.pool.map(solve, range(len(rows))))
        if failure := next((each.failure for each in labels if each.failure), None):
            raise InputError(f"the solver fails under the fitted surface, as {failure}")
        prices, errors = factors * np.array([(q.price, q.error) for q, *_ in labels]).T
        return BatchLabels(prices, errors, (), [why for q, *_ in labels for why in q.warnings])

    def _surface(self, targets: Targets, spot: float, drops: Drops) -> tuple[Surface, Array]:
        if self.form == SSVI.name:
            return fit_ssvi(targets, spot, self.fixed)
        return fit_spline(targets, spot, drops)

    def _prices(self, model: LocalVolatility, targets: Targets, drops: Drops) -> BatchLabels:
        """The Europeans come from the forward equation, and each American has a solve."""
        options = self.selection.quoted.options
        (prices, errors), warnings = np.empty((2, len(options))), list[str]()
        if (rows := np.flatnonzero(~options.american)).size:
            allowed = _SHARE_FOR_THE_SOLVER * targets.tolerance[rows].clip(1e-10)
            diffusion, own = Diffusion.of_surface(model.surface, drops), targets[rows]
            values, doubts = time_values(diffusion, own.strike, own.maturity, lambda _: allowed)
            black = options.black.of_rows(rows)
            prices[rows] = black.intrinsic + black.forward * values
            errors[rows] = black.forward * doubts
        if (rows := np.flatnonzero(options.american)).size:
            prices[rows], errors[rows], _, missed = self.solved(model, targets, rows)
            warnings += missed
        return BatchLabels(prices, errors, (), warnings)

    def _of_arbitrage(self, reasons: Any) -> Iterator[str]:
        if (places := np.flatnonzero(reasons != "")).size:
            first = self.selection.used.iloc[places[0]]
            yield (
                f"no surface that is free of arbitrage can meet {plural(len(places), 'quote')}, "
                f"such as the {first['option']} at {first['strike']:g} in row {first['row']}, "
                f"which is in {reasons[places[0]]}; quotes.csv names them all under arbitrage"
            )


_UNSETTLED = (
    "the solver's prices and the fit's own had not come to agree, so a closer fit may exist; the "
    "residuals are by the solver"
)


def check_fixed(form: str, fixed: Mapping[str, Any], others: tuple[str, ...]) -> None:
    """Refuse what is neither one of `others` nor a parameter of that form of surface."""
    known = (*others, *(SHAPE if form == SSVI.name else ()))
    for name in (name for name in fixed if name not in known):
        if name in SHAPE:
            raise InputError(f"{name} is a parameter of an SSVI; add --set surface=ssvi")
        if not known:
            raise InputError(f"a spline has no parameter {name!r} to fix; leave it out")
        raise unknown_name("parameter", name, known)


def _outside(box: Box, surface: Surface) -> Iterator[str]:
    for name, value in amounts_of("surface", surface).items():
        low, high = box.ranges.get(name, (value, value))
        if not low <= value <= high and name != slot_of("surface", "spot"):
            yield f"{name} is {value:.3g}, outside the surrogate's {low:g} to {high:g}; widen that"


def _of_limits(surface: Surface, targets: Targets) -> Iterator[str]:
    if not isinstance(surface, SplineSurface):
        return
    for limit, side, furthest in zip(LIMITS, ("least", "greatest"), (min, max), strict=True):
        periods = zip(surface.times, surface.volatilities, strict=True)
        ends = [f"{time:.3g}" for time, own in periods if abs(furthest(own) / limit - 1) < 0.02]
        if ends:
            yield (
                f"the local volatility reaches its {side} of {limit:.1%} in the period up to "
                f"{listed(ends)} years, where the quotes hold an arbitrage or nearly so; check "
                "them and their forwards"
            )
