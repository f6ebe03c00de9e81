"""Volatility surfaces, as functions of time and of k = ln(strike / forward)."""

from pricing_core.surfaces.base import Surface
from pricing_core.surfaces.moved import MovedSurface
from pricing_core.surfaces.rule import SurfaceRule
from pricing_core.surfaces.spline import SplineSurface
from pricing_core.surfaces.ssvi import SSVI

SURFACES: dict[str, type[Surface]] = {cls.name: cls for cls in (SSVI, SplineSurface, MovedSurface)}
SURFACE = SurfaceRule(SURFACES)

__all__ = ["SSVI", "SURFACE", "SURFACES", "MovedSurface", "SplineSurface", "Surface"]
