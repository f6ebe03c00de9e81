"""Lewis's integrals over w > 0, of exp(exponent(w) + i frequency w) z^n / divisor, z = 1/2 + iw.

The divisor is z (1 - z), or z for a digital, and n is 0, 1 and 2. Panels double in width. On each,
the exponent's own wave is taken out, what is left is expanded in Legendre polynomials P, and each
of those is integrated against the whole wave exactly:

    the integral of P_k(t) exp(ixt) from -1 to 1 is 2 i^k j_k(x), a spherical Bessel function.

So the work does not grow with the frequency, nor with how slowly the amplitude dies, and one
expansion serves every frequency. Series are [panel, n, k], and results [n, frequency]. The idea is
from Filon 1930, "On a quadrature formula for trigonometric integrals".
"""

import cmath
import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from pricing_core.arrays import Array, Complex
from pricing_core.compiled import kernel
from pricing_core.formulas.numerics.dual import EPSILON

_ORDERS = 24
_NODES = legendre.leggauss(_ORDERS)[0]
_TO_LEGENDRE = np.ascontiguousarray(np.linalg.inv(legendre.legvander(_NODES, _ORDERS - 1)).T)
_POWERS_OF_I = 1j ** (np.arange(_ORDERS) % 4)
_STEPS = np.array([1 / ((2 * k + 1) * (2 * k + 3)) for k in range(3 * _ORDERS)])
_EDGES = np.concatenate(([0.0], 2.0 ** np.arange(-1, 45)))
_TOLERANCE, _NOTHING_LEFT = 1e-14, 1e-18
_MOST_HALVINGS = 7
_MOST_RADIANS = (2.0**27, 2.0**16, 2.0**14)
"""By n. Past so much phase, rounding costs more than the asymptotic value of what is left does."""
_FEWEST_RADIANS = 100
_AT_END = np.array(
    [legendre.legval(1.0, legendre.legder(np.eye(_ORDERS), order)) for order in range(3)]
)
"""[order, k]: the derivatives of P_k at 1."""

# The columns that describe a panel. The last three have an entry for each n.
_LOW, _HIGH, _TURN, _TRUNCATION, _SIZE, _ROUNDING, _COLUMNS = 0, 1, 2, 3, 6, 9, 12


def integrate(
    exponent: Callable[[Array], Complex], frequencies: Array, digital: bool
) -> tuple[Array, Array]:
    """The real parts of the integrals, and their errors. `exponent` takes and gives a row."""

    def at(points: Array) -> Complex:
        return np.ascontiguousarray(exponent(points), dtype=complex)

    with np.errstate(all="ignore"):
        spans, parts = _living_spans(at(_EDGES)), []
        for halvings_left in range(_MOST_HALVINGS, -1, -1):
            points = _points(spans)
            panels, series, spans = _expand(spans, points, at(points), digital, halvings_left > 0)
            parts.append((panels, series))
            if not spans.size:
                break
    if len(parts) > 1:
        panels, series = map(np.concatenate, zip(*parts, strict=True))
        order = panels[:, _LOW].argsort()
        panels, series = panels[order], series[order]
    return _sum(panels, series, frequencies)


@kernel
def _living_spans(at_edges: Complex) -> Array:
    """[panel, (low, high)], up to where the amplitude has died even for n = 2."""
    count = 1
    for i in range(_EDGES.size - 1):
        if at_edges[i].real + 2 * math.log1p(_EDGES[i]) > -40:
            count = i + 1
    spans = np.empty((count, 2))
    for i in range(count):
        spans[i, 0], spans[i, 1] = _EDGES[i], _EDGES[i + 1]
    return spans


@kernel
def _points(spans: Array) -> Array:
    points = np.empty(len(spans) * _ORDERS)
    for p in range(len(spans)):
        centre, radius = (spans[p, 1] + spans[p, 0]) / 2, (spans[p, 1] - spans[p, 0]) / 2
        for j in range(_ORDERS):
            points[p * _ORDERS + j] = centre + radius * _NODES[j]
    return points


