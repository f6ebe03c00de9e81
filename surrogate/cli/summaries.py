"""What the commands print of their results: lines that each have a heading and a text."""

import json
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from pricing_core import Surface
from surrogate.cli.console import say
from surrogate.common.wording import (
    TITLES,
    briefly,
    duration,
    money,
    number,
    percent,
    plural,
    words,
)
from surrogate.reporting.results import JobResult
from surrogate.studies.box import Box

if TYPE_CHECKING:
    import xarray as xr

    from surrogate import Calibration, Revaluation, Surrogate

Line = tuple[str, str]

_LINE = 86
_STATISTICS = {"mean": "mean", "rmse": "RMSE", "p99": "99th percentile", "max": "max"}


def show(lines: Sequence[Line]) -> None:
    width = max(len(heading) for heading, _ in lines) + 2
    for heading, text in lines:
        typer.echo(f"{heading:<{width}}{text}".rstrip())


def show_job(lines: Iterable[Line], result: JobResult, out: Path | None) -> None:
    """Print a job's summary and where its page is, and then say its warnings."""
    show([*lines, ("Page", str(out / f"{result.job}.html"))] if out else [*lines])
    say(*(f"warning: {warning}" for warning in result.warnings))


def of_box(box: Box) -> Iterator[Line]:
    if box.model:
        yield "Model", box.model
        yield "Contract", str(box.contract)
    width = max(map(len, box.inputs))
    for i, (name, (low, high)) in enumerate(box.ranges.items()):
        yield "" if i else "Domain", f"{name:<{width}}  {low:.10g} to {high:.10g}"
    if box.fixed:
        yield "Fixed", _listing(box.fixed)


def of_samples(samples: "xr.Dataset") -> Iterator[Line]:
    from surrogate.runs.identity.release import in_words
    from surrogate.sampling.dataset import releases_in
    from surrogate.sampling.samples import SPLITS, endings, first_failure, methods_of

    splits = samples["split"].values
    yield "Points", ", ".join(f"{(splits == split).sum():,} {split}" for split in SPLITS)
    for method in methods_of(samples):
        counts = (f"{count:,} {word}" for word, count in endings(samples, method).items() if count)
        yield "Prices", f"by {TITLES[method]}: {', '.join(counts)}"
    if reason := first_failure(samples):
        yield "", f"the first {reason}"
    if releases := releases_in(samples):
        yield "Priced by", f"{in_words(releases)} of option-surrogates"
    if "rounds" in samples.attrs:
        rounds = json.loads(samples.attrs["rounds"])
        fits = plural(len(rounds["curve"]), "fit")
        yield "Target", f"{number(rounds['target_error'])}: {rounds['outcome']} after {fits}"


def of_fit(fitted: "Surrogate") -> Iterator[Line]:
    details = fitted.details
    for heading, paragraph in zip(("Form", "Training"), fitted.description.values(), strict=False):
        yield from _wrapped(heading, paragraph)
    yield "Kernel", fitted.kernel
    precision = details["precision"].get(fitted.kernel, "double")
    size = plural(fitted.training_size, "centre")
    yield "Process", f"{details['process']}, on {size}, in {precision} precision"
    yield "Coordinates", f"{details['coordinates']}: {', '.join(details['coordinate_names'])}"
    left_out = f"; {details['left_out']:,} left out" if details["left_out"] else ""
    source = words(details["train_on"])
    yield "Trained on", f"{plural(details['training_points'], 'price')} by {source}{left_out}"
    if (more := details["labels"] - details["training_points"]) > 0:
        yield (
            "",
            f"and {more:,} more: grid samples of the same solves, or from the worst-case search",
        )
    if measured := details["validation"]:
        yield "Error", _errors(measured)
        yield "", _judged_by(measured)
    else:
        yield "Error", "not measured: there were no validation points"
    yield from _of_worst_case(details["worst_case"])
    calibrated = f"99%, conformal, calibrated on {plural(details['calibration_points'], 'point')}"
    yield "Error bound", f"infinite: {note}" if (note := details["bound_note"]) else calibrated
    for note in fitted.notes:
        yield from _wrapped("Note", note)


def of_report(figures: Mapping[str, Any]) -> Iterator[Line]:
    verdict, costs = figures["verdict"], figures["costs"]
    yield "Study", figures["title"]
    if verdict:
        yield "Error", _errors(verdict["price"])
        if verdict["basis_points"]:
            yield "", f"{_errors(verdict['basis_points'])} in bp of {verdict['basis_points_of']}"
        yield "", _judged_by(verdict)
    yield from _of_worst_case(figures["worst_case"])
    if costs["speed_up"]:
        times = costs["seconds_per_price"]
        yield (
            "Speed-up",
            f"{number(costs['speed_up'], 2)} times: {duration(times['surrogate_batch'])} a price "
            f"in batch, against {duration(times[costs['against']])} by {TITLES[costs['against']]}",
        )
        yield "", "not at equal accuracy: that method has the study's settings"
    for finding in figures["findings"]:
        yield finding["status"].capitalize(), finding["text"]


