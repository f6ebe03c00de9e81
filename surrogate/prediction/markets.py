"""A calibrated market in a surrogate's own inputs: the nearest surface, and rates by its tenors."""

import threading
from typing import TYPE_CHECKING, Any

from pricing_core import Contract, Curve, Model, Surface
from pricing_core.curves import accrued, is_curve
from pricing_core.numbering import gather, parameter_of, scatter
from surrogate.studies import templates
from surrogate.studies.box import Box

if TYPE_CHECKING:
    from surrogate.prediction.surfaces import Nearest

_SPOT_MOVE, _NEAR = 0.02, 1e-3
_LEFT_OUT = "; the error bound leaves that out"


class Restatement:
    """Restates a market's model in the terms of a box, and notes what that changed."""

    def __init__(self, box: Box) -> None:
        self._box, self._surfaces = box, dict[tuple[str, Surface], "Nearest"]()
        self._notes, self._lock = dict[str, None](), threading.Lock()

    @property
    def notes(self) -> list[str]:
        gaps = (
            f"the nearest of the surrogate's surfaces is {100 * nearest.gap:.2f} volatility points "
            f"from the market's, in RMSE{_LEFT_OUT}"
            for nearest in self._surfaces.values()
        )
        return [*self._notes, *gaps]

    def __call__(self, model: Model, contract: Contract) -> Model:
        box, cls = self._box, type(model)
        if (model.name, contract.name) != (box.model, box.contract):
            return model
        given = scatter(cls, {name: getattr(model, name) for name in model.parameters()})
        for flat, value in given.items():
            name = flat if flat in {*box.fixed, *box.ranges} else str(parameter_of(cls, flat))
            if isinstance(value, Surface) and name in box.templates:
                asset = int(flat.rpartition("_")[2]) - 1 if flat[-1].isdigit() else 0
                given[flat] = self._surface(name, value, model, asset, contract)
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

    def _surface(
        self, name: str, surface: Surface, model: Model, asset: int, contract: Contract
    ) -> Surface:
        from surrogate.prediction.surfaces import Nearest  # it brings in the solver

        if templates.inputs_in(self._box.fixed[name], surface) is not None:
            return surface
        if surface.spot and abs(model.spots[asset] / surface.spot - 1) > _SPOT_MOVE:
            why = "depend on wings that the surrogate's surfaces follow poorly"
            self._notes[f"warning: trades at another spot than {surface.spot:g} {why}"] = None
        with self._lock:
            if (name, surface) not in self._surfaces:
                self._surfaces[name, surface] = Nearest(self._box, name, surface)
            return self._surfaces[name, surface].for_trade(model, asset, contract)

    def _note(self, change: str) -> None:
        self._notes[change + _LEFT_OUT] = None


def _through(rates: Any, times: list[float]) -> Curve:
    return Curve(times=tuple(times), rates=tuple(accrued(rates, time) / time for time in times))
