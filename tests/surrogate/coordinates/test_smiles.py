"""Baselines from a surface's own Europeans and digitals, and across dates that roll."""

from dataclasses import replace

import numpy as np
import pytest

import surrogate
from pricing_core import Formula, MovedSurface
from solvers import FiniteDifference
from surrogate.coordinates import price_features
from surrogate.coordinates.glossary import glossary
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import differentiate
from surrogate.studies import design
from tests.smiles import CONTRACTS, SPLINE
from tests.surrogate.studies.test_surfaces import between, study_of
from tests.test_term_sheets import CLIQUET, NOTE, STEP_DOWN

LOCAL = study_of("autocallable").model
SOLVER = FiniteDifference(tolerance=1e-3, settle_greeks=False)
MOVED = MovedSurface(tenors=[0.5, 1], level=[0, 0], skew=[0, 0], curvature=[0, 0], base=SPLINE)
MODELS = {
    "ssvi": LOCAL,
    "spline": LOCAL | {"surface": SPLINE},
    "moved": LOCAL
    | {"surface": MOVED.as_table() | {"level": [between(-1, 1)] * 2, "spot": between(80, 120)}},
    "dividends": LOCAL | {"dividends": [[0.3, 2.0]]},
}
ROLLING = {
    "step_down": STEP_DOWN,
    "knock_in": replace(NOTE, knock_in="daily"),
    "watched": replace(CONTRACTS["knock_in"], monitoring_period=1 / 52),
    "call_out": replace(CONTRACTS["knock_in"], option="call", knock="out", upper=130, rebate=1),
    "fixed": replace(CONTRACTS["asian"], fixings=None, fixing_period=1 / 12),
    "cliquet": replace(CLIQUET, reset_count=None, reset_period=0.25),
}


def box_of(model, contract, **changes):
    return surrogate.Study(model=model, contract=contract).replace(contract=changes).box


def evaluated(box, *expressions, count=10):
    points = design.uniform(box, count, 0, "validation")
    pairs = [box.build(box.named(point)) for point in points]
    return *Program(expressions, box.inputs)(points.T), pairs


@pytest.mark.parametrize("name", ["european", "digital"])
def test_the_baseline_of_a_european_is_the_surfaces_price(name):
    box = box_of(LOCAL, CONTRACTS[name], maturity=between(0, 3))
    baselines, pairs = evaluated(box, price_features(box).baseline)
    assert baselines == pytest.approx([Formula().price(*pair).price for pair in pairs], abs=1e-9)


@pytest.mark.parametrize(
    "note",
    [STEP_DOWN, replace(NOTE, knocked_in=True), replace(NOTE, protection_level=1.05)],
    ids=["step_down", "knocked_in", "called_below_protection"],
)
def test_the_last_period_of_a_note_is_exact(note):
    box = box_of(LOCAL, note, maturity=between(0.01, 0.3))
    features = price_features(box)
    baselines, scales, pairs = evaluated(box, features.baseline, features.scale)
    last = np.array([contract.maturity <= 0.25 for _, contract in pairs])
    assert ((scales == 0) == last).all()
    assert 0 < last.sum() < len(last)
    solved = np.array([SOLVER.price(*pair).price for pair in pairs])
    assert baselines[last] == pytest.approx(solved[last], abs=2e-3)


@pytest.mark.parametrize("later", [1, 2, 3])
def test_a_note_that_is_sure_to_be_called_pays_that_dates_coupon(later):
    box = box_of(LOCAL, STEP_DOWN, maturity=between(0, 1))
    point = box.centre | {"spot": 130, "decay": 0.25, "maturity": 0.25 * later + 1e-9}
    baseline = Program([price_features(box).baseline], box.inputs).at(list(point.values())).item()
    assert baseline == pytest.approx(SOLVER.price(*box.build(point)).price, abs=2e-3)


@pytest.mark.parametrize("name", ["knock_in", "monthly_barrier", "call_out"])
def test_a_barriers_baseline_is_nearer_than_its_price_with_no_smile(name):
    box = box_of(LOCAL, (CONTRACTS | ROLLING)[name], maturity=between(0.1, 1))
    baselines, pairs = evaluated(box, price_features(box).baseline)
    solved, flat = (
        np.array([SOLVER.price(changed(model), contract).price for model, contract in pairs])
        for changed in (replace, lambda m: replace(m, surface=replace(m.surface, curvature=0)))
    )
    assert np.abs(baselines - solved).mean() < np.abs(flat - solved).mean()


def test_the_baseline_follows_a_moved_surfaces_skew_and_curvature():
    moves = {"skew": [between(-0.4, 0.4)] * 2, "curvature": [between(-0.5, 0.5)] * 2}
    model = {"name": "local_volatility", "spot": 100, "rate": 0.02}
    model["surface"] = MOVED.as_table() | moves
    for name in ("european", "digital"):
        box = box_of(model, replace(CONTRACTS[name], option="put"), strike=between(75, 90))
        points = design.uniform(box, 8, 0, "validation")
        still = np.where(np.isin(box.inputs, "strike"), points, 0)
        program = Program([price_features(box).baseline], box.inputs)
        ours = program(points.T)[0] - program(still.T)[0]
        moved, unmoved = (
            np.array([SOLVER.price(*box.build(box.named(point))).price for point in each])
            for each in (points, still)
        )
        assert np.abs(ours - (moved - unmoved)).mean() < np.abs(moved - unmoved).mean() / 2


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", CONTRACTS | ROLLING)
def test_every_contract_has_finite_coordinates_and_slopes_under_every_surface(model, name):
    contract = (CONTRACTS | ROLLING)[name]
    box = box_of(MODELS[model], contract, maturity=between(0, min(contract.maturity, 0.9)))
    features = price_features(box, smooth=True)
    assert features.formula or name == "cliquet"
    assert all(glossary(box, features.coordinates).values())
    whole = features.baseline + features.scale * sum(features.coordinates.values())
    points = design.on_faces(box, np.random.default_rng(0).random((40, len(box.inputs))), 0.6)
    slopes = differentiate(whole, box.inputs, [])[0] if model == "ssvi" else []
    assert np.isfinite(Program([whole, *slopes], box.inputs)(points.T)).all()


def test_the_first_two_assets_may_change_places():
    box = study_of("worst_of").box
    features = price_features(box)
    program = Program([features.baseline, *features.coordinates.values()], box.inputs)
    point = box.named(design.uniform(box, 1, 0, "validation")[0])
    swapped = dict(point)
    for name in ("spot_{}", "skew_{}", *(f"forward_volatility_{{}}_{i}" for i in (1, 2, 3))):
        first, second = name.format(1), name.format(2)
        swapped[first], swapped[second] = point[second], point[first]
    values = program(np.array([list(point.values()), list(swapped.values())]).T)
    assert values[:, 0] == pytest.approx(values[:, 1], rel=1e-9)
