import subprocess
import sys

import pytest

from pricing_core import Basket, InputError, MultiAsset
from surrogate import Box

BASKET = Box(
    "multi_asset",
    "basket",
    {"spot_1": (70.0, 130.0), "correlation": (-0.5, 0.9)},
    {"spot_2": 90.0, "rate": 0.01, "volatility": 0.2, "option": "put", "strike": 100.0}
    | {"maturity": 1.0, "weight_1": 0.5, "weight_2": 0.5},
)


def test_a_point_gives_its_model_and_contract():
    assert BASKET.build({"spot_1": 80, "correlation": 0.3, "strike": 95}) == (
        MultiAsset(spot=[80, 90], rate=0.01, volatility=0.2, correlation=0.3),
        Basket(option="put", strike=95, maturity=1, weight=[0.5, 0.5]),
    )


def test_what_is_held_includes_the_defaults_and_no_input():
    assert BASKET.held["dividend_yield"] == 0
    assert BASKET.held["exercise"] == "european"
    assert not BASKET.held.keys() & {"spot", "spot_1", "weight", "correlation"}


def test_json_keeps_the_order_of_the_inputs():
    again = Box.from_json(BASKET.to_json())
    assert again == BASKET
    assert again.inputs == ("spot_1", "correlation")


def test_an_example_is_found_where_the_centre_is_invalid():
    fixed = {"spot": 100, "rate": 0, "volatility": 0.2, "maturity": 1}
    overlapping = Box("black_scholes", "corridor", {"lower": (80, 120), "upper": (80, 120)}, fixed)
    corridor = overlapping.example()[1]
    assert corridor.lower < corridor.upper
    with pytest.raises(InputError, match="put lower below upper"):
        Box("black_scholes", "corridor", {"lower": (99, 120), "upper": (80, 90)}, fixed).example()


def test_a_box_and_the_file_checks_import_nothing_heavy():
    code = "import sys, surrogate.studies.box, surrogate.storage.netcdf; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pydantic", "xarray", "pandas", "torch"} & set(modules)
