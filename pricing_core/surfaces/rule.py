"""A surface as a parameter: itself, or the table that a file has for it."""

from collections.abc import Mapping
from typing import Any

from pricing_core.errors import InputError, shown
from pricing_core.rules import Choice, Rule
from pricing_core.surfaces.base import Surface
from pricing_core.surfaces.spline import SplineSurface
from pricing_core.surfaces.ssvi import SSVI

SURFACES: dict[str, type[Surface]] = {cls.name: cls for cls in (SplineSurface, SSVI)}


class _SurfaceRule(Rule):
    def check(self, name: str, value: Any) -> Surface:
        if isinstance(value, Surface):
            return value
        if not isinstance(value, Mapping):
            raise InputError(
                f"{name} is {shown(value)}; give an SSVI or a fitted surface, or for a table of "
                "trades a calibration with --market"
            )
        terms = dict(value)
        try:
            cls = SURFACES[Choice(tuple(SURFACES)).check("name", terms.pop("name", SSVI.name))]
            cls.check_names(terms)
            return cls(**terms)
        except InputError as fault:
            raise InputError(f"in {name}, {fault}") from None


SURFACE = _SurfaceRule()
