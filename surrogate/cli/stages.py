"""The main job, `run`, and its stages one at a time."""

from pathlib import Path
from typing import Annotated

import typer

import surrogate
from surrogate.cli.options import (
    Force,
    Keywords,
    Scheduler,
    WorkerCount,
    argument,
    option,
    reads_table,
)

StudyFile = Annotated[Path, argument("STUDY", "A study file, in TOML.")]
OutFolder = Annotated[Path, option("DIR", "The folder for the results.")]


def run(
    study: StudyFile,
    out: OutFolder,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Price a study, fit a surrogate and report its errors. Run again, it resumes."""
    from surrogate.cli import job

    with job.sampled(study, out, workers, scheduler, force) as samples:
        sound = job.fit_and_report(samples, out, workers)
    raise typer.Exit(0 if sound else 1)


def sample(
    study: StudyFile,
    out: OutFolder,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Price a study's design, and write samples.nc. Run again, it resumes."""
    from surrogate.cli import job, summaries
    from surrogate.sampling.folder import SAMPLES
    from surrogate.sampling.samples import first_failure

    with job.sampled(study, out, workers, scheduler, force) as samples:
        summaries.show([*summaries.of_samples(samples), ("Samples", str(out / SAMPLES))])
    raise typer.Exit(1 if first_failure(samples) else 0)


@reads_table
def fit(
    source: Annotated[
        Path,
        argument(
            "SOURCE",
            "An output folder, a samples.nc, a table of inputs and prices, or a study file "
            "whose samples are in --out.",
        ),
    ],
    reading: Keywords,
    out: Annotated[
        Path | None, option("FILE|DIR", "Default: surrogate.nc beside the samples.")
    ] = None,
    kernel: Annotated[
        list[str] | None, option("NAME", "squared_exponential or matern52. Default: the better.")
    ] = None,
    train_on: Annotated[
        str | None,
        option(
            "METHOD",
            "formula, integral, binomial, finite_difference, monte_carlo, or both of the last "
            "two. The samples must have its prices, such as formula_price.",
        ),
    ] = None,
    coordinates: Annotated[
        str | None, option("KIND", "financial, or raw for the inputs as given.")
    ] = None,
    process: Annotated[str | None, option("KIND", "exact, or sparse for many prices.")] = None,
    precision: Annotated[
        str | None,
        option("KIND", "double, or single for faster prices that are too rough for an optimiser."),
    ] = None,
    search: Annotated[
        bool | None,
        typer.Option(
            "--search/--no-search",
            "--hunt/--no-hunt",
            help="Whether to search the box for the worst case. Default: yes.",
        ),
    ] = None,
    workers: WorkerCount = None,
    force: Force = False,
) -> None:
    """Fit a surrogate to samples or to your own table of prices, and write surrogate.nc."""
    from surrogate.cli import job, sources, summaries

    with sources.training_data(source, out, reading, force) as (samples, target):
        settings = {"kernel": kernel or None, "train_on": train_on, "coordinates": coordinates}
        settings |= {"process": process, "precision": precision}
        fitted = job.fit(samples, target, search=search, workers=workers, **settings)
    summaries.show([*summaries.of_fit(fitted), ("Surrogate", str(target))])


def report(
    files: Annotated[
        list[Path], argument("FILES", "An output folder, or a surrogate.nc and its samples.")
    ],
    out: Annotated[
        Path | None,
        option(
            "FILE.html|DIR",
            "The JSON goes beside the page. Default: report.html beside the surrogate.",
        ),
    ] = None,
    workers: WorkerCount = None,
) -> None:
    """Measure a surrogate on the validation points, and write report.html and report.json."""
    from surrogate.cli import job, sources

    with sources.report_data(files, out) as (fitted, samples, page):
        sound = job.report(lambda: surrogate.report(fitted, samples, workers=workers), page)
    raise typer.Exit(0 if sound else 1)
