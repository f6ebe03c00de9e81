"""Finite differences in one, two and three factors, and the binomial tree."""

from solvers.accuracy.tolerance import default_tolerance
from solvers.binomial import Binomial
from solvers.finite_difference import FiniteDifference

__all__ = ["Binomial", "FiniteDifference", "default_tolerance"]
