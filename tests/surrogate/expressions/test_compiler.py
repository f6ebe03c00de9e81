"""The compiled loop and the derivatives, against plain numpy."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import expit, ndtr

from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import (
    ARITHMETIC,
    KERNELS,
    Process,
    apply,
    differentiate,
    exp,
    lift,
    maximum,
    variable,
)
from surrogate.expressions.processes import TILE

NAMES = ("a", "b", "c")
A, B, C = map(variable, NAMES)


def dense(process, points):
    for depth, layer in enumerate(process.network):
        points = (points * expit(points) if depth else points) @ layer[:-1] + layer[-1]
    r = cdist(points, process.centres)
    if process.kernel == "squared_exponential":
        return np.exp(-(r**2) / 2) @ process.weights
    return (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r) @ process.weights


def random_process(kernel, count, width):
    draw = np.random.default_rng(count).normal
    return Process(kernel, draw(size=(count, width)), draw(size=count))


def warped_process(kernel, sizes=(3, 10, 7, 5)):
    draw = np.random.default_rng(4).normal
    network = tuple(draw(size=(a + 1, b)) / a**0.5 for a, b in pairwise(sizes))
    return replace(random_process(kernel, 70, sizes[-1]), network=network)


def check_derivatives(function, points):
    first, second = differentiate(function, NAMES, NAMES[:2])
    value, exact = Program([function], NAMES), Program([*first, *second], NAMES)(points)
    for i, step in enumerate(1e-4 * np.eye(3)[:, :, None]):
        up, here, down = (value(points + k * step)[0] for k in (1, 0, -1))
        assert exact[i] == pytest.approx((up - down) / 2e-4, rel=1e-5, abs=1e-5)
        if i < 2:
            assert exact[3 + i] == pytest.approx((up - 2 * here + down) / 1e-8, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("operation", ARITHMETIC)
def test_each_operation_and_its_derivatives(operation):
    count, function = ARITHMETIC[operation].arity, ARITHMETIC[operation].value
    points = np.random.default_rng(0).uniform(0.5, 2, (3, 100))
    first = A - 1 if operation == "if_positive" else A * B
    operands = (first, B + C * A, C * B**2)[:count]
    result, *values = Program([apply(operation, *operands), *operands], NAMES)(points)
    assert result == pytest.approx(np.vectorize(function)(*values), rel=1e-14)
    check_derivatives(apply(operation, *operands), points)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("count", "width"), [(1, 1), (37, 3), (TILE, 4), (2 * TILE + 5, 8)])
def test_a_process_is_its_dense_sum(kernel, count, width):
    process, names = random_process(kernel, count, width), [f"x{i}" for i in range(width)]
    points = (
        np.random.default_rng(1).normal(size=(150, width)) * np.geomspace(1e-3, 1e3, 150)[:, None]
    )
    found = Program([process(map(variable, names))], names)(points.T)[0]
    assert found == pytest.approx(dense(process, points), abs=1e-13)


@pytest.mark.parametrize("kernel", KERNELS)
def test_derivatives_pass_through_nested_processes(kernel):
    inner = random_process(kernel, 20, 2)([B, C]) / 5
    outer = random_process(kernel, TILE + 9, 4)([A * inner, exp(A / 3) + B, C, lift(0.5)])
    check_derivatives(outer * A / 10, np.random.default_rng(2).normal(size=(3, 30)))


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("single", "error"), [(False, 1e-13), (True, 1e-5)])
def test_a_warped_process_is_its_dense_sum_in_either_precision(kernel, single, error):
    process = replace(warped_process(kernel), single=single)
    points = np.random.default_rng(1).normal(size=(300, 3)) * np.geomspace(0.1, 300, 300)[:, None]
    found = Program([process([A, B, C])], NAMES)(points.T)[0]
    assert found == pytest.approx(dense(process, points), abs=error)


@pytest.mark.parametrize("kernel", KERNELS)
def test_derivatives_pass_through_a_warp_and_are_always_in_double_precision(kernel):
    process, points = warped_process(kernel), np.random.default_rng(2).normal(size=(3, 30))
    operands = [A * B, B + C, exp(A / 3)]
    check_derivatives(process(operands), points)
    double, single = (
        Program(differentiate(each(operands), NAMES, ())[0], NAMES)(points)
        for each in (process, replace(process, single=True))
    )
    assert np.array_equal(double, single)


@pytest.mark.parametrize(
    ("operation", "function"),
    {
        "exp": np.exp,
        "expm1": np.expm1,
        "log": np.log,
        "asinh": np.arcsinh,
        "normal_cdf": ndtr,
    }.items(),
)
def test_the_elementary_functions_hold_over_all_the_floats(operation, function):
    random = np.random.default_rng(5)
    sizes = np.r_[10 ** random.uniform(-320, 308, 2000), random.uniform(0, 40, 2000), 709.7, 800]
    x = np.r_[sizes, -sizes, 1 + 1e-7 * random.normal(size=50), 0, np.inf, -np.inf, np.nan]
    with np.errstate(all="ignore"):
        expected = function(x)
    # Rounding x itself moves the normal's tail by x^2 units in the last place.
    error = 1e-15 * (
        4 + np.minimum(np.abs(np.nan_to_num(x)), 40) ** 2 * (operation == "normal_cdf")
    )
    found = Program([apply(operation, A)], ["a"])(x[None])[0]
    assert np.isclose(found, expected, rtol=error, atol=1e-300, equal_nan=True).all()


@pytest.mark.parametrize("single", [False, True])
def test_a_point_gets_the_same_bits_alone_in_a_batch_and_on_threads(single):
    plain, warped = random_process("matern52", 500, 3), warped_process("squared_exponential")
    parts = [replace(each, single=single)([A, exp(B), C * A]) for each in (plain, warped)]
    program = Program([parts[0] / (1 + B**2) + apply("normal_cdf", parts[1])], NAMES)
    points = np.random.default_rng(3).normal(size=(3, 5000))
    batch = program(points)[0]
    assert np.array_equal(batch, program(points, workers=3)[0])
    assert [program.at(point).item() for point in points.T[::97]] == batch[::97].tolist()


def test_a_failure_is_not_hidden_by_a_clamp():
    price = maximum(random_process("squared_exponential", 50, 1)([A]), 0)
    assert np.isnan(Program([price], NAMES).at([np.nan, 0, 0]).item())


def test_what_is_fixed_is_computed_at_once():
    assert (exp(lift(0)) * 3 + 0 * A).equals(3)
