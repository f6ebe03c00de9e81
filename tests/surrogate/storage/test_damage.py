"""A damaged or edited file gives what was saved, or one line that says why not."""

import json
import os
from pathlib import Path
from random import Random

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import surrogate
from pricing_core import InputError
from surrogate.storage import netcdf, sandbox
from tests.surrogate.examples import put_study
from tests.surrogate.storage import edits

LOADERS = {"samples": surrogate.load_samples, "surrogate": surrogate.load}
FORMAT_1 = {
    "samples": Path(__file__).parent / "samples_format_1.nc",
    "surrogate": Path(__file__).parents[1] / "prediction/format_1/european.nc",
}
either_kind = pytest.mark.parametrize("kind", LOADERS)
seeded = st.integers(0, 2**32).map(Random)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    study = put_study(design={"samples": 12, "calibration": 3}, monte_carlo={"paths": 200})
    samples = surrogate.sample(study, folder, workers=1)
    surrogate.fit(samples, kernel="matern52").save(folder / "surrogate.nc")
    return {kind: folder / f"{kind}.nc" for kind in LOADERS}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("changed") / "changed.nc"


def contents_of(kind, file):
    loaded = LOADERS[kind](file)
    if kind == "samples":
        return loaded
    return loaded.predict(**loaded.box.centre).assign_attrs(details=json.dumps(loaded.details))


def refusal(work):
    """The message of the `InputError` that `work` raises, if it does."""
    try:
        work()
    except InputError as fault:
        return str(fault)
    return None


@either_kind
@settings(max_examples=150)
@given(st.sampled_from([edits.flipped, edits.truncated, edits.overwritten]), seeded)
def test_damage_never_changes_what_is_loaded(saved, file, kind, damage, random):
    file.write_bytes(damage(saved[kind].read_bytes(), random))
    message = refusal(lambda: LOADERS[kind](file))
    if message is None:
        assert contents_of(kind, file).identical(contents_of(kind, saved[kind]))
    else:
        assert message.startswith(f"{file} is ")
        assert "\n" not in message


@either_kind
@settings(max_examples=20)
@given(seeded)
def test_an_edited_file_can_be_used_or_is_refused_in_one_line(saved, file, kind, random):
    edits.save_sealed(edits.edited(xr.load_dataset(saved[kind]), random), file)
    use = {"samples": edits.use_samples, "surrogate": edits.use_surrogate}[kind]
    assert "\n" not in (refusal(lambda: use(file)) or "")


@pytest.mark.parametrize("found", [b"validation", b"A put", b"black_scholes", b"TREE"])
def test_a_flipped_bit_is_noticed_in_strings_attributes_and_the_chunk_index(saved, file, found):
    content = bytearray(saved["samples"].read_bytes())
    content[content.index(found) + len(found) - 1 + 3 * (found == b"TREE")] ^= 1
    file.write_bytes(content)
    with pytest.raises(InputError, match=r"is damaged .*checksum"):
        surrogate.load_samples(file)


@either_kind
@pytest.mark.parametrize("lost", [1, 20, 100])
def test_a_file_that_lacks_its_last_bytes_is_called_truncated(saved, file, kind, lost):
    file.write_bytes(saved[kind].read_bytes()[:-lost])
    with pytest.raises(InputError, match="is truncated"):
        LOADERS[kind](file)


def test_samples_may_be_edited_and_saved_again_and_their_numbers_stay_guarded(saved, file):
    samples = surrogate.load_samples(saved["samples"]).isel(sample=slice(2, None))
    samples["fd_price"][0] = 0.641
    samples["fd_seconds"].attrs["units"] = "seconds"
    samples["fd_status"] = samples["fd_status"].where(samples["spot"] < 100, "failed: by hand")
    samples["fd_remarks"] = ("remark", ["one", "two"])
    samples.attrs["desk"] = "Zürich"
    samples.to_netcdf(file, engine="h5netcdf")
    assert surrogate.load_samples(file).identical(samples)

    content = bytearray(file.read_bytes())
    content[content.index(np.float64(0.641).tobytes()) + 6] ^= 0x10  # makes it 1.282
    file.write_bytes(content)
    with pytest.raises(InputError, match="is damaged"):
        surrogate.load_samples(file)


@either_kind
def test_a_file_may_be_added_to_in_place(saved, file, kind):
    file.write_bytes(saved[kind].read_bytes())
    with h5py.File(file, "r+") as handle:
        handle.attrs["approved"] = "yes"
        handle["weights_of_the_desk"] = [1.0, 2.0]
        handle.create_group("notes")
    key = {"samples": "fd_price", "surrogate": "price"}[kind]
    assert contents_of(kind, file)[key].equals(contents_of(kind, saved[kind])[key])


@either_kind
def test_a_file_as_it_was_written_needs_no_child_process(saved, kind, monkeypatch):
    monkeypatch.setattr(netcdf, "check_readable", lambda *_: pytest.fail("a child was started"))
    LOADERS[kind](saved[kind])


