"""Finite differences in one, two and three factors, and the binomial tree."""

from solvers.binomial import Binomial
from solvers.finite_difference import FiniteDifference, default_tolerance

__all__ = ["Binomial", "FiniteDifference", "default_tolerance"]
