"""Finite differences in up to three factors, an integral equation, and the binomial tree."""

from solvers.accuracy.tolerance import default_tolerance
from solvers.binomial import Binomial
from solvers.finite_difference import FiniteDifference
from solvers.integral import IntegralEquation
from solvers.stochastic_local import with_leverage

__all__ = ["Binomial", "FiniteDifference", "IntegralEquation", "default_tolerance", "with_leverage"]
