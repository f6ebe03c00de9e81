"""Several lognormal assets, recognised in a model's equation whatever its class and its names.

Each asset's spot, volatility and yield, and each correlation, is measured at random points of the
box, over the probes' times and states. It must be the same at all the probes of a point, and at
every point equal to one formula: what the model declares in symbols, an input, an input's root or
a constant. So a model need state only its drift and diffusion.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, combinations
from typing import Any

import numpy as np

from pricing_core import Array, Contract, Model, forward_rate
from pricing_core.curves import each_asset
from pricing_core.market import breakpoints, curve_times
from pricing_core.models.probes import probe_states, probe_times
from surrogate.coordinates.distributions import has_distribution
from surrogate.coordinates.distributions.base import Distribution, lognormal
from surrogate.coordinates.distributions.surfaces import Smiles, of_surface, smiles_of
from surrogate.coordinates.functions import TINY, root
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, Term, exp, lift, sqrt, substituted

_MOST_ASSETS = 8
"""With more, the pairs of assets outnumber any inputs that a study would vary."""
_POINTS, _FEWEST_POINTS = 32, 2


@dataclass(frozen=True)
class Assets:
    """Lognormal assets. Forwards are today's values of the assets delivered at maturity.

    Attributes:
        extra_yields: What each asset's drift falls short by, besides `dividend_yield`.
        smiles: Each asset's, if it has a surface, which then takes the place of its volatility.
        correlations: For each pair of indices in order; none with more than a few assets.
    """

    terms: Terms
    spots: list[Expression]
    volatilities: list[Expression]
    extra_yields: list[Expression]
    correlations: dict[tuple[int, int], Expression]
    smiles: list[Smiles] | None = None

    @classmethod
    def of(cls, terms: Terms) -> "Assets | None":
        """The model's assets, or None unless they are lognormal and its only factors."""
        model, count, horizon = terms.model, len(terms.model.spots), terms.contract.horizon
        more = model.jumps or terms.has_dividends or len(model.factors) > count
        if more or not terms.inherits("discount_rate") or has_distribution(terms):
            return None
        if smiles := smiles_of(terms):
            return cls._with_smiles(terms, smiles)
        if breakpoints(model, horizon) != curve_times(model, horizon):
            return None
        formulas = list(_recognised(terms))
        if None in formulas:
            return None
        spots, volatilities, yields = (formulas[i * count : (i + 1) * count] for i in range(3))
        correlations = dict(zip(_pairs(count), formulas[3 * count :], strict=True))
        return cls(terms, spots, volatilities, yields, correlations)

    @classmethod
    def _with_smiles(cls, terms: Terms, smiles: list[Smiles]) -> "Assets | None":
        spots, correlations = terms.of_model("spots"), terms.of_model(_correlations)
        if not (spots and correlations is not None and terms.model.verified):
            return None
        zeros = [lift(0)] * len(spots)
        return cls(terms, list(map(lift, spots)), zeros, zeros, correlations, smiles)

    def at(self, maturity: Term) -> "Assets":
        return replace(self, terms=self.terms.but(maturity=lift(maturity)))

    @property
    def are_few(self) -> bool:
        return len(self.spots) <= _MOST_ASSETS

    @cached_property
    def discount(self) -> Expression:
        return exp(-self.terms.rT)

    @cached_property
    def qTs(self) -> list[Expression]:
        yields = zip(_market_yields(self.terms), self.extra_yields, strict=True)
        return [(stated + extra) * self.terms["maturity"] for stated, extra in yields]

    @cached_property
    def forwards(self) -> list[Expression]:
        return [spot * exp(-qT) for spot, qT in zip(self.spots, self.qTs, strict=True)]

    @cached_property
    def total_vols(self) -> list[Expression]:
        if self.smiles:
            return [root(each.theta(self.terms["maturity"])) for each in self.smiles]
        return [vol * root(self.terms["maturity"]) + TINY for vol in self.volatilities]

    @cached_property
    def marginals(self) -> list[Distribution]:
        """Each asset's own distribution."""
        time = self.terms["maturity"] + TINY
        pairs = zip(self.spots, self.qTs, strict=True)
        alone = [self.terms.but(spot=spot, dividend_yield=qT / time) for spot, qT in pairs]
        if self.smiles:
            return list(map(of_surface, alone, self.smiles))
        return list(map(lognormal, alone, (vol**2 for vol in self.total_vols)))

    def covariance(self, i: int, j: int) -> Expression:
        """The covariance of the logs of two assets at maturity."""
        both = self.total_vols[i] * self.total_vols[j]
        return both if i == j else both * self.correlations[min(i, j), max(i, j)]


def _pairs(count: int) -> list[tuple[int, int]]:
    return list(combinations(range(count), 2)) if count <= _MOST_ASSETS else []


def _correlations(model: Any) -> dict[tuple[int, int], Expression]:
    matrix, pairs = model.correlation_matrix, _pairs(len(model.spots))
    return {(i, j): lift(matrix[i][j]) for i, j in pairs}


def _market_yields(terms: Terms) -> list[Expression]:
    names = (f"dividend_yield_{i}" for i in range(1, len(terms.model.spots) + 1))
    return [terms[name if name in terms else "dividend_yield"] for name in names]


def _measured(model: Model, contract: Contract) -> Array:
    """The spots, volatilities, extra yields and correlations, each as a row over the probes."""
    state, columns = np.array(probe_states(model)), []
    correlations = [model.correlation_matrix[i][j] for i, j in _pairs(len(state))]
    for time in probe_times(contract.horizon):
        drifts, diffusions, rate = model.coefficients(time, *state)
        yields = [[forward_rate(q, time)] for q in each_asset(model.dividend_yield, len(state))]
        growths, volatilities = np.array([drifts, diffusions]) / state
        rows = *model.spots, *np.abs(volatilities), *(rate - growths - np.array(yields))
        columns.append(np.broadcast_arrays(*rows, *correlations))
    return np.hstack(columns)


def _recognised(terms: Terms) -> Iterator[Any]:
    """A formula for each row of `_measured`, or None where there is none."""
    count, samples = len(terms.model.spots), terms.sampled(_POINTS, _measured)
    if len(samples) < _FEWEST_POINTS:
        yield None
        return
    points = [{name: lift(x) for name, x in point.items()} for point, _ in samples]
    spots = terms.of_model("spots") or terms.model.spots
    volatilities = terms.of_model("standard_diffusion.volatilities")
    volatilities = volatilities or terms.of_model(lambda m: m.diffusion(0.0, *np.ones(count)))
    matrix = terms.of_model("correlation_matrix")
    correlations = [0.0 if matrix is None else matrix[i][j] for i, j in _pairs(count)]
    stated = *spots, *(volatilities or [0.0] * count), *[0.0] * count, *correlations
    inputs = terms.inputs().values()
    for guess, values in zip(stated, np.stack([table for _, table in samples], 1), strict=True):
        for formula in map(lift, chain([guess], inputs, map(sqrt, inputs), [values[0, 0]])):
            at_points = [[substituted(formula, point).detail] for point in points]
            if np.allclose(values, at_points, rtol=1e-11, atol=1e-12):
                yield formula
                break
        else:
            yield None
