"""A surface's parameters as a study's inputs, and where such a study's points lie."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import surrogate
from pricing_core import SSVI, InputError
from surrogate.studies import design, levels, templates
from tests.smiles import SMILE

EXPERIMENTS = Path(__file__).parents[3] / "experiments"
PUT = {"name": "vanilla", "option": "put", "strike": 100, "maturity": 1}


def between(low, high):
    return {"low": low, "high": high}


def study_of(name):
    return surrogate.Study.from_toml(EXPERIMENTS / f"smile_{name}.toml")


def box_with(**surface):
    table = {"times": [1, 2], "forward_volatility": [0.2, between(0.1, 0.3)]} | surface
    model = {"name": "local_volatility", "spot": 100, "rate": 0.0, "surface": table}
    return surrogate.Study(model=model, contract=PUT).box


def test_a_point_is_a_surface_and_a_surface_a_point():
    box = box_with(skew=between(-0.8, 0), curvature=1)
    point = {"forward_volatility_2": 0.25, "skew": -0.3}
    surface = SSVI(times=[1, 2], forward_volatility=[0.2, 0.25], skew=-0.3, curvature=1)
    assert box.inputs == tuple(point)
    assert box.build(point)[0].surface == surface
    assert templates.inputs_in(box.fixed["surface"], surface) == point
    for other in (replace(surface, decay=0.3), replace(surface, times=[1, 3]), SMILE, 0.2):
        assert templates.inputs_in(box.fixed["surface"], other) is None


def test_each_assets_surface_has_inputs_of_its_own():
    box = study_of("worst_of").box
    model, _ = box.build(box.centre | {"forward_volatility_3_2": 0.2, "skew_2": -0.3})
    assert [surface.skew for surface in model.surface] == [-0.525, -0.3, -0.525]
    assert model.surface[2].forward_volatility == (0.3, 0.2, 0.3)


@pytest.mark.parametrize(
    ("surface", "message"),
    [
        ({"skew": between(-0.9, 0), "curvature": between(1, 1.5)}, "curvature is 1.5 and skew"),
        ({"skew": between(0, 0.9), "curvature": between(1, 1.5)}, "butterfly arbitrage"),
        ({"decay": between(0.3, 0.6)}, "decay is 0.6"),
        ({"times": [1, between(2, 3)]}, "a time in surface is a range"),
        ({"times": [1]}, "2 values for 1 times"),
        ({"skew": between(0, -0.5)}, "skew has low = 0 above"),
    ],
)
def test_a_box_with_a_bad_vertex_is_refused(surface, message):
    with pytest.raises(InputError, match=message):
        box_with(**surface)


def test_the_design_crowds_beside_a_level_before_a_date():
    box = study_of("autocallable").box

    def share_at_the_call(points):
        point, first = box.columns(points), levels.next_date(box, points)[0]
        return np.mean((first < 3 / 365) & (abs(point["spot"] - 100 * point["autocall_level"]) < 3))

    crowded = design.training(box, 3000, 0, 1.0)
    assert ((box.low <= crowded) & (crowded <= box.high)).all()
    assert np.array_equal(crowded[:1500], design.training(box, 1500, 0, 1.0))
    uniform = design.uniform(box, 20_000, 0, "validation")
    assert share_at_the_call(crowded[1000:]) > 10 * share_at_the_call(uniform)


def test_the_next_date_is_the_contracts_own():
    box = study_of("autocallable").box
    points = design.uniform(box, 6, 0, "validation")
    points[:, box.inputs.index("maturity")] = 0.01, 0.25, 0.1 + 0.15, 0.75 + 1e-9, 1.3, 3
    own = [box.build(box.named(point))[1].dated_payments[0].time for point in points]
    assert levels.next_date(box, points)[0] == pytest.approx(own, abs=1e-12)


def test_wide_studies_get_many_solves_or_many_labels_from_each_set_of_paths():
    solved, simulated = study_of("barrier_put"), study_of("worst_of")
    assert solved.training_points > 50_000
    assert solved.grid_samples == 0
    assert simulated.training_points > 10_000
    assert simulated.grid_samples > 0
    assert surrogate.Study.from_toml(EXPERIMENTS / "autocallable.toml").grid_samples == 0
