"""Each compiled kernel against plain numpy or scipy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import BarycentricInterpolator
from scipy.stats import norm

from pricing_core import Merton
from solvers.conditions.smoothing import find_jumps, smoothed
from solvers.mesh.axis import Focus, MeshAxis
from solvers.mesh.grid import Grid
from solvers.mesh.interpolation import resample
from solvers.mesh.time_steps import Steps, cut, share_out
from solvers.operators.differential import Operator
from solvers.operators.jump_integral import ByFFT, ByMatrix
from solvers.schemes import SCHEMES, adi
from solvers.schemes.base import NOTHING
from solvers.schemes.tridiagonal import Tridiagonal
from tests.solvers.cases import BLACK_SCHOLES, HULL_WHITE

RANDOM = np.random.default_rng(1)
SPOT = MeshAxis(
    "spot", "spot", 100, 20, 400, 30, root=0, foci=(Focus(100, 0.3), Focus(80, 0.1, 0.5))
)
VARIANCE = MeshAxis("variance", "variance", 0.09, 0, 1, 0.1, root=2, foci=(Focus(0.02, 0.3),))
RATE = MeshAxis("rate", "rate", 0.05, -0.1, 0.2, 0.1)


def operator_for(model, *cuts):
    grid = Grid([axis for axis, _ in cuts], [axis.nodes(count) for axis, count in cuts])
    operator = Operator(model, grid, "central", [])
    operator.move_to(0.3)
    return operator


def dense_part(operator, axis):
    """One axis's share of the operator, or for None the mixed derivatives."""
    part = operator_for(operator.model, *zip(operator.grid.axes, operator.shape - 1, strict=True))
    part.bands[[a for a in range(3) if a != axis]] = 0
    part.corners *= axis is None
    return part.matrix().toarray()


def one_step(dt):
    return Steps(np.array([dt]), np.array([False]))


def test_the_operator_is_exact_where_the_value_is_bilinear():
    operator = operator_for(HULL_WHITE, (SPOT, 8), (VARIANCE, 6), (RATE, 5))
    spot, variance, rate = operator.grid.state(0)
    (ds, dv, _), (ns, nv, _), _ = HULL_WHITE.coefficients(0.3, spot, variance, rate)
    exact = ds * variance + dv * spot + HULL_WHITE.correlation * ns * nv - rate * spot * variance
    applied = (operator.matrix() @ operator.grid.flat(spot * variance)).reshape(exact.shape)
    np.testing.assert_allclose(applied[1:-1, :-1], exact[1:-1, :-1], atol=1e-10)


@pytest.mark.parametrize(
    "name", ["douglas", "craig_sneyd", "modified_craig_sneyd", "hundsdorfer_verwer"]
)
def test_an_alternating_step_is_the_scheme_in_its_textbook_form(name):
    operator, dt = operator_for(HULL_WHITE, (SPOT, 8), (VARIANCE, 6), (RATE, 5)), 0.05
    mixed, parts = dense_part(operator, None), [dense_part(operator, axis) for axis in range(3)]
    whole, theta = mixed + sum(parts), getattr(adi, name)(3).theta
    start = RANDOM.random(operator.grid.size)

    def sweep(stage, anchor):
        for part in parts:
            matrix = np.eye(start.size) - theta * dt * part
            stage = np.linalg.solve(matrix, stage - theta * dt * part @ anchor)
        return stage

    explicit = start + dt * whole @ start
    predicted = sweep(explicit, start)
    change = dt * (predicted - start)
    expected = {
        "douglas": predicted,
        "craig_sneyd": sweep(explicit + mixed @ change / 2, start),
        "modified_craig_sneyd": sweep(
            explicit + (theta * mixed + (0.5 - theta) * whole) @ change, start
        ),
        "hundsdorfer_verwer": sweep(explicit + whole @ change / 2, predicted),
    }
    values = start.copy()
    SCHEMES[name].stepper(operator).advance(values, one_step(dt), NOTHING)
    np.testing.assert_allclose(values, expected[name], atol=1e-12)


def test_an_unsplit_step_solves_the_whole_system():
    operator, dt = operator_for(HULL_WHITE, (SPOT, 8), (VARIANCE, 6), (RATE, 5)), 0.05
    half, start = operator.matrix().toarray() * dt / 2, RANDOM.random(operator.grid.size)
    values = start.copy()
    SCHEMES["crank_nicolson"].stepper(operator).advance(values, one_step(dt), NOTHING)
    np.testing.assert_allclose(values - half @ values, start + half @ start, atol=1e-8)


