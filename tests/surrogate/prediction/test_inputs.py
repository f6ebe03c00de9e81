"""Inputs that carry labels or masks, and those that are not numbers at all."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pricing_core import BlackScholes, InputError
from tests.surrogate.boxes import heston_put
from tests.surrogate.examples import put_study

SPOTS = pd.Series([110.0, 90.0, 100.0], index=["c", "a", "b"])
TIMES = pd.Series([1.2, 0.5, 0.8], index=SPOTS.index)


def price(**inputs):
    inputs.setdefault("maturity", 1.0)
    return heston_put().price(variance=0.07, **inputs)


@pytest.mark.parametrize(
    "index", [SPOTS.index, [7, 2, 5], pd.MultiIndex.from_tuples([("x", 2), ("y", 1), ("x", 1)])]
)
def test_series_pair_by_label_in_the_order_of_the_first(index):
    spots, times = SPOTS.set_axis(index), TIMES.set_axis(index).sort_index()
    right = price(spot=SPOTS.values, maturity=TIMES.values)
    assert np.array_equal(price(spot=spots, maturity=times), right)
    found = heston_put().predict(spot=spots, variance=0.07, maturity=times)
    assert found.price.to_series().to_dict() == dict(zip(index, right, strict=True))


def test_a_series_pairs_by_label_with_a_data_array_and_with_the_columns_of_a_frame():
    right, times = price(spot=SPOTS.values, maturity=TIMES.values), TIMES.sort_index()
    assert np.array_equal(price(maturity=times, spot=xr.DataArray(SPOTS)), right)
    frame = pd.DataFrame([SPOTS, SPOTS - 5])
    assert np.array_equal(price(spot=frame, maturity=times)[0], right)
    shuffled = pd.DataFrame([times, times + 0.1]).iloc[::-1]
    assert np.array_equal(price(spot=frame, maturity=shuffled)[0], right)


def test_the_columns_of_one_table_pair_though_its_labels_repeat():
    spots, times = (series.set_axis([0, 0, 1]) for series in (SPOTS, TIMES))
    found = heston_put().predict(spot=spots, variance=0.07, maturity=times)
    assert np.array_equal(found.price, price(spot=SPOTS.values, maturity=TIMES.values))


@pytest.mark.parametrize("labels", [[0, 1, 2], ["a", "b", "d"], ["a", "a", "b"], ["a"]])
def test_series_whose_labels_do_not_pair_are_refused(labels):
    with pytest.raises(InputError, match=r"labels of maturity.*maturity\.to_numpy\(\)"):
        price(spot=SPOTS, maturity=pd.Series(1.0, index=labels))


def test_data_arrays_that_cannot_be_aligned_are_refused():
    with pytest.raises(InputError, match="cannot be aligned"):
        price(spot=xr.DataArray([90.0, 95], dims="x"), maturity=xr.DataArray([1.0] * 3, dims="x"))


@pytest.mark.parametrize(
    "spots",
    [
        np.ma.array([90.0, 100.0], mask=[False, True]),
        np.ma.array([90, 100], mask=[False, True]),
        [np.ma.array([90.0, 100.0], mask=[False, True])],
        [90.0, np.ma.masked],
        pd.Series([90, None], dtype="Int64"),
        pd.Series([90.0, pd.NA]),
    ],
)
def test_a_masked_input_is_missing(spots):
    found = price(spot=spots, outside="nan").ravel()
    assert np.array_equal(found, [price(spot=90), np.nan], equal_nan=True)
    with pytest.raises(InputError, match="spot is nan"):
        price(spot=spots)


def test_a_masked_word_is_missing():
    options = np.ma.array(["put", "put"], mask=[False, True])
    assert np.isnan(price(spot=90, option=options, outside="nan")).tolist() == [False, True]


@pytest.mark.parametrize("rate", [np.ma.masked, np.ma.array(0.05, mask=True)])
def test_a_masked_parameter_is_not_taken_for_a_number(rate):
    with pytest.raises(InputError, match="rate is nan"):
        BlackScholes(spot=100, rate=rate, volatility=0.2)
    with pytest.raises(InputError, match="rate is nan"):
        put_study(model={"rate": rate})


def test_a_contracts_word_may_be_in_any_case():
    assert price(spot=90, option="PUT") == price(spot=90)
    with pytest.raises(InputError, match="held it at 'put'"):
        price(spot=90, option="CALL")


@pytest.mark.parametrize(
    "spots", [np.linspace(80, 120, 100), list(range(1000)), SPOTS, xr.DataArray(SPOTS)]
)
def test_many_values_in_place_of_one_are_refused_in_one_short_line(spots):
    for call in (
        lambda: BlackScholes(spot=spots, rate=0, volatility=0.2),
        lambda: put_study(model={"spot": spots}),
        lambda: put_study(contract={"option": spots}),
        lambda: put_study(monte_carlo={"enabled": spots}),
        lambda: put_study(design=spots),
        lambda: price(spot=np.asarray(spots, dtype=str)),
        lambda: price(spot=90, outside=spots),
    ):
        with pytest.raises(InputError, match=r"\A.{1,150}\Z"):
            call()
