import json
import re
from dataclasses import dataclass

import numpy as np
import pytest

from montecarlo import MonteCarlo
from pricing_core import InputError, Model, UnsupportedError, Vanilla, registry
from surrogate import Study
from tests.surrogate.examples import PUT, put_study, written

SPOT = "spot = { low = 80, high = 120 }"
RANGE = {"low": 0.1, "high": 0.3}
ASIAN = {"name": "asian", "option": "call", "strike": 100, "maturity": 1, "fixings": 4}


def test_a_file_and_code_give_the_same_study(tmp_path):
    study = Study.from_toml(written(tmp_path))
    assert study == put_study() == Study(**json.loads(study.to_json()))
    assert study.box.ranges == {"spot": (80, 120), "volatility": (0.15, 0.4)}


def test_only_the_model_and_the_contract_are_required():
    study = Study(model=put_study().model, contract=put_study().contract)
    assert study.methods == ("finite_difference", "monte_carlo", "formula")
    assert (study.train_on, study.training_points) == ("finite_difference", 500)


def test_objects_and_arrays_stand_for_tables_and_lists():
    study = Study(
        model={"name": "black_scholes", "spot": np.int64(9), "rate": 0, "volatility": RANGE}
        | {"dividends": np.array([[0.5, 1.0]])},
        contract=Vanilla(option="put", strike=10, maturity=1),
        monte_carlo=MonteCarlo(paths=50),
    )
    model, contract = study.box.build({"volatility": 0.2})
    assert (model.dividends, contract.strike, study.monte_carlo.paths) == (((0.5, 1),), 10, 50)


def test_a_range_of_no_width_is_a_fixed_value():
    box = put_study(model={"rate": {"low": 0.02, "high": 0.02}}).box
    assert (box.inputs, box.fixed["rate"]) == (("spot", "volatility"), 0.02)


def _rainbow(correlation):
    model = {"name": "multi_asset", "spot": [{"low": 9, "high": 11}, 10], "rate": 0}
    return Study(
        model=model | {"volatility": [0.2, RANGE], "correlation": correlation},
        contract={"name": "rainbow", "option": "call", "strike": 10, "on": "best", "maturity": 1},
    )


def test_the_items_of_lists_and_matrices_are_numbered():
    box = _rainbow([[1, RANGE], [RANGE, 1]]).box
    assert box.inputs == ("spot_1", "volatility_2", "correlation_1_2")
    assert box.example()[0].correlation_matrix[1, 0] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("matrix", "fault"),
    [([[1, 0.2], [0.3, 1]], "symmetric"), ([[1, 0], [0, 0.9]], "diagonal"), ([0.2], "square")],
)
def test_no_entry_of_a_matrix_is_ignored(matrix, fault):
    with pytest.raises(InputError, match=fault):
        _rainbow(matrix)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate = 0.03", "rate = nan", "rate is nan"),
        ("rate = 0.03", "", "needs a value for rate"),
        ("rate = 0.03", 'rate = "3%"', "rate is '3%'; give one number"),
        ("rate = 0.03", "rate = 0.03\nstrike = 9", "strike belongs to Vanilla"),
        ("low = 0.15", "low = -0.15", "volatility is -0.15, below the limit of 0"),
        ("high = 0.4", "high = 40", "write 40% as 0.4"),
        ("high = 0.4", "high = inf", "volatility's high is inf"),
        ("high = 120", "high = 70", "spot has low = 80 above high = 70"),
        ("high = 120", "hihg = 120", "range of spot.*'hihg'; did you mean 'high'"),
        (", high = 120", "", "spot has no high"),
        (SPOT, "spot = [80, 120]", r"range as \{ low"),
        ("volatility", "volatilty", "'volatilty'; did you mean 'volatility'"),
        ('"black_scholes"', '"blackscholes"', "did you mean 'black_scholes'"),
        ('name = "vanilla"', "", r"\[contract\] has no name"),
        ("maturity = 1.0", "maturity = 2027-01-01", "times are in years"),
        ("[design]", "[desing]", "did you mean 'design'"),
        ("samples = 40", "sampels = 40", r"\[design\].*did you mean 'samples'"),
        ("samples = 40", "samples = 0", "samples is 0, below the limit of 1"),
        ("samples = 40", "samples = 4.5", "give a whole number"),
        ("samples = 40", "samples = 1_000_000_000", "above the limit of 2e.06"),
        ("paths = 2000", "pahts = 2000", "did you mean 'paths'"),
        ("paths = 2000", "enabeld = false", "did you mean 'enabled'"),
        ("paths = 2000", "paths = 1e15", "paths is 1e\\+15, above the limit"),
        ("paths = 2000", "held_out_paths = 1", "paths is 1, below"),
        ("paths = 2000", '[surrogate]\nkernels = ["matern"]', "did you mean 'matern52'"),
        ("paths = 2000", "[surrogate]\nkernels = []", "kernels is empty"),
        ("paths = 2000", "[surrogate]\nmax_samples = 90", "budget for a target_error"),
        ("paths = 2000", "[surrogate]\ntarget_error = 1\nmax_samples = 9", "below the 40 samples"),
        (
            "paths = 2000",
            'enabled = false\n[surrogate]\ntrain_on = "both"',
            "monte_carlo prices no",
        ),
        ('name = "A put"', "name = 3", "name is 3"),
        ('name = "A put"', "surrogate = 3", "surrogate is 3; give a table"),
        ('name = "A put"', 'pricer = "os.getcwd"', "a file cannot name a pricer"),
    ],
)
def test_a_bad_value_is_named_in_one_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"study.toml: .*{message}") as caught:
        Study.from_toml(written(tmp_path, PUT.replace(old, new)))
    assert "\n" not in str(caught.value)


