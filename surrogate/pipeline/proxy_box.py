"""What a proxy prices, as a box of a model and a contract, with that box's coordinates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

from surrogate.coordinates import FeatureMap, boundary_features, small_box_features
from surrogate.expressions.graph import Expression, lift, substituted, variable
from surrogate.pricing.methods import Pair
from surrogate.studies import flat
from surrogate.studies.box import Box, Ranges


class PairFamily(Protocol):
    """Pairs over the `ranges` of a few inputs, which need not be parameters of theirs.

    Attributes:
        clock: The input that draws every date nearer, if there is one.
        follows_spot: Whether the spot is written into the contract, as a fixing is.
    """

    @property
    def ranges(self) -> Ranges: ...
    @property
    def clock(self) -> str | None: ...
    @property
    def follows_spot(self) -> bool: ...

    def pair(self, point: Mapping[str, float]) -> Pair: ...


@dataclass(frozen=True)
class ProxyBox:
    """Each parameter of `box` is a linear function of the family's inputs.

    Attributes:
        exact: False if the box only comes near the family, whose dates slide, or whose fixings
            follow the spot. Its baseline is then a guide, and its bounds do not hold.
    """

    pairs: PairFamily
    centre: dict[str, float]
    box: Box
    parameters: Mapping[str, Expression]
    exact: bool

    @classmethod
    def of(cls, family: PairFamily) -> "ProxyBox":
        centre = {name: (low + high) / 2 for name, (low, high) in family.ranges.items()}
        latest = {family.clock: family.ranges[family.clock][1]} if family.clock else {}
        pair = family.pair(centre)
        values, _ = flat.split(*pair)
        parameters: dict[str, Expression] = {}
        reach: dict[str, float] = {}
        for name, ends in family.ranges.items():
            lows, highs = (flat.split(*family.pair(centre | {name: end}))[0] for end in ends)
            rises = {key: highs.get(key, at) - lows.get(key, at) for key, at in values.items()}
            for key, rise in ((key, rise) for key, rise in rises.items() if rise):
                along = (variable(name) - centre[name]) * (rise / (ends[1] - ends[0]))
                parameters[key] = parameters.get(key, lift(values[key])) + along
                reach[key] = reach.get(key, 0.0) + abs(rise) / 2
        same = parameters.keys() & family.ranges.keys()
        parameters |= {name: variable(name) for name in same}
        ranges = {key: (values[key] - half, values[key] + half) for key, half in reach.items()}
        ranges |= {name: family.ranges[name] for name in same}
        fixed = flat.split(*family.pair(centre | latest), ranges)[1]
        exact = not latest and not (pair[1].observation and reach.keys() & pair[1].parameters())
        return cls(
            family,
            centre,
            Box.of_classes(type(pair[0]), type(pair[1]), ranges, fixed),
            parameters,
            exact,
        )

    @cached_property
    def central_pair(self) -> Pair:
        return self.pairs.pair(self.centre)

    def boundary_map(self) -> FeatureMap:
        return self._rewritten(boundary_features(self.box))

    def price_maps(self, boundary: Expression | None) -> list[FeatureMap]:
        maps = self._price_maps(boundary if self.exact else None)
        return [self._loosened(self._rewritten(feature_map)) for feature_map in maps]

    @cached_property
    def _price_maps(self) -> Callable[[Expression | None], list[FeatureMap]]:
        return small_box_features(self.box)

    def _loosened(self, feature_map: FeatureMap) -> FeatureMap:
        if self.exact:
            return feature_map
        inputs = {f"own_{name}": variable(name) for name in self.pairs.ranges}
        floor = lift(0) if self.central_pair[1].never_negative else None
        return replace(
            feature_map, coordinates={**feature_map.coordinates, **inputs}, lower=floor, upper=None
        )

    def _rewritten(self, feature_map: FeatureMap) -> FeatureMap:
        """A name that the box and the family share means the same in both."""
        own = {n: e for n, e in self.parameters.items() if n not in self.pairs.ranges}
        if not own:
            return feature_map

        def rewrite(part: Any) -> Any:
            return part and substituted(part, own)

        parts = ("baseline", "scale", "leeway", "lower", "upper")
        return replace(
            feature_map,
            coordinates={name: rewrite(part) for name, part in feature_map.coordinates.items()},
            **{name: rewrite(getattr(feature_map, name)) for name in parts},
        )