@kernel
def _expand(
    spans: Array, points: Array, logs: Complex, digital: bool, may_halve: bool
) -> tuple[Array, Complex, Array]:
    """The panels that their series resolve, those series times i^k, and the halves of the rest."""
    panels, series = (
        np.zeros((len(spans), _COLUMNS)),
        np.empty((len(spans), 3, _ORDERS), logs.dtype),
    )
    halves, work = np.empty((2 * len(spans), 2)), np.empty((2, 3, _ORDERS))
    kept = split = 0
    for p in range(len(spans)):
        low, high, first = spans[p, 0], spans[p, 1], p * _ORDERS
        turn = (logs[first + _ORDERS - 1].imag - logs[first].imag) / (2 * _NODES[-1])
        work[:], conditioning = 0.0, 8.0
        for j in range(_ORDERS):
            z, log = complex(0.5, points[first + j]), logs[first + j]
            conditioning = max(conditioning, 8 + abs(log.real) + abs(log.imag))
            term = cmath.exp(log - 1j * turn * _NODES[j]) / (z.real**2 + z.imag**2)
            term = term * z.conjugate() if digital else term
            for n in range(3):
                for k in range(_ORDERS):
                    work[0, n, k] += term.real * _TO_LEGENDRE[j, k]
                    work[1, n, k] += term.imag * _TO_LEGENDRE[j, k]
                term *= z
        panel = panels[kept]
        panel[:] = 0.0
        panel[_LOW], panel[_HIGH], panel[_TURN] = low, high, turn
        for n in range(3):
            for k in range(_ORDERS):
                series[kept, n, k] = complex(work[0, n, k], work[1, n, k]) * _POWERS_OF_I[k]
                size = (high - low) * (abs(work[0, n, k]) + abs(work[1, n, k]))
                panel[_SIZE + n] += size
                panel[_TRUNCATION + n] += size if k >= _ORDERS - 2 else 0.0
            panel[_ROUNDING + n] = EPSILON * conditioning * panel[_SIZE + n]
        if may_halve and panel[_TRUNCATION] > _TOLERANCE + 10 * panel[_ROUNDING]:
            halves[split, 0], halves[split + 1, 1] = low, high
            halves[split, 1] = halves[split + 1, 0] = (low + high) / 2
            split += 2
        else:
            kept += 1
    return panels[:kept], series[:kept], halves[:split]


@kernel
def _bessel(x: float, values: Array) -> int:
    """Fill `values` with j_k(x), and say how many of them matter."""
    sine, cosine = (math.sin(x) / x if x else 1.0), math.cos(x)
    second = (sine - cosine) / x if x else 0.0
    if not abs(x) < _ORDERS:
        values[0], values[1] = sine, second
        for k in range(1, _ORDERS - 1):
            values[k + 1] = (2 * k + 1) / x * values[k] - values[k - 1]
        return _ORDERS
    # Miller's downward recurrence, on j_k (2k + 1)!! / x^k so that nothing overflows.
    top = int(abs(x) + 5 * math.sqrt(abs(x))) + 10
    here, above = 1.0, 0.0
    for k in range(top, 0, -1):
        here, above = here - x * x * _STEPS[k] * above, here
        values[min(k - 1, _ORDERS - 1)] = here
    above *= x / 3
    scale = (sine * here + second * above) / (here * here + above * above)
    for k in range(min(top, _ORDERS)):
        values[k] *= scale
        scale *= x * _STEPS[k] * (2 * k + 1)
    return min(top, _ORDERS)


@kernel
def _sum(panels: Array, series: Complex, frequencies: Array) -> tuple[Array, Array]:
    totals, errors = np.zeros((3, frequencies.size)), np.zeros((3, frequencies.size))
    bessel = np.empty(_ORDERS)
    for i, frequency in enumerate(frequencies):
        unfinished = 3
        for p in range(len(panels)):
            low, high = panels[p, _LOW], panels[p, _HIGH]
            centre, radius = (high + low) / 2, (high - low) / 2
            phase = panels[p, _TURN] + frequency * radius
            first = second = third = 0j
            for k in range(_bessel(phase, bessel)):
                first += _scaled(series[p, 0, k], bessel[k])
                second += _scaled(series[p, 1, k], bessel[k])
                third += _scaled(series[p, 2, k], bessel[k])
            wave, damping = cmath.rect(2 * radius, frequency * centre), min(1.0, 2 / abs(phase))
            for n in range(unfinished):
                totals[n, i] += ((first, second, third)[n] * wave).real
                rounding = EPSILON * abs(frequency) * centre * panels[p, _SIZE + n]
                doubt = panels[p, _TRUNCATION + n] + panels[p, _ROUNDING + n] + rounding
                errors[n, i] += damping * doubt
                if p == len(panels) - 1 or abs(phase) * high > _MOST_RADIANS[n] * radius:
                    unfinished = min(unfinished, n)
                    if panels[p, _SIZE + n] > _NOTHING_LEFT:
                        tail, doubt = _tail(series[p, n], phase, high / radius)
                        totals[n, i] += (tail * wave).real
                        errors[n, i] += 2 * radius * doubt
            if not unfinished:
                break
    return totals, errors


@kernel
def _scaled(z: complex, x: float) -> complex:
    return complex(z.real * x, z.imag * x)


@kernel
def _tail(series: Complex, phase: float, reach: float) -> tuple[complex, float]:
    """Half the integral beyond a panel, in the panel's own variable, and its error.

    It is by parts, if the wave is fast enough to cancel. `reach` is its end over its radius.
    """
    tail, term, factor, radians = 0j, 0j, 0.5j * (1 / phase), abs(phase) * reach
    for order in range(3):
        derivative = 0j
        for k in range(_ORDERS):
            derivative += series[k] * _POWERS_OF_I[k].conjugate() * _AT_END[order, k]
        if radians < _FEWEST_RADIANS:
            return 0j, abs(derivative) * reach / max(radians, 1.0)
        term, factor = derivative * factor, factor * 1j / phase
        tail += term
    return tail * cmath.rect(1.0, phase), abs(term)
