"""An output folder: one study, one writer at a time, and every price kept as it arrives."""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from pricing_core import InputError
from surrogate.runs.identity.release import this_release
from surrogate.runs.lock import LOCK, Check, exclusive
from surrogate.sampling.chunks import Records, merge, releases_of
from surrogate.sampling.dataset import labels_of
from surrogate.sampling.identity import Identity
from surrogate.sampling.samples import load_samples
from surrogate.storage import netcdf
from surrogate.storage.files import PARTIAL_SUFFIX, PathLike, write_bytes

__all__ = ["CHECKPOINTS", "FIGURES", "LOCK", "REPORT", "SAMPLES", "SURROGATE", "Folder", "locked"]

SAMPLES, SURROGATE = "samples.nc", "surrogate.nc"
REPORT, FIGURES = "report.html", "report.json"
CHECKPOINTS = "checkpoints"

_RESULTS = (SAMPLES, SURROGATE, REPORT, FIGURES)
_WAYS_OUT = "choose another folder, or replace it with --force (force=True in Python)"


@contextmanager
def locked(path: PathLike) -> Iterator["Folder"]:
    """The folder, for this process alone, however the last one to hold it ended."""
    folder = Path(path)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder for the results")
    folder.mkdir(parents=True, exist_ok=True)
    with exclusive(folder) as check_held:
        yield Folder(folder, check_held)


class Folder:
    """Every label is in `samples.nc` or in a file of `checkpoints/`, and never only in memory."""

    def __init__(self, path: Path, check_held: Check) -> None:
        self.path = path
        self._check_held = check_held
        self._checkpoints = path / CHECKPOINTS
        self._marker = self._checkpoints / "study.json"

    def adopt(self, identity: Identity, force: bool) -> Records:
        """Make this the folder of a study, and return what it has of that study's labels.

        `force` clears it of another study, and of prices that may be stale: another release's,
        or those of code that cannot all be compared.
        """
        try:
            labels = self._labels(identity)
            priced_by = releases_of(label for found in labels.values() for label in found.values())
            in_the_way = force and bool(priced_by - {this_release()} or identity.opaque)
        except InputError as fault:
            if not force:
                raise InputError(f"{str(fault).partition('; ')[0]}; {_WAYS_OUT}") from None
            in_the_way = True
        if in_the_way:
            # The marker goes last, so that a kill leaves nothing under another study's name.
            for file in (*(self.path / name for name in _RESULTS), *self._chunks(), self._marker):
                file.unlink(missing_ok=True)
            labels = {}
        for folder in (self.path, self._checkpoints):
            for abandoned in folder.glob(f".*{PARTIAL_SUFFIX}"):
                abandoned.unlink()
        self.mark(identity)
        return labels

    def mark(self, identity: Identity) -> None:
        self._check_held()
        write_bytes(self._marker, identity.to_json().encode())

    def samples_of(self, study_json: str) -> xr.Dataset | None:
        """The finished samples, if they are of this very study, counts and all."""
        if not (self.path / SAMPLES).exists():
            return None
        samples = load_samples(self.path / SAMPLES)
        return samples if samples.attrs["study"] == study_json else None

    def keep(self, labels: Records) -> None:
        if labels:
            self._check_held()
            file = self._checkpoints / f"chunk-{secrets.token_hex(8)}.json"
            write_bytes(file, json.dumps(list(labels.items())).encode())

    def finish(self, samples: xr.Dataset, labels: Records) -> None:
        """Write the samples. Records that they leave out, as after lowering a count, stay here."""
        chunks, used = self._chunks(), labels_of(samples)
        self.keep({p: found for p, found in labels.items() if found.keys() - used.get(p, {})})
        self._check_held()
        netcdf.write(samples, self.path / SAMPLES, "samples")
        for chunk in chunks:
            chunk.unlink()

    def _chunks(self) -> list[Path]:
        return sorted(self._checkpoints.glob("chunk-*.json"))

    def _labels(self, identity: Identity) -> Records:
        """Those in `samples.nc` and the checkpoints. Raises if any is not from this study."""
        samples = load_samples(self.path / SAMPLES) if (self.path / SAMPLES).exists() else None
        claims = [] if samples is None else [samples.attrs.get("identity", "")]
        claims += [self._marker.read_bytes()] if self._marker.exists() else []
        contents = [name for name in _RESULTS if (self.path / name).exists()]
        contents += [CHECKPOINTS] if self._chunks() else []
        if contents and not claims:
            raise InputError(f"{self.path} holds {contents[0]} from an unknown study")
        try:
            differs = identity.match([dict(json.loads(claim)) for claim in claims])
        except (ValueError, TypeError):
            differs = "its description cannot be read"
        if differs:
            raise InputError(f"{self.path} holds a different study: {differs}")
        labels = {} if samples is None else labels_of(samples)
        for chunk in self._chunks():
            merge(labels, _read_chunk(chunk))
        return labels


def _read_chunk(file: Path) -> Records:
    try:
        return {tuple(point): dict(found) for point, found in json.loads(file.read_bytes())}
    except (ValueError, TypeError):
        return {}  # a damaged checkpoint costs only the time to price its points again
