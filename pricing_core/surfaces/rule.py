"""A surface as a parameter: itself, or the table that a file has for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pricing_core.errors import InputError, shown
from pricing_core.rules import Choice, Rule
from pricing_core.surfaces.base import Surface


@dataclass(frozen=True, eq=False)
class SurfaceRule(Rule):
    """One of `kinds`, by their names. A table with no name is of the first."""

    kinds: Mapping[str, type[Surface]]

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
            kinds = tuple(self.kinds)
            cls = self.kinds[Choice(kinds).check("name", terms.pop("name", kinds[0]))]
            cls.check_names(terms)
            return cls(**terms)
        except InputError as fault:
            raise InputError(f"in {name}, {fault}") from None