def test_the_complementarity_conditions_hold_with_two_boundaries():
    model = replace(BLACK_SCHOLES, rate=-0.02, dividend_yield=-0.06, volatility=0.1)
    operator, dt = operator_for(model, (SPOT, 200)), 0.1
    payoff = np.maximum(100 - operator.grid.nodes[0], 0)
    values = payoff.copy()
    Tridiagonal(operator, 1.0, payoff).advance(values, one_step(dt), NOTHING)
    push = values - dt * (operator.matrix() @ values) - payoff
    np.testing.assert_allclose(np.minimum(push, values - payoff), 0, atol=1e-10)
    assert np.count_nonzero(np.diff(push > 1e-9)) == 2


@pytest.mark.parametrize("dt", [1e-3, 1.0, 1e12])
def test_elimination_by_minors_solves_a_long_stiff_line(dt):
    operator = operator_for(BLACK_SCHOLES, (SPOT, 300))
    start = RANDOM.random(operator.grid.size)
    values = start.copy()
    Tridiagonal(operator, 1.0).advance(values, one_step(dt), NOTHING)
    matrix = np.eye(start.size) - dt * operator.matrix().toarray()
    np.testing.assert_allclose(values, np.linalg.solve(matrix, start), rtol=1e-7)


def test_nodes_follow_their_density_and_keep_today_on_a_node():
    log = np.log(SPOT.nodes(50))
    mass = sum(f.weight * np.arcsinh((log - np.log(f.centre)) / f.width) for f in SPOT.foci)
    np.testing.assert_allclose(np.diff(mass), np.diff(mass).mean(), rtol=1e-5)
    assert all(SPOT.start in SPOT.nodes(12 * level, 12) for level in (2, 3, 8))


def test_smoothing_keeps_a_line_and_is_the_hat_average_of_a_kink():
    nodes = SPOT.nodes(20)
    np.testing.assert_allclose(smoothed(lambda s: 3 - 2 * s, [nodes], [], 2), 3 - 2 * nodes)
    even = np.linspace(90, 110, 11)
    hats = [
        quad(
            lambda s, x=x: max(s - 100.7, 0) * (2 - abs(s - x)) / 4, x - 2, x + 2, points=[x, 100.7]
        )[0]
        for x in even[1:-1]
    ]
    call = smoothed(lambda s: np.maximum(s - 100.7, 0), [even], [100.7], 2)
    np.testing.assert_allclose(call[1:-1], hats, atol=1e-10)


def test_a_jump_that_is_not_declared_is_found():
    found = find_jumps(lambda s: np.where(s > 113.3, s - 100, 0), SPOT.nodes(40))
    assert min(abs(spot - 113.3) for spot in found) < 1e-9


def test_resampling_is_the_cubic_through_the_nearest_nodes():
    nodes = SPOT.nodes(10)
    values, point = RANDOM.random((3, 11)), (nodes[4] + nodes[5]) / 2
    cubic = BarycentricInterpolator(nodes[3:7], values[:, 3:7], axis=1)
    np.testing.assert_allclose(resample(values, 1, nodes, np.array([point]))[:, 0], cubic(point))


@pytest.mark.parametrize("kind", [ByFFT, ByMatrix])
def test_the_jump_integral_is_the_expected_value_after_a_jump(kind):
    jumps = Merton(
        spot=1, rate=0, volatility=0, jump_intensity=2, jump_mean=-0.1, jump_volatility=0.2
    ).jumps
    grid = Grid([SPOT], [SPOT.nodes(240, 12)])

    def value(spot):
        return spot + 10 * np.exp(-8 * np.log(spot / 90) ** 2)

    expected = quad(lambda y: value(100 * np.exp(y)) * norm.pdf(y, -0.1, 0.2), -3, 3)[0]
    integral = kind(jumps, grid)(value(grid.nodes[0]))
    assert integral[grid.nodes[0] == 100] == pytest.approx(2 * expected, abs=1e-4)


@pytest.mark.parametrize("stages", [1, 3, 9])
def test_steps_fill_their_period(stages):
    steps = cut(0.7, 9, stages=stages, rannacher_steps=2, closing_steps=4)
    assert steps.lengths.sum() == pytest.approx(0.7)
    assert steps.damped.tolist() == [True] * 4 + [False] * 7 + [True] * 4
    assert share_out(10, [(0.2, 1.0), (0.0, 0.2)]) == [8, 2]
