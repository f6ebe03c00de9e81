"""How paths move from one time to the next."""

from typing import Any

from montecarlo.steppers.base import Paths, Scheme, Stepper
from montecarlo.steppers.compiled import ElasticStepper, HestonStepper, LognormalStepper
from montecarlo.steppers.generic import GenericStepper
from montecarlo.steppers.hull_white import HullWhiteStepper
from pricing_core import Model

__all__ = ["GenericStepper", "Paths", "Scheme", "Stepper", "stepper_for"]

_COMPILED: dict[str | None, type[Stepper[Any]]] = {
    "black_scholes": LognormalStepper,
    "multi_asset": LognormalStepper,
    "merton": LognormalStepper,
    "kou": LognormalStepper,
    "cev": ElasticStepper,
    "heston": HestonStepper,
    "heston_hull_white": HullWhiteStepper,
}


def stepper_for(model: Model, scheme: Scheme | None, log_spot: bool) -> Stepper[Model]:
    """The compiled stepper of the model's family, or else the generic one."""
    kind = _COMPILED.get(model.family, GenericStepper)
    if kind is HullWhiteStepper and not log_spot:
        kind = GenericStepper  # only in the log do the rate and the variance act separately
    return kind(model, scheme, log_spot)
