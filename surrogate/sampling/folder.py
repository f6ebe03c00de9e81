"""An output folder: one study, one writer at a time, and every price kept as it arrives."""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr
from filelock import FileLock, Timeout

from pricing_core import InputError
from surrogate.sampling.identity import Identity, difference
from surrogate.sampling.layout import labels_of
from surrogate.sampling.rows import Labels, merge
from surrogate.storage import netcdf
from surrogate.storage.files import PARTIAL_SUFFIX, PathLike, write_bytes
from surrogate.storage.samples import load_samples

SAMPLES, SURROGATE = "samples.nc", "surrogate.nc"
REPORT, FIGURES = "report.html", "report.json"
LOCK = ".lock"

_RESULTS = (SAMPLES, SURROGATE, REPORT, FIGURES)
_WAYS_OUT = "choose another folder, or replace it with --force (force=True in Python)"


@contextmanager
def locked(path: PathLike) -> Iterator["Folder"]:
    """The folder, for this process alone. The system frees the lock however the process ends."""
    folder = Path(path)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder for the results")
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run; wait for it to end, or choose another folder"
        ) from None
    try:
        yield Folder(folder)
    finally:
        lock.release()


class Folder:
    """Every label is in `samples.nc` or in a file of `checkpoints/`, and never only in memory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._checkpoints = path / "checkpoints"
        self._marker = self._checkpoints / "study.json"

    def adopt(self, identity: Identity, force: bool) -> Labels:
        """Make this the folder of a study, and return what it has of that study's labels."""
        try:
            labels = self._finished_labels(identity)
        except InputError as fault:
            if not force:
                raise InputError(f"{str(fault).partition('; ')[0]}; {_WAYS_OUT}") from None
            # The marker goes last, so that a kill leaves nothing under another study's name.
            for file in (*(self.path / name for name in _RESULTS), *self._chunks(), self._marker):
                file.unlink(missing_ok=True)
            labels = {}
        for folder in (self.path, self._checkpoints):
            for abandoned in folder.glob(f".*{PARTIAL_SUFFIX}"):
                abandoned.unlink()
        write_bytes(self._marker, json.dumps(identity, indent=1).encode())
        for chunk in self._chunks():
            merge(labels, _read_chunk(chunk))
        return labels

    def samples_of(self, study_json: str) -> xr.Dataset | None:
        """The finished samples, if they are of this very study, counts and all."""
        if not (self.path / SAMPLES).exists():
            return None
        samples = load_samples(self.path / SAMPLES)
        return samples if samples.attrs["study"] == study_json else None

    def keep(self, labels: Labels) -> None:
        if labels:
            file = self._checkpoints / f"chunk-{secrets.token_hex(8)}.json"
            write_bytes(file, json.dumps(list(labels.items())).encode())

    def finish(self, samples: xr.Dataset, labels: Labels) -> None:
        """Write the samples. Labels that they leave out, as after lowering a count, stay here."""
        chunks, used = self._chunks(), labels_of(samples)
        self.keep({p: found for p, found in labels.items() if found.keys() - used.get(p, {})})
        netcdf.write(samples, self.path / SAMPLES, "samples")
        for chunk in chunks:
            chunk.unlink()

    def _chunks(self) -> list[Path]:
        return sorted(self._checkpoints.glob("chunk-*.json"))

    def _finished_labels(self, identity: Identity) -> Labels:
        """The labels in `samples.nc`. Raises if anything here is not from this study."""
        samples = load_samples(self.path / SAMPLES) if (self.path / SAMPLES).exists() else None
        claims = [] if samples is None else [samples.attrs.get("identity", "")]
        claims += [self._marker.read_bytes()] if self._marker.exists() else []
        contents = [name for name in _RESULTS if (self.path / name).exists()]
        contents += ["checkpoints"] if self._chunks() else []
        if contents and not claims:
            raise InputError(f"{self.path} holds {contents[0]} from an unknown study")
        for claim in claims:
            try:
                differs = difference(dict(json.loads(claim)), identity)
            except (ValueError, TypeError):
                differs = "its description cannot be read"
            if differs:
                raise InputError(f"{self.path} holds a different study: {differs}")
        return {} if samples is None else labels_of(samples)


def _read_chunk(file: Path) -> Labels:
    try:
        return {tuple(point): dict(found) for point, found in json.loads(file.read_bytes())}
    except (ValueError, TypeError):
        return {}  # a damaged checkpoint costs only the time to price its points again
