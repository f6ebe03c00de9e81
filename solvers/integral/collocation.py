"""Where the boundary's equation is imposed, and the quadrature of its integrals.

Times to maturity are shares of the life, and go by their square roots, in which the boundary is
nearly a polynomial. An integral over u from 0 to t has u = t sin(a)^2, which takes the roots out of
both its ends.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Array


class Collocation(NamedTuple):
    """Maturity itself is a further node, where whatever is interpolated is 0.

    Attributes:
        roots: The Chebyshev nodes, rising to 1.
        places, weights: Gauss's rule from 0 to 1.
        series: [degree, node]: from values at the nodes to their Chebyshev series.
        between: [node, other node, place]: from those values to the ones in each node's integral.
    """

    roots: Array
    places: Array
    weights: Array
    series: Array
    between: Array


@cache
def collocation(count: int) -> Collocation:
    chebyshev = np.polynomial.chebyshev
    nodes = chebyshev.chebpts2(count + 1)
    series = np.linalg.inv(chebyshev.chebvander(nodes, count))[:, 1:].astype(float, "C")
    places, weights = np.polynomial.legendre.leggauss(count + 3)
    roots, places = (1 + nodes[1:]) / 2, (1 + places) / 2
    inner = np.outer(roots, np.sin(np.pi / 2 * places))
    between = (chebyshev.chebvander(2 * inner - 1, count) @ series).transpose(0, 2, 1).copy()
    return Collocation(roots, places, weights / 2, series, between)
