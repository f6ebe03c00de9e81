"""The terminal distribution under a surface, whose Europeans and digitals are its own.

Under an SSVI that moves with the spot they are exact. Any other surface stands in by its outline.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from operator import mul
from typing import Any

from pricing_core import SSVI, Model, MovedSurface, Surface
from pricing_core.models import Local
from pricing_core.numbering import parameter_of, scatter
from pricing_core.surfaces.moved import HEAD_START
from surrogate.coordinates.distributions.base import Distribution, lognormal
from surrogate.coordinates.distributions.local import Tilt, at_the_spot
from surrogate.coordinates.functions import TINY, compress, log_ratio, root
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import (
    Expression,
    exp,
    lift,
    log,
    minimum,
    sqrt,
    total,
    variable,
)
from surrogate.studies import templates

_EARLY_POWERS, _LATE_POWERS = 5, 2
_FAR_MOVE = 0.2


@dataclass(frozen=True)
class Smiles:
    """An SSVI whose parameters are expressions.

    Attributes:
        spot: The surface's own, if it has one.
        exact: Whether the surface is that SSVI, and not only near it.
        others: Its inputs, if it is not.
        surface: The one that it stands for, at the centre of the box.
        moves: Those of a moved surface's skew and curvature, by period.
    """

    times: list[float]
    volatilities: list[Expression]
    skew: Expression
    curvature: Expression
    decay: Expression
    spot: Expression | None
    exact: bool
    others: dict[str, Expression]
    surface: Surface
    moves: tuple[list[Expression], ...] = ()

    @classmethod
    def of(cls, terms: Terms, surface: Surface) -> "Smiles | None":
        """None unless the surface is one of the model's parameters, or an item of one."""
        model, box = terms.model, terms.box
        given = scatter(type(model), {name: getattr(model, name) for name in model.parameters()})
        name = next((name for name, value in given.items() if value is surface), None)
        if name is None:
            return None
        name = name if name in box.held else str(parameter_of(type(model), name))

        def symbolic(each: Surface) -> dict[str, Any]:
            amounts = templates.amounts_of(name, each).items()
            inputs = [variable(slot) if slot in box.ranges else lift(x) for slot, x in amounts]
            return dict(templates.with_amounts(each, inputs))

        table, own = symbolic(surface.outline), symbolic(surface)
        volatilities = table["forward_volatility"]
        moves: tuple[list[Expression], ...] = ()
        if isinstance(surface, MovedSurface):
            levels = zip(volatilities, own["level"], surface.level, strict=True)
            volatilities = [volatility * exp(level - now) for volatility, level, now in levels]
            moves = own["skew"], own["curvature"]
        exact, slots = isinstance(surface, SSVI), box.templates.get(name, ())
        others = {slot: variable(slot) for slot in slots if not exact}
        shape = table["skew"], table["curvature"], table["decay"], table.get("spot")
        return cls(table["times"], volatilities, *shape, exact, others, surface, moves)

    def theta(self, time: Expression) -> Expression:
        """The total variance at the money."""
        return self._variances[-1] * time + total(
            (before - after) * minimum(time, end) for end, before, after in self._steps
        )

    def at(self, time: Expression) -> "Smile":
        theta = self.theta(time) + 1e-24
        phi = self.curvature / (1 + theta) * exp(self.decay * log(1 + 1 / theta))
        return Smile(theta, phi, self.skew, self._tilt(time, theta))

    def _tilt(self, time: Expression, theta: Expression) -> Tilt | None:
        """Each move counts by its period's share of the variance."""
        if not isinstance(self.surface, MovedSurface):
            return None
        ends = [lift(0), *(minimum(time, end) for end in self.times[:-1]), time]
        parts = [v * (b - a) for v, (a, b) in zip(self._variances, pairwise(ends), strict=True)]
        skew, curvature = (total(map(mul, parts, each)) / theta for each in self.moves)
        rate = float(self.surface.base.central_total(0.5)) / 0.5
        return Tilt(skew, curvature, 4 * rate * (time / 2 + HEAD_START) + 1e-12, theta / 6)

    def remoteness(self, moved: Expression) -> Expression:
        """It grows with the moves of skew and curvature, and with how far the spot has `moved`."""
        if not self.moves:
            return lift(0)
        skew, curvature = (total(move**2 for move in each) / len(each) for each in self.moves)
        return sqrt(0.3 * (4 * skew + curvature) ** 2 + (moved / _FAR_MOVE) ** 2 + TINY)

    def term_structure(self, time: Expression) -> dict[str, Expression]:
        """The logs of mean variances up to `time` over the plain mean, under weights that tilt.

        The weights gather ever more at the start, or at the end. Unlike the volatilities of the
        periods, these mean the same at every maturity, and are few however many periods there are.
        """
        if not self._steps:
            return {}
        shares = [minimum(end / (time + TINY), 1) for end, _, _ in self._steps]
        plain, coordinates = self._mean(shares), {}
        for number, left in enumerate(_squarings([1 - u for u in shares], _EARLY_POWERS), 1):
            coordinates[f"early_variance_{number}"] = self._mean([1 - each for each in left])
        for number, passed in enumerate(_squarings(shares, _LATE_POWERS), 1):
            coordinates[f"late_variance_{number}"] = self._mean(passed)
        return {name: log((mean + 1e-8) / (plain + 1e-8)) for name, mean in coordinates.items()}

    def _mean(self, weights_before: list[Expression]) -> Expression:
        pairs = zip(self._steps, weights_before, strict=True)
        return self._variances[-1] + total((a - b) * weight for (_, a, b), weight in pairs)

    @cached_property
    def _variances(self) -> list[Expression]:
        return [volatility**2 for volatility in self.volatilities]

    @cached_property
    def _steps(self) -> list[tuple[float, Expression, Expression]]:
        """Each time at which the variance steps, with its values before and after."""
        return [(t, *pair) for t, pair in zip(self.times, pairwise(self._variances), strict=False)]


