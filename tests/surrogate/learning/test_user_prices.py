"""Fitting a user's own prices, and data that are barely enough."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import surrogate
from pricing_core import InputError
from surrogate.learning.user_prices import from_table


def truth(x, y):
    return np.sin(2 * x) + y**2


def table(count=40):
    x, y = np.random.default_rng(0).uniform(0, 1, (count, 2)).T
    return pd.DataFrame({"x": x, "y": y, "price": truth(x, y)})


def fit(data, **settings):
    return surrogate.fit(data, **{"kernel": "squared_exponential"} | settings)


def miss(fitted):
    return abs(fitted.price(x=0.4, y=0.6) - truth(0.4, 0.6))


def test_a_table_a_dataset_and_a_grid():
    grid = xr.Dataset(coords={"x": np.linspace(0, 1, 7), "y": np.linspace(0, 1, 7)})
    for data in (table(), table().to_xarray(), grid.assign(price=truth(grid.x, grid.y))):
        fitted = fit(data)
        assert list(fitted.domain) == ["x", "y"]
        assert miss(fitted) < 1e-4
    assert fitted.predict(x=0.4, y=0.6).d_y == pytest.approx(1.2, abs=1e-3)


def test_a_column_of_one_value_is_a_checked_parameter():
    fitted = fit(table().assign(z=2.0, desk="rates"))
    assert fitted.price(x=0.4, y=0.6, z=2, desk="rates") == fitted.price(x=0.4, y=0.6)
    with pytest.raises(InputError, match="z is 3, but the study held it at 2"):
        fitted.price(x=0.4, y=0.6, z=3)


def test_inputs_picks_the_columns():
    assert miss(fit(table().assign(trade=[f"t{i}" for i in range(40)]), inputs=["x", "y"])) < 1e-4


def test_each_label_is_trusted_as_far_as_its_error():
    data = table().assign(error=1e-6)
    data.loc[40] = [0.4, 0.6, truth(0.4, 0.6) + 5, 10.0]
    assert miss(fit(data)) < 1e-4


def test_noise_that_is_not_stated_is_learned():
    data = table(200)
    data["price"] += np.random.default_rng(1).normal(0, 0.1, 200)
    errors = fit(data).price(x=data.x.values, y=data.y.values) - truth(data.x, data.y)
    assert np.sqrt(np.mean(errors**2)) < 0.03


def test_a_fifth_is_held_out_where_that_is_enough_and_one_more_row_moves_nothing():
    small, even, odd = (from_table(table(n), None, None, None, None) for n in (400, 800, 801))
    assert [len(m.calibration) for m in (small, even, odd)] == [0, 160, 160]
    assert len(set(even.calibration.prices) ^ set(odd.calibration.prices)) <= 2
    twice = from_table(pd.concat([table(600), table(600)]), None, None, None, None)
    assert not set(twice.calibration.prices) & set(twice.train.prices)


@pytest.mark.parametrize("kernel", ["squared_exponential", "matern52"])
class TestDegenerateData:
    def test_duplicate_points(self, kernel):
        assert miss(fit(pd.concat([table(), table()]), kernel=kernel)) < 1e-3

    def test_duplicate_points_that_disagree_and_claim_no_error(self, kernel):
        data = pd.concat([table().assign(price=table().price + gap) for gap in (0.01, -0.01)])
        assert miss(fit(data.assign(error=0.0), kernel=kernel)) < 5e-3

    @pytest.mark.parametrize("price", [0.0, 7.5])
    def test_constant_prices(self, kernel, price):
        found = fit(table().assign(price=price), kernel=kernel).predict(x=0.4, y=0.6)
        assert (found.price, found.d_x) == pytest.approx((price, 0), abs=1e-9)

    @pytest.mark.parametrize("count", [2, 5])
    def test_a_few_samples(self, kernel, count):
        fitted = fit(table(count), kernel=kernel)
        assert abs(fitted.price(**fitted.box.centre) - truth(**fitted.box.centre)) < 0.5

    def test_failed_labels_are_left_out_and_counted(self, kernel):
        data = table()
        data.loc[[3, 7], "price"], data.loc[9, "x"] = [np.nan, np.inf], np.nan
        fitted = fit(data, kernel=kernel)
        assert (fitted.training_size, fitted.details["left_out"]) == (37, 3)
        assert miss(fitted) < 1e-3

    def test_units_do_not_matter(self, kernel):
        data = table().assign(x=table().x * 1e-9, y=table().y + 1e6, price=table().price * 1e12)
        found = fit(data, kernel=kernel).price(x=0.4e-9, y=0.6 + 1e6)
        assert found == pytest.approx(truth(0.4, 0.6) * 1e12, rel=1e-3)


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        ([1, 2], {}, "cannot fit a list"),
        (table().drop(columns="price"), {}, "no column 'price'"),
        (table().assign(price=np.nan), {}, "no row of the table has a price"),
        (table(1), {}, "no input varies"),
        (table().assign(error=-1.0), {}, "error is -1"),
        (table(2).assign(desk=["a", "b"]), {}, "desk holds 'a'"),
        (table().assign(split="test"), {}, "unknown split 'test'"),
        (table().rename(columns={"y": "outside"}), {}, "rename that input"),
        (table(), {"inputs": ["x", "w"]}, "unknown input column 'w'"),
        (table(), {"kernel": "matern"}, "did you mean 'matern52'"),
        (table(), {"kernel": []}, "empty"),
        (table(), {"coordinates": "polar"}, "unknown coordinates"),
        (table(), {"length_scales": [1, 2, 3]}, "one for each of x, y"),
        (table(), {"length_scales": {"x": 1, "y": 0}}, "length scale of y is 0"),
        (table(), {"amplitude": -1}, "amplitude is -1"),
        (table(), {"train_on": "both"}, "train_on is for a study"),
        (table(), {"calibration": 39}, "calibration is 39"),
        (table(), {"model": "heston"}, "name both"),
        (table(20_600), {"process": "exact"}, "above the limit"),
    ],
)
def test_what_cannot_be_fitted_is_named(data, settings, message):
    with pytest.raises(InputError, match=message):
        fit(data, **settings)
