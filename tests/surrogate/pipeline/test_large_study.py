"""A study that reads many labels from each solve, from its design to its report."""

import json
import pickle
from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest
import xarray as xr

import surrogate
from pricing_core import InputError, Model, Vanilla, register
from solvers import FiniteDifference
from surrogate import Box
from surrogate.expressions.graph import log, variable
from surrogate.learning.labels import from_samples
from surrogate.pipeline.reference import ReferencePricer
from surrogate.pipeline.worst_case import WorstCaseSearch
from surrogate.runs.background import Background
from surrogate.runs.workers import Threads
from surrogate.sampling.grid_sampler import spanned_inputs
from surrogate.studies import design

STUDY = surrogate.Study(
    model={
        "name": "black_scholes",
        "spot": {"low": 50, "high": 200},
        "rate": 0.05,
        "volatility": {"low": 0.05, "high": 0.8},
    },
    contract={
        "name": "vanilla",
        "option": "put",
        "exercise": "american",
        "strike": 100,
        "maturity": {"low": 0.0, "high": 2.0},
    },
    design={"samples": 300, "readings": 16, "calibration": 150, "validation": 30},
    monte_carlo={"enabled": False},
    surrogate={"steps": 1200},
)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    surrogate.sample(STUDY, folder)
    return surrogate.load_samples(folder / "samples.nc")


@pytest.fixture(scope="module")
def fitted(samples):
    return surrogate.fit(samples)


def solved(points):
    solver = FiniteDifference(tolerance=2e-4)
    return [solver.price(*STUDY.box.build(STUDY.box.named(row))) for row in points]


def near_the_money_and_expiry(count):
    random = np.random.default_rng(7)
    volatility, time = random.uniform(0.05, 0.8, count), 2 * 365.0 ** -random.random(count)
    spot = 100 * np.exp(volatility * time**0.5 * random.uniform(-2, 2, count))
    return np.column_stack([spot.clip(50, 200), volatility, time])


def test_samples_stay_a_table_and_take_their_readings_along(samples):
    assert len(samples.to_dataframe()) == 480
    assert surrogate.readings(samples).sizes["reading"] == 300 * 16
    few = surrogate.readings(samples.isel(sample=[5, 400]))
    points = np.column_stack([few[name] for name in STUDY.box.inputs])
    assert (few.volatility == samples.volatility[5]).all()
    assert few.price.values == pytest.approx([quote.price for quote in solved(points)], abs=1e-3)
    blanked = samples.assign(fd_price=samples.fd_price.where(samples.split != "train"))
    assert not surrogate.readings(blanked).sizes["reading"]


@pytest.mark.parametrize("text", ["[1]", '{"price": [1], "spot": []}', '{"price": ["a"]}', "{"])
def test_readings_that_were_edited_out_of_shape_are_refused(samples, text):
    edited = samples.assign(fd_readings=samples.fd_readings.where(samples.split != "train", text))
    with pytest.raises(InputError, match="fd_readings of sample 0"):
        surrogate.fit(edited)


def test_a_second_run_prices_nothing_again_and_more_samples_keep_the_first(tmp_path):
    small = STUDY.replace(design={"samples": 6, "calibration": 0, "validation": 2})
    first = surrogate.sample(small, tmp_path)
    more = surrogate.sample(small.replace(design={"samples": 9}), tmp_path)
    for name in ("fd_seconds", "fd_readings"):
        assert more[name].values[:6].tolist() == first[name].values[:6].tolist()


def test_the_bounds_hold_near_the_money_and_expiry(fitted):
    points = near_the_money_and_expiry(150)
    found, truth = fitted.predict(**dict(zip(fitted.domain, points.T, strict=True))), solved(points)
    for name, bound in (
        ("price", "error_bound"),
        ("delta", "delta_bound"),
        ("gamma", "gamma_bound"),
    ):
        errors = np.abs(found[name] - [getattr(quote, name) for quote in truth])
        assert np.mean(errors <= found[bound]) >= 0.95
        assert found[bound].mean() < 40 * errors.mean()
    assert np.abs(found.price - [quote.price for quote in truth]).mean() < 5e-4


