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
_TOLERANCE, _NOTHING_LEFT = 1e-14, 1e-16
_MOST_HALVINGS = 7
_MOST_RADIANS = (2.0**27, 2.0**16, 2.0**14)
"""For each n, the phase past which rounding costs more than the rest's asymptotic value does."""
_FEWEST_RADIANS = 100
_AT_END = np.array(
    [legendre.legval(1.0, legendre.legder(np.eye(_ORDERS), order)) for order in range(3)]
)
"""[order, k]: the derivatives of P_k at 1."""

# The columns that describe a panel. The last four have an entry for each n.
_LOW, _HIGH, _TURN, _TRUNCATION, _SIZE, _ROUNDING, _AT_HIGH, _COLUMNS = 0, 1, 2, 3, 6, 9, 12, 15


def integrate(
    exponent: Callable[[Array], Complex], frequencies: Array, digital: bool, dip: float
) -> Array:
    """The integrals' real parts, stacked on their errors. `exponent` takes and gives a row.

    Its real part may lie as much as `dip` below where it returns to further on.
    """

    def at(points: Array) -> Complex:
        return np.ascontiguousarray(exponent(points), dtype=complex)

    with np.errstate(all="ignore"):
        spans, parts = _living_spans(at(_EDGES) + dip), []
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
        panel, conditioning = panels[kept], 8.0
        panel[:], work[:] = 0.0, 0.0
        for j in range(_ORDERS):
            z, log = complex(0.5, points[first + j]), logs[first + j]
            conditioning = max(conditioning, 8 + abs(log.real) + abs(log.imag))
            term = cmath.exp(log - 1j * turn * _NODES[j]) / (z.real**2 + z.imag**2)
            term = term * z.conjugate() if digital else term
            for n in range(3):
                for k in range(_ORDERS):
                    work[0, n, k] += term.real * _TO_LEGENDRE[j, k]
                    work[1, n, k] += term.imag * _TO_LEGENDRE[j, k]
                panel[_AT_HIGH + n] = abs(term.real) + abs(term.imag)
                term *= z
        panel[_LOW], panel[_HIGH], panel[_TURN] = low, high, turn
        for n in range(3):
            for k in range(_ORDERS):
                series[kept, n, k] = complex(work[0, n, k], work[1, n, k]) * _POWERS_OF_I[k]
                size = (high - low) * (abs(work[0, n, k]) + abs(work[1, n, k]))
                panel[_SIZE + n] += size
                panel[_TRUNCATION + n] += size if k >= _ORDERS - 2 else 0.0
            panel[_ROUNDING + n] = EPSILON * conditioning * panel[_SIZE + n]
        panel[_TRUNCATION:_SIZE] += _between_nodes(
            logs[first : first + _ORDERS], low, high, digital
        )
        if may_halve and panel[_TRUNCATION] > _TOLERANCE + 10 * panel[_ROUNDING]:
            halves[split, 0], halves[split + 1, 1] = low, high
            halves[split, 1] = halves[split + 1, 0] = (low + high) / 2
            split += 2
        else:
            kept += 1
    return panels[:kept], series[:kept], halves[:split]


@kernel
def _between_nodes(logs: Complex, low: float, high: float, digital: bool) -> float:
    """What a peak too narrow for the nodes could add. Many jumps of one size make such peaks."""
    highest = -math.inf
    for j in range(1, _ORDERS - 1):
        left, here, right = logs[j - 1].real, logs[j].real, logs[j + 1].real
        if here > max(left, right) and here > min(left, right) + 2:
            highest = max(highest, min(2 * here - min(left, right), 0.0))
    return math.exp(highest) * (high - low) / (high if digital else high * high)


