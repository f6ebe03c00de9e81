"""The expected value of a future cash flow, as a function of the state now.

It is the least-squares fit of Longstaff and Schwartz 2001. Regressors are [feature, path].
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from montecarlo.numerics.linear import (
    combination,
    inner_products,
    means_and_deviations,
    solve_normal_equations,
)
from pricing_core import Array, Factor
from pricing_core.arrays import Indices
from pricing_core.compiled import kernel

_TILE = 256
_PATHS_PER_TERM = 25
_HIGHEST_DEGREE = 6
_MOST_MONOMIALS = 21
_MOST_CROSSED = 16
_RIDGE = 0.2
"""The penalty on the polynomial's higher terms, in paths. Where most paths crowd together, as on a
variance of 0, those terms would otherwise chase the few others with huge, cancelling weights."""
_LEAST_WEIGHT = 0.03
"""A path's least weight in the second fit, which could otherwise change sign far away."""


class Regressors(NamedTuple):
    """What the value depends on, as rows over paths, of which the first `leading` matter most."""

    rows: Array
    leading: int


def in_volatilities(state: Array, factors: Sequence[Factor]) -> Array:
    """The state with each variance replaced by its root, which spreads the paths that near 0."""
    variances = [row for row, factor in enumerate(factors) if factor.kind == "variance"]
    if variances:
        state = state.copy()
        state[variances] = np.sqrt(state[variances])
    return state


class PolynomialFit:
    """Least squares on a polynomial in the leading features, and linear terms in them all.

    The polynomial's arguments are squashed into (-1, 1), so far-flung paths cannot bend the fit
    and it extrapolates linearly.
    """

    def __init__(self, features: Regressors) -> None:
        """Choose as many terms as these paths can determine."""
        rows, leading = features
        self._centre, spread = means_and_deviations(rows)
        varies = spread > 1e-9 * np.abs(self._centre)
        self._scale = varies / np.where(varies, spread, 1.0)

        affordable, others = rows.shape[1] // _PATHS_PER_TERM, len(rows) - leading
        crossed = others <= _MOST_CROSSED and 3 * others * leading <= affordable
        self._products = _products(len(rows), leading, min(affordable, _MOST_MONOMIALS), crossed)
        self._terms = 1 + len(rows) + leading + len(self._products)
        self._coefficients = np.zeros(self._terms)

    def fit(
        self, features: Regressors, target: Array, martingales: Array, *, sign_only: bool = False
    ) -> Array:
        """Fit the mean of `target`, and return the part of its noise that `martingales` explain.

        Those are rows with mean 0 given the features. They join the fit only to absorb noise.
        With `sign_only`, a second fit gives most weight to the paths where the first is near 0.
        """
        # Where the paths all move alike, a control is rounding error and would pass for a constant.
        means, deviations = means_and_deviations(martingales)
        if not (varies := deviations > np.abs(means)).all():
            martingales = martingales[varies]
        ratios = 1 + features.leading if len(martingales) <= _MOST_CROSSED else 1
        if len(martingales) * ratios > len(target) // _PATHS_PER_TERM:
            martingales = martingales[:0]
        table = self._basis(features, spare=len(martingales) * ratios + 1)
        basis, noise = table[: self._terms], table[self._terms : -1]
        np.multiply(
            martingales[:, None], basis[:ratios], out=noise.reshape(-1, ratios, len(target))
        )
        table[-1] = target

        solution = self._regress_last_row(table)
        self._coefficients = solution[: self._terms]
        explained = combination(solution[self._terms :], noise)
        if sign_only and (gap := np.abs(combination(self._coefficients, basis))).any():
            table = table[: self._terms + 1]
            np.subtract(target, explained, out=table[-1])
            _weigh(table, gap, gap.mean() / 2)
            self._coefficients = self._regress_last_row(table)
        return explained

    def __call__(self, features: Regressors) -> Array:
        rows, leading = np.ascontiguousarray(features.rows), features.leading
        return _fitted(rows, leading, self._centre, self._scale, self._products, self._coefficients)

    def _basis(self, features: Regressors, spare: int = 0) -> Array:
        rows = np.ascontiguousarray(features.rows)
        basis = np.empty((self._terms + spare, rows.shape[1]))
        _expand(rows, features.leading, self._centre, self._scale, self._products, basis)
        return basis

    def _regress_last_row(self, table: Array) -> Array:
        gram, higher = inner_products(table), np.arange(-len(self._products), 0) + self._terms
        gram[higher, higher] += _RIDGE
        return solve_normal_equations(gram[:-1, :-1], gram[-1, :-1])


@kernel
def _expand(
    rows: Array, leading: int, centre: Array, scale: Array, products: Indices, basis: Array
) -> None:
    """Fill `basis` with 1, the squashed leading rows, the standardised rows and the `products`."""
    count, paths = rows.shape
    for j in range(paths):
        basis[0, j] = 1.0
    for i in range(count):
        row, standard, shift, factor = rows[i], basis[1 + leading + i], centre[i], scale[i]
        for j in range(paths):
            standard[j] = (row[j] - shift) * factor
        if i < leading:
            squashed = basis[1 + i]
            for j in range(paths):
                squashed[j] = standard[j] / math.sqrt(4 + standard[j] ** 2)
    for i in range(len(products)):
        left, right = basis[products[i, 0]], basis[products[i, 1]]
        product = basis[1 + leading + count + i]
        for j in range(paths):
            product[j] = left[j] * right[j]


@kernel
def _fitted(
    rows: Array, leading: int, centre: Array, scale: Array, products: Indices, coefficients: Array
) -> Array:
    """The fit at each path, a tile at a time, so that the basis never leaves the cache."""
    values, basis = np.zeros(rows.shape[1]), np.empty((len(coefficients), _TILE))
    for start in range(0, len(values), _TILE):
        tile, sums = rows[:, start : start + _TILE].copy(), values[start : start + _TILE]
        _expand(tile, leading, centre, scale, products, basis)
        for term in range(len(coefficients)):
            weight, row = coefficients[term], basis[term]
            for j in range(len(sums)):
                sums[j] += weight * row[j]
    return values


@kernel
def _weigh(table: Array, gap: Array, width: float) -> None:
    """Scale each path's column by the root of a weight that falls as its `gap` passes `width`.

    `gap` is overwritten.
    """
    for j in range(len(gap)):
        gap[j] = math.sqrt(_LEAST_WEIGHT + 1 / (1 + (gap[j] / width) ** 2))
    for i in range(len(table)):
        row = table[i]
        for j in range(len(gap)):
            row[j] *= gap[j]


@cache
def _products(count: int, leading: int, most: int, crossed: bool) -> Indices:
    """For each further row of the basis, the two earlier rows that it is the product of.

    They complete a polynomial of at most `most` terms and, if `crossed`, pair each of the other
    features with each leading one.
    """
    squashed, first = range(1, 1 + leading), 1 + leading + count
    row_of: dict[tuple[int, ...], int] = {(row,): row for row in squashed}
    pairs: list[tuple[int, int]] = []
    for degree in range(2, _HIGHEST_DEGREE + 1):
        if math.comb(leading + degree, degree) <= most:
            for term in combinations_with_replacement(squashed, degree):
                row_of[term] = first + len(pairs)
                pairs.append((row_of[term[:-1]], term[-1]))
    if crossed:
        pairs += [(other, row) for other in range(1 + 2 * leading, first) for row in squashed]
    return np.array(pairs, np.intp).reshape(-1, 2)
