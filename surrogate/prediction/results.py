"""Named results of a surrogate, evaluated inside its domain and scaled back to what was asked."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import product

import numpy as np

from pricing_core import Array
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import Expression, differentiate, hessian_column, lift, variable
from surrogate.prediction.contents import Candidate, Contents
from surrogate.prediction.domain import INSET, Domain, Placement

_BOUNDARY_SHIFT = 0.02
"""A surrogate's exercise boundary may lie this share of the spot from the true one."""


class Outputs:
    """Expressions that are evaluated together.

    Args:
        powers: The power of money in each result that has another than the price's.
        without: An input that the results do not depend on, and a call may leave out.
    """

    def __init__(
        self,
        domain: Domain,
        expressions: Mapping[str, Expression],
        powers: Mapping[str, int] | None = None,
        without: str | None = None,
    ) -> None:
        self.domain, self.expressions, self.powers = domain, expressions, powers or {}
        self.needed = [name for name in domain.inputs if name != without]

    @cached_property
    def program(self) -> Program:
        return Program(list(self.expressions.values()), self.domain.inputs)

    def at(self, points: Array, workers: int | None) -> Array:
        """A row for each result, at points of the domain whose rows are its inputs."""
        return self.program(points, workers)

    def __call__(self, placement: Placement, workers: int | None) -> dict[str, Array]:
        """Each result for each row; NaN for a row outside the domain."""
        values = self.at(placement.points(), workers)
        if not placement.inside.all():
            inside, values = values, np.full((len(values), placement.count), np.nan)
            values[:, placement.inside] = inside
        results = dict(zip(self.expressions, values, strict=True))
        if (placement.factor != 1).any():
            for name, row in results.items():
                row /= placement.factor ** self.powers.get(name, self.domain.degree)
        return results


def spots_of(domain: Domain) -> dict[str, str]:
    """Each spot's name, and the ending that it gives to `delta` and `gamma`."""
    matches = filter(None, (re.fullmatch(r"spot(_\d+)?", name) for name in domain.limits))
    return {m[0]: m[1] or "" for m in sorted(matches, key=lambda m: (len(m[0]), m[0]))}


def greeks(domain: Domain, price: Expression) -> tuple[dict[str, Expression], dict[str, int]]:
    """Delta, gamma and `d_<input>`, and the power of money in each."""
    spots = spots_of(domain)
    mirrored = _strike_stands_in(domain)
    twice = ["strike"] if mirrored else [name for name in spots if name in domain.ranges]
    first, second = differentiate(price, domain.inputs, twice)
    gradient = dict(zip(domain.inputs, first, strict=True))
    deltas, gammas = dict(gradient), dict(zip(twice, second, strict=True))
    if mirrored:
        # Euler's theorem for a function that is homogeneous in spot and strike, applied twice.
        n, strike, spot = domain.degree, variable("strike"), domain.held["spot"]
        turn = strike * gradient["strike"]
        deltas["spot"] = (n * price - turn) / spot
        gammas["spot"] = (strike**2 * gammas["strike"] - 2 * (n - 1) * turn) / spot**2
    derivatives, powers = {}, {}
    for greek, order, values in (("delta", 1, deltas), ("gamma", 2, gammas)):
        for name, suffix in spots.items():
            derivatives[greek + suffix] = values.get(name, lift(math.nan))
            powers[greek + suffix] = domain.degree - order
    slopes, of_slopes = _by_input(domain, first)
    return derivatives | slopes, powers | of_slopes


def _by_input(
    domain: Domain, slopes: Sequence[Expression]
) -> tuple[dict[str, Expression], dict[str, int]]:
    """The price's slope in each input as `d_<input>`, and the power of money in each."""
    powers = {f"d_{name}": domain.degree - (name in domain.money) for name in domain.inputs}
    return dict(zip(powers, slopes, strict=True)), powers


def _strike_stands_in(domain: Domain) -> bool:
    """Whether the spot is fixed, but prices depend on it only through a strike that varies."""
    amounts = {name for name in domain.money if domain.limits[name] != (0, 0)}
    return amounts == {"spot", "strike"} and amounts & domain.ranges.keys() == {"strike"}


def blind_to_boundary(contents: Contents) -> bool:
    """Whether it is an American of an earlier release, whose Greeks' bounds miss gamma's jump."""
    bounded = any(candidate.greek_bounds for candidate in contents.candidates.values())
    american = contents.domain.held.get("exercise") == "american"
    return bool(contents.details["singular"]) and american and bounded


