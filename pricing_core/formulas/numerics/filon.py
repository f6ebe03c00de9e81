"""Integrals of fast waves with smooth amplitudes, from 0 to infinity.

Panels double in width. On each, the wave's own frequency is taken out, what is left is expanded in
Legendre polynomials, and each of those is integrated against the wave exactly (Filon's idea). So
the work does not grow with the frequency, nor with how slowly the amplitude dies.
"""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pricing_core.arrays import Array
from pricing_core.formulas.numerics.dual import EPSILON

Complex: TypeAlias = NDArray[np.complex128]

_ORDERS = np.arange(24)
_EDGES = np.concatenate(([0.0], 2.0 ** np.arange(-1, 45)))
_TOLERANCE = 1e-14
_MOST_HALVINGS = 7


def integrate(
    exponent: Callable[[Array], Complex], frequency: float, factors: Callable[[Array], Complex]
) -> tuple[Array, Array]:
    """Re of the integral of factors(u) exp(exponent(u) + i frequency u) over u > 0, and its error.

    `exponent` must be continuous. `factors` stacks several along a new first axis, and the panels
    are refined for the first of them.
    """
    at_edges = exponent(_EDGES)
    alive = np.flatnonzero(at_edges.real + 2 * np.log1p(_EDGES) > -40)
    last = min(alive.max(initial=0) + 1, len(_EDGES) - 1)
    end, wave = _EDGES[last], abs(frequency + at_edges[last].imag / _EDGES[last])
    # Beyond the last edge, all but the first half wave cancels.
    reach = end if wave * end < 2 else 2 / wave
    error = np.abs(factors(_EDGES[last : last + 1])[:, 0]) * np.exp(at_edges[last].real) * reach

    total = np.zeros_like(error)
    low, high = _EDGES[:last], _EDGES[1 : last + 1]
    for halvings_left in range(_MOST_HALVINGS, -1, -1):
        values, errors, rounding = _panels(exponent, frequency, factors, low, high)
        done = ~(errors[0] > _TOLERANCE + 10 * rounding[0]) | (halvings_left == 0)
        total += values[:, done].sum(axis=1)
        error += (errors + rounding)[:, done].sum(axis=1)
        if done.all():
            break
        low, middle, high = low[~done], (low + high)[~done] / 2, high[~done]
        low, high = np.concatenate((low, middle)), np.concatenate((middle, high))
    return total, error


def _panels(
    exponent: Callable[[Array], Complex],
    frequency: float,
    factors: Callable[[Array], Complex],
    low: Array,
    high: Array,
) -> tuple[Array, Array, Array]:
    """Each factor's integral on each panel, with its truncation error and its rounding error."""
    from scipy.special import spherical_jn

    nodes, to_legendre = _rule()
    centre, radius = (high + low) / 2, (high - low) / 2
    points = centre[:, None] + radius[:, None] * nodes
    logs = exponent(points)
    turn = (logs[:, -1].imag - logs[:, 0].imag) / (nodes[-1] - nodes[0])
    series = (factors(points) * np.exp(logs - 1j * turn[:, None] * nodes)) @ to_legendre

    phase = turn + frequency * radius
    powers = np.where(phase < 0, -1j, 1j)[:, None] ** _ORDERS
    moments = 2 * powers * spherical_jn(_ORDERS, np.abs(phase)[:, None])
    values = ((series * moments).sum(axis=-1) * np.exp(1j * frequency * centre)).real
    size, weight = np.abs(series), radius * np.abs(moments).max(axis=-1)
    conditioning = 8 + np.abs(logs).max(axis=-1) + abs(frequency) * centre
    rounding = EPSILON * conditioning * size.sum(axis=-1)
    return radius * values, weight * size[..., -2:].sum(axis=-1), weight * rounding


@cache
def _rule() -> tuple[Array, Array]:
    """Gauss-Legendre nodes, and the matrix from values there to Legendre coefficients."""
    from numpy.polynomial import legendre

    nodes, _ = legendre.leggauss(len(_ORDERS))
    return nodes, np.asarray(np.linalg.inv(legendre.legvander(nodes, _ORDERS[-1])).T, dtype=float)
