import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import surrogate
from pricing_core import Formula, InputError
from surrogate.coordinates import price_features
from surrogate.coordinates.glossary import glossary
from surrogate.reporting import cross_checks, shape
from surrogate.reporting.evidence import Evidence
from surrogate.reporting.findings import findings
from tests.surrogate.boxes import CONTRACTS, MODELS, box_of
from tests.surrogate.examples import PUT, Wave, put_study, wave_study


@pytest.fixture(scope="module")
def samples():
    return surrogate.sample(put_study(design={"calibration": 150, "validation": 150}))


@pytest.fixture(scope="module")
def fitted(samples):
    return surrogate.fit(samples, coordinates="raw")


@pytest.fixture(scope="module")
def report(fitted, samples):
    return surrogate.report(fitted, samples)


def statuses(report):
    return {finding["check"]: finding["status"] for finding in report.figures["findings"]}


def test_the_verdict_is_the_error_on_the_validation_points(report, fitted, samples):
    points = samples.isel(sample=samples["split"] == "validation")
    found = fitted.predict(spot=points["spot"].values, volatility=points["volatility"].values)
    errors = np.abs(found["price"].values - points["fd_price"].values)
    expected = {
        "mean": errors.mean(),
        "rmse": np.sqrt(np.mean(errors**2)),
        "p99": np.percentile(errors, 99),
        "max": errors.max(),
    }
    figures = report.figures
    assert figures["verdict"]["price"] == pytest.approx(expected)
    assert figures["verdict"]["basis_points"]["max"] == pytest.approx(1e4 * errors.max() / 100)
    assert figures["kernels"][fitted.kernel]["validation"] == pytest.approx(expected)
    assert figures["bound"]["coverage"] == np.mean(errors <= found["error_bound"].values)
    assert figures["worst_cases"][0]["inputs"]["spot"] == points["spot"][errors.argmax()]
    assert sum(part["points"] for part in figures["by_input"]["spot"]) == 150


def test_the_alternatives_are_measured_on_the_same_points(report):
    assert set(report.figures["kernels"]) == {"squared_exponential", "matern52"}
    rivals = {name: r["validation"]["mean"] for name, r in report.figures["scikit_learn"].items()}
    assert rivals["gaussian_process"] < rivals["gradient_boosting"] < 1
    assert rivals["neural_network"] < 0.2


def test_the_slice_has_each_price_at_its_own_node(report, fitted):
    plane = report.figures["slice"]
    spots, volatilities = plane["axes"]["spot"], plane["axes"]["volatility"]
    corner = fitted.price(spot=spots[0], volatility=volatilities[-1])
    assert plane["kernels"][fitted.kernel][0][-1] == pytest.approx(corner)
    assert plane["reference"][0][-1] == pytest.approx(corner, abs=0.05)


def test_the_saving_at_break_even_equals_the_training(report):
    costs = report.figures["costs"]
    times = costs["seconds_per_price"]
    saved = costs["break_even_prices"] * (times["finite_difference"] - times["surrogate_batch"])
    assert saved == pytest.approx(costs["sampling_seconds"] + costs["fit_seconds"], rel=0.02)


def test_the_page_stands_alone_and_the_json_is_strict(report, tmp_path):
    for name in ("report.html", "report.json"):
        report.save(tmp_path / name)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    addresses = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(a.startswith("data:image/png") or f'id="{a[1:]}"' in page for a in addresses)
    assert re.search("<h2>(.*)</h2>", page)[1] == "Verdict"
    text = (tmp_path / "report.json").read_text()
    assert json.loads(text, parse_constant=pytest.fail) == report.figures
    with pytest.raises(InputError, match=r"\.html or \.json"):
        report.save(tmp_path / "report.pdf")