def of_calibration(calibration: "Calibration") -> Iterator[Line]:
    figures, errors = calibration.figures, calibration.standard_errors
    parameters, surface = calibration.parameters, getattr(calibration.model, "surface", None)
    if isinstance(surface, Surface):
        del parameters["surface"]
        yield "surface", surface.summary
    for name, value in parameters.items():
        error = "on a bound" if name in figures["on_bound"] else f"+- {number(errors.get(name), 2)}"
        yield name, f"{number(value, 4):<10} {error}" if name in errors else f"{value} (fixed)"
    points = number(100 * calibration.rmse)
    yield "RMSE", f"{points} volatility points, on {figures['quotes']:,} quotes"
    if figures["inside_spread"] is not None:
        yield "Inside", f"{percent(figures['inside_spread'])} of the spreads"
    if check := figures.get("leverage"):
        points = number(100 * check["rmse"], 2)
        yield "Leverage", f"{points} points from the local volatility, on {check['quotes']} quotes"
    if dropped := figures["dropped"]:
        yield "Dropped", ", ".join(f"{count:,} {reason}" for reason, count in dropped.items())
    yield "Verdict", "{status}: {text}".format(**figures["verdict"])


def of_revaluation(revaluation: "Revaluation") -> Iterator[Line]:
    from surrogate.portfolio.measures import MEASURES

    figures, back_test = revaluation.figures, revaluation.figures["proof"]
    left_out = plural(len(revaluation.failed), "trade")
    partial = "" if revaluation.complete else f" (incomplete: {left_out} left out)"
    yield "Book", ", ".join(plural(figures[f"{noun}s"], noun) for noun in ("trade", "scenario"))
    yield "Value", money(revaluation.value) + partial
    for name, (_, title, *_) in MEASURES.items():
        low, high = map(money, figures["error_ranges"][name])
        yield title, f"{money(figures[name])}, or from {low} to {high} by the error bound{partial}"
    yield (
        "Back-test",
        f"{plural(back_test['scenarios'], 'scenario')} revalued in full: largest error "
        f"{number(back_test['max_error'], 2)}, and {back_test['covered']:,} within the bound",
    )


def of_validation(figures: Mapping[str, Any]) -> Iterator[Line]:
    from surrogate.validation.findings import share_in_words

    verdict, whole = "passes" if figures["passed"] else "FAILS", "box" if figures["box"] else "rows"
    share = f"share of the {whole} that fails: {share_in_words(figures)}"
    yield "Verdict", f"{verdict} at {figures['tolerance']['words']}; {share}"
    if figures["worst"]:
        yield "Error", f"mean {number(figures['mean_error'])}, max {number(figures['max_error'])}"
        worst = (
            f"{n} = {x:.4g}" if isinstance(x, float) else f"{n} = {x}"
            for n, x in figures["worst"].items()
        )
        yield "", f"at {', '.join(worst)}"
    for finding in figures["findings"]:
        yield from _wrapped(finding["status"].title(), "{check}: {text}".format(**finding))


def of_provenance(study: Mapping[str, Any] | None, stamped: Mapping[str, Any]) -> Iterator[Line]:
    for table in ("design", "finite_difference", "monte_carlo", "surrogate"):
        if study and study.get(table):
            yield "Settings", f"[{table}] {_listing(study[table])}"
    yield "Versions", _listing(json.loads(stamped.get("versions", "{}")))


def _of_worst_case(worst: Mapping[str, Any] | None) -> Iterator[Line]:
    if worst is None:
        yield "Worst found", "no search was made"
        return
    prices = f"{worst['surrogate']:.6g} for {worst['reference']:.6g}"
    if unit := worst.get("basis_points_of"):
        prices = f"{number(worst['basis_points'])} bp of {unit}; {prices}"
    yield "Worst found", f"{number(worst['error'])} ({prices}), by a search of the box"
    yield "", "at " + ", ".join(f"{name} = {value:.4g}" for name, value in worst["inputs"].items())


def _wrapped(heading: str, paragraph: str) -> Iterator[Line]:
    for number_of_line, line in enumerate(textwrap.wrap(paragraph, _LINE)):
        yield "" if number_of_line else heading, line


def _errors(errors: Mapping[str, Any]) -> str:
    return ", ".join(f"{title} {number(errors[key])}" for key, title in _STATISTICS.items())


def _judged_by(measured: Mapping[str, Any]) -> str:
    against = words(measured["against"])
    return f"against {against}, on {plural(measured['points'], 'validation point')}"


def _listing(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {briefly(value)}" for name, value in values.items())
