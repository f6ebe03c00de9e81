"""The transformed, eleven-point, three-time-level scheme for Heston-Hull-White."""

import math
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest
import sympy

from pricing_core import (
    Barrier,
    Compound,
    Contract,
    Digital,
    Formula,
    Heston,
    InputError,
    Market,
    Model,
    SquareRootVariance,
    UnsupportedError,
)
from pricing_core.models.diffusions import HullWhite
from solvers import FiniteDifference, default_tolerance
from solvers.three_level import implicit
from solvers.three_level.equation import Equation
from solvers.three_level.lattice import Lattice
from solvers.three_level.transform import Dynamics, bend, reduced, transformed
from tests.references import REFERENCES

EXAMPLE, LOW_VARIANCE, ROUGH = REFERENCES[170:173]
CALL = EXAMPLE.contract
PUT = replace(CALL, option="put")
SOLVABLE = replace(ROUGH.model, spot_rate_correlation=0, variance_rate_correlation=0)
"""Has a formula."""


def three_level(**settings):
    return FiniteDifference(scheme="three_level", **settings)


def observed_order(prices):
    """From three discretisations, each twice as fine as the last."""
    return math.log2((prices[0] - prices[1]) / (prices[1] - prices[2]))


class TestCoefficients:
    """The chain rule, applied by sympy to the equation in spot, variance and rate."""

    spot, variance, xi = sympy.symbols("S v xi", positive=True)
    rate, level = sympy.symbols("r level")
    model = SimpleNamespace(
        vol_of_vol=xi,
        correlation=sympy.Symbol("rho12"),
        spot_rate_correlation=sympy.Symbol("rho13"),
        variance_rate_correlation=sympy.Symbol("rho23"),
        rate_volatility=sympy.Symbol("eta"),
        rate_reversion=sympy.Symbol("a"),
        mean_reversion=sympy.Symbol("kappa"),
        long_variance=sympy.Symbol("theta"),
        dividend_yield=sympy.Symbol("q"),
    )
    dynamics = Dynamics(
        SquareRootVariance(
            variance,
            model.mean_reversion * model.long_variance,
            model.mean_reversion,
            xi,
            model.correlation,
        ),
        HullWhite(
            *(rate, model.rate_reversion, model.rate_volatility, level, 0, 0),
            *(model.spot_rate_correlation, model.variance_rate_correlation),
        ),
        model.dividend_yield,
    )
    root = sympy.sqrt(variance)
    x = xi * sympy.log(spot)
    y = variance - model.correlation * x
    z = rate - bend(dynamics) * root

    def covariance(self, f, g):
        model, state = self.model, (self.spot, self.variance, self.rate)
        noise = sympy.diag(self.root * self.spot, self.xi * self.root, model.rate_volatility)
        a, b, c = model.correlation, model.spot_rate_correlation, model.variance_rate_correlation
        matrix = noise * sympy.Matrix([[1, a, b], [a, 1, c], [b, c, 1]]) * noise
        return (sympy.Matrix([f]).jacobian(state) * matrix * sympy.Matrix([g]).jacobian(state).T)[0]

    def drift(self, f):
        model, state = self.model, (self.spot, self.variance, self.rate)
        drifts = (
            (self.rate - model.dividend_yield) * self.spot,
            model.mean_reversion * (model.long_variance - self.variance),
            model.rate_reversion * (self.level - self.rate),
        )
        return sum(d * f.diff(a) for d, a in zip(drifts, state, strict=True)) + sum(
            self.covariance(a, b) * f.diff(a, b) / 2 for a in state for b in state
        )

    def terms_in(self, x, y, z):
        halves = [self.covariance(f, f) / 2 for f in (x, y, z)]
        return [*halves, self.covariance(x, z), self.drift(x), self.drift(y)]

    def test_two_mixed_derivatives_vanish(self):
        assert sympy.simplify(self.covariance(self.x, self.y)) == 0
        assert sympy.simplify(self.covariance(self.y, self.z)) == 0

    def test_transformed_terms(self):
        ours = transformed(self.dynamics, self.root, self.rate)
        for term, derived in zip(ours, self.terms_in(self.x, self.y, self.z), strict=True):
            assert sympy.simplify(term - derived) == 0

    def test_drift_of_z(self):
        terms, rho = transformed(self.dynamics, self.root, self.rate), self.model.correlation
        x, y = sympy.symbols("x y")
        root = sympy.sqrt(y + rho * x)
        carried = terms.xx * root.diff(x, 2) + terms.yy * root.diff(y, 2)
        carried += terms.x * root.diff(x) + terms.y * root.diff(y)
        ours = self.model.rate_reversion * (self.level - self.rate) - bend(self.dynamics) * carried
        assert sympy.simplify(ours.subs(y, self.variance - rho * x) - self.drift(self.z)) == 0

    def test_reduced_terms_are_the_whole_equation_at_zero_variance(self):
        ours = reduced(self.dynamics, self.root, self.rate)
        plain = self.terms_in(self.x, self.variance, self.rate)
        gaps = [sympy.simplify(term - derived) for term, derived in zip(ours, plain, strict=True)]
        assert gaps == [0, -(self.xi**2) * self.variance / 2, 0, 0, 0, 0]
        for other in (self.x, self.rate):
            assert self.covariance(self.variance, other).subs(self.variance, 0) == 0


