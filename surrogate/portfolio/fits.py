"""A group's trained surrogate, and the plain data that a worker or a checkpoint holds it as."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from pricing_core import Array
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import Expression
from surrogate.expressions.stored import restore, tabulate
from surrogate.portfolio.proxies import Group, Ranges
from surrogate.portfolio.risk_factors import State


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A price over `ranges`, whose error is within `multiple` times a floor plus `spread`.

    Attributes:
        floors: At `edges` of the first of the ranges.
        worst: What the bound is within in 99% of the scenarios.
        target: What the bounds were to be within.
        method: `formula` if the baseline proved exact, and otherwise `surrogate`.
    """

    price: Expression
    spread: Expression
    ranges: Ranges
    fixed: Mapping[str, float]
    edges: Array
    floors: Array
    multiple: float
    worst: float
    target: float
    method: str
    solves: int

    def serves(self, group: Group) -> bool:
        """Whether it covers the group's scenarios, and training anew would do no better."""
        known = self.ranges | {name: (level, level) for name, level in self.fixed.items()}
        covered = known.keys() == group.spans.keys() and all(
            _within(level, *known[name]) for name, span in group.spans.items() for level in span
        )
        return covered and min(self.worst, self.target) <= group.target

    def __call__(self, inputs: State) -> tuple[Array, Array]:
        """The prices and their bounds."""
        points = np.array([inputs[name] for name in self.ranges])
        prices, spreads = self._program(points)
        return prices, self.multiple * (np.interp(points[0], self.edges, self.floors) + spreads)

    @cached_property
    def _program(self) -> Program:
        return Program([self.price, self.spread], list(self.ranges))

    def as_data(self) -> dict[str, Any]:
        formula, arrays = tabulate({"price": self.price, "spread": self.spread})
        arrays |= {"edges": self.edges, "floors": self.floors}
        plain = {name: getattr(self, name) for name in _PLAIN}
        return plain | {"formula": formula, "arrays": {n: a.tolist() for n, a in arrays.items()}}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        arrays = {name: np.array(values, float) for name, values in data["arrays"].items()}
        parts = {name: data[name] for name in _PLAIN}
        parts |= restore(data["formula"], arrays, list(data["ranges"]))
        return cls(edges=arrays["edges"], floors=arrays["floors"], **parts)


_PLAIN = ("ranges", "fixed", "multiple", "worst", "target", "method", "solves")


def _within(level: float, low: float, high: float) -> bool:
    return low <= level <= high or math.isclose(level, low) or math.isclose(level, high)
