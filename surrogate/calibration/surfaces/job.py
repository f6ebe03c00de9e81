"""What `calibrate` does for a model with a surface."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pricing_core import (
    SSVI,
    Heston,
    InputError,
    LocalVolatility,
    Model,
    SplineSurface,
    StochasticLocalVolatility,
    Surface,
)
from pricing_core.rules import Choice
from surrogate.calibration.fit import Fit
from surrogate.calibration.parameters import Transform, model_parameters
from surrogate.calibration.pricers import MethodPricer
from surrogate.calibration.search import Search
from surrogate.calibration.selection import Screen, Selection
from surrogate.calibration.surfaces.fitting import SurfaceFitter, check_fixed
from surrogate.calibration.surfaces.ssvi import SHAPE
from surrogate.calibration.surfaces.stochastic_local import leveraged
from surrogate.studies.box import Box

_FEWEST_FOR_HESTON = 12


@dataclass(frozen=True)
class SurfaceJob:
    """What was asked for.

    Attributes:
        shape: The parameters of an SSVI that are fixed.
        mixing: None for a local volatility.
        fixed, bounds, start: For Heston's parameters.
        box: If the surface is to be one of a surrogate's, that surrogate's box.
    """

    form: str
    shape: Mapping[str, float]
    mixing: float | None
    fixed: Mapping[str, Any]
    bounds: Mapping[str, Any]
    start: Mapping[str, Any]
    box: Box | None = None

    @classmethod
    def of(
        cls,
        model: type[Model],
        fixed: Mapping[str, Any],
        bounds: Mapping[str, Any],
        start: Mapping[str, Any],
    ) -> Self:
        if model not in (LocalVolatility, StochasticLocalVolatility):
            raise InputError(
                f"{model.name} has a surface of its own kind to fit; calibrate local_volatility, "
                "and give your model that surface"
            )
        fixed, stochastic = dict(fixed), model is StochasticLocalVolatility
        form = fixed.pop("surface", SplineSurface.name)
        form = form.name if isinstance(form, Surface) else str(form).strip().lower()
        Choice((SplineSurface.name, SSVI.name)).check("surface", form)
        of_heston = tuple(model_parameters(Heston)) if stochastic else ()
        check_fixed(form, fixed, (*of_heston, *["mixing"] * stochastic))
        if "mixing" in {*bounds, *start} and not isinstance(start.get("mixing"), float):
            raise InputError("calls and puts do not settle mixing; give it with --fix mixing=VALUE")
        if not stochastic and (bounds or start):
            raise InputError("a surface takes no --bound or --start; leave them out")
        mixing = fixed.pop("mixing", start.get("mixing", 1.0)) if stochastic else None
        mixing = model.parameters()["mixing"].rule.check("mixing", mixing) if stochastic else None
        shape = {name: fixed.pop(name) for name in SHAPE if name in fixed}
        return cls(
            form, shape, mixing, fixed, bounds, {n: start[n] for n in start if n != "mixing"}
        )

    def within(self, box: Box) -> Self:
        if "surface" not in box.templates:
            raise InputError(
                f"the surrogate is of {box.subject}, and no surface varies in it; leave out "
                "--with, or train one with `surrogate init --around`"
            )
        return replace(self, box=box)

    @property
    def weights(self) -> str:
        """By default a spline is to be inside the spreads, which an SSVI seldom can be."""
        return "equal" if self.form == SSVI.name else "spread"

    def screen(self, asked: Screen) -> Screen:
        """A spline takes every strike, and an SSVI all but the far wings."""
        deviations = asked.deviations if self.form == SSVI.name else None
        return replace(asked, ratios=None, deviations=deviations)

    def fit(
        self,
        selection: Selection,
        weights: str,
        starts: int,
        tolerance: float | None,
        pool: Executor,
        tell: Callable[[str], None],
    ) -> Fit:
        fitter = SurfaceFitter(
            selection, self.form, self.shape, weights, tolerance, pool, tell, self.box
        )
        if self.mixing is None:
            return fitter.fit()
        central = _central(selection)
        transform = Transform.of(Heston, self.fixed, self.bounds, self.start, *central.usual)
        central.check_enough(len(transform.free))
        local = fitter.fit()
        pricer = MethodPricer.of(transform, central.quoted.as_europeans(), pool)
        search = Search(pricer, central.weights("equal"), starts, lambda _: None)
        tell(f"fitting Heston to the volatilities of {len(central.quoted):,} quotes")
        heston = Fit.of_search(search, search.without_surrogate(), verified=True)
        fit = leveraged(fitter, local, heston, self.mixing)
        return fit._replace(warnings=[*fit.warnings, *heston.warnings])


def _central(selection: Selection) -> Selection:
    """The quotes within the range that a fit of Heston alone would take, if they are enough."""
    quoted, usual = selection.quoted, Screen()
    ratios, (low, high) = quoted.options.strike / quoted.options.forward, usual.ratios or (0, 0)
    reach = (usual.deviations or 0) * selection.usual[1] * np.sqrt(quoted.options.maturity)
    far = (ratios < low) | (ratios > high) | (np.abs(np.log(ratios)) > reach)
    return selection.without(far, "far") if np.sum(~far) >= _FEWEST_FOR_HESTON else selection
