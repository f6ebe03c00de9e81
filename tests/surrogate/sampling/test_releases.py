"""Folders that outlive an upgrade. Those in `first_release` were written by commit 26b7677."""

import json
import shutil
from pathlib import Path

import pytest

from pricing_core import InputError, registry
from surrogate import Study, load_samples, sample
from surrogate.cli.options import load_plugins
from surrogate.runs.identity import release
from tests.surrogate.examples import PLUGIN, Wave, assert_same_prices, wave_study, written

STORED = Path(__file__).parent / "first_release"


def stored(name, tmp_path):
    return Study.from_toml(STORED / f"{name}.toml"), shutil.copytree(STORED / name, tmp_path / name)


def test_a_finished_folder_keeps_its_prices_and_says_whose_they_are(tmp_path):
    study, out = stored("put", tmp_path)
    before = load_samples(out / "samples.nc")
    with pytest.warns(UserWarning, match="holds prices by an earlier release.*--force"):
        assert sample(study, out).identical(before)
    with pytest.warns(UserWarning, match="holds prices by an earlier release"):
        assert_same_prices(sample(study.replace(name="Renamed"), out), before)


def test_an_asians_folder_keeps_its_paths_and_gains_the_solvers_prices_as_it_grows(tmp_path):
    (study, out), left = stored("asian", tmp_path), []
    before = load_samples(out / "samples.nc")
    with pytest.warns(UserWarning, match="holds prices by an earlier release"):
        same = sample(study, out, progress=lambda _, done, total: left.append(total - done))
    assert same.identical(before)
    assert not any(left)
    with pytest.warns(UserWarning, match="mixes prices"):
        after = sample(study.replace(design={"validation": 3}), out)
    assert (after.mc_price[:-1] == before.mc_price).all()
    assert (abs(after.fd_price - after.mc_price) < 4 * after.mc_error).all()


def test_a_mixture_is_said_every_time_until_force_prices_it_all_again(tmp_path):
    study, out = stored("put", tmp_path)
    before, larger = load_samples(out / "samples.nc"), study.replace(design={"validation": 12})
    for _ in range(2):
        with pytest.warns(UserWarning, match="mixes prices by .* and an earlier release"):
            mixed = sample(larger, out)
    assert_same_prices(mixed.isel(sample=slice(60)), before)
    fresh = sample(larger, out, force=True)
    assert json.loads(fresh.attrs["releases"]) == [release.this_release()]
    assert_same_prices(fresh, sample(larger))


def test_checkpoints_know_their_release_though_the_version_number_stays(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(release, "_SOURCE", "0123456789ab")
        with pytest.raises(KeyboardInterrupt):
            sample(wave_study(Wave(KeyboardInterrupt, at=60)), tmp_path, workers=1)
    with pytest.warns(UserWarning, match=r"mixes prices by .*\+0123456789ab"):
        sample(wave_study(Wave()), tmp_path)


def test_a_plugin_is_matched_by_the_source_that_the_first_release_recorded(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "MODELS", dict(registry.MODELS))
    load_plugins([written(tmp_path, PLUGIN.replace("1 + time", "2 + time"), "edited.py")])
    study, out = stored("fading", tmp_path)
    with pytest.raises(InputError, match="the code of fading has changed"):
        sample(study, out)
    load_plugins([written(tmp_path, PLUGIN, "fading.py")])
    with pytest.warns(UserWarning, match="earlier release.*functions and constants that your code"):
        assert_same_prices(sample(study, out), load_samples(STORED / "fading/samples.nc"))