@kernel
def _bessel(x: Array, values: Array) -> int:
    """Fill `values` [k, frequency] with j_k(x), and say how many of its rows matter."""
    sine, second, square = np.empty(x.size), np.empty(x.size), np.empty(x.size)
    reach, any_large = 0.0, False
    for i in range(x.size):
        sine[i] = math.sin(x[i]) / x[i] if x[i] else 1.0
        second[i] = (sine[i] - math.cos(x[i])) / x[i] if x[i] else 0.0
        square[i] = x[i] ** 2 if abs(x[i]) < _ORDERS else 0.0
        reach, any_large = max(reach, square[i]), any_large or not abs(x[i]) < _ORDERS
    # Miller's downward recurrence, on j_k (2k + 1)!! / x^k so that nothing overflows.
    top = max(int(math.sqrt(reach) + 5 * reach**0.25) + 10, _ORDERS * any_large)
    values[top], values[top + 1] = 1.0, 0.0
    for k in range(top, 0, -1):
        for i in range(x.size):
            values[k - 1, i] = values[k, i] - square[i] * _STEPS[k] * values[k + 1, i]
    scale = square
    for i in range(x.size):
        here, above = values[0, i], values[1, i] * x[i] / 3
        scale[i] = (sine[i] * here + second[i] * above) / (here * here + above * above)
    for k in range(min(top, _ORDERS)):
        for i in range(x.size):
            values[k, i] *= scale[i]
            scale[i] *= x[i] * (_STEPS[k] * (2 * k + 1))
    if any_large:  # where the upward recurrence is the stable one
        for i in range(x.size):
            if not abs(x[i]) < _ORDERS:
                values[0, i], values[1, i] = sine[i], second[i]
        for k in range(1, _ORDERS - 1):
            for i in range(x.size):
                upward = (2 * k + 1) / x[i] * values[k, i] - values[k - 1, i]
                values[k + 1, i] = values[k + 1, i] if abs(x[i]) < _ORDERS else upward
    return min(top, _ORDERS)


@kernel
def _sum(panels: Array, series: Complex, frequencies: Array) -> Array:
    """Every inner loop is over the frequencies, so that it vectorises."""
    count = frequencies.size
    result, sums = np.zeros((2, 3, count)), np.empty((2, 3, count))
    totals, errors = result[0], result[1]
    bessel, phases = np.empty((_STEPS.size + 2, count)), np.empty(count)
    unfinished = np.full(count, 3)
    for p in range(len(panels)):
        panel = panels[p]
        centre, radius = (panel[_HIGH] + panel[_LOW]) / 2, (panel[_HIGH] - panel[_LOW]) / 2
        for i in range(count):
            phases[i] = panel[_TURN] + frequencies[i] * radius
        sums[:] = 0.0
        for k in range(_bessel(phases, bessel)):
            for n in range(3):
                real, imaginary = series[p, n, k].real, series[p, n, k].imag
                for i in range(count):
                    sums[0, n, i] += real * bessel[k, i]
                    sums[1, n, i] += imaginary * bessel[k, i]
        for i in range(count):
            angle, phase, reach = frequencies[i] * centre, phases[i], panel[_HIGH] / radius
            wave = complex(2 * radius * math.cos(angle), 2 * radius * math.sin(angle))
            damping = min(1.0, 2 / abs(phase))
            for n in range(unfinished[i]):
                totals[n, i] += sums[0, n, i] * wave.real - sums[1, n, i] * wave.imag
                rounding = panel[_ROUNDING + n] + EPSILON * abs(angle) * panel[_SIZE + n]
                errors[n, i] += damping * (panel[_TRUNCATION + n] + rounding)
                if p == len(panels) - 1 or abs(phase) * reach > _MOST_RADIANS[n]:
                    unfinished[i] = min(unfinished[i], n)
                    if panel[_AT_HIGH + n] * panel[_HIGH] > _NOTHING_LEFT:
                        tail, doubt = _tail(series[p, n], phase, reach)
                        totals[n, i] += (tail * wave).real
                        errors[n, i] += 2 * radius * doubt
    return result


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