class TestStencil:
    model = replace(ROUGH.model, variance_rate_correlation=0.4)

    def equation(self, intervals):
        x = np.linspace(-0.2, 0.2, intervals + 1)
        y = np.linspace(-0.2, 0.6, 2 * intervals + 1) + 1e-3
        z = np.linspace(-0.1, 0.2, intervals + 1)
        lattice = Lattice(x, y, self.model.correlation, 0.0, 0.4)
        equation = Equation(Dynamics.of(self.model), lattice, z, np.zeros(lattice.size))
        equation.move_to(0.5)
        return lattice, z, equation

    def test_a_node_has_eleven_points_in_x_y_and_z(self):
        lattice, z, equation = self.equation(8)
        pulse = np.zeros(equation.rates.shape)
        node = (lattice.first[4] + lattice.last[4]) // 2
        pulse[node, 4] = 1
        nodes, levels = np.nonzero(equation.apply(pulse))
        y = lattice.variance - self.model.correlation * lattice.x[lattice.column]
        across = np.round((y[nodes] - y[node]) / 0.05)
        points = set(zip(lattice.column[nodes] - 4, across, levels - 4, strict=True))
        assert z.size == 9
        assert points == {(i, 0, k) for i in (-1, 0, 1) for k in (-1, 0, 1)} | {
            (0, -1, 0),
            (0, 1, 0),
        }

    def test_the_rate_itself_is_differenced_exactly_down_to_zero_variance(self):
        lattice, _, equation = self.equation(8)
        rates = equation.rates
        exact = self.model.rate_reversion * (self.model.level(0.5) - rates) - rates**2
        inside = np.ix_(lattice.free, range(2, 7))
        assert equation.apply(rates)[inside] == pytest.approx(exact[inside], abs=1e-12)

    def test_zero_variance_carries_the_reduced_equation(self):
        model, errors = self.model, []
        for intervals in (16, 64):
            lattice, _, equation = self.equation(intervals)
            spot = np.exp(lattice.x[lattice.column, None] / model.vol_of_vol)
            rate = equation.rates
            values = spot * np.exp(lattice.variance[:, None] - 3 * rate)
            growth = rate + model.mean_reversion * model.long_variance - rate
            growth += -3 * model.rate_reversion * (model.level(0.5) - rate)
            growth += 9 * model.rate_volatility**2 / 2
            edge = np.ix_(lattice.first[1:-1], range(intervals // 4, 3 * intervals // 4))
            errors.append(np.abs(equation.apply(values) / values - growth)[edge].max())
        assert errors[1] < min(errors[0] / 10, 1e-4)


@pytest.mark.parametrize("case", [EXAMPLE, LOW_VARIANCE, ROUGH], ids=["example", "low", "rough"])
def test_references(case):
    quote, tolerance = three_level().price(case.model, case.contract), 0.01
    assert default_tolerance(case.model, case.contract) == pytest.approx(tolerance)
    assert abs(quote.price - case.value) <= quote.error + case.uncertainty
    assert quote.error <= tolerance


@pytest.mark.parametrize("mesh", ["stretched", "uniform"])
@pytest.mark.parametrize("model", [EXAMPLE.model, ROUGH.model], ids=["example", "rough"])
def test_second_order_in_space(model, mesh):
    limits = (25, 400), (0, 0.6), (-0.05, 0.25)
    solvers = (
        three_level(grid=(16 * n + 1, 16 * n + 1, 6 * n + 1), steps=6, mesh=mesh, limits=limits)
        for n in (1, 2, 4)
    )
    prices = [solver.price(model, CALL).price for solver in solvers]
    assert observed_order(prices) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("model", [EXAMPLE.model, ROUGH.model], ids=["example", "rough"])
def test_second_order_in_time(model):
    solvers = (three_level(grid=(31, 13, 9), steps=steps) for steps in (20, 40, 80))
    prices = [solver.price(model, CALL).price for solver in solvers]
    assert observed_order(prices) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    ("changes", "contract"),
    [
        ({"dividend_yield": 0.03}, PUT),
        ({"correlation": 0}, CALL),
        ({"rate_volatility": 0, "rate_reversion": 0}, CALL),
        ({"variance": 0}, PUT),
        ({}, replace(CALL, maturity=1 / 365)),
        ({}, Digital(option="call", strike=110, maturity=1)),
    ],
    ids=["put", "upright", "fixed rate", "on the edge", "one day", "digital"],
)
def test_against_the_formula(changes, contract):
    model = replace(SOLVABLE, **changes)
    ours, exact = three_level().price(model, contract), Formula().price(model, contract)
    assert ours.price == pytest.approx(exact.price, abs=default_tolerance(model, contract))
    assert ours.delta == pytest.approx(exact.delta, abs=2e-3)
    assert ours.gamma == pytest.approx(exact.gamma, abs=2e-3)


def test_a_payoff_with_no_asymptote():
    @dataclass(frozen=True, kw_only=True)
    class Square(Contract):
        def payoff(self, spot):
            return spot**2 / 100

    solvers = three_level(tolerance=0.02), FiniteDifference(tolerance=0.02)
    ours, split = (solver.price(ROUGH.model, Square(maturity=0.5)).price for solver in solvers)
    assert ours == pytest.approx(split, abs=0.04)


def test_a_put_at_zero_spot_is_a_bond():
    model = replace(SOLVABLE, spot=0)
    quote, exact = three_level().price(model, PUT), Formula().price(model, PUT).price
    assert 100 * Market.of(model).discount(1) == pytest.approx(exact, abs=1e-8)
    assert quote.price == pytest.approx(exact, abs=1e-3)
    assert quote.delta == pytest.approx(-1, abs=0.01)


def test_a_small_vol_of_vol_is_stable_at_zero_variance():
    """Here the drift of z is strongest, and nothing but the upwind cell damps the edge."""
    model = replace(EXAMPLE.model, variance=0)
    ours = three_level(grid=(61, 25, 19), steps=24).price(model, CALL).price
    assert ours == pytest.approx(FiniteDifference().price(model, CALL).price, abs=0.1)


def test_the_surface_is_in_the_original_variables():
    limits = (0, 600), (0, 0.8), (-0.1, 0.3)
    ours, split = (
        FiniteDifference(scheme=scheme, grid=(81, 25, 17), steps=24, limits=limits)
        .solve(ROUGH.model, CALL)["value"]
        .interp(rate=[0, 0.1, 0.2], method="cubic")
        .interp(variance=[0, 0.05, 0.2, 0.4], method="cubic")
        .interp(spot=np.linspace(0, 200, 21), method="cubic")
        for scheme in ("three_level", None)
    )
    assert ours.to_numpy() == pytest.approx(split.to_numpy(), abs=0.05)


def test_an_iteration_that_stalls_gives_no_price(monkeypatch):
    monkeypatch.setattr(implicit, "_MOST_ITERATIONS", 1)
    with pytest.raises(InputError, match="diverged"):
        three_level(grid=(21, 9, 7), steps=4).price(EXAMPLE.model, CALL)


HESTON = Heston(
    spot=100,
    rate=0.05,
    variance=0.1,
    mean_reversion=2,
    long_variance=0.1,
    vol_of_vol=0.3,
    correlation=0,
)
ON_A_CALL = {"inner_option": "call", "inner_strike": 100, "inner_maturity": 2}


@pytest.mark.parametrize(
    ("model", "contract", "named"),
    [
        (replace(SOLVABLE, vol_of_vol=0), CALL, "vol_of_vol is 0"),
        (replace(SOLVABLE, correlation=1), CALL, "correlation is 1"),
        (replace(SOLVABLE, correlation=-1), CALL, "correlation is -1"),
        (HESTON, CALL, "the model is heston;"),
        (SOLVABLE, replace(PUT, exercise="american"), "early exercise"),
        (SOLVABLE, replace(PUT, exercise="bermudan", exercise_count=4), "early exercise"),
        (SOLVABLE, Barrier(option="put", strike=90, knock="in", lower=80, maturity=1), "barrier"),
        (SOLVABLE, Compound(option="call", strike=5, maturity=1, **ON_A_CALL), "compounding"),
    ],
)
def test_refusals_name_the_cause(model, contract, named):
    with pytest.raises(UnsupportedError, match=named):
        three_level().price(model, contract)


def test_too_many_nodes_are_refused():
    with pytest.raises(InputError, match="8,000,000 nodes"):
        three_level(grid=(200, 200, 200), steps=2).price(SOLVABLE, CALL)


def test_a_class_of_ones_own_that_declares_the_diffusion_gets_the_same_price():
    @dataclass(frozen=True, kw_only=True)
    class Wrapped(Model):
        factors = ROUGH.model.factors
        correlation_matrix = ROUGH.model.correlation_matrix
        standard_diffusion = ROUGH.model.standard_diffusion
        drift, diffusion = ROUGH.model.drift, ROUGH.model.diffusion
        discount_rate = ROUGH.model.discount_rate

    market = {name: getattr(ROUGH.model, name) for name in ("spot", "rate", "dividend_yield")}
    solver = three_level(grid=(21, 9, 7), steps=4)
    assert solver.price(Wrapped(**market), CALL).price == solver.price(ROUGH.model, CALL).price
