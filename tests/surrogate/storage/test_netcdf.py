from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import surrogate
from pricing_core import Formula, InputError
from surrogate.sampling.samples import box_of
from surrogate.storage import netcdf

FORMAT_1 = Path(__file__).parent / "samples_format_1.nc"


@pytest.fixture
def copy(tmp_path):
    file = tmp_path / "samples.nc"
    file.write_bytes(FORMAT_1.read_bytes())
    return file


def test_samples_of_format_1_open_with_their_prices_and_can_be_fitted():
    samples = surrogate.load_samples(FORMAT_1)
    box = box_of(samples)
    points = map(box.named, zip(*(samples[name].values for name in box.inputs), strict=True))
    exact = np.array([Formula().price(*box.build(point)).price for point in points])
    assert samples.attrs["format_version"] == 1
    assert samples["fd_price"].values == pytest.approx(exact, abs=2e-4)
    inputs = {name: samples[name].values for name in box.inputs}
    assert surrogate.fit(samples).price(**inputs) == pytest.approx(exact, abs=0.01)


def test_plain_xarray_opens_the_file_and_may_hold_it_open(copy):
    with xr.open_dataset(copy) as plain:
        assert plain.identical(surrogate.load_samples(copy))


@pytest.mark.parametrize("kept", [0, 3, 8, 40, 500, 5000, -1])
def test_a_truncated_file_is_called_truncated(copy, kept):
    copy.write_bytes(copy.read_bytes()[:kept])
    with pytest.raises(InputError, match="is truncated"):
        surrogate.load_samples(copy)


def test_a_foreign_file_is_called_foreign(tmp_path):
    (tmp_path / "text.nc").write_text("spot,price\n")
    xr.Dataset({"rain": ("day", [1.0])}).to_netcdf(tmp_path / "rain.nc", engine="h5netcdf")
    for name in ("text.nc", "rain.nc"):
        with pytest.raises(InputError, match="is a foreign file"):
            surrogate.load_samples(tmp_path / name)


def test_a_newer_file_is_called_newer(copy):
    with h5py.File(copy, "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(InputError, match=r"format_version 3, newer.*upgrade"):
        surrogate.load_samples(copy)


def test_the_other_kind_of_file_is_named():
    with pytest.raises(InputError, match="holds samples, not a surrogate"):
        netcdf.read(FORMAT_1, "surrogate")


def test_a_missing_variable_is_named(copy):
    netcdf.write(surrogate.load_samples(copy).drop_vars("spot"), copy, "samples")
    with pytest.raises(InputError, match=r"damaged.*spot"):
        surrogate.load_samples(copy)


def test_a_small_file_that_unpacks_past_the_limit_is_refused_unread(copy):
    with h5py.File(copy, "r+") as file:
        file.create_dataset("vast", shape=(10**11,), dtype=float, chunks=(1000,))
    with pytest.raises(InputError, match=r"unpacks to 800,.*above the limit"):
        surrogate.load_samples(copy)


def test_no_other_file_is_read_on_a_files_behalf(copy):
    with h5py.File(copy, "r+") as file:
        file["elsewhere"] = h5py.ExternalLink(str(FORMAT_1), "spot")
    with pytest.raises(InputError, match="stored elsewhere"):
        surrogate.load_samples(copy)


def test_a_lost_block_gives_samples_or_an_input_error(copy):
    whole = copy.read_bytes()
    for start in range(0, len(whole), len(whole) // 12):
        copy.write_bytes(whole[:start] + b"\xff" * 512 + whole[start + 512 :])
        with suppress(InputError):
            assert "split" in surrogate.load_samples(copy)
