"""Closed forms and Fourier integrals."""

from pricing_core.formulas.broadcasting import black, black_scholes, geometric_asian
from pricing_core.formulas.method import Formula, why_unsupported

__all__ = ["Formula", "black", "black_scholes", "geometric_asian", "why_unsupported"]
