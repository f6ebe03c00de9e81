"""`price_with_gradient`, the Hessian and autograd, against bumped prices and `predict`."""

from pathlib import Path

import numpy as np
import pytest
import torch

import surrogate
from pricing_core import InputError
from surrogate.studies.design import uniform

FILE = Path(__file__).parent / "format_2/surrogate.nc"
POINTS = np.array([[95.0, 0.25, 0.5], [110.0, 0.2, 0.9]])


@pytest.fixture(scope="module")
def fitted():
    return surrogate.load(FILE).in_double_precision()


def bumped(function, point, name, step=1e-5):
    up, down = (function(**point | {name: point[name] * (1 + way)}) for way in (step, -step))
    return (up - down) / (2 * step * point[name])


@pytest.mark.parametrize("scale", [1, 0.4])
def test_the_gradient_and_the_hessian_are_the_slopes_of_the_price_at_any_strike(fitted, scale):
    point = {"spot": 95 * scale, "volatility": 0.25, "maturity": 0.5, "strike": 100 * scale}
    price, gradient = fitted.price_with_gradient(**point)
    assert price == pytest.approx(fitted.price(**point), rel=1e-12)
    assert gradient == pytest.approx([bumped(fitted.price, point, n) for n in fitted.domain], 1e-5)
    for name in fitted.domain:
        column = bumped(lambda **p: fitted.price_with_gradient(**p)[1], point, name)
        assert fitted.hessian_column(name, **point) == pytest.approx(column, rel=1e-4)


def test_one_point_and_a_batch_are_what_predict_gives_on_the_faces_too(fitted):
    box = fitted.box
    inside = uniform(box, 10, 0, "validation")
    points = np.vstack([inside, box.scale(box.unit(inside).round())])
    expected = fitted.predict(**box.columns(points))[[f"d_{name}" for name in fitted.domain]]
    prices, gradients = fitted.price_with_gradient(**box.columns(points))
    np.testing.assert_allclose(gradients.T, expected.to_array(), 1e-9, 1e-9)
    for point, price, gradient in zip(points, prices, gradients, strict=True):
        alone = fitted.price_with_gradient(**box.named(point))
        assert (alone[0], alone[1].tolist()) == (price, gradient.tolist())


def test_the_inputs_broadcast_and_a_row_outside_is_refused_or_nan(fitted):
    inputs = {"spot": [[90], [100]], "volatility": [0.2, 0.25, 9], "maturity": 0.5}
    prices, gradients = fitted.price_with_gradient(outside="nan", **inputs)
    assert gradients.shape == (2, 3, 3)
    assert np.isnan(gradients).all(axis=2).tolist() == np.isnan(prices).tolist() == [[0, 0, 1]] * 2
    with pytest.raises(InputError, match="volatility is 9"):
        fitted.price_with_gradient(spot=90, volatility=9, maturity=0.5)
    assert fitted.price_with_gradient(spot=[], volatility=0.2, maturity=0.5)[1].shape == (0, 3)


def test_autograd_agrees_with_bumps_to_second_order(fitted):
    module, points = fitted.as_torch(), torch.tensor(POINTS, requires_grad=True)
    assert isinstance(module, torch.nn.Module)
    assert module(points).tolist() == fitted.price(**fitted.box.columns(POINTS)).tolist()
    assert torch.autograd.gradcheck(module, points, eps=1e-5, check_forward_ad=True)
    assert torch.autograd.gradgradcheck(module, points, eps=1e-5)


def test_the_transforms_of_torch_give_gamma(fitted):
    hessians = torch.func.vmap(torch.func.hessian(fitted.as_torch()))(torch.tensor(POINTS))
    gamma = fitted.predict(**fitted.box.columns(POINTS)).gamma.values
    assert hessians[:, 0, 0].numpy() == pytest.approx(gamma)
    assert hessians.numpy() == pytest.approx(hessians.mT.numpy())


def test_an_optimiser_of_torch_finds_a_volatility(fitted):
    module, spots = fitted.as_torch(), torch.tensor([95.0, 100.0, 105.0])
    quotes = module(spot=spots, volatility=0.27, maturity=0.5)
    volatility = torch.tensor(0.22, requires_grad=True)
    optimiser = torch.optim.SGD([volatility], lr=2e-4)
    for _ in range(20):
        optimiser.zero_grad()
        (module(spot=spots, volatility=volatility, maturity=0.5) - quotes).square().sum().backward()
        optimiser.step()
    assert volatility.item() == pytest.approx(0.27, abs=1e-6)


def test_a_tensor_of_another_width_is_refused_with_the_inputs(fitted):
    with pytest.raises(InputError, match="last axis is spot, volatility, maturity"):
        fitted.as_torch()(torch.ones(4, 2))
    with pytest.raises(InputError, match="needs a value for maturity"):
        fitted.as_torch()(spot=100, volatility=0.2)
