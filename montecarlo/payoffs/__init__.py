"""What a path pays: at maturity, or from what it met on its way."""

from montecarlo.payoffs.average import AverageClaim
from montecarlo.payoffs.barriers import BarrierClaim
from montecarlo.payoffs.dated import DatedClaim
from montecarlo.payoffs.discrete_barriers import DiscreteBarrierClaim
from montecarlo.payoffs.extremum import DiscreteExtremumClaim, ExtremumClaim

__all__ = [
    "AverageClaim",
    "BarrierClaim",
    "DatedClaim",
    "DiscreteBarrierClaim",
    "DiscreteExtremumClaim",
    "ExtremumClaim",
]
