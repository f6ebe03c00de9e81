"""A failure may be the machine's, so running again tries it again."""

import json
import math
import shutil

import pytest

from surrogate import load_samples, sample
from surrogate.sampling.folder import Folder
from surrogate.sampling.labeller import merge
from tests.surrogate.examples import assert_same_prices, wave_study


class Reader:
    """A pricer that needs a file wherever x is below 0.5, once it has been called `after` times."""

    def __init__(self, folder, after=0):
        self.calls, self._folder, self._after = [], folder, after

    def __call__(self, x, y):
        self.calls.append(x)
        if x < 0.5 and len(self.calls) > self._after:
            (self._folder / "curve").read_text()
        return math.sin(3 * x) * y


def failures(samples):
    return sum(status.startswith("failed") for status in samples["function_status"].values)


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("left", ["samples.nc", "checkpoints"])
def test_only_the_failed_samples_are_priced_again(tmp_path, monkeypatch, left, force):
    out = tmp_path / "out"
    with monkeypatch.context() as patch:
        if left == "checkpoints":
            patch.setattr(Folder, "finish", lambda *_: None)
        failed = failures(sample(wave_study(Reader(tmp_path)), out))
    if left == "samples.nc":
        shutil.rmtree(out / "checkpoints")
    (tmp_path / "curve").touch()
    pricer = Reader(tmp_path)
    mended = sample(wave_study(pricer), out, force=force)
    assert len(pricer.calls) == failed > 0
    assert_same_prices(mended, sample(wave_study(Reader(tmp_path))))
    assert_same_prices(mended, load_samples(out / "samples.nc"))


def test_failing_again_leaves_the_file_alone(tmp_path):
    failed = failures(sample(wave_study(Reader(tmp_path)), tmp_path))
    before, pricer = (tmp_path / "samples.nc").read_bytes(), Reader(tmp_path)
    sample(wave_study(pricer), tmp_path)
    assert len(pricer.calls) == failed
    assert (tmp_path / "samples.nc").read_bytes() == before
    assert not list(tmp_path.rglob("chunk-*"))


def test_a_retry_that_was_cut_short_is_not_lost(tmp_path, monkeypatch):
    sample(wave_study(Reader(tmp_path)), tmp_path)
    (tmp_path / "curve").touch()
    with monkeypatch.context() as patch:
        patch.setattr(Folder, "finish", lambda *_: None)
        sample(wave_study(Reader(tmp_path)), tmp_path)
    pricer = Reader(tmp_path)
    sample(wave_study(pricer), tmp_path)
    assert not pricer.calls
    assert failures(load_samples(tmp_path / "samples.nc")) == 0


@pytest.mark.parametrize("statuses", [("ok", "failed: no file"), ("failed: no file", "ok")])
def test_a_price_outranks_a_failure_whichever_checkpoint_is_read_first(statuses):
    labels = {}
    for status in statuses:
        merge(labels, {(1.0,): {"function": {"status": status}}})
    assert labels[1.0,]["function"]["status"] == "ok"


def test_rounds_that_failures_spoiled_end_as_if_there_had_been_none(tmp_path):
    def study():
        settings = {"target_error": 1e-12, "max_samples": 28, "kernels": ["matern52"]}
        design = {"samples": 12, "calibration": 0, "validation": 8}
        return wave_study(Reader(tmp_path, after=20), design=design, surrogate=settings)

    spoiled = sample(study(), tmp_path, workers=1)
    assert failures(spoiled) == failures(spoiled.isel(sample=spoiled["round"] > 0)) > 0
    (tmp_path / "curve").touch()
    mended, unbroken = sample(study(), tmp_path), sample(study())
    assert_same_prices(mended, unbroken)
    assert json.loads(mended.attrs["rounds"]) == json.loads(unbroken.attrs["rounds"])
