"""Closed forms and Fourier integrals."""

from pricing_core.formulas.broadcasting import black, black_scholes, black_vega, geometric_asian
from pricing_core.formulas.method import Formula

__all__ = ["Formula", "black", "black_scholes", "black_vega", "geometric_asian"]
