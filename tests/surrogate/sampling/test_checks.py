"""How many points Monte Carlo checks by default."""

import numpy as np
import pytest

import surrogate
from surrogate.sampling.samples import SPLITS
from surrogate.studies import study as studies
from surrogate.studies.pricers import simulation_cost, solver_cost
from tests.surrogate.examples import put_study

AMERICAN = {"exercise": "american"}
FULL = {"samples": 4000, "calibration": 500, "validation": 500}


def counts(study):
    return [study.points_for("monte_carlo", split) for split in SPLITS]


def test_a_costly_check_takes_a_share_of_each_split_within_the_cost_of_the_labels():
    study = put_study(contract=AMERICAN, design=FULL, monte_carlo={"paths": 10_000})
    pair, checked = study.box.example(), counts(study)
    assert min(checked) > 0
    assert sum(checked) * simulation_cost(*pair, {}) < 5000 * solver_cost(*pair, True)
    assert sum(counts(study.replace(monte_carlo={"paths": 2000}))) > sum(checked)


def test_a_cheap_check_takes_every_point():
    assert counts(put_study(design=FULL)) == [None] * 3


def test_what_a_study_states_is_obeyed():
    study = put_study(contract=AMERICAN, design=FULL)
    assert counts(study.replace(monte_carlo={"samples": 7})) == [7, None, None]
    assert counts(study.replace(monte_carlo={"held_out_paths": 4000}))[1:] == [None, None]
    for source in ("monte_carlo", "both"):
        taught = study.replace(design={"samples": 1000}, surrogate={"train_on": source})
        assert counts(taught) == [None] * 3


def stepped():
    design = {"samples": 100, "calibration": 20, "validation": 20}
    return put_study(design=design, monte_carlo={"paths": 4000, "steps": 200})


def test_the_fewest_checks_find_labels_that_are_biased_in_part_of_the_box():
    samples = surrogate.sample(stepped())
    checked = int(np.isfinite(samples["mc_price"]).sum())
    assert 64 <= checked <= 67
    fitted = surrogate.fit(samples, kernel="matern52", hunt=False)
    biased = samples.assign(fd_price=samples["fd_price"] + 0.5 * (samples["spot"] > 118))
    for labels, status in ((samples, "holds"), (biased, "review")):
        findings = surrogate.report(fitted, labels, compare=False).figures["findings"]
        (finding,) = (finding for finding in findings if finding["check"] == "Second method")
        assert finding["status"] == status
        assert f"of {checked} samples" in finding["text"]


def test_a_folder_in_which_every_point_was_checked_is_resumed_as_it_is(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(studies, "_FEWEST_CHECKS", 1000)
        before = surrogate.sample(stepped(), tmp_path)
    assert np.isfinite(before["mc_price"]).all()
    again = surrogate.sample(stepped(), tmp_path)
    assert again["mc_seconds"].values == pytest.approx(before["mc_seconds"].values)


def test_a_surface_of_many_periods_is_checked_at_fewer_points():
    def checked(periods):
        times = [number / 10 for number in range(1, periods + 1)]
        surface = {"name": "ssvi", "times": times, "forward_volatility": [0.2] * periods}
        surface |= {"skew": {"low": -0.8, "high": -0.2}, "curvature": 1, "decay": 0.4}
        return surrogate.Study(
            model={"name": "local_volatility", "spot": 100, "rate": 0, "surface": surface},
            contract={"name": "vanilla", "option": "put", "strike": 100, "maturity": 3},
            design={"samples": 20_000},
        ).points_for("monte_carlo")

    assert checked(24) < checked(6) / 4
