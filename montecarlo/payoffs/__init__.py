"""What a path pays: at maturity, or from what it met on its way."""

from montecarlo.payoffs.average import AverageClaim
from montecarlo.payoffs.barriers import BarrierClaim
from montecarlo.payoffs.extremum import ExtremumClaim
from montecarlo.payoffs.payments import PaymentsClaim

__all__ = ["AverageClaim", "BarrierClaim", "ExtremumClaim", "PaymentsClaim"]
