"""Prices by simulation: noise, steppers, path observations, exercise policies and an estimator."""

from montecarlo.engine import MonteCarlo

__all__ = ["MonteCarlo"]