class Derivatives(Outputs):
    """Some `plain` results, and `derived` ones, which on a face are their limits from inside."""

    def __init__(
        self,
        contents: Contents,
        plain: Mapping[str, Expression],
        derived: Mapping[str, Expression],
        powers: Mapping[str, int],
    ) -> None:
        super().__init__(contents.domain, {**plain, **derived}, powers)
        self._rows = {name: row for row, name in enumerate(self.expressions)}
        self._derived = [self._rows[name] for name in derived]
        self._margins = contents.details["margins"]

    @classmethod
    def gradient(cls, contents: Contents, price: Expression) -> "Derivatives":
        """The price, and `d_<input>` for each input."""
        slopes, _ = differentiate(price, contents.domain.inputs, ())
        return cls(contents, {"price": price}, *_by_input(contents.domain, slopes))

    @classmethod
    def hessian(cls, contents: Contents, price: Expression, along: str) -> "Derivatives":
        """The derivative in `along` of each `d_<input>`."""
        column, powers = _by_input(
            contents.domain, hessian_column(price, contents.domain.inputs, along)
        )
        money = along in contents.domain.money
        return cls(contents, {}, column, {name: power - money for name, power in powers.items()})

    def at(self, points: Array, workers: int | None) -> Array:
        values = self.program(points, workers)
        inside = self.domain.clipped(points, INSET)
        self._replace(values, self._derived, points, inside, workers)
        for name in self._margins:
            moved = self._past_margins(inside, name)
            self._replace(values, [self._rows[f"d_{name}"]], inside, moved, workers)
        return values

    def at_point(self, point: Sequence[float]) -> Array:
        """The results at one point of the domain, with the least overhead."""
        for place, low, high in self._awkward:
            if low <= point[place] <= high:
                return self.at(np.array(point, float)[:, None], 1)[:, 0]
        return self.program.at(point)

    @cached_property
    def _awkward(self) -> list[tuple[int, float, float]]:
        """Each input's place, with a stretch of it in which `at` moves a point."""
        stretches = []
        for place, (name, (low, high)) in enumerate(self.domain.ranges.items()):
            inset = INSET * (high - low)
            ends = [(low, low + inset), (high - inset, high), *self._margins.get(name, ())]
            stretches += [(place, min(pair), max(pair)) for pair in ends]
        return stretches

    def _replace(
        self, values: Array, rows: list[int], points: Array, moved: Array, workers: int | None
    ) -> None:
        """Take those rows of `values` from `moved`, wherever that differs from `points`."""
        columns = np.flatnonzero((moved != points).any(axis=0))
        values[np.array(rows)[:, None], columns] = self.program(moved[:, columns], workers)[rows]

    def _past_margins(self, points: Array, name: str) -> Array:
        """The points with that input moved off any singular value, to where its slope holds."""
        moved = points.copy()
        row = moved[self.domain.inputs.index(name)]
        for singular, trusted in self._margins[name]:
            row[(row >= min(singular, trusted)) & (row <= max(singular, trusted))] = trusted
        return self.domain.clipped(moved, INSET)


class Sensitivities(Derivatives):
    """All that `predict` gives."""

    def __init__(self, contents: Contents, candidate: Candidate) -> None:
        gradient, powers = greeks(contents.domain, candidate.price)
        self._bound_of: dict[str, str] = {}
        bounds = {}
        for greek, suffix in product(("delta", "gamma"), spots_of(contents.domain).values()):
            name = self._bound_of[greek + suffix] = f"{greek}_bound{suffix}"
            bounds[name] = candidate.greek_bounds.get(greek + suffix, lift(math.nan))
            powers[name] = powers[greek + suffix]
        price = {"price": candidate.price, "error_bound": candidate.bound.width}
        super().__init__(contents, price, gradient | bounds, powers)
        self._widens = blind_to_boundary(contents)

    def at(self, points: Array, workers: int | None) -> Array:
        values = super().at(points, workers)
        if self._widens:
            self._widen_at_boundary(values, self.domain.clipped(points, INSET), workers)
        return values

    def _widen_at_boundary(self, values: Array, points: Array, workers: int | None) -> None:
        """Where exercise, with its gamma of 0, begins close by, add how far each Greek moves."""
        spots = spots_of(self.domain)
        varied = np.isin(self.domain.inputs, list(spots))
        scaled = (varied if varied.any() else np.isin(self.domain.inputs, "strike"))[:, None]
        gammas = [self._rows[f"gamma{suffix}"] for suffix in spots.values()]
        exercised = (values[gammas] == 0).any(axis=0)
        rows, bounds = (
            [self._rows[n] for n in names] for names in zip(*self._bound_of.items(), strict=True)
        )
        moves = np.zeros((len(rows), points.shape[1]))
        for shift in (-_BOUNDARY_SHIFT, _BOUNDARY_SHIFT):
            beside = self.program(
                self.domain.clipped(points * (1 + shift * scaled), INSET), workers
            )
            across = (beside[gammas] == 0).any(axis=0) != exercised
            moves = np.fmax(moves, across * np.abs(beside[rows] - values[rows]))
        values[bounds] += moves
