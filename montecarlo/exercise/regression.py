"""The expected value of a future cash flow, as a function of the state now."""

import math
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from pricing_core import Array

_PATHS_PER_TERM = 25
_HIGHEST_DEGREE = 6
_MOST_MONOMIALS = 21
_MOST_CROSSED = 16


class Features(NamedTuple):
    """What the value depends on, as rows over paths.

    Attributes:
        leading: The few that matter most, which enter by a polynomial.
        others: Any number more, which enter linearly.
    """

    leading: Array
    others: Array


class Regression:
    """Least squares on a polynomial in the leading features, and linear terms in them all.

    The polynomial's arguments are squashed into (-1, 1), so far-flung paths cannot bend the fit
    and it extrapolates linearly. `hedges` are rows with mean 0 given the features. They join the
    fit only to absorb the target's noise, which sharpens the other coefficients. Where only the
    sign will be used, a second fit gives most weight to the paths where the first is near 0.
    """

    def __init__(
        self, features: Features, target: Array, hedges: Array, *, sign_only: bool = False
    ) -> None:
        variables = np.vstack(features)
        self._centre = variables.mean(axis=1, keepdims=True)
        spread = variables.std(axis=1, keepdims=True)
        varies = spread > 1e-9 * np.abs(self._centre)
        self._scale = np.where(varies, 1 / np.where(varies, spread, 1.0), 0.0)

        self._leading, affordable = len(features.leading), len(target) // _PATHS_PER_TERM
        self._monomials = _monomials(self._leading, min(affordable, _MOST_MONOMIALS))
        crossed = len(features.others) * self._leading
        self._crossed = len(features.others) <= _MOST_CROSSED and 3 * crossed <= affordable

        basis = self._basis(features)
        ratios = basis[: self._leading + 1] if len(hedges) <= _MOST_CROSSED else basis[:1]
        noise = _products(hedges, ratios)
        # On paths that all move alike, a hedge is rounding error and would pass for the constant.
        noisy = noise.std(axis=1) > np.abs(noise.mean(axis=1))
        design = np.vstack((basis, noise[noisy])) if len(noise) <= affordable else basis
        self._coefficients = _least_squares(design, target)[: len(basis)]
        if sign_only and (gap := np.abs(self._coefficients @ basis)).any():
            weight = 1 / np.sqrt(1 + (gap / (gap.mean() / 2)) ** 2)
            self._coefficients = _least_squares(design * weight, target * weight)[: len(basis)]

    def __call__(self, features: Features) -> Array:
        return self._coefficients @ self._basis(features)

    def _basis(self, features: Features) -> Array:
        standard = (np.vstack(features) - self._centre) * self._scale
        leading, others = standard[: self._leading], standard[self._leading :]
        squashed = leading / np.sqrt(4 + leading * leading)
        count = len(self._monomials) + 1
        crossed = len(others) * len(squashed) if self._crossed else 0
        basis = np.empty((count + len(standard) + crossed, standard.shape[1]))
        basis[0] = 1.0
        for row, (lower, variable) in enumerate(self._monomials, 1):
            np.multiply(basis[lower], squashed[variable], out=basis[row])
        basis[count : count + len(standard)] = standard
        if crossed:
            basis[-crossed:] = _products(others, squashed)
        return basis


@cache
def _monomials(variables: int, most: int) -> tuple[tuple[int, int], ...]:
    """A complete polynomial with at most `most` terms, but for its constant.

    Each term is an earlier one (0 for the constant) times a variable.
    """
    terms: list[tuple[int, ...]] = [()]
    for degree in range(1, _HIGHEST_DEGREE + 1):
        if math.comb(variables + degree, degree) <= most:
            terms += combinations_with_replacement(range(variables), degree)
    return tuple((terms.index(term[:-1]), term[-1]) for term in terms[1:])


def _products(left: Array, right: Array) -> Array:
    return (left[:, None] * right).reshape(-1, left.shape[1])


def _least_squares(design: Array, target: Array) -> Array:
    """By the normal equations, scaled, and with redundant rows of `design` tolerated."""
    gram = design @ design.T
    norms = np.sqrt(np.diag(gram))
    norms[norms == 0] = 1.0
    scaled = np.linalg.lstsq(gram / np.outer(norms, norms), design @ target / norms, rcond=1e-12)
    coefficients: Array = scaled[0] / norms
    return coefficients