def test_the_bounds_of_the_greeks_scale_with_the_strike(fitted):
    own, double = (fitted.predict(spot=k, strike=k, volatility=0.3, maturity=1) for k in (100, 200))
    assert double.delta_bound == pytest.approx(own.delta_bound)
    assert double.gamma_bound == pytest.approx(own.gamma_bound / 2)


@pytest.mark.parametrize("process", ["sparse", "exact"])
def test_the_worst_case_is_true_and_no_other_search_finds_twice_as_bad(samples, fitted, process):
    fitted = fitted if process == "sparse" else surrogate.fit(samples, process=process)
    worst = fitted.details["worst_case"]
    (true,) = solved([list(worst["inputs"].values())])
    assert abs(fitted.price(**worst["inputs"]) - true.price) == pytest.approx(
        worst["error"], rel=0.2
    )
    vertices = design.from_a_day(STUDY.box, np.array(list(product((0.0, 1.0), repeat=3))))
    points = np.vstack([vertices, near_the_money_and_expiry(100)])
    prices = fitted.price(**dict(zip(fitted.domain, points.T, strict=True)))
    assert np.abs(prices - [quote.price for quote in solved(points)]).max() < 2 * worst["error"]


def test_an_error_that_is_met_while_calibrating_is_a_suspect_for_the_worst(samples, monkeypatch):
    """A label there that is 5 out must be solved again, and so be found to be the one at fault."""
    calibration, finely, solved_again = WorstCaseSearch.calibration, WorstCaseSearch._finely, []
    spoilt = []

    def spoiling(search):
        regions, by_boundary = calibration(search)
        regions[0].prices[0] += 5
        spoilt.append(regions[0].points[0].tolist())
        return regions, by_boundary

    def noting(search, points, tolerance):
        solved_again.extend(points.tolist())
        return finely(search, points, tolerance)

    monkeypatch.setattr(WorstCaseSearch, "calibration", spoiling)
    monkeypatch.setattr(WorstCaseSearch, "_finely", noting)
    worst = surrogate.fit(samples, steps=300, kernel="matern52").details["worst_case"]
    assert spoilt[0] in solved_again
    assert worst["error"] < 1


def test_the_hunt_feeds_a_sparse_process_and_can_be_turned_off(samples, fitted):
    alone = surrogate.fit(samples, hunt=False, steps=10, kernel="matern52").details
    assert alone["worst_case"] is alone["regions"] is None
    assert alone["labels"] <= 300 * 17 < fitted.details["labels"]


def test_a_users_function_is_searched_if_it_is_given():
    def spike(x, y):
        return x + y + max(x + y - 1.99, 0) * 100

    study = surrogate.Study(inputs={"x": [0, 1], "y": [0, 1]}, pricer=spike, design={"samples": 30})
    priced = surrogate.sample(study)
    assert surrogate.fit(priced).details["worst_case"] is None
    worst = surrogate.fit(priced, pricer=spike).details["worst_case"]
    assert worst["inputs"] == {"x": 1, "y": 1}
    assert worst["error"] == pytest.approx(1, abs=0.01)


def test_a_warped_process_is_saved_whole(fitted, tmp_path):
    fitted.save(tmp_path / "put.nc")
    inputs = dict(zip(fitted.domain, near_the_money_and_expiry(20).T, strict=True))
    for copy in (surrogate.load(tmp_path / "put.nc"), pickle.loads(pickle.dumps(fitted))):
        xr.testing.assert_identical(copy.predict(**inputs), fitted.predict(**inputs))
        assert copy.details == fitted.details


