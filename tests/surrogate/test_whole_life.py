"""From a chain to one surrogate of a note's whole life, and on to another day's market."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import surrogate
from montecarlo import MonteCarlo
from pricing_core import Curve, Digital, InputError, LocalVolatility, MovedSurface, SplineSurface
from pricing_core.registry import CONTRACTS
from surrogate.coordinates import price_features
from surrogate.expressions.compiler import Program
from surrogate.prediction.markets import Restatement
from surrogate.prediction.surfaces import Nearest
from surrogate.studies import design
from tests.smiles import MARKET, SMILE, SPLINE, quotes_of
from tests.surrogate.studies.test_surfaces import between, study_of
from tests.surrogate.trades.tables import run
from tests.test_local_volatility import SOLVER, assert_engines_agree
from tests.test_term_sheets import LEVELS, NOTE

MOVES = {"level": [0.2, -0.1], "skew": [-0.2, 0.1], "curvature": [0.1, -0.3]}
MOVED = MovedSurface(tenors=[0.5, 1], **MOVES, base=replace(SPLINE, spot=None), spot=100)
TODAY = LocalVolatility(**MARKET, surface=replace(SMILE, spot=100))
TERMS = {"contract": "autocallable", "notional": 100, "observation_period": 0.25, **LEVELS}


def test_a_surface_that_is_not_moved_is_its_base():
    still = replace(MOVED, **dict.fromkeys(MOVES, (0, 0)))
    prices = [SOLVER.price(replace(TODAY, surface=each), NOTE).price for each in (still, SPLINE)]
    assert prices[0] == pytest.approx(prices[1], abs=0.005)


def test_a_level_multiplies_the_volatility_of_its_tenor_and_a_skew_tilts_it():
    ratios = MOVED.local_volatility([[-0.2], [0], [0.2]], [0.4, 3]) / SPLINE.local_volatility(
        [[-0.2], [0], [0.2]], [0.4, 3]
    )
    assert ratios[1] == pytest.approx(np.exp(MOVES["level"]))
    assert np.sign(ratios[2] - ratios[0]).tolist() == [-1, 1]


def test_the_engines_agree_under_a_moved_surface():
    assert_engines_agree(replace(TODAY, surface=MOVED), NOTE)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    quotes = quotes_of(TODAY, [0.3, 0.6, 0.95], np.linspace(-3, 1.5, 12))
    surrogate.calibrate(quotes, "local_volatility", workers=1).save(folder)
    return folder


def around(market, contract):
    result = run("init", "--around", market, "--contract", contract, "--out", "-")
    return surrogate.Study(**tomllib.loads(result.out))


@pytest.mark.parametrize("contract", [n for n, cls in CONTRACTS.items() if cls.verified])
def test_a_study_around_a_surface_has_it_at_the_centre_and_a_model_at_each_end(market, contract):
    box, fitted = around(market, contract).box, surrogate.load_calibration(market).model.surface
    centre, logs = box.build(box.centre)[0].surface, [-0.3, 0, 0.2]
    assert centre.local_volatility(logs, 0.5) == pytest.approx(fitted.local_volatility(logs, 0.5))
    for end in (box.low, box.high):
        model = box.build(box.named(end) | {"maturity": box.centre["maturity"]})[0]
        assert 0 < model.surface.local_volatility(logs, 0.5).min() < np.inf


def test_the_design_has_small_moves_as_well_as_the_largest(market):
    box = around(market, "autocallable").box
    moves = [name.startswith(("level", "skew", "curvature")) for name in box.inputs]
    sizes = np.abs(2 * box.unit(design.training(box, 2000, 0, 1.0))[1000:, moves] - 1).max(axis=1)
    assert (sizes < 0.5).mean() > 0.1
    assert (sizes > 0.99).mean() > 0.2


def test_known_moves_are_found_again(market):
    box = around(market, "autocallable").box
    moves = {"level_1": 0.3, "level_2": -0.1, "skew_2": -0.2, "surface_spot": 90}
    wanted = box.build(box.centre | moves)[0].surface
    nearest = Nearest(box, "surface", wanted)
    assert nearest.gap < 1e-4
    assert nearest.surface.spot == 90
    assert nearest.surface.level == pytest.approx(wanted.level, abs=0.01)


def test_a_curve_keeps_its_zero_rate_to_the_trades_maturity(market):
    restated = Restatement(around(market, "autocallable").box)
    model = replace(TODAY, rate=Curve(times=[0.1, 0.5, 2], rates=[0.05, 0.045, 0.03]))
    assert restated(model, NOTE).rate.accrued(0.9) == pytest.approx(model.rate.accrued(0.9))
    assert "the curve of rate" in restated.notes[0]


@pytest.fixture(scope="module")
def fitted():
    surface = SMILE.as_table() | {"forward_volatility": [0.18, between(0.15, 0.35), 0.21]}
    surface |= {"skew": between(-0.8, -0.3)}
    study = surrogate.Study(
        model={"name": "local_volatility", **MARKET, "spot": between(70, 120), "surface": surface},
        contract=NOTE,
        design={"samples": 1500, "calibration": 100, "validation": 30},
        monte_carlo={"enabled": False},
        surrogate={"process": "sparse", "steps": 1500, "kernels": ["matern52"], "search": False},
    ).replace(contract={"maturity": between(0, 1)})
    samples = surrogate.sample(study)
    return surrogate.fit(samples), samples


@pytest.mark.parametrize("maturity", [0.1, 0.25 + 1 / 365, 0.5, 0.5 + 1 / 365, 0.9])
@pytest.mark.parametrize("spot", [80, 99, 101])
def test_one_surrogate_serves_across_the_dates(fitted, maturity, spot):
    pair = replace(TODAY, spot=spot, surface=SMILE), replace(NOTE, maturity=maturity)
    assert fitted[0].price(*pair).price == pytest.approx(SOLVER.price(*pair).price, abs=0.1)


def test_a_note_struck_at_another_level_is_scaled(fitted):
    point = {"forward_volatility_2": 0.2, "skew": -0.5, "maturity": 0.7}
    own = fitted[0].predict(**point, spot=90)
    other = fitted[0].predict(**point, spot=4500, initial=5000)
    assert np.allclose([other.price, 50 * other.delta], [own.price, own.delta])


def test_a_table_gives_the_surfaces_inputs_as_columns(fitted):
    point = {"spot": 90.0, "forward_volatility_2": 0.2, "skew": -0.5, "maturity": 0.7}
    priced = surrogate.price_table(pd.DataFrame([point]), fitted[0])
    assert priced["price"].item() == pytest.approx(fitted[0].price(**point))


def test_a_markets_surface_is_restated_and_that_is_said(fitted, market):
    trades = pd.DataFrame({"maturity": [0.4, 0.9], "initial": [100, 110]}).assign(**TERMS)
    priced = surrogate.price_table(trades, fitted[0], markets=market)
    solved = surrogate.price_table(trades, markets=market)
    assert priced["price"].tolist() == pytest.approx(solved["price"].tolist(), abs=0.15)
    assert any("volatility points from the market's" in note for note in priced.attrs["notes"])
    moved = surrogate.price_table(trades.assign(spot=90), fitted[0], markets=market)
    assert any(note.startswith("warning: trades at another spot") for note in moved.attrs["notes"])


def test_a_market_beyond_the_box_is_refused_by_its_input(fitted):
    wild = replace(TODAY, surface=replace(SMILE, times=[0.25, 2], forward_volatility=[0.18, 0.6]))
    trades = pd.DataFrame([TERMS | {"maturity": 0.9, "initial": 100}])
    (status,) = surrogate.price_table(trades, fitted[0], markets=wild)["status"]
    assert "forward_volatility_2 is 0.6" in status


def test_calibrate_gives_another_days_quotes_in_the_surrogates_inputs(fitted):
    later = replace(SMILE, forward_volatility=[0.18, 0.3, 0.21], skew=-0.45)
    quotes = quotes_of(replace(TODAY, surface=later), np.arange(1, 9) / 8, np.linspace(-4, 2, 15))
    fit = surrogate.calibrate(quotes, "local_volatility", surrogate=fitted[0], workers=1)
    point = fitted[0].covers(fit.model, NOTE), fit.model.surface.forward_volatility[1]
    assert point == (True, pytest.approx(0.3, abs=0.005))
    assert fit.model.surface.skew == pytest.approx(-0.45, abs=0.02)


def test_the_report_names_the_vegas_the_skew_and_theta(fitted):
    errors = surrogate.report(*fitted, compare=False).figures["first_derivatives"]["errors"]
    assert {name: row["meaning"] for name, row in errors.items()} == {
        "d_spot": "",
        "d_forward_volatility_2": "vega, 0.25 to 1 years",
        "d_skew": "sensitivity to the skew",
        "d_maturity": "minus theta",
    }
    assert errors["d_maturity"]["reference_error"] < 0.1 * errors["d_maturity"]["size"]


def test_monte_carlo_alone_gives_many_labels_a_sparse_process_and_a_search(tmp_path):
    study = study_of("worst_of").replace(
        contract={"maturity": between(0.05, 0.3), "knock_in": "maturity"},
        design={"samples": 40, "readings": 8, "calibration": 0, "validation": 10},
        monte_carlo={"paths": 400, "steps": 8, "held_out_paths": 400},
        surrogate={"steps": 200, "kernels": ["matern52"]},
    )
    samples = surrogate.sample(study, tmp_path)
    labels = surrogate.grid_samples(samples)
    assert labels.sizes["reading"] == 320
    assert samples.identical(surrogate.sample(study, tmp_path))
    for row in range(0, 320, 80):
        pair = study.box.build({name: labels[name].item(row) for name in study.box.inputs})
        alone = MonteCarlo(paths=10_000).price(*pair)
        allowed = 4 * np.hypot(labels.error.item(row), alone.error) + 0.1
        assert labels.price.item(row) == pytest.approx(alone.price, abs=allowed)
    details = surrogate.fit(samples).details
    assert (details["process"], details["worst_case"]["against"]) == ("sparse", "monte_carlo")
    assert details["worst_case"]["reference_error"] < labels.error.max() / 2


def test_a_surrogate_with_no_surface_cannot_take_one():
    x = np.linspace(0, 1, 9)
    plain = surrogate.fit(pd.DataFrame({"x": x, "price": x}))
    with pytest.raises(InputError, match="no surface varies in it"):
        surrogate.calibrate(quotes_of(TODAY, [1], [0]), "local_volatility", surrogate=plain)


@pytest.mark.parametrize("spot", [100, 93])
def test_a_restated_market_keeps_the_digital_at_a_trades_own_level(market, spot):
    """The bump is beyond any of the moves, so the nearest surface overall misses it."""
    knots, box = np.linspace(-0.4, 0.3, 15), around(market, "digital").box
    bumpy = SplineSurface(
        times=[1], knots=[knots], volatilities=[0.2 - 0.2 * knots + 0.008 * np.sin(30 * knots)]
    )
    model = replace(TODAY, spot=spot, surface=replace(bumpy, spot=100))
    nearest, misses = Nearest(box, "surface", model.surface), []
    for strike in (85, 90, 95, 100, 105):
        digital = Digital(option="call", strike=strike, maturity=0.7, payout=1)
        surfaces = model.surface, nearest.surface, nearest.for_trade(model, 0, digital)
        true, *ours = (SOLVER.price(replace(model, surface=s), digital).price for s in surfaces)
        misses.append(np.abs(np.subtract(ours, true)))
    overall, by_trade = np.max(misses, axis=0)
    assert by_trade < overall / 3


def test_the_scale_is_above_zero_where_an_outlines_digital_passes_one(market):
    """Else the labels there are not learned from, and the error bound is negative."""
    box = around(market, "autocallable").box
    points = design.on_faces(box, np.random.default_rng(0).random((5000, len(box.inputs))), 0.8)
    assert Program([price_features(box).scale], box.inputs)(points.T).min() > 0


def test_the_scale_allows_for_a_steep_skew_where_the_outline_has_the_note_called(market):
    """There the outline is points out, and a small scale would make that an outlier to the fit."""
    box = around(market, "autocallable").box
    top = dict(zip(box.inputs, box.high, strict=True))
    corner = top | {name: box.ranges[name][0] for name in top if name.startswith("skew")}
    features = price_features(box)
    program = Program([features.baseline, features.scale], box.inputs)
    baseline, scale = program(np.array([list(corner.values())]).T)[:, 0]
    exact = SOLVER.price(*box.build(corner)).price
    assert abs(exact - baseline) < scale / 2
