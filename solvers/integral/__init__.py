"""Americans under Black-Scholes, from the integral equation of their exercise boundary."""

from solvers.integral.method import IntegralEquation

__all__ = ["IntegralEquation"]
