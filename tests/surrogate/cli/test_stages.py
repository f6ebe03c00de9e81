import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import surrogate
from pricing_core import registry
from surrogate.cli.app import app
from surrogate.sampling.folder import locked
from tests.surrogate.examples import PLUGIN, PUT, assert_same_prices, written

RESULTS = {"samples.nc", "surrogate.nc", "report.html", "report.json"}


def command(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def refusal(*arguments):
    result = command(*arguments, status=2)
    assert not result.stdout
    (line,) = (line for line in result.stderr.splitlines() if line.startswith("error: "))
    return line


def figures(folder):
    return json.loads((folder / "report.json").read_text())


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return folder / "out", command("run", written(folder), "--out", folder / "out")


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy")


def test_run_writes_its_files_and_says_what_it_found(finished):
    out, result = finished
    assert {file.name for file in out.iterdir()} >= RESULTS
    printed = float(re.search(r"mean (\S+),", result.stdout)[1])
    assert printed == pytest.approx(figures(out)["verdict"]["price"]["mean"], rel=0.01)
    assert "Speed-up" in result.stdout
    assert str(out / "report.html") in result.stdout
    assert "Pricing: 60 of 60" in result.stderr


def test_the_stages_one_at_a_time_give_what_run_gives(finished, tmp_path):
    out = tmp_path / "out"
    command("sample", written(tmp_path), "--out", out, "--workers", 1)
    command("fit", out)
    command("report", out)
    assert_same_prices(*(surrogate.load_samples(f / "samples.nc") for f in (out, finished[0])))
    assert figures(out)["verdict"]["price"] == pytest.approx(
        figures(finished[0])["verdict"]["price"], rel=1e-3
    )


def test_run_fits_again_only_if_something_has_changed(copy, tmp_path, finished):
    def results():
        return {name: (copy / name).read_bytes() for name in RESULTS}

    study, before = written(tmp_path), results()
    again = command("run", study, "--out", copy)
    assert "Fitting" not in again.stderr
    assert again.stdout == finished[1].stdout.replace(str(finished[0]), str(copy))
    assert results() == before
    command("fit", copy, "--coordinates", "raw")
    command("run", study, "--out", copy)
    assert surrogate.load(copy / "surrogate.nc").details["coordinates"] != "raw"


def test_a_folder_of_the_first_release_goes_on_to_every_stage(tmp_path):
    stored = Path(__file__).parents[1] / "sampling/first_release"
    out = shutil.copytree(stored / "put", tmp_path / "put")
    command("fit", out)
    command("report", out)
    assert "by an earlier release" in command("run", stored / "put.toml", "--out", out).stderr
    assert (out / "samples.nc").read_bytes() == (stored / "put/samples.nc").read_bytes()


def test_fit_and_report_take_files_by_name(copy, tmp_path):
    command("fit", copy / "samples.nc", "--out", tmp_path / "put.nc", "--kernel", "matern52")
    command("report", copy / "samples.nc", tmp_path / "put.nc", "--out", tmp_path / "put.html")
    assert list(json.loads((tmp_path / "put.json").read_text())["kernels"]) == ["matern52"]


def test_fit_takes_a_study_whose_surrogate_table_has_changed(copy, tmp_path):
    before = surrogate.load_samples(copy / "samples.nc")
    command("fit", written(tmp_path, PUT + '[surrogate]\ncoordinates = "raw"'), "--out", copy)
    assert surrogate.load(copy / "surrogate.nc").details["coordinates"] == "raw"
    assert surrogate.load_samples(copy / "samples.nc")["fd_seconds"].equals(before["fd_seconds"])


def test_a_table_is_fitted_but_replaces_no_other_surrogate_unasked(copy):
    x = np.linspace(0, 1, 30)
    pd.DataFrame({"x": x, "price": x**2}).to_csv(copy / "prices.csv", index=False)
    assert "--force" in refusal("fit", copy / "prices.csv")
    command("fit", copy / "prices.csv", "--force")
    assert surrogate.load(copy / "surrogate.nc").price(x=0.5) == pytest.approx(0.25, abs=1e-3)
    assert "give the samples of the study" in refusal("report", copy)


@pytest.mark.parametrize(
    ("name", "facts"),
    [("surrogate.nc", ["Kernel", "99th percentile"]), ("samples.nc", ["40 train", "60 ok"])],
)
def test_info_shows_domain_accuracy_and_provenance(finished, name, facts):
    shown = command("info", finished[0] / name).stdout
    for fact in ("A put", "80 to 120", "format_version 2", "seed = 0", "numpy", *facts):
        assert fact in shown


def test_bad_input_gets_one_line_and_status_2(copy, tmp_path):
    study, fresh = written(tmp_path), tmp_path / "fresh"
    bad = written(tmp_path, PUT.replace("low = 0.15", "low = -0.15"), "bad.toml")
    other = written(tmp_path, PUT.replace("0.03", "0.04"), "other.toml")
    assert "volatility is -0.15" in refusal("run", bad, "--out", fresh)
    assert "workers is 0" in refusal("run", study, "--out", fresh, "--workers", 0)
    assert "not a Python file" in refusal("run", study, "--out", fresh, "--plugin", study)
    assert "surrogate sample" in refusal("fit", study, "--out", fresh)
    assert not fresh.exists()
    assert "is a file" in refusal("run", study, "--out", bad)
    assert "Not a directory" in refusal("run", study, "--out", bad / "below")
    assert "rate is 0.03 there and 0.04 here" in refusal("run", other, "--out", copy)
    assert "foreign" in refusal("info", study)
    assert "not samples" in refusal("fit", copy / "surrogate.nc")
    assert "is not a table" in refusal("fit", copy, "--sheet", "one")
    with locked(copy):
        assert "in use" in refusal("fit", copy)
        assert "in use" in refusal("report", copy)


def test_a_setting_that_fails_every_sample_is_bad_input(tmp_path):
    unstable = PUT + '[finite_difference]\nscheme = "explicit"\ngrid = [400]\nsteps = 2'
    assert "stable" in refusal("run", written(tmp_path, unstable), "--out", tmp_path / "out")


def test_failed_samples_are_counted_and_give_status_1_until_a_run_mends_them(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "MODELS", dict(registry.MODELS))
    monkeypatch.chdir(tmp_path)
    text = PUT.replace("black_scholes", "fading").replace("A put", "<script>")
    text = text.replace(
        "volatility = { low = 0.15, high = 0.4 }", "height = { low = 0.2, high = 0.6 }"
    )
    text += "enabled = false\n[finite_difference]\ntolerance = 0.01"
    code = "import os\n" + PLUGIN.replace("> 0.5", '> 0.5 and not os.path.exists("limits")')
    plugin, out = written(tmp_path, code, "fading.py"), tmp_path / "out"
    run = ("run", written(tmp_path, text), "--out", out, "--plugin", plugin)
    command(*run, status=1)
    samples = surrogate.load_samples(out / "samples.nc")
    failing = samples["height"] > 0.5
    assert figures(out)["methods"]["finite_difference"]["failed"] == failing.sum() > 0
    assert figures(out)["surrogate"]["training_points"] == (~failing[:40]).sum()
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;too&lt;/b&gt; high" in page
    assert "<script>" not in page

    assert "Fitting" not in command(*run, status=1).stderr
    (tmp_path / "limits").touch()
    command(*run)
    assert figures(out)["methods"]["finite_difference"]["failed"] == 0
    assert figures(out)["surrogate"]["training_points"] == 40


@pytest.mark.parametrize("flag", ["--search", "--no-search", "--hunt", "--no-hunt"])
def test_the_search_has_two_names(copy, finished, monkeypatch, flag):
    asked, fitted = {}, surrogate.load(finished[0] / "surrogate.nc")
    monkeypatch.setattr(surrogate, "fit", lambda _, **settings: asked.update(settings) or fitted)
    command("fit", copy, flag)
    assert asked["search"] is not flag.startswith("--no-")
