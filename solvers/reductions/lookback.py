"""A lookback is a sum of no-touches, one for each level that its extremum may pass.

With N(B) the price of 1 paid at maturity if the level B is never reached, and D that of a sure 1,

    the highest spot is worth M D + the integral of D - N(B) over B from M up,
    the lowest is worth the integral of N(B) from 0 to M,

for an extremum so far of M. If prices are in proportion to the spot, N depends on S / B alone, and
one solve holds every level. Otherwise each of some Gauss points has a solve of its own. Either way
the Greeks hold M fixed.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from pricing_core import Barriers, Contract, Extremum, Market, Model, Quote, VanillaPayoff
from pricing_core.arrays import Array
from pricing_core.dates import has_passed
from solvers.accuracy.tolerance import Tolerance
from solvers.conditions.legs import Leg
from solvers.reductions.knock_in import knocked_out
from solvers.results import quotes
from solvers.results.greeks import DELTA, GAMMA, PRICE, line_of
from solvers.results.solution import GridSolution

Solver = Callable[[Contract, Tolerance], Quote]

_BESIDE = 1e-9
_FINEST = 1e-9
"""The least error that is asked of a no-touch."""
_POINTS, _MOST_HALVINGS, _MOST_PANELS = 10, 3, 8
_PANEL = 3.0
"""The width of a panel of the quadrature, in standard deviations."""
_VALUES, _ERRORS = range(2)


@dataclass(frozen=True)
class NoTouchSum:
    model: Model
    contract: Contract
    extremum: Extremum

    @property
    def side(self) -> float:
        return 1.0 if self.extremum.highest else -1.0

    @cached_property
    def strike(self) -> float | None:
        payoff = self.contract.standard_payoff
        return payoff.strike if isinstance(payoff, VanillaPayoff) else None

    @cached_property
    def level(self) -> float:
        """What the spot must pass for the holder to gain."""
        levels = [self.extremum.so_far, self.strike]
        levels.append(None if self.contract.extremum_dates else self.model.spots[0])
        known = [level for level in levels if level is not None]
        return max(known, default=0.0) if self.extremum.highest else min(known, default=math.inf)

    @property
    def beside_the_spot(self) -> float:
        """The level of the one solve."""
        return self.model.spots[0] * (1 + self.side * _BESIDE)

    def spots_to_cover(self, deviation: float) -> dict[str, list[float]]:
        """The one solve's mesh must end where no drift brings the level within reach."""
        (spot,), far = self.model.spots, math.exp(self._drift + deviation)
        return {self.model.factors[0].name: [spot / far, spot * far]}

    @cached_property
    def _drift(self) -> float:
        """The furthest that the forward strays from the spot, in logs."""
        market, times = Market.of(self.model), np.linspace(0, self.contract.maturity, 9)
        return max(abs(market.interest(time) - market.income(time)) for time in times.tolist())

    def no_touch(self, level: float) -> Leg:
        ends = (-math.inf, level) if self.extremum.highest else (level, math.inf)
        dates, maturity = self.contract.extremum_dates, self.contract.maturity
        if dates and self.strike is None and not has_passed(maturity, dates[-1]):
            dates += (maturity,)  # max(M - S, 0) = max(M, S) - S
        return knocked_out(self._paying(np.ones_like), Barriers(*ends, "out", 0.0), dates)

    def read(self, solution: GridSolution) -> Array:
        """What `greeks.read` gives, from the solution of `no_touch(beside_the_spot)`."""
        from scipy.interpolate import CubicSpline

        side, wall, axis = self.side, self.beside_the_spot, solution.grid.axes[0]
        nodes, values = solution.grid.nodes[0], line_of(solution.grid, solution.values, 0)
        bond = values[0 if side > 0 else -1]
        integrand = bond - values if side > 0 else values
        spots = axis.start * np.exp(-side * axis.deviation * np.array([0.0, 0.25, 0.5]))
        with np.errstate(divide="ignore"):
            images = spots * wall / np.float64(self.level)
        inside = np.clip(images, nodes[0], nodes[-1])
        area = CubicSpline(nodes, integrand / nodes**2).antiderivative()
        spline = CubicSpline(nodes, integrand)
        # Above the mesh the integrand is level, and below it 0.
        above = integrand[-1] / np.maximum(images, nodes[-1])
        if side > 0:
            integral = area(inside) + integrand[-1] / nodes[-1] - above
            edge = spline(inside) / images
        else:
            integral = area(nodes[-1]) - area(inside) + above
            edge = spline(inside) / np.maximum(images, nodes[0])
        extremum = spots * wall * integral + (self.level * bond if side > 0 else 0.0)
        share = math.exp(-Market.of(self.model).income(self.contract.maturity))
        paid, paid_slope = (
            (spots * share, share) if self.strike is None else (self.strike * bond, 0.0)
        )
        delta = side * (wall * (integral + side * edge) - paid_slope)
        gamma = np.where(
            np.isclose(images, inside, 1e-12, 0), wall * spline(inside, 1) / spots, 0.0
        )
        return np.array([side * (extremum - paid), delta, gamma, 0 * spots, 0 * spots]).T[None]

    def by_levels(self, solve: Solver, tolerance: Tolerance, deviation: float) -> Quote:
        """Panels of Gauss points go out from the level until nothing is left to gain."""
        side, spot, strike = self.side, self.model.spots[0], self.strike
        # Before the first date, a level so far behind the spot is sure to be passed.
        reach = spot * math.exp(-side * (2 * _PANEL * deviation + self._drift))
        start = self.level if 0 < self.level < math.inf else reach
        locked = self._paying(
            lambda last: side * (start - (last if strike is None else strike + 0 * last))
        )
        allowed = tolerance.price / (8 * spot * min(deviation, 1))

        def chance(leg: Leg, share: float) -> Array:
            """A leg pays 1, so its Greeks have a digital's natural sizes, not the whole's."""
            price = max(allowed * share, _FINEST)
            return _with_errors(
                solve(leg, replace(tolerance, size=1.0, is_binary=True, price=price))
            )

        bond = chance(self._paying(np.ones_like), 0.1 * math.exp(-4 * deviation))

        def touch(distance: float) -> Array:
            """The price of a touch, times dB / d(distance)."""
            level = start * math.exp(side * distance)
            greeks, errors = chance(self.no_touch(level), min(spot / level, 1))
            return np.asarray(level * np.array([bond[_VALUES] - greeks, bond[_ERRORS] + errors]))

        total = _with_errors(solve(locked, tolerance.halved().halved()))
        (least,) = tolerance.allowed(np.zeros((1, 3)), deviation)
        for beyond, integrals in _panels(touch, _PANEL * deviation, least / 8):
            total += integrals
            if not (beyond >= least / 20).any():  # a Greek that is not known asks for nothing
                break
        greeks, errors = total[_VALUES], total[_ERRORS] + beyond
        _, *over = errors > tolerance.allowed(np.abs(greeks)[None], deviation)[0]
        return quotes.from_greeks(
            greeks[None],
            float(errors[PRICE]),
            delta_error=float(errors[DELTA]),
            gamma_error=float(errors[GAMMA]),
            unsettled=tuple(compress(("delta", "gamma"), over)),
        )

    def _paying(self, payoff: Callable[[Array], Array]) -> Leg:
        return Leg(maturity=self.contract.maturity, whole=self.contract, pays=payoff, declared=True)


