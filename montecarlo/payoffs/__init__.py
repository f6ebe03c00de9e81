"""What a path pays: at maturity, or from what it met on its way."""

from montecarlo.payoffs.average import AverageClaim
from montecarlo.payoffs.barriers import BarrierClaim
from montecarlo.payoffs.discrete_barriers import DiscreteBarrierClaim
from montecarlo.payoffs.extremum import DiscreteExtremumClaim, ExtremumClaim
from montecarlo.payoffs.payments import PaymentsClaim

__all__ = [
    "AverageClaim",
    "BarrierClaim",
    "DiscreteBarrierClaim",
    "DiscreteExtremumClaim",
    "ExtremumClaim",
    "PaymentsClaim",
]
