"""Names, numbered parameters, and a user's own classes."""

from dataclasses import dataclass

import pytest

from pricing_core import Basket, BlackScholes, InputError, Model, MultiAsset, register
from pricing_core.numbering import gather, parameter_of, scatter
from pricing_core.registry import CONTRACTS, MODELS, build_contract, build_model
from tests.pricing_core.examples import BLACK_SCHOLES, MARKET, ONE_ASSET_MODELS, TWO_ASSETS, name_of


@pytest.fixture
def _registry_restored():
    before = dict(MODELS)
    yield
    MODELS.clear()
    MODELS.update(before)


def test_classes_go_by_their_snake_case_names():
    assert {"black_scholes", "cev", "heston_hull_white", "multi_asset"} <= MODELS.keys()
    assert all(cls.name == name for name, cls in (MODELS | CONTRACTS).items())


@pytest.mark.parametrize("model", [*ONE_ASSET_MODELS, TWO_ASSETS], ids=name_of)
def test_a_model_survives_numbering(model):
    assert build_model(model.name, scatter(type(model), vars(model))) == model


def test_a_matrix_is_numbered_by_its_upper_triangle():
    matrix = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
    numbered = scatter(MultiAsset, {"correlation": matrix})
    assert numbered == {"correlation_1_2": 0.1, "correlation_1_3": 0.2, "correlation_2_3": 0.3}
    rest = {"spot": [1, 2, 3], "rate": 0, "volatility": 0.2}
    assert gather(MultiAsset, numbered | rest)["correlation"] == matrix


def test_only_lists_have_numbered_items():
    assert parameter_of(Basket, "weight_12") == "weight"
    assert not any(parameter_of(Basket, n) for n in ("strike_1", "weight_0", "weight_1_2"))


def test_both_halves_of_a_matrix_may_be_given_if_they_agree():
    values = {"spot": [1, 2], "rate": 0, "volatility": 0.2, "correlation_1_2": float("0.5")}
    model = build_model("multi_asset", values | {"correlation_2_1": float("0.5")})
    assert model.correlation_matrix[1, 0] == 0.5
    with pytest.raises(InputError, match="correlation_2_1 gives correlation a second time"):
        build_model("multi_asset", values | {"correlation_2_1": 0.4})


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("baskett", {}, "did you mean 'basket'"),
        ("basket", {"weight_1": 1, "weight_3": 1}, "weight_2 is missing"),
        ("basket", {"weight_1": 1, "weight": [1]}, "a second time"),
        ("basket", {"wieght": [1]}, "did you mean 'weight'"),
        ("basket", {}, "needs a value for weight"),
    ],
)
def test_bad_names_are_explained(name, values, message):
    with pytest.raises(InputError, match=message):
        build_contract(name, {"option": "put", "strike": 1, "maturity": 1} | values)


@pytest.mark.usefixtures("_registry_restored")
def test_a_registered_model_is_built_and_checked_by_name():
    @register
    @dataclass(frozen=True, kw_only=True)
    class ShiftedCEVModel(Model):
        shift: "float"

        def diffusion(self, time, spot):
            return 0.2 * (spot + self.shift)

    assert build_model("shifted_cev_model", MARKET | {"shift": 5}).diffusion(0, 95) == 20
    with pytest.raises(InputError, match="shift is nan"):
        build_model("shifted_cev_model", MARKET | {"shift": float("nan")})


def test_built_in_names_and_other_things_cannot_be_registered():
    with pytest.raises(InputError, match="belongs to a built-in class"):
        register(type("Heston", (BlackScholes,), {}))
    with pytest.raises(InputError, match="subclass of Model or Contract"):
        register(BLACK_SCHOLES)