def _with_errors(quote: Quote) -> Array:
    """The quote as [_VALUES and _ERRORS, PRICE to GAMMA]."""
    greek_errors = (quote.statistics.get(name, 0.0) for name in ("delta_error", "gamma_error"))
    return np.array([[quote.price, quote.delta, quote.gamma], [quote.error, *greek_errors]], float)


def _panels(
    integrand: Callable[[float], Array], width: float, allowed: Array
) -> Iterator[tuple[Array, Array]]:
    """Yield about what lies beyond each panel, and its integrals. Each is wider than the last."""
    low = 0.0
    for _ in range(_MOST_PANELS):
        integrals, at_the_end = _integral(integrand, low, low + width, allowed, _MOST_HALVINGS)
        yield at_the_end * width / 4, integrals
        low, width = low + width, 1.25 * width


def _integral(
    integrand: Callable[[float], Array], low: float, high: float, allowed: Array, halvings: int
) -> tuple[Array, Array]:
    """The integrals, with the quadrature's errors added; and the integrand's sure size at `high`.

    The integrand and the integrals are [_VALUES and _ERRORS, PRICE to GAMMA].
    """
    places, weights = np.polynomial.legendre.leggauss(_POINTS)
    samples = np.array([integrand(low + (high - low) * (1 + x) / 2) for x in places.tolist()])
    series = np.abs(np.polynomial.legendre.legfit(places, samples[:, _VALUES], _POINTS - 1))
    # The rule is exact to twice the degree of the series, whose terms fall geometrically.
    tail = series[-2:].sum(axis=0)
    errors = (high - low) * tail * np.sqrt(tail / (series.sum(axis=0) + 1e-300))
    if (errors > allowed).any() and halvings:
        middle = (low + high) / 2
        first, _ = _integral(integrand, low, middle, allowed / 2, halvings - 1)
        second, last = _integral(integrand, middle, high, allowed / 2, halvings - 1)
        return first + second, last
    integrals = (high - low) / 2 * np.tensordot(weights, samples, 1)
    integrals[_ERRORS] += errors
    return integrals, np.maximum(np.abs(samples[-1, _VALUES]) - samples[-1, _ERRORS], 0.0)
