"""The three stages as the command line runs them: with progress, and with their files written."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

import surrogate
from pricing_core import InputError
from surrogate.cli import summaries
from surrogate.cli.console import say, staged_progress
from surrogate.sampling.driver import sample_into, workers_for
from surrogate.sampling.folder import REPORT, SAMPLES, SURROGATE, locked
from surrogate.sampling.layout import endings, methods_of, statuses_of

if TYPE_CHECKING:
    from surrogate import Surrogate

__all__ = ["REPORT", "SAMPLES", "SURROGATE", "fit", "report", "sampled"]


@contextmanager
def sampled(
    file: Path, out: Path, workers: int | None, scheduler: str | None, force: bool
) -> Iterator[xr.Dataset]:
    """A study's samples. Its folder stays locked until the block ends."""
    study = surrogate.Study.from_toml(file)
    if out.suffix == ".nc" and not out.is_dir():
        raise InputError(f"--out is {out}; give a folder, to hold {SAMPLES} and the checkpoints")
    with workers_for(workers, scheduler) as pool, locked(out) as folder:
        if pool.idle:
            say(f"Waiting for a worker to join; start one with `dask worker {scheduler}`.")
        try:
            with staged_progress() as progress:
                samples = sample_into(folder, study, pool, force, progress)
            _check_some_priced(samples)
            yield samples
        except KeyboardInterrupt:
            say(f"What is priced is kept in {out}; run the same command to resume.")
            raise


def _check_some_priced(samples: xr.Dataset) -> None:
    """A method that fails everywhere was given a bad setting, which its message names."""
    for method in methods_of(samples):
        ended = endings(samples, method)
        if method != "formula" and not ended["ok"] + ended["inaccurate"]:
            reason = next(s for s in statuses_of(samples, method) if s != "skipped")
            raise InputError(
                f"{method} priced no sample (the first {reason}); "
                "correct the study and run it with --force"
            )


def fit(samples: Any, target: Path, **settings: Any) -> "Surrogate":
    say("Fitting the surrogate")
    fitted = surrogate.fit(samples, progress=lambda step: say(f"  {step}"), **settings)
    fitted.save(target)
    return fitted


def report(fitted: "Surrogate", samples: Any, page: Path, workers: int | None) -> bool:
    """Write the page and its figures, show the verdict, and say whether no check fails."""
    say("Measuring its errors")
    written = surrogate.report(fitted, samples, workers=workers)
    written.save(page)
    written.save(page.with_suffix(".json"))
    summaries.show([*summaries.of_report(written.figures), ("Report", str(page))])
    return all(finding["status"] != "fails" for finding in written.figures["findings"])