def test_something_must_vary_and_it_must_be_continuous():
    with pytest.raises(InputError, match="nothing varies"):
        put_study(model={"spot": 100, "volatility": 0.2})
    with pytest.raises(InputError, match="fixings cannot vary"):
        Study(model=put_study().model, contract=ASIAN | {"fixings": {"low": 2, "high": 9}})
    with pytest.raises(InputError, match="65 inputs are above the limit of 64"):
        Study(inputs={f"x{i}": (0, 1) for i in range(65)}, pricer=lambda **_: 0)


def test_a_method_that_cannot_price_the_pair_is_left_out_unless_it_is_asked_for():
    assets = {"name": "multi_asset", "spot": [{"low": 90, "high": 110}, 100, 100, 100], "rate": 0}
    rainbow = {"name": "rainbow", "option": "put", "strike": 100, "on": "worst", "maturity": 1}
    study = Study(model=assets | {"volatility": 0.2, "correlation": 0.5}, contract=rainbow)
    assert (study.methods, study.train_on) == (("monte_carlo",), "monte_carlo")
    with pytest.warns(UserWarning, match=r"\[finite_difference\] is not used"):
        study.replace(finite_difference={"tolerance": 1e-3})
    for asked in (
        {"finite_difference": {"enabled": True}},
        {"surrogate": {"train_on": "finite_difference"}},
    ):
        with pytest.raises(UnsupportedError, match="use MonteCarlo"):
            study.replace(**asked)


def test_an_asian_trains_on_the_solver_unless_its_study_names_a_method():
    study = Study(model=put_study().model, contract=ASIAN)
    assert study.train_on == "finite_difference"
    assert study.replace(surrogate={"train_on": "monte_carlo"}).train_on == "monte_carlo"


def test_a_function_takes_the_place_of_the_methods_that_are_not_enabled():
    def pricer(spot, volatility):
        return spot * volatility

    with pytest.raises(InputError, match="the pricer takes that method's place"):
        put_study(pricer=pricer)
    checked = put_study(pricer=pricer, monte_carlo={"enabled": True})
    assert (checked.methods, checked.train_on) == (("function", "monte_carlo"), "function")
    with pytest.raises(InputError, match="let it take spot, volatility by name"):
        checked.replace(pricer=lambda spot: spot)


def test_a_users_class_is_registered_by_naming_it(monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Normal(Model):
        width: float

        def diffusion(self, time, spot):
            return self.width + 0 * spot

    monkeypatch.setattr(registry, "MODELS", dict(registry.MODELS))
    model = {"name": Normal, "spot": 100, "rate": 0, "width": {"low": 5, "high": 15}}
    study = Study(model=model, contract=put_study().contract)
    assert study.box.model == "normal"
    assert study.box.example()[0] == Normal(spot=100, rate=0, width=10)


def test_words_may_be_in_any_case_and_make_the_same_study(tmp_path):
    plain = PUT.replace("strike", 'exercise = "american"\nstrike') + (
        'scheme = "milstein"\n[finite_difference]\nscheme = "crank_nicolson"\n[surrogate]\n'
        'kernels = ["matern52"]\ntrain_on = "finite_difference"\ncoordinates = "raw"\n'
    )
    loud = re.sub(r'"\w+"', lambda word: word[0].upper(), plain)
    spaced = re.sub(r'"\w+"', lambda word: word[0].title().replace("_", "-"), plain)
    studies = [Study.from_toml(written(tmp_path, text)) for text in (plain, loud, spaced)]
    assert 'option = "PUT"' in loud
    assert studies[1].box.fixed["option"] == "put"
    assert len({study.to_json() for study in studies}) == 1