def test_planted_faults_turn_the_checks(report, fitted, samples):
    assert statuses(report)["Second method"] == statuses(report)["Formula"] == "holds"
    wrong = samples.copy(deep=True)
    wrong["fd_price"][-30:] += 2.0
    found = surrogate.report(fitted, wrong, compare=False)
    assert {statuses(found)[c] for c in ("Second method", "Formula", "Error bound")} == {"review"}
    check = found.figures["monte_carlo_check"]
    assert check["outlier_count"] == 30
    assert all(case["sample"] >= 310 and case["score"] < -4 for case in check["outliers"])


def test_a_surrogate_that_a_simpler_model_beats_is_sent_for_review(samples):
    noisy = samples.copy(deep=True)
    noisy["fd_price"][:40] += 0.1
    found = surrogate.report(surrogate.fit(noisy, kernel="matern52"), noisy, compare=False)
    assert found.figures["baseline"]["rmse"] < 2e-4
    assert statuses(found)["Alternatives"] == "review"


def test_a_solver_with_no_estimate_is_measured_but_not_called_dishonest(fitted, samples):
    fixed_grid = samples.assign(fd_error=samples["fd_error"] * np.nan)
    solver = cross_checks.formula_check(Evidence(fitted, fixed_grid))["finite_difference"]
    assert solver["error"]["max"] < 2e-4
    assert solver["within_three_stated"] is None


def test_a_stated_bias_excuses_a_difference_of_its_size(fitted, samples):
    biased = samples.assign(mc_price=samples["mc_price"] + 2, mc_bias=samples["mc_bias"] + 2)
    check = cross_checks.monte_carlo_check(Evidence(fitted, biased))
    assert check["mean_score"] > 4
    assert check["outlier_count"] == 0


def test_wiggles_are_counted_as_violations_of_shape(samples):
    wavy = samples.assign(fd_price=samples["fd_price"] + 5 * np.sin(samples["spot"] / 4))
    rules = shape.violations(Evidence(surrogate.fit(wavy, coordinates="raw"), wavy))
    assert [rule["rule"] for rule in rules] == ["decreasing", "convex"]
    assert all(0.2 < rule["violations"] / rule["checks"] < 0.7 for rule in rules)


@pytest.mark.parametrize(
    ("contract", "expected"),
    [
        ({"option": "call"}, (1, True)),
        ({"name": "digital"}, (-1, False)),
        ({"name": "asian", "fixings": 4}, (-1, True)),
        ({"name": "barrier", "knock": "out", "lower": 70}, (0, False)),
    ],
)
def test_only_a_shape_that_the_true_price_has_is_checked(contract, expected):
    assert shape.inherited_shape(*put_study(contract=contract).box.example(), 0) == expected


def test_the_learning_curve_and_a_missed_target_are_shown():
    pricer = Wave()
    settings = {"target_error": 1e-12, "max_samples": 30, "kernels": "matern52"}
    samples = surrogate.sample(wave_study(pricer, design={"samples": 14}, surrogate=settings))
    found = surrogate.report(surrogate.fit(samples), samples, pricer=pricer, compare=False)
    assert statuses(found)["Target"] == "fails"
    assert "The budget is spent" in found.html
    assert "Learning curve" in found.html
    assert "infinite" in found.html


def test_one_input_constant_prices_and_no_validation_still_give_a_report():
    design = {"samples": 5, "calibration": 0, "validation": 0}
    for count in (0, 3):
        study = surrogate.Study(
            inputs={"x": (0, 1)}, pricer=lambda x: 1.0, design=design | {"validation": count}
        )
        samples = surrogate.sample(study)
        found = surrogate.report(surrogate.fit(samples), samples)
        assert (found.figures["verdict"] is None) == (count == 0)
        assert statuses(found)["Validation"] == "review"


def test_a_table_is_judged_on_its_validation_rows_alone():
    x = np.random.default_rng(0).random(60)
    table = pd.DataFrame(
        {"x": x, "price": np.exp(x), "split": ["train"] * 40 + ["validation"] * 20}
    )
    fitted = surrogate.fit(table)
    assert surrogate.report(fitted, table, compare=False).figures["verdict"]["points"] == 20
    unsplit = surrogate.report(fitted, table.drop(columns="split"), compare=False)
    assert unsplit.figures["verdict"] is None


