"""A calibrated market in a surrogate's own inputs: the nearest surface, and rates by its tenors."""

import threading
from typing import Any, NamedTuple

import numpy as np

from pricing_core import SSVI, Array, Contract, Curve, Model, Surface
from pricing_core.curves import accrued, is_curve
from pricing_core.numbering import gather, parameter_of, scatter
from pricing_core.surfaces import SURFACE
from pricing_core.surfaces.moved import MOST_MOVE
from pricing_core.surfaces.ssvi import most_curvature, telling_points
from surrogate.studies import templates
from surrogate.studies.box import Box

_WORTH_LEAVING = 2e-3
"""A fit outside the box is taken if it is this much closer in volatility, and is then refused."""
_SSVI_LIMITS = {
    "forward_volatility": (1e-3, 5.0),
    "skew": (-0.99, 0.99),
    "curvature": (0.0, 2.0),
    "decay": (0.0, 0.5),
}
_SHIFT = MOST_MOVE + 1
"""The search's bumps are shares of each value, so it keeps them all well above 0."""
_SPOT_MOVE, _NEAR = 0.02, 1e-3


class Nearest(NamedTuple):
    """One of a box's surfaces, and the RMS gap from its implied volatilities to those wanted."""

    surface: Surface
    gap: float


def nearest_surface(box: Box, name: str, wanted: Surface) -> Nearest:
    """The surface of the template `name` whose implied volatilities are most like those wanted."""
    from scipy.optimize import least_squares

    template, own_spot = box.fixed[name], templates.slot_of(name, "spot")
    slots = [slot for slot in box.templates[name] if slot != own_spot]
    held = {own_spot: wanted.spot or box.centre.get(own_spot)}
    is_ssvi = template["name"] == SSVI.name
    ends, longest = template["times" if is_ssvi else "tenors"], box.highest("maturity")
    logs, times, weights = telling_points(wanted, [*(t for t in ends[:-1] if t < longest), longest])
    volatilities = wanted.implied_volatility(logs, times)
    weights /= np.linalg.norm(weights)

    def surface_at(point: Array) -> Surface:
        table = templates.filled(template, held | dict(zip(slots, point.tolist(), strict=True)))
        if is_ssvi:
            table["curvature"] = min(table["curvature"], most_curvature(table["skew"]))
        return SURFACE.check(name, table)

    def misses(point: Array) -> Array:
        gaps = surface_at(point).implied_volatility(logs, times) - volatilities
        return np.asarray(weights * gaps)

    def search(start: Array, ranges: list[tuple[float, float]]) -> tuple[Array, float]:
        bounds, options = np.transpose(ranges), {"diff_step": 1e-4, "ftol": 1e-2, "gtol": 1e-12}
        fit = least_squares(
            lambda x: misses(x - _SHIFT), start + _SHIFT, bounds=bounds + _SHIFT, **options
        )
        return (fit.x - _SHIFT).clip(*bounds), float(np.linalg.norm(fit.fun))

    point = np.array([box.centre[slot] for slot in slots])
    if not slots:
        return Nearest(surface_at(point), float(np.linalg.norm(misses(point))))
    point, gap = search(point, [box.ranges[slot] for slot in slots])
    if gap > _WORTH_LEAVING:
        limits = [_limits(slot, is_ssvi, *box.ranges[slot]) for slot in slots]
        if (outside := search(point, limits))[1] < gap - _WORTH_LEAVING:
            point, gap = outside
    return Nearest(surface_at(point), gap)


def _limits(slot: str, is_ssvi: bool, low: float, high: float) -> tuple[float, float]:
    least, most = -MOST_MOVE, MOST_MOVE
    if is_ssvi:
        least, most = next(ends for key, ends in _SSVI_LIMITS.items() if key in slot)
    return min(least, low), max(most, high)


class Restatement:
    """Restates a market's model in the terms of a box, and notes what that changed."""

    def __init__(self, box: Box) -> None:
        self._box, self._surfaces = box, dict[tuple[str, Surface], Surface]()
        self._notes, self._lock = dict[str, None](), threading.Lock()

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    def __call__(self, model: Model, contract: Contract) -> Model:
        box, cls = self._box, type(model)
        if (model.name, contract.name) != (box.model, box.contract):
            return model
        given = scatter(cls, {name: getattr(model, name) for name in model.parameters()})
        for flat, value in given.items():
            name = flat if flat in {*box.fixed, *box.ranges} else str(parameter_of(cls, flat))
            if isinstance(value, Surface) and name in box.templates:
                asset = int(flat.rpartition("_")[2]) - 1 if flat[-1].isdigit() else 0
                given[flat] = self._surface(name, value, model.spots[asset])
            elif name in box.templates and is_curve(box.fixed[name]):
                tenors = box.fixed[name]["times"]
                given[flat] = self._at_tenors(name, value, tenors, contract.horizon)
            elif isinstance(value, Curve) and name in box.ranges:
                given[flat] = self._flat(name, value, contract)
        return cls(**gather(cls, given))

    def _flat(self, name: str, curve: Curve, contract: Contract) -> float:
        if not contract.pays_on_final_spots:
            self._note(f"the curve of {name} is taken as flat, at its zero rate to each maturity")
        time = contract.horizon or curve.times[0]
        return accrued(curve, time) / time

    def _at_tenors(self, name: str, rates: Any, times: list[float], horizon: float) -> Curve:
        """The curve on those tenors that has the same zero rates at them, and at the horizon."""
        if isinstance(rates, Curve) and list(rates.times) != times:
            self._note(f"the curve of {name} is taken by its zero rates at the surrogate's tenors")
            kept = [time for time in times[:-1] if time < horizon * (1 - _NEAR)]
            rates = _through(rates, [*kept, horizon or times[0]])
        return _through(rates, times)

    def _surface(self, name: str, surface: Surface, spot: float) -> Surface:
        with self._lock:
            if (name, surface) not in self._surfaces:
                self._surfaces[name, surface] = self._nearest(name, surface)
        restated = self._surfaces[name, surface]
        if restated is not surface and surface.spot and abs(spot / surface.spot - 1) > _SPOT_MOVE:
            why = "depend on wings that the surrogate's surfaces follow poorly"
            why = why if restated.spot else "have the smile moved with them, unlike the market's"
            self._notes[f"warning: trades at another spot than {surface.spot:g} {why}"] = None
        return restated

    def _nearest(self, name: str, surface: Surface) -> Surface:
        if templates.inputs_in(self._box.fixed[name], surface) is not None:
            return surface
        restated, gap = nearest_surface(self._box, name, surface)
        self._note(
            f"the nearest of the surrogate's surfaces is {100 * gap:.2f} volatility points from "
            "the market's, in RMSE"
        )
        return restated

    def _note(self, change: str) -> None:
        self._notes[f"{change}; the error bound leaves that out"] = None


def _through(rates: Any, times: list[float]) -> Curve:
    return Curve(times=tuple(times), rates=tuple(accrued(rates, time) / time for time in times))
