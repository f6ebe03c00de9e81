"""The coordinates, baseline and bounds that suit a box, from what its model and contract declare.

They matter far more to a surrogate's accuracy than its kernel does. A model contributes a
`Distribution`, and a contract turns any of them into a `FeatureMap`, so none is written per pair.
"""

from surrogate.coordinates.choice import (
    boundary_features,
    price_features,
    small_box_features,
    where_exercised,
)
from surrogate.coordinates.feature_map import FeatureMap, plain

__all__ = [
    "FeatureMap",
    "boundary_features",
    "plain",
    "price_features",
    "small_box_features",
    "where_exercised",
]
