"""Derivatives on the faces of a box, and the bounds of the Greeks beside an exercise boundary."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

import surrogate
from pricing_core import Formula
from solvers import FiniteDifference
from surrogate.studies.design import on_faces
from tests.surrogate.boxes import box_of, table_of

RANGES = {
    "spot": {"low": 70, "high": 120},
    "rate": {"low": 0.0, "high": 0.07},
    "dividend_yield": {"low": 0.0, "high": 0.05},
}
HESTON = {"variance": 0.04, "mean_reversion": 2, "long_variance": 0.04, "vol_of_vol": 0.5}
STUDY = surrogate.Study(
    model={"name": "heston", "correlation": -0.7, **RANGES, **HESTON},
    contract={
        "name": "vanilla",
        "option": "put",
        "exercise": "american",
        "strike": 100,
        "maturity": 1,
    },
    design={"samples": 100, "readings": 16, "calibration": 100, "validation": 0},
    monte_carlo={"enabled": False},
    finite_difference={"tolerance": 0.01},
    surrogate={"steps": 600, "kernels": "squared_exponential"},
)
# The same study, by the release that wrote format 2. Never write it again.
EARLIER = Path(__file__).parent / "format_2/zero_rate.nc"


@cache
def american(release):
    return surrogate.fit(surrogate.sample(STUDY)) if release == "this" else surrogate.load(EARLIER)


def predicted(fitted, points):
    return fitted.predict(**dict(zip(fitted.domain, points.T, strict=True)))


@pytest.mark.parametrize(("release", "within"), [("this", 0.2), ("earlier", 0.25)])
def test_the_slopes_in_rate_and_yield_are_right_at_a_rate_of_zero(release, within):
    """The right values are by bumping the solver.

    The slope in the yield falls to 32 by a rate of 0.001, and a surrogate rounds that corner off.
    """
    slopes = american(release).predict(spot=100, rate=[0, 1e-6], dividend_yield=0)
    assert slopes.d_dividend_yield.values == pytest.approx(37.3, rel=within)
    assert slopes.d_rate.values == pytest.approx(-39.8, rel=within)


@pytest.mark.parametrize("release", ["this", "earlier"])
def test_no_slope_on_a_face_is_larger_than_the_strike_allows(release):
    """Rho is at most the strike times the maturity, and the slope in the yield about as much."""
    points = on_faces(STUDY.box, np.random.default_rng(0).random((5000, 3)), 0.4, at_expiry=True)
    slopes = predicted(american(release), points)
    assert (np.abs(slopes.d_spot) < 1.05).all()
    assert (np.abs(slopes.d_rate) < 130).all()
    assert (np.abs(slopes.d_dividend_yield) < 130).all()


@cache
def solved_beside_the_boundary():
    random, solver, points = np.random.default_rng(1), FiniteDifference(tolerance=5e-3), []
    for rate in (0.04, 0.055, 0.07):
        point = {"spot": 90.0, "rate": rate, "dividend_yield": 0.01}
        boundary = solver.price(*STUDY.box.build(point)).statistics["exercise_boundary"]
        points += [point | {"spot": share * boundary} for share in random.uniform(0.97, 1.03, 7)]
    quotes = [solver.price(*STUDY.box.build(point)) for point in points]
    return {name: [point[name] for point in points] for name in points[0]}, quotes


# Beside the jump the solver's own Greeks may not settle. Their error counts against the bounds.
@pytest.mark.filterwarnings("ignore:the price meets its tolerance")
@pytest.mark.parametrize("release", ["this", "earlier"])
@pytest.mark.parametrize("greek", ["delta", "gamma"])
def test_the_bounds_of_the_greeks_hold_where_gamma_jumps(release, greek):
    inputs, quotes = solved_beside_the_boundary()
    prediction = american(release).predict(**inputs)
    errors = np.abs(prediction[greek] - [getattr(quote, greek) for quote in quotes])
    assert np.mean(errors <= prediction[f"{greek}_bound"]) >= 0.95


def test_the_hunt_measures_them_there_and_far_from_it_they_are_narrow():
    assert (
        american("this").details["greek_regions"]["exercise_boundary"]["gamma"]["coverage"] >= 0.95
    )
    prediction = american("this").predict(
        spot=np.linspace(95, 120, 20), rate=0.03, dividend_yield=0.01
    )
    assert (prediction.gamma_bound < prediction.gamma / 2).all()


@pytest.mark.parametrize(
    ("model", "contract", "changes", "point"),
    [
        ("heston", "vanilla", {"maturity": (0.0, 1.0)}, {"maturity": 0.0, "spot": 90.0}),
        ("heston", "digital", {"maturity": (0.0, 1.0)}, {"maturity": 0.0, "spot": 90.0}),
        (
            "merton",
            "vanilla",
            {"jump_mean": (-0.2, 0.0), "jump_volatility": (0.0, 0.2)},
            {"jump_mean": 0.0, "jump_volatility": 0.0},
        ),
        ("variance_gamma", "vanilla", {}, {"gamma_variance": 0.0}),
    ],
)
def test_other_models_have_the_right_slopes_on_their_singular_faces(
    model, contract, changes, point
):
    box = box_of(model, contract, **changes)
    table = table_of(box, 100)
    for row, values in enumerate((box.low, box.high)):  # so that the table spans the box
        quote = Formula().price(*box.build(box.named(values)))
        table.loc[row, [*box.inputs, "price"]] = [*values, quote.price]
    slopes = surrogate.fit(table, kernel="matern52").predict(**box.centre | point)

    def exact(name, move):
        return Formula().price(*box.build(box.centre | point | {name: point[name] + move})).price

    for name in point:
        bump = 1e-3 * (box.centre[name] - point[name])
        expected = (exact(name, bump) - exact(name, 0)) / bump
        unit = box.size / np.ptp(box.ranges[name])
        assert slopes[f"d_{name}"].item() == pytest.approx(expected, rel=0.1, abs=0.002 * unit)


@pytest.mark.parametrize("release", ["this", "earlier"])
def test_scipys_optimiser_converges_at_its_defaults(release):
    fitted = american("this") if release == "this" else american(release).in_double_precision()

    def prices(flows):
        spots = np.linspace(85, 120, 8)
        return fitted.price(spot=spots, rate=flows[0], dividend_yield=flows[1])

    quoted = prices([0.045, 0.015])
    fit = least_squares(lambda flows: prices(flows) - quoted, [0.03, 0.025], bounds=(0, 0.05))
    # Its gtol of 1e-8 is on the gradient times the distance to a bound, here 0.005 at the least.
    weakest = np.linalg.svd(fit.jac)[1].min()
    assert fit.status == 1
    assert fit.x == pytest.approx([0.045, 0.015], abs=1e-8 / 0.005 / weakest**2)
    closer = least_squares(lambda x: prices(x) - quoted, fit.x, bounds=(0, 0.05), gtol=1e-12)
    assert np.abs(closer.fun).max() < 1e-6
    assert closer.x == pytest.approx([0.045, 0.015], abs=1e-6)


def test_a_file_of_an_earlier_release_prices_as_it_did_and_says_what_is_amended(tmp_path):
    recorded = json.loads(EARLIER.with_suffix(".json").read_text())
    american("earlier").save(tmp_path / "again.nc")
    for fitted in (american("earlier"), surrogate.load(tmp_path / "again.nc")):
        prediction = fitted.predict(**recorded["inputs"])
        for name, values in recorded["results"].items():
            assert prediction[name].values == pytest.approx(values, rel=1e-4, abs=1e-5)
        assert "d_rate at 0.001" in prediction.attrs["notes"]
    assert american("this").notes == []
