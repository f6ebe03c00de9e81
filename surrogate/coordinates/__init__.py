"""The coordinates, baseline and bounds that suit a box, from what its model and contract declare.

They matter far more to a surrogate's accuracy than its kernel does. A model contributes a `Law`,
and a contract turns any law into a `Chart`, so there is no chart per pair.
"""

from surrogate.coordinates.choice import boundary_chart, price_chart, where_exercised
from surrogate.coordinates.feature_map import Chart, plain

__all__ = ["Chart", "boundary_chart", "plain", "price_chart", "where_exercised"]
