"""exp, log and their kin, to a few units in the last place, in a form that vectorises.

Each is a reduction of its argument and a polynomial, with no call and no table. The reductions are
from Cody and Waite 1980, "Software manual for the elementary functions", and the variable for erfc
from Shepherd and Laframboise 1981, "Chebyshev approximation of (1 + 2x) exp(x^2) erfc x".
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from pricing_core.compiled import compile_with
from pricing_core.polynomials import horner

_LN2 = math.log(2)
LN2_HIGH = math.floor(_LN2 * 2**32) / 2**32
LN2_LOW = 1.9082149292705877e-10
"""ln 2 less `LN2_HIGH`, whose product with an exponent is exact."""

_IN_LOW_BITS = 2.0**52
"""Added to a small whole number, it leaves that number in the low bits of the float."""
_IN_LOW_BITS_AS_INTEGER = 0x4330_0000_0000_0000
_BIAS = 1023
ROOT_HALF_AS_INTEGER = 0x3FE6_A09E_667F_3BCD

EXPM1_SERIES = tuple(1 / math.factorial(k) for k in range(13, 1, -1))
ATANH_SERIES = tuple(2 / k for k in range(21, 1, -2))

LAST_TAIL, MIDDLE_TAIL = 26.5, 3.75
"""erfc underflows soon after the first. The second is where its variable is 0."""


def _scaled_erfc() -> tuple[float, ...]:
    """(x + c) exp(x^2) erfc(x) as a polynomial in (x - c) / (x + c), highest power first."""
    c, top = MIDDLE_TAIL, (LAST_TAIL - MIDDLE_TAIL) / (LAST_TAIL + MIDDLE_TAIL)
    nodes = -1 + (top + 1) * np.sin(np.linspace(0, math.pi / 2, 400)) ** 2
    x = (c * (1 + nodes) / (1 - nodes)).astype(np.float32).astype(float)  # so that x^2 is exact
    t, values = (x - c) / (x + c), [(a + c) * math.exp(a * a) * math.erfc(a) for a in x.tolist()]
    series = Chebyshev.fit(t, values, 21)
    series += Chebyshev.fit(t, values - series(t), 21)
    return tuple(series.convert(kind=Polynomial).coef[::-1].tolist())


def powers_of_two(degree: int) -> tuple[float, ...]:
    """2^x from -1/2 to 1/2, lowest power first: Taylor's series, cut in the Chebyshev basis."""
    taylor = Polynomial([_LN2**k / math.factorial(k) for k in range(16)])
    return tuple(taylor.convert([-0.5, 0.5], Chebyshev).cutdeg(degree).convert(kind=Polynomial))


SCALED_ERFC = _scaled_erfc()
SINGLE_EXP2 = tuple(map(np.float32, reversed(powers_of_two(5))))

_inlined = compile_with(fastmath=False, forceinline=True, no_cpython_wrapper=True)


@_inlined
def _two_to(whole: float) -> float:
    bits = np.float64(whole + (_IN_LOW_BITS + _BIAS)).view(np.int64)
    return float(np.int64(bits << 52).view(np.float64))


@_inlined
def _reduced(x: float) -> tuple[float, float]:
    """k and m such that exp(x) = 2^k (1 + m)."""
    whole = np.rint(x * (1 / _LN2))
    rest = x - whole * LN2_HIGH - whole * LN2_LOW
    return whole, rest + rest * rest * horner(EXPM1_SERIES, rest)


@_inlined
def exp(x: float) -> float:
    x = -750.0 if x < -750.0 else x
    whole, excess = _reduced(710.0 if x > 710.0 else x)
    half = np.floor(whole / 2)  # in two parts, to underflow gradually and overflow to infinity
    return (1 + excess) * _two_to(half) * _two_to(whole - half)


@_inlined
def expm1(x: float) -> float:
    x = -40.0 if x < -40.0 else x
    whole, excess = _reduced(710.0 if x > 710.0 else x)
    half = _two_to(whole - 1)
    return 2 * (half * excess + (half - 0.5))


@_inlined
def log(x: float) -> float:
    small = x < 1e-300
    bits = np.float64(x * 2.0**64 if small else x).view(np.int64)
    exponent = np.int64(np.uint64(bits - ROOT_HALF_AS_INTEGER + (_BIAS << 52)) >> np.uint64(52))
    near_one = np.int64(bits - ((exponent - _BIAS) << 52)).view(np.float64)
    whole = np.int64(exponent | _IN_LOW_BITS_AS_INTEGER).view(np.float64) - (_IN_LOW_BITS + _BIAS)
    whole = whole - 64 if small else whole
    s = (near_one - 1) / (near_one + 1)
    rest = s * (s * s) * horner(ATANH_SERIES, s * s) + whole * LN2_LOW
    value = float(whole * LN2_HIGH + (2 * s + rest))
    value = value if x < math.inf else x
    return value if x > 0 else -math.inf if x == 0 else math.nan


@_inlined
def asinh(x: float) -> float:
    size = abs(x)
    huge = size > 1e100
    excess = size if huge else size + size * size / (1 + math.sqrt(1 + size * size))
    whole = 1 + excess
    return math.copysign(log(whole) + (_LN2 if huge else (excess - (whole - 1)) / whole), x)


@_inlined
def normal_cdf(x: float) -> float:
    size = abs(x) * math.sqrt(0.5)
    inverse = 1 / (size + MIDDLE_TAIL)
    scaled = horner(SCALED_ERFC, (size - MIDDLE_TAIL) * inverse) * inverse
    tail = 0.0 if size > LAST_TAIL else 0.5 * scaled * exp(-0.5 * x * x)
    return 1 - tail if x > 0 else tail


@_inlined
def single_halving(times: np.float32) -> Any:
    """2^-times in single precision, held between 2^-100 and 2^100."""
    limit = np.float32(100)
    times = limit if times > limit else times
    times = -limit if times < -limit else times
    whole = np.rint(times)
    bits = np.float32(np.float32(2**23 + 127) - whole).view(np.int32)
    return horner(SINGLE_EXP2, whole - times) * np.int32(bits << 23).view(np.float32)
