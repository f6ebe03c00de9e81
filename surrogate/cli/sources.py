"""Which files the arguments of `fit` and `report` stand for, and where the results go."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import surrogate
from pricing_core import InputError
from surrogate.cli import job
from surrogate.cli.console import say
from surrogate.cli.options import Keywords
from surrogate.readers.files.table import is_table
from surrogate.readers.files.writing import check_writable
from surrogate.readers.known_prices import read_prices
from surrogate.runs.lock import LOCK
from surrogate.sampling.folder import REPORT, SAMPLES, SURROGATE, locked
from surrogate.sampling.samples import box_of
from surrogate.storage import netcdf
from surrogate.studies.box import Box


@contextmanager
def training_data(
    source: Path, out: Path | None, reading: Keywords, force: bool
) -> Iterator[tuple[Any, Path]]:
    """What to fit, and the file to save the surrogate in."""
    if reading and not is_table(source):
        raise InputError(f"{source} is not a table; leave out the options for reading one")
    if _is_study(source):
        folder = _study_folder(source, out)
        with job.sampled(source, folder, None, None, force) as samples:
            yield samples, folder / SURROGATE
        return
    file = source / SAMPLES if source.is_dir() else source
    target = _target(out or file.parent, SURROGATE)
    data = _read_prices(file, **reading)
    with _claim(target.parent):
        if target.exists() and not force:
            _check_replaceable(target, None if is_table(source) else box_of(data))
        yield data, target


@contextmanager
def report_data(
    files: list[Path], out: Path | None
) -> Iterator[tuple[surrogate.Surrogate, Any, Path]]:
    """The surrogate, its samples, and the page to write."""
    if len(files) > 2:
        raise InputError(f"got {len(files)} files; give a folder, or a surrogate and its samples")
    if _is_study(files[0]):
        files = [_study_folder(files[0], out)]
    home = files[0] if files[0].is_dir() else files[0].parent
    given = {_kind(file): file for file in files if not file.is_dir()}
    if len(given) < sum(not file.is_dir() for file in files):
        raise InputError(f"{files[0]} and {files[1]} are of one kind; give a surrogate and samples")
    saved = given.get("surrogate", home / SURROGATE)
    page = _target(out or saved.parent, REPORT)
    if page.suffix == ".json":
        page = page.with_suffix(".html")
    fitted, samples = surrogate.load(saved), _read_prices(given.get("samples", home / SAMPLES))
    with _claim(page.parent):
        yield fitted, samples, page


def _read_prices(file: Path, **reading: Any) -> Any:
    return read_prices(file, say=say, **reading) if is_table(file) else surrogate.load_samples(file)


def _kind(file: Path) -> str:
    if is_table(file):
        return "samples"
    with netcdf.opened(file) as opened:
        return str(netcdf.attributes(opened)["kind"])


def _is_study(file: Path) -> bool:
    return file.suffix.lower() == ".toml"


def _study_folder(study: Path, out: Path | None) -> Path:
    if out is None or not (out / SAMPLES).exists():
        raise InputError(
            f"{study} has no samples in --out; run `surrogate sample {study} --out {out or 'DIR'}`"
        )
    return out


def _target(out: Path, default_name: str) -> Path:
    target = out / default_name if out.is_dir() or not out.suffix else out
    check_writable(target)
    return target


def _claim(folder: Path) -> AbstractContextManager[object]:
    """Lock a run's folder, and leave no lock file in any other."""
    return locked(folder) if (folder / LOCK).exists() else nullcontext()


def _check_replaceable(target: Path, box: Box | None) -> None:
    """A fit may replace one of the same box, and a table's fit (with no box) another table's."""
    try:
        old = surrogate.load(target)
        same = old.box == box if box else old.details["study"] is None
    except InputError:
        same = False
    if not same:
        raise InputError(
            f"{target} exists and may be from another study; choose another --out, or use --force"
        )
