"""The financial coordinates of a study's box, in the inputs of a subject."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from surrogate.coordinates import FeatureMap, boundary_features, small_box_features
from surrogate.expressions.graph import Expression, lift, substituted, variable
from surrogate.portfolio.proxies import Subject
from surrogate.readers.scenarios.table import ELAPSED
from surrogate.studies import flat
from surrogate.studies.box import Box


@dataclass(frozen=True)
class Features:
    """Each parameter of `box` is a linear function of the subject's inputs.

    Attributes:
        exact: False if the box only comes near the subject, whose dates slide, or whose fixings
            follow the spot. Its baseline is then a guide, and its bounds do not hold.
    """

    subject: Subject
    box: Box
    parameters: Mapping[str, Expression]
    exact: bool

    @classmethod
    def of(cls, subject: Subject) -> "Features":
        centre = {name: (low + high) / 2 for name, (low, high) in subject.ranges.items()}
        latest = {ELAPSED: subject.ranges[ELAPSED][1]} if ELAPSED in centre else {}
        pair = subject.pair(centre)
        values, _ = flat.split(*pair)
        parameters: dict[str, Expression] = {}
        reach: dict[str, float] = {}
        for name, ends in subject.ranges.items():
            lows, highs = (flat.split(*subject.pair(centre | {name: end}))[0] for end in ends)
            rises = {key: highs.get(key, at) - lows.get(key, at) for key, at in values.items()}
            for key, rise in ((key, rise) for key, rise in rises.items() if rise):
                along = (variable(name) - centre[name]) * (rise / (ends[1] - ends[0]))
                parameters[key] = parameters.get(key, lift(values[key])) + along
                reach[key] = reach.get(key, 0.0) + abs(rise) / 2
        same = parameters.keys() & subject.ranges.keys()
        parameters |= {name: variable(name) for name in same}
        ranges = {key: (values[key] - half, values[key] + half) for key, half in reach.items()}
        ranges |= {name: subject.ranges[name] for name in same}
        fixed = flat.split(*subject.pair(centre | latest), ranges)[1]
        exact = not latest and not (pair[1].observation and reach.keys() & pair[1].parameters())
        return cls(
            subject, Box.of_classes(type(pair[0]), type(pair[1]), ranges, fixed), parameters, exact
        )

    def of_boundary(self) -> FeatureMap:
        return self._rewritten(boundary_features(self.box))

    def of_price(self, boundary: Expression | None) -> list[FeatureMap]:
        found = self._price_maps(boundary if self.exact else None)
        return [self._loosened(self._rewritten(each)) for each in found]

    @cached_property
    def _price_maps(self) -> Callable[[Expression | None], list[FeatureMap]]:
        return small_box_features(self.box)

    def _loosened(self, found: FeatureMap) -> FeatureMap:
        if self.exact:
            return found
        inputs = {f"own_{name}": variable(name) for name in self.subject.ranges}
        floor = lift(0) if self.subject.contract.never_negative else None
        return replace(found, coordinates={**found.coordinates, **inputs}, lower=floor, upper=None)

    def _rewritten(self, feature_map: FeatureMap) -> FeatureMap:
        """A name that the box and the subject share means the same in both."""
        own = {n: e for n, e in self.parameters.items() if n not in self.subject.ranges}
        if not own:
            return feature_map

        def rewrite(part: Any) -> Any:
            return part and substituted(part, own)

        parts = ("baseline", "scale", "leeway", "lower", "upper")
        return replace(
            feature_map,
            coordinates={name: rewrite(each) for name, each in feature_map.coordinates.items()},
            **{name: rewrite(getattr(feature_map, name)) for name in parts},
        )