def test_a_file_opens_where_no_child_can_be_started(monkeypatch):
    monkeypatch.setattr(sandbox, "_readable", set())
    monkeypatch.setattr("sys.executable", os.devnull)
    assert surrogate.load_samples(FORMAT_1["samples"]).sizes["sample"] == 60


@either_kind
def test_a_heap_that_hdf5_would_walk_for_ever_is_refused(file, kind):
    content = bytearray(FORMAT_1[kind].read_bytes())
    first = content.index(b"GCOL") + 16
    content[first : first + 16] = bytes(16)  # free space of no size, so the walk stands still
    file.write_bytes(content)
    with pytest.raises(InputError, match="is damaged"):
        LOADERS[kind](file)


@either_kind
@pytest.mark.parametrize("circular", [False, True])
def test_groups_that_are_linked_twice_are_refused(saved, file, kind, circular):
    file.write_bytes(saved[kind].read_bytes())
    with h5py.File(file, "r+") as handle:
        group = handle
        for _ in range(60):
            inner = group.create_group("a")
            group["b"] = handle if circular else inner
            group = inner
    with pytest.raises(InputError, match=r"damaged \(its group '.' is linked twice"):
        LOADERS[kind](file)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("scores_matern52", lambda scores: scores - 1e3, "holds -.*not a number from 0 up"),
        ("scores_matern52", lambda scores: scores * np.nan, "holds nan"),
        ("scores_matern52", lambda scores: scores[::-1], "not in increasing order"),
        ("weights_0", lambda weights: weights * np.inf, "weights_0 .* not finite"),
    ],
)
def test_numbers_that_no_fit_gives_are_refused(saved, file, name, change, message):
    dataset = xr.load_dataset(saved["surrogate"])
    dataset[name].values = change(dataset[name].values)
    edits.save_sealed(edits.with_checksum(dataset), file)
    with pytest.raises(InputError, match=f"damaged .*{message}"):
        surrogate.load(file)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("domain", "120.0", "150.0", "different ranges"),
        ("domain", "0.03", "0.05", "hold rate at different values"),
        ("domain", '"money": ["spot"', '"money": ["option"', r"domain.money\[0\] is 'option'"),
        ("details", '"kernel": "matern52"', '"kernel": "cubic"', "details.kernel is 'cubic'"),
        ("details", '"bound_note"', '"note"', "details lacks bound_note"),
        ("formula", '"price_matern52"', '"price"', "lacks price_matern52"),
    ],
)
def test_parts_of_a_surrogate_that_do_not_fit_are_named(saved, file, name, old, new, message):
    dataset = xr.load_dataset(saved["surrogate"])
    dataset.attrs[name] = dataset.attrs[name].replace(old, new)
    edits.save_sealed(edits.with_checksum(dataset), file)
    with pytest.raises(InputError, match=f"damaged .*{message}"):
        surrogate.load(file)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.assign(fd_price=s.fd_price.astype(str)), "fd_price holds .*, not numbers"),
        (lambda s: s.assign(split=s["round"]), "split holds int.*, not text"),
        (lambda s: s.assign(spot=s.spot.expand_dims(day=2)), "spot has the dimensions"),
        (lambda s: s.assign(fd_error=-s.fd_error), "fd_error is -"),
        (lambda s: s.assign(fd_seconds=s.fd_seconds + np.inf), "fd_seconds is inf"),
        (lambda s: s.assign_attrs(seed="seven"), "seed is 'seven'"),
        (lambda s: s.assign_attrs(study="[]"), r"study is \[\], not a table"),
        (lambda s: s.assign_attrs(rounds="{}"), "rounds lacks target_error"),
        (lambda s: s.assign_attrs(box=s.box.replace("120.0", "70")), r"spot is \[80.0, 70\]"),
    ],
)
def test_a_bad_edit_of_the_samples_is_named_in_a_file_or_in_memory(saved, file, change, message):
    samples = change(surrogate.load_samples(saved["samples"]))
    edits.save_sealed(samples.drop_encoding(), file)
    for use in (
        lambda: surrogate.load_samples(file),
        lambda: surrogate.fit(samples),
        lambda: surrogate.report(surrogate.load(saved["surrogate"]), samples),
    ):
        with pytest.raises(InputError, match=message):
            use()


def test_a_validation_point_outside_the_box_is_named(saved):
    samples = surrogate.load_samples(saved["samples"])
    samples["spot"][-1] = 500
    with pytest.raises(InputError, match="at a validation point spot is 500"):
        surrogate.report(surrogate.load(saved["surrogate"]), samples)


@pytest.mark.parametrize("place", [6, 33], ids=["count", "offset"])
def test_a_chunk_that_its_index_has_lost_is_not_read_as_nan(saved, file, place):
    surrogate.load_samples(saved["samples"])[["spot", "volatility", "split"]].to_netcdf(
        file, engine="h5netcdf"
    )
    content = bytearray(file.read_bytes())
    content[content.index(b"TREE\x01") + place] ^= 1
    file.write_bytes(content)
    with pytest.raises(InputError, match="is damaged"):
        surrogate.load_samples(file)
