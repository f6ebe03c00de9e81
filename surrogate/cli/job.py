"""The three stages as the command line runs them: with progress, and with their files written."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import xarray as xr

import surrogate
from pricing_core import InputError
from surrogate.cli import summaries
from surrogate.cli.console import resumable, say, staged_progress
from surrogate.pipeline.sampling import sample_into
from surrogate.runs.identity.release import this_release
from surrogate.runs.identity.values import digest
from surrogate.runs.workers import workers_for
from surrogate.sampling.folder import CHECKPOINTS, FIGURES, REPORT, SAMPLES, SURROGATE, locked
from surrogate.sampling.samples import endings, methods_of, statuses_of
from surrogate.storage.files import write_bytes


@contextmanager
def sampled(
    file: Path, out: Path, workers: int | None, scheduler: str | None, force: bool
) -> Iterator[xr.Dataset]:
    """A study's samples. Its folder stays locked until the block ends."""
    study = surrogate.Study.from_toml(file)
    if out.suffix == ".nc" and not out.is_dir():
        raise InputError(f"--out is {out}; give a folder, to hold {SAMPLES} and the checkpoints")
    with workers_for(workers, scheduler) as pool, locked(out) as folder, resumable(out):
        with staged_progress() as progress:
            samples = sample_into(folder, study, pool, force, progress)
        _check_some_priced(samples)
        yield samples


def _check_some_priced(samples: xr.Dataset) -> None:
    """A method that fails everywhere was given a bad setting, which its message names."""
    for method in methods_of(samples):
        ended = endings(samples, method)
        if method != "formula" and not ended["ok"] + ended["inaccurate"]:
            reason = next(s for s in statuses_of(samples, method) if s != "skipped")
            raise InputError(
                f"{method} priced no sample (the first {reason}); "
                "put that right and run again, with --force if the study changes"
            )


def fit(samples: Any, target: Path, **settings: Any) -> "surrogate.Surrogate":
    say("Fitting the surrogate")
    fitted = surrogate.fit(samples, progress=lambda step: say(f"  {step}"), **settings)
    fitted.save(target)
    return fitted


def report(measure: Callable[[], "surrogate.Report"], page: Path) -> bool:
    """Write the page and its figures, show the verdict, and say whether no check fails."""
    say("Measuring its errors")
    written = measure()
    written.save(page)
    written.save(page.with_suffix(".json"))
    return _verdict(written.figures, page)


def fit_and_report(samples: xr.Dataset, out: Path, workers: int | None) -> bool:
    """`fit` and `report`, unless the folder is just as this release left it after both."""
    record = out / CHECKPOINTS / "results.txt"
    with suppress(FileNotFoundError):
        if record.read_bytes() == _state_of(out):
            say("The samples have not changed, so the surrogate and its report stand.")
            return _verdict(json.loads((out / FIGURES).read_bytes()), out / REPORT)
    from surrogate.pipeline.reference import background_for
    from surrogate.reporting.document import Reporter

    with background_for(samples, workers) as background:
        reporter = Reporter(samples, samples.attrs["train_on"], background)
        fitted = fit(samples, out / SURROGATE, workers=background)
        sound = report(lambda: reporter(fitted), out / REPORT)
    write_bytes(record, _state_of(out))
    return sound


def _state_of(out: Path) -> bytes:
    files = [digest((out / name).read_bytes()) for name in (SAMPLES, SURROGATE, REPORT, FIGURES)]
    return " ".join([this_release(), *files]).encode()


def _verdict(figures: Mapping[str, Any], page: Path) -> bool:
    summaries.show([*summaries.of_report(figures), ("Report", str(page))])
    return all(finding["status"] != "fails" for finding in figures["findings"])
