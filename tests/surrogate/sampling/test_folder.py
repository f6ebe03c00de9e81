import errno
import itertools
import os
import shutil
from functools import partial

import pytest

from pricing_core import InputError
from surrogate import load_samples, sample
from surrogate.sampling.folder import locked
from tests.surrogate.examples import Wave, assert_same_prices, put_study, wave_study


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def newly_priced(folder, **changes):
    pricer = Wave()
    samples = sample(wave_study(pricer, **changes), folder)
    assert_same_prices(samples, sample(wave_study(Wave(), **changes)))
    assert_same_prices(samples, load_samples(folder / "samples.nc"))
    return len(pricer.calls)


def test_only_what_is_new_is_priced(tmp_path):
    assert newly_priced(tmp_path) == 140
    assert newly_priced(tmp_path, name="Renamed", surrogate={"kernels": ["matern52"]}) == 0
    assert newly_priced(tmp_path, design={"samples": 130, "validation": 25}) == 35
    assert newly_priced(tmp_path, design={"samples": 10}) == 0
    assert newly_priced(tmp_path, design={"samples": 130}) == 0
    shutil.rmtree(tmp_path / "checkpoints")
    assert newly_priced(tmp_path, design={"samples": 131}) == 1


def test_a_method_given_more_points_leaves_the_other_prices_alone(tmp_path):
    few = sample(put_study(finite_difference={"samples": 5}), tmp_path)
    more = sample(put_study(), tmp_path)
    assert more["mc_seconds"].equals(few["mc_seconds"])
    assert_same_prices(more, sample(put_study()))


@pytest.mark.parametrize("fault", [KeyboardInterrupt, MemoryError])
def test_an_interrupted_run_resumes(tmp_path, fault):
    with pytest.raises(fault):
        sample(wave_study(Wave(fault, at=60)), tmp_path, workers=1)
    assert not (tmp_path / "samples.nc").exists()
    assert 0 < newly_priced(tmp_path) <= 80


@pytest.mark.parametrize("writes", [0, 30, 71])
def test_a_run_resumes_after_a_full_disk(tmp_path, monkeypatch, writes):
    counter = itertools.count()

    def fsync(_):
        if next(counter) >= writes:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(OSError, match="No space"):
            sample(wave_study(Wave()), tmp_path)
    assert not list(tmp_path.rglob("*.partial"))
    # The first write marks the folder, and each further one keeps a chunk of two points.
    assert newly_priced(tmp_path) == 140 - 2 * max(writes - 1, 0)


def test_a_damaged_checkpoint_is_priced_again(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        sample(wave_study(Wave(KeyboardInterrupt, at=60)), tmp_path, workers=1)
    for chunk in tmp_path.rglob("chunk-*"):
        chunk.write_bytes(chunk.read_bytes()[:50])
    assert newly_priced(tmp_path) == 140


@pytest.mark.parametrize("finished", [True, False])
@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"inputs": {"y": (1, 3)}}, r"y is \[1.0, 2.0\] there and \[1.0, 3.0\] here"),
        ({"design": {"seed": 1}}, "seed is 0 there and 1 here"),
        ({"pricer": lambda x, y: x}, "the code of the pricer"),
    ],
)
def test_another_study_is_neither_mixed_in_nor_overwritten(tmp_path, finished, changes, named):
    if finished:
        sample(wave_study(Wave()), tmp_path)
    else:
        with pytest.raises(KeyboardInterrupt):
            sample(wave_study(Wave(KeyboardInterrupt, at=60)), tmp_path, workers=1)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "report.html").write_text("of the first study")
    before, other = contents(tmp_path), wave_study(Wave()).replace(**changes)
    with pytest.raises(InputError, match=f"different study: .*{named}.*--force"):
        sample(other, tmp_path)
    assert contents(tmp_path) == before
    assert_same_prices(sample(other, tmp_path, force=True), sample(other))
    assert (tmp_path / "notes.txt").exists()
    assert not (tmp_path / "report.html").exists()


def _scaled(factor):
    return lambda x, y: factor * x


@pytest.mark.parametrize("bind", [_scaled, lambda factor: partial(lambda k, x, y: k * x, factor)])
def test_the_numbers_that_a_function_is_bound_to_are_part_of_the_study(tmp_path, bind):
    for _ in range(2):
        sample(wave_study(bind(2)), tmp_path)
    with pytest.raises(InputError, match="the code of the pricer"):
        sample(wave_study(bind(3)), tmp_path)


def test_a_methods_settings_are_part_of_the_study(tmp_path):
    sample(put_study(), tmp_path)
    sample(put_study(model={"dividend_yield": 0}), tmp_path)
    with pytest.raises(InputError, match="paths is 2000 there and 3000 here"):
        sample(put_study(monte_carlo={"paths": 3000}), tmp_path)


@pytest.mark.parametrize("name", ["samples.nc", "surrogate.nc"])
def test_results_of_unknown_origin_are_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("someone's work")
    with pytest.raises(InputError, match=f"{name}.*--force"):
        sample(wave_study(Wave()), tmp_path)
    assert (tmp_path / name).read_text() == "someone's work"


def test_two_runs_cannot_share_a_folder_even_by_force(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="in use by another run"):
        sample(wave_study(Wave()), tmp_path, force=True)
    assert newly_priced(tmp_path) == 140
