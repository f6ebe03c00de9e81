"""Volatility surfaces, as functions of time and of k = ln(strike / forward)."""

from pricing_core.surfaces.base import Surface
from pricing_core.surfaces.rule import SURFACE, SURFACES
from pricing_core.surfaces.spline import SplineSurface
from pricing_core.surfaces.ssvi import SSVI

__all__ = ["SSVI", "SURFACE", "SURFACES", "SplineSurface", "Surface"]
