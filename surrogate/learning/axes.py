"""Coordinates put on one scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing_core import Array

_ROUNDING = 1e-10


@dataclass(frozen=True)
class Axes:
    """Takes the coordinates that vary, or else the first, to mean 0 and deviation 1."""

    kept: Any
    centre: Array
    spread: Array

    @classmethod
    def of(cls, points: Array) -> "Axes":
        varying = np.ptp(points, axis=0) > _ROUNDING * np.abs(points).max(axis=0)
        kept = np.flatnonzero(varying) if varying.any() else np.array([0])
        spread = np.where(varying, points.std(axis=0), 1.0)
        return cls(kept, points.mean(axis=0)[kept], spread[kept])

    def __call__(self, points: Any) -> Any:
        return (points[..., self.kept] - self.centre) / self.spread
