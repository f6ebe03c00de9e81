"""Finite differences in one, two and three factors, and the binomial tree."""

from solvers.binomial import Binomial
from solvers.finite_difference import FiniteDifference
from solvers.tolerance import default_tolerance

__all__ = ["Binomial", "FiniteDifference", "default_tolerance"]