def test_each_derivative_is_measured_and_a_wrong_one_is_sent_for_review(samples):
    def measured(fitted):
        written = surrogate.report(fitted, samples, compare=False)
        return written.figures["first_derivatives"]["errors"], statuses(written)["Derivatives"]

    errors, status = measured(surrogate.fit(samples, kernel="matern52"))
    assert (list(errors), status) == (["d_spot", "d_volatility"], "holds")
    assert errors["d_volatility"]["faces"]["max"] < 0.01
    tilted = samples.assign(fd_price=samples["fd_price"] + 10 * samples["volatility"])
    errors, status = measured(surrogate.fit(tilted, kernel="matern52", coordinates="raw"))
    assert errors["d_volatility"]["faces"]["mean"] == pytest.approx(10, rel=0.05)
    assert status == "review"


@pytest.mark.parametrize(("gap", "status"), [(0.0, "holds"), (0.77, "review")])
def test_the_gap_between_a_users_pricer_and_the_solver_is_in_the_verdict(gap, status):
    def pricer(model, contract):
        return Formula().price(model, contract).price + gap

    tables = tomllib.loads(PUT) | {"finite_difference": {"enabled": True}, "monte_carlo": {}}
    samples = surrogate.sample(surrogate.Study(**tables, pricer=pricer))
    written = surrogate.report(surrogate.fit(samples, kernel="matern52"), samples, compare=False)
    (finding,) = (f for f in written.figures["findings"] if f["check"] == "Second method")
    assert finding["status"] == status
    assert written.figures["solver_check"]["difference"]["max"] == pytest.approx(gap, abs=1e-3)
    assert not gap or "by up to 0.77" in finding["text"]


@pytest.mark.parametrize("method", ["integral", "binomial"])
def test_a_surrogate_of_another_method_is_checked_against_finite_differences(method):
    changes = {"contract": {"exercise": "american"}, "surrogate": {"train_on": method}}
    samples = surrogate.sample(put_study(monte_carlo={"enabled": False}, **changes))
    written = surrogate.report(surrogate.fit(samples, search=False), samples, compare=False)
    check, gaps = written.figures["solver_check"], samples["fd_price"] - samples[f"{method}_price"]
    assert (check["against"], written.figures["verdict"]["against"]) == (method, method)
    assert check["difference"]["max"] == pytest.approx(float(abs(gaps).max()))
    assert statuses(written)["Second method"] == "holds"


def test_one_price_that_is_far_out_among_many_is_sent_for_review(fitted, samples):
    wrong = samples.copy(deep=True)
    wrong["mc_price"][0] += 164 * wrong["mc_error"][0]
    written = surrogate.report(fitted, wrong, compare=False)
    check = written.figures["monte_carlo_check"]
    assert check["outlier_count"] == 1
    assert check["furthest"]["standard_errors"] == pytest.approx(164, abs=4)
    assert statuses(written)["Second method"] == "review"


@pytest.mark.parametrize(("coverage", "status"), [(0.93, "review"), (0.99, "holds")])
def test_a_region_must_keep_the_bounds_promise(report, coverage, status):
    regions = {"faces": {"coverage": coverage}}
    planted = report.figures | {"regions": regions, "greek_regions": {"faces": {}}}
    planted["greek_regions"]["faces"]["gamma"] = regions["faces"]
    planted["greeks"] = None
    checks = {finding["check"]: finding["status"] for finding in findings(planted)}
    assert checks["Regions"] == checks["Greek bounds"] == status


@pytest.mark.parametrize("contract", CONTRACTS)
def test_every_coordinate_is_explained(contract):
    several = contract in ("basket", "rainbow")
    for model in (name for name in MODELS if (name == "multi_asset") == several):
        for changes in [{}, {"exercise": "american"}][: 1 + (contract in ("vanilla", "basket"))]:
            box = box_of(model, contract, **changes)
            meanings = glossary(box, price_features(box).coordinates)
            assert [name for name, meaning in meanings.items() if not meaning] == []