def test_the_report_has_the_worst_case_the_regions_the_volatilities_and_the_indices(
    samples, fitted
):
    written = surrogate.report(fitted, samples, compare=False)
    figures = json.loads(json.dumps(written.figures))
    assert figures["worst_case"]["error"] >= 0.8 * figures["verdict"]["price"]["max"]
    assert list(figures["regions"]) == ["interior", "toward_zero", "faces", "vertices"]
    assert 0 < figures["implied_volatility"]["error"]["mean"] < 1e-4
    totals = {name: index["total"] for name, index in figures["sobol_indices"].items()}
    assert totals["spot"] > totals["volatility"] > totals["maturity"] > 0.01
    assert figures["worst_case"]["basis_points"] == pytest.approx(
        100 * figures["worst_case"]["error"]
    )
    verdict = written.html.partition('id="verdict"')[2].partition("</section>")[0]
    for words in ("Worst found", "A neural network of", "conformal", "not at equal accuracy"):
        assert words in verdict


def test_single_precision_is_only_by_choice(samples, fitted):
    settings = {"hunt": False, "steps": 10, "kernel": "matern52"}
    single = surrogate.fit(samples, precision="single", **settings)
    assert set(fitted.details["precision"].values()) == {"double"}
    assert single.details["precision"] == {"matern52": "single"}
    point = {"spot": 100, "volatility": 0.3, "maturity": 1}
    assert 0 < abs(single.price(**point) - single.in_double_precision().price(**point)) < 1e-3
    with pytest.warns(UserWarning, match="double is used, as this process is exact"):
        surrogate.fit(samples, precision="single", process="exact", **settings)


def test_the_design_reaches_every_vertex_and_the_last_days_and_keeps_its_points_as_it_grows():
    points = design.training(STUDY.box, 3000, 0, 1.0)
    vertices = design.from_a_day(STUDY.box, np.array(list(product((0.0, 1.0), repeat=3))))
    assert set(map(tuple, vertices)) <= set(map(tuple, points))
    assert len(np.unique(points, axis=0)) == 3000
    assert np.mean(points[:, 2] < 7 / 365) > 0.15
    assert np.array_equal(design.training(STUDY.box, 1500, 0, 1.0), points[:1500])
    assert np.array_equal(design.halton(STUDY.box, 1000, 0, 1.0), points[:1000])


def test_a_spot_that_sets_more_than_the_start_is_not_read_from_other_solves():
    @register
    @dataclass(frozen=True, kw_only=True)
    class StickySkew(Model):
        def diffusion(self, time, spot):
            return 0.2 * np.sqrt(spot * self.spot)

    @register
    @dataclass(frozen=True, kw_only=True)
    class Annualised(Vanilla):
        def payoff(self, spot):
            return super().payoff(spot) / self.maturity

    ranges = {"spot": (80.0, 120.0), "maturity": (0.5, 1.0)}
    fixed = {"rate": 0.0, "option": "put", "strike": 100.0}
    assert list(spanned_inputs(Box("sticky_skew", "vanilla", ranges, fixed))) == ["maturity"]
    fixed["volatility"] = 0.2
    assert list(spanned_inputs(Box("black_scholes", "annualised", ranges, fixed))) == ["spot"]


def test_a_search_along_a_boundary_stays_beside_it_wherever_the_other_inputs_go():
    heston = {"name": "heston", "spot": {"low": 60, "high": 160}, "rate": 0.05, "variance": 0.04}
    heston |= {"mean_reversion": 2, "long_variance": 0.04, "correlation": -0.5}
    study = surrogate.Study(
        model=heston | {"vol_of_vol": {"low": 0.2, "high": 0.5}},
        contract=STUDY.contract | {"maturity": 1},
        design={"samples": 12, "readings": 4, "calibration": 0, "validation": 0},
        monte_carlo={"enabled": False},
    )
    data = from_samples(surrogate.sample(study), None)
    reference = ReferencePricer.of(
        data.box, data.study, "finite_difference", None, Background(Threads(1))
    )
    search = WorstCaseSearch(reference, data, 0, lambda _: None)
    search.watch_boundary(log(70 + 20 * variable("vol_of_vol")))
    (labels,) = search._next_along_boundary(variable("vol_of_vol") * 1000)
    spots, vols_of_vol = labels.points.T
    assert np.abs(spots / (70 + 20 * vols_of_vol) - 1).max() <= 0.03 + 1e-9
    assert np.mean(vols_of_vol > 0.45) > 0.25
    assert len(labels) > 300
