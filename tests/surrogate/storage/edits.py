"""Random damage and edits to a saved file, and all that a user then does with it."""

import copy
import json
import math

import numpy as np
import xarray as xr

import surrogate
from surrogate.cli.saved_files import info
from surrogate.prediction import contents
from surrogate.storage.netcdf import checksum_of

ODD_VALUES = (None, True, -1, 0, 3, 0.5, 1e300, 10**400, math.nan, math.inf, "", "x", "spot")
ODD_VALUES += ([], [1], ["x"], [2, 1], [[]], {}, {"x": 1}, "matern52", "heston", "american")
ODD_ATTRIBUTES = (-1, 0.5, math.nan, "", "x", "null", "[]", "{}", "3", [1, 2], ["a", "b"])


def flipped(content, random):
    damaged = bytearray(content)
    damaged[random.randrange(len(content))] ^= 1 << random.randrange(8)
    return bytes(damaged)


def truncated(content, random):
    return content[: random.randrange(len(content))]


def overwritten(content, random):
    start = random.randrange(len(content) - 512)
    return content[:start] + random.randbytes(1) * 512 + content[start + 512 :]


def edited(dataset, random):
    """A copy with one attribute or variable changed, and a surrogate's checksum to match."""
    dataset = dataset.copy(deep=True).drop_encoding()
    random.choice([_edit_json, _edit_json, _edit_attribute, _edit_variable])(dataset, random)
    return with_checksum(dataset) if "checksum" in dataset.attrs else dataset


def with_checksum(dataset):
    texts = {name: str(dataset.attrs.get(name)) for name in contents._TEXTS}
    arrays = {name: dataset[name].values for name in dataset if dataset[name].dtype.kind in "fiub"}
    return dataset.assign_attrs(checksum=contents._checksum(texts, arrays))


def save_sealed(dataset, file):
    """With a seal, which spares the loader its child process."""
    dataset.to_netcdf(file, engine="h5netcdf")
    content = file.read_bytes()
    file.write_bytes(content + checksum_of(content))


def _edit_json(dataset, random):
    name = random.choice([n for n, text in dataset.attrs.items() if str(text).startswith("{")])
    holder = whole = json.loads(dataset.attrs[name])
    while True:
        key = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (isinstance(holder[key], dict | list) and holder[key] and random.random() < 0.75):
            break
        holder = holder[key]
    if random.random() < 0.25:
        del holder[key]
    else:
        holder[key] = copy.deepcopy(random.choice(ODD_VALUES))
    dataset.attrs[name] = json.dumps(whole)


def _edit_attribute(dataset, random):
    name = random.choice(list(dataset.attrs))
    if random.random() < 0.25:
        del dataset.attrs[name]
    else:
        dataset.attrs[name] = random.choice(ODD_ATTRIBUTES)


def _edit_variable(dataset, random):
    name = random.choice(list(dataset))
    old = dataset[name]
    odd = random.choice([-1.0, 0.0, 1e300, math.nan, math.inf] if old.dtype.kind in "fi" else "x ")
    one = np.arange(old.size).reshape(old.shape) == random.randrange(old.size or 1)
    new = random.choice(
        [
            None,
            old.where(~one, odd),
            old.where(~one, odd),
            old.where(False, odd),
            old.copy(data=old.values[::-1]),
            old.astype(str),
            old.copy(data=np.ones(old.shape, dtype=random.choice([float, int, bool]))),
            old.expand_dims(further=2),
            old.rename({old.dims[0]: "further"}),
            xr.DataArray(1.0),
        ]
    )
    del dataset[name]
    if new is not None:
        dataset[name] = new


def use_samples(file, fitted=None):
    samples = surrogate.load_samples(file)
    info(file)
    surrogate.fit(samples, kernel="matern52")
    if fitted is not None:
        surrogate.report(fitted, samples, compare=False, workers=1)


def use_surrogate(file, samples=None):
    loaded = surrogate.load(file)
    info(file)
    centre = loaded.box.centre
    for fitted in loaded.candidates.values():
        fitted.predict(**centre)
        fitted.quote(**centre)
    beyond = {name: high + 0.01 * abs(high) for name, (_, high) in loaded.domain.items()}
    loaded.faults(**beyond)
    loaded.price(**beyond, outside="solve")
    loaded.price(**centre | loaded.held, outside="nan")
    if samples is not None:
        surrogate.report(loaded, samples, compare=False, workers=1)
