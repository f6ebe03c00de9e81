"""The compiled training of a warp, against torch's gradients and the predictor's values."""

import numpy as np
import pytest
import torch

from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import KERNELS, variable
from surrogate.learning.deep_kernel import (
    Architecture,
    CharbonnierLoss,
    DeepKernel,
    LaplaceScaleLoss,
    Minibatch,
)
from tests.surrogate.learning.peer import unit_kernel

RANDOM = np.random.default_rng(0)
POINTS = RANDOM.uniform(-3, 3, (40, 2)).astype(np.float32)
ROWS = RANDOM.permutation(40)[:25]


def evaluated(deep, points):
    return Program([deep.process()(map(variable, "xy"))], "xy")(points.T)[0]


@pytest.mark.parametrize("kernel", KERNELS)
def test_what_is_trained_is_what_is_compiled(kernel):
    deep = DeepKernel.initial(kernel, 2, Architecture((7, 5), 3, 9))
    found = Minibatch(deep, len(ROWS)).values(POINTS, ROWS)
    assert found == pytest.approx(evaluated(deep, POINTS[ROWS]), abs=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_gradients_are_torchs(kernel):
    deep, penalty = DeepKernel.initial(kernel, 2, Architecture((7, 5), 3, 4)), 0.01
    deep.matrices[2] *= 3  # so that some points stray
    slopes, batch = np.linspace(-1, 2, len(ROWS), dtype=np.float32), Minibatch(deep, len(ROWS))
    batch.values(POINTS, ROWS)

    matrices = [torch.tensor(m, dtype=torch.float64, requires_grad=True) for m in deep.matrices]
    (*layers, centres, weights), features = matrices, torch.tensor(POINTS[ROWS]).double()
    for depth, layer in enumerate(layers):
        features = (torch.nn.functional.silu(features) if depth else features) @ layer[:-1] + layer[
            -1
        ]
    values = unit_kernel(kernel)(features, centres).to_dense() @ weights
    strayed = (torch.cdist(features, centres).min(dim=1).values ** 2 / 2 - 2).relu()
    (values[:, 0] @ torch.tensor(slopes).double() + penalty * strayed.sum()).backward()

    assert 0 < (strayed > 0).sum() < len(ROWS)
    for ours, theirs in zip(batch.gradients(slopes, penalty), matrices, strict=True):
        assert ours == pytest.approx(theirs.grad.numpy(), rel=1e-3, abs=2e-5)


def test_the_slopes_of_the_sizes_loss_are_its_own():
    loss, found = (
        LaplaceScaleLoss(np.full(3, 2.0), np.array([0.5, 3.0, 40.0])),
        np.array([0.1, -0.3, 0.6]),
    )
    rows, bumps = np.arange(3), 1e-6 * np.eye(3)
    bumped = [(loss(found + b, rows)[0] - loss(found - b, rows)[0]) / 2e-6 for b in bumps]
    assert loss(found, rows)[1] == pytest.approx(bumped, rel=1e-5)


def trained(points, values, floored):
    deep, ones = (
        DeepKernel.initial("squared_exponential", 2, Architecture((16,), 2, 12)),
        values * 0 + 1,
    )
    deep.train(points, CharbonnierLoss(ones, values, 0 * ones, floored, 1.0), 800, 2e-2)
    return evaluated(deep, points)


def test_a_kink_at_a_floor_is_left_to_the_clamp():
    points = np.random.default_rng(1).uniform(-1, 1, (2000, 2))
    values = np.maximum(points[:, 0] - points[:, 1] ** 2 / 2, 0)
    free, held = (trained(points, values, floored) for floored in (values == 0, values < 0))
    errors = [np.abs(np.maximum(found, 0) - values).max() for found in (free, held)]
    assert errors[0] < errors[1] / 3


def test_a_few_wild_labels_do_not_move_the_rest():
    points = np.random.default_rng(1).uniform(-1, 1, (2000, 2))
    values = np.sin(2 * points[:, 0]) * points[:, 1]
    wild = values + 5.0 * (np.arange(2000) % 200 == 0)
    shift_of_a_mean = 5 / 200
    assert np.abs(trained(points, wild, wild > 99) - values).mean() < shift_of_a_mean / 2
