import math
from dataclasses import replace

import pytest

from montecarlo import MonteCarlo
from pricing_core import Asian, InputError, Lookback
from tests.montecarlo.examples import HESTON, HULL_WHITE, KOU, PUT, name, price


@pytest.mark.parametrize("sobol", [False, True])
@pytest.mark.parametrize(
    ("model", "contract"),
    [
        (HESTON, PUT),
        (KOU, Lookback(option="put", maturity=1)),
        (HULL_WHITE, replace(PUT, exercise="american")),
    ],
    ids=name,
)
def test_a_seed_gives_the_same_numbers_on_any_number_of_threads(model, contract, sobol):
    settings = {"paths": 50_000, "steps": 6, "sobol": sobol}
    one, three = (price(model, contract, workers=workers, **settings) for workers in (1, 3))
    assert (one.price, one.error, one.bias) == (three.price, three.error, three.bias)
    assert price(model, contract, seed=2**70, **settings).price != one.price


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scheme": "milstien"}, "did you mean 'milstein'"),
        ({"path": 10}, "did you mean 'paths'"),
        ({"paths": 1}, "paths is 1"),
        ({"paths": 10**10}, "paths is 10000000000, above the limit"),
        ({"steps": 0}, "steps is 0"),
        ({"steps": 10**7}, "steps is 10000000, above the limit"),
        ({"paths": 10**9, "steps": 10**6}, "take fewer paths or steps"),
        ({"seed": -1}, "seed is -1"),
        ({"workers": 0}, "workers is 0"),
        ({"scheme": "qe", "log_spot": False}, "log_spot is false"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        MonteCarlo(**settings)


def test_the_contracts_dates_count_toward_the_limit():
    asian = Asian(option="put", strike=100, maturity=1, fixings=100_000)
    with pytest.raises(InputError, match="above the limit"):
        MonteCarlo(paths=10**9).price(HESTON, asian)


def test_a_contract_in_the_models_place_is_refused():
    with pytest.raises(InputError, match="a model and then a contract"):
        MonteCarlo().price(PUT, HESTON)


@pytest.mark.parametrize("paths", [3, 4, 5, 101])
@pytest.mark.parametrize("settings", [{}, {"variance_reduction": False}, {"sobol": True}])
def test_a_handful_of_paths_is_enough_to_run(paths, settings):
    quote = price(HESTON, PUT, paths=paths, **settings)
    assert quote.statistics["paths"] >= paths
    assert 0 < quote.error < 30


def test_one_antithetic_pair_has_no_error_estimate():
    assert math.isnan(price(HESTON, PUT, paths=2).error)