@dataclass(frozen=True)
class Smile:
    """One maturity's smile, as a function of k = ln(strike / forward)."""

    theta: Expression
    phi: Expression
    skew: Expression
    tilt: Tilt | None = None

    def total_vol(self, k: Expression) -> Expression:
        return self._untilted(k) * (self.tilt.factor(k) if self.tilt else 1)

    def slope(self, k: Expression) -> Expression:
        """The derivative of `total_vol`."""
        rise = self.skew + (self.phi * k + self.skew) / self._root(k)
        slope = self.theta * self.phi * rise / (4 * self._untilted(k))
        if not self.tilt:
            return slope
        return slope * self.tilt.factor(k) + self.total_vol(k) * self.tilt.log_slope(k)

    def _untilted(self, k: Expression) -> Expression:
        return sqrt(self.theta / 2 * (1 + self.skew * self.phi * k + self._root(k)))

    def _root(self, k: Expression) -> Expression:
        return sqrt((self.phi * k + self.skew) ** 2 + (1 - self.skew**2))


def smiles_of(terms: Terms) -> list[Smiles] | None:
    """Each asset's, if the model's Europeans are those of surfaces."""
    if not isinstance(local := terms.model.standard_diffusion, Local):
        return None
    if "smiles" not in terms.memo:
        terms.memo["smiles"] = [Smiles.of(terms, each.surface) for each in local.multipliers]
    return None if None in terms.memo["smiles"] else list(terms.memo["smiles"])


def of_surface(terms: Terms, smiles: Smiles) -> Distribution:
    """If the local volatility stays put, a move of the spot counts as one of the strike does.

    Hagan, Kumar, Lesniewski and Woodward 2002, "Managing smile risk".
    """
    time = terms["maturity"]
    smile, shape = smiles.at(time), {n: getattr(smiles, n) for n in ("skew", "curvature", "decay")}
    terminal, moved = lognormal(terms, smile.theta, **shape, **smiles.others), lift(0)
    if smiles.spot is not None:
        moved = log_ratio(terms["spot"], smiles.spot)
        terminal.shape["spot_move"] = compress(moved / root(smile.theta))

    def k(strike: Expression) -> Expression:
        return log_ratio(strike, terminal.forward) + 2 * moved

    others = terms.inputs(*terms.model.parameters().keys() - Model.parameters().keys())
    if smiles.spot is not None and not smiles.exact and terms.inputs_in([moved]):
        if (key := f"at_the_spot {id(smiles)}") not in terms.memo:
            terms.memo[key] = at_the_spot(smiles.surface, moved)
        others |= terms.memo[key]
    return replace(
        terminal,
        smile=lambda strike: smile.total_vol(k(strike)),
        slope=lambda strike: smile.slope(k(strike)),
        timing=smiles.term_structure(time) | others,
        tilt={name: getattr(smile.tilt, name) for name in ("skew", "curvature") if smile.tilt},
        remoteness=smiles.remoteness(moved),
        exact=smiles.exact and smiles.spot is None,
    )


def _squarings(values: list[Expression], count: int) -> Iterator[list[Expression]]:
    for _ in range(count):
        yield (values := [value**2 for value in values])
