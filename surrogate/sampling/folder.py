"""An output folder: one study, one writer at a time, and every price kept as it arrives."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import xarray as xr

from pricing_core import InputError
from surrogate.runs.checkpoints import Checkpoints, checkpoints_in
from surrogate.runs.identity.release import this_release
from surrogate.sampling.dataset import labels_of
from surrogate.sampling.identity import Identity
from surrogate.sampling.labeller import Records, merge, releases_of
from surrogate.sampling.samples import load_samples
from surrogate.storage import netcdf
from surrogate.storage.files import PathLike, write_bytes

SAMPLES, SURROGATE = "samples.nc", "surrogate.nc"
REPORT, FIGURES = "report.html", "report.json"
CHECKPOINTS = "checkpoints"

_RESULTS = (SAMPLES, SURROGATE, REPORT, FIGURES)
_WAYS_OUT = "choose another folder, or replace it with --force (force=True in Python)"


@contextmanager
def locked(path: PathLike) -> Iterator["Folder"]:
    """The folder, for this process alone, however the last one to hold it ended."""
    with checkpoints_in(path, CHECKPOINTS) as checkpoints:
        yield Folder(Path(path), checkpoints)


class Folder:
    """Every label is in `samples.nc` or in a file of `checkpoints/`, and never only in memory."""

    def __init__(self, path: Path, checkpoints: Checkpoints) -> None:
        self.path, self.checkpoints = path, checkpoints
        self._marker = checkpoints.folder / "study.json"

    def adopt(self, identity: Identity, force: bool) -> Records:
        """Make this the folder of a study, and return what it has of that study's labels.

        `force` clears it of another study, and of prices that may be stale: another release's,
        or those of code that cannot all be compared.
        """
        try:
            labels = self._labels(identity)
            priced_by = releases_of(chain.from_iterable(map(dict.values, labels.values())))
            in_the_way = force and bool(priced_by - {this_release()} or identity.opaque)
        except InputError as fault:
            if not force:
                raise InputError(f"{str(fault).partition('; ')[0]}; {_WAYS_OUT}") from None
            in_the_way = True
        if in_the_way:
            # The marker goes last, so that a kill leaves nothing under another study's name.
            results = (self.path / name for name in _RESULTS)
            for file in (*results, *self.checkpoints.files(), self._marker):
                file.unlink(missing_ok=True)
            labels = {}
        self.checkpoints.sweep()
        self.mark(identity)
        return labels

    def mark(self, identity: Identity) -> None:
        self.checkpoints.check_held()
        write_bytes(self._marker, identity.to_json().encode())

    def samples_of(self, study_json: str) -> xr.Dataset | None:
        """The finished samples, if they are of this very study, counts and all."""
        if not (self.path / SAMPLES).exists():
            return None
        samples = load_samples(self.path / SAMPLES)
        return samples if samples.attrs["study"] == study_json else None

    def finish(self, samples: xr.Dataset, labels: Records) -> None:
        """Write the samples. Labels that they leave out, as after lowering a count, stay here."""
        used = labels_of(samples)
        spare = {point: kept for point, kept in labels.items() if kept.keys() - used.get(point, {})}
        with self.checkpoints.replaced_by(spare):
            netcdf.write(samples, self.path / SAMPLES, "samples")

    def _labels(self, identity: Identity) -> Records:
        """The labels in `samples.nc` and the checkpoints. Raises at another study's."""
        samples = load_samples(self.path / SAMPLES) if (self.path / SAMPLES).exists() else None
        claims = [] if samples is None else [samples.attrs.get("identity", "")]
        claims += [self._marker.read_bytes()] if self._marker.exists() else []
        contents = [name for name in _RESULTS if (self.path / name).exists()]
        contents += [CHECKPOINTS] if self.checkpoints.files() else []
        if contents and not claims:
            raise InputError(f"{self.path} holds {contents[0]} from an unknown study")
        try:
            differs = identity.match([dict(json.loads(claim)) for claim in claims])
        except (ValueError, TypeError):
            differs = "its description cannot be read"
        if differs:
            raise InputError(f"{self.path} holds a different study: {differs}")
        labels = {} if samples is None else labels_of(samples)
        for point, by_method in self.checkpoints.read():
            merge(labels, {tuple(point): by_method})
        return labels
