"""Claims that read the path on its way."""

from montecarlo.observations.average import AverageClaim
from montecarlo.observations.barriers import BarrierClaim
from montecarlo.observations.extremum import ExtremumClaim

__all__ = ["AverageClaim", "BarrierClaim", "ExtremumClaim"]
