"""How paths move from one time to the next."""

from montecarlo.steppers.base import Paths, Scheme, Stepper
from montecarlo.steppers.compiled import ElasticStepper, HestonStepper, LognormalStepper
from montecarlo.steppers.generic import GenericStepper
from montecarlo.steppers.hull_white import HullWhiteStepper
from montecarlo.steppers.local import LeveragedStepper, LocalStepper
from pricing_core import ConstantElasticity, Lognormal, Model, SquareRootVariance
from pricing_core.models import Local

__all__ = ["GenericStepper", "Paths", "Scheme", "Stepper", "stepper_for"]


def stepper_for(model: Model, scheme: Scheme | None, log_spot: bool) -> Stepper:
    """The compiled stepper of the model's standard diffusion, or else the generic one."""
    match diffusion := model.standard_diffusion:
        case Lognormal():
            return LognormalStepper(model, diffusion, scheme, log_spot)
        case ConstantElasticity():
            return ElasticStepper(model, diffusion, scheme, log_spot)
        case SquareRootVariance(short_rate=None):
            return HestonStepper(model, diffusion, scheme, log_spot)
        case SquareRootVariance() if log_spot:  # only there do rate and variance act separately
            return HullWhiteStepper(model, diffusion, scheme, log_spot)
        case Local(base=Lognormal()) if log_spot:
            return LocalStepper(model, diffusion, scheme)
        case Local(base=SquareRootVariance(short_rate=None)) if log_spot:
            return LeveragedStepper(model, diffusion, scheme)
    return GenericStepper(model, scheme, log_spot)
