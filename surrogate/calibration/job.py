"""`calibrate`: what the command does, as a function."""

import time
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pricing_core import Curve, InputError, Model, register
from pricing_core.errors import shown
from pricing_core.registry import MODELS, model_class
from pricing_core.rules import Count, Flag, Number, Optional
from surrogate.calibration.diagnostics import of_the_misfit
from surrogate.calibration.fit import Fit
from surrogate.calibration.parameters import Transform, has_surface, is_fitted, model_parameters
from surrogate.calibration.pricers import MethodPricer, SurrogatePricer
from surrogate.calibration.result import Calibration, result
from surrogate.calibration.search import Evaluation, Search
from surrogate.calibration.selection import WEIGHTS, Screen, Selection, naming, select
from surrogate.calibration.surfaces.job import SurfaceJob
from surrogate.calibration.surfaces.ssvi import SHAPE
from surrogate.common.threads import row_threads
from surrogate.prediction.fitted import Surrogate, as_surrogate
from surrogate.readers.cells.numerals import as_number
from surrogate.readers.cells.words import match
from surrogate.readers.quotes.curves import read_curve
from surrogate.readers.quotes.reading import read_quotes, unused_columns, with_rates
from surrogate.readers.reading import as_dictionary, name_of, reading_of, to_read
from surrogate.storage.files import PathLike

STARTS = 5
_MOST_STARTS = 1000


def calibrate(
    quotes: pd.DataFrame | PathLike,
    model: str | type[Model] | Model,
    *,
    surrogate: Surrogate | PathLike | None = None,
    verify: bool = True,
    fixed: Mapping[str, Any] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    start: Mapping[str, float] | None = None,
    starts: int = STARTS,
    weights: str | None = None,
    curve: Curve | pd.DataFrame | PathLike | None = None,
    moneyness: tuple[float, float] | None = None,
    min_days: float | None = None,
    tolerance: float | None = None,
    valuation_date: date | str | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, Any] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Calibration:
    """Fit a model of one asset to a listed chain, or to a tidy table of quotes.

    Args:
        model: A name or a class; or a model, whose parameters are then the first start.
        surrogate: As `--with`: a surrogate of that model's vanillas, or its file. A surface is
            instead fitted in the inputs of a surrogate of any contract.
        verify: Whether to correct the surrogate by the solver, until the two agree.
        fixed, bounds, start: By parameter: its value, its least and most, and where it starts.
        starts: How many searches to make.
        weights: `equal`, `vega` or `spread`, for the residuals in implied volatility. By default
            they are equal, but for a spline surface, whose are by spread.
        curve: Zero rates: a `Curve`, a table of them, or the Treasury's par yields.
        moneyness: The least and the greatest strike to use, over the forward.
        min_days: Quotes with fewer days left are dropped.
        tolerance: Of the solver, in price units.
        constants: As `--set`. The arguments about reading are those of `price_table`.
        progress: Told in words what was understood, and of each stage as it begins.
    """
    started, tell = time.perf_counter(), progress or (lambda _: None)
    if not callable(tell):
        raise InputError(f"progress is {shown(tell)}; give a function, such as print")
    cls = _class_of(model)
    fixed, bounds = as_dictionary("fixed", fixed), as_dictionary("bounds", bounds)
    constants, parameters = as_dictionary("constants", constants), model_parameters(cls)
    names = {*parameters, *(SHAPE if has_surface(cls) else ())}
    fixed |= {name: as_number(constants.pop(name)) for name in names & constants.keys()}
    Count(1, _MOST_STARTS).check("starts", starts)
    Optional(WEIGHTS).check("weights", weights)
    Optional(Number(0, above=True)).check("tolerance", tolerance)
    screen = Screen(min_days, moneyness)
    fitted = None if surrogate is None else as_surrogate(surrogate)
    if not (Flag().check("verify", verify) or fitted):
        raise InputError("--no-verify uses a surrogate alone; give one with --with FILE")
    held = _held_by(fitted, cls) if fitted and not has_surface(cls) else {}
    held = {name: value for name, value in held.items() if name not in fixed}
    start, (usual, others) = as_dictionary("start", start), _of_model(model)
    fixed = {n: v for n, v in others.items() if n not in {*start, *bounds}} | fixed
    start = {n: v for n, v in usual.items() if n not in {*fixed, *held}} | start

    surface = SurfaceJob.of(cls, fixed, bounds, start) if has_surface(cls) else None
    if surface and fitted:
        surface = surface.within(fitted.box)
    weights = weights or (surface.weights if surface else "equal")
    screen = surface.screen(screen) if surface else screen
    reading = reading_of(valuation_date, columns, constants, date_order, decimal, encoding, sheet)
    source, reading = to_read("quotes", quotes, reading)
    curve_file = None if isinstance(curve, Curve | None) else to_read("curve", curve, reading)[0]
    inputs = {"quotes": quotes, "curve": curve, "surrogate": surrogate}
    zeros = curve if isinstance(curve, Curve) else None
    listing = read_quotes(source, reading, curve is not None)
    notes, warnings = list(listing.notes), list(listing.book.warnings)
    notes += (f"the surrogate holds {n} at {v}" for n, v in held.items())
    if unused := unused_columns(listing.book):
        notes.append(f"columns not used: {', '.join(unused)}")

    def curve_at(rate: tuple[float, float] | None) -> Curve | None:
        if zeros or curve_file is None:
            return zeros
        curve, note = read_curve(curve_file, listing.valuation_date, reading, rate, warnings)
        notes.append(note)
        return curve

    try:
        if listing.book.axis and listing.book.axis.needs_forward and (zeros := curve_at(None)):
            listing = read_quotes(source, with_rates(listing.book, reading, zeros), True)
        selection = select(listing, screen, curve_at, notes, warnings)
        with naming(listing, warnings):
            if not surface:
                transform = Transform.of(cls, fixed | held, bounds, start, *selection.usual)
                if fitted:
                    selection = _for_surrogate(selection, transform, fitted, verify, notes)
                selection.check_enough(len(transform.free))
            elif surface.mixing is not None and "mixing" not in {*fixed, *start}:
                notes.append(
                    "calls and puts do not settle mixing, so it is 1; --fix mixing=VALUE sets it"
                )
    finally:
        for note in notes:
            tell(note)

    with row_threads(workers) as pool:
        if surface:
            fit = surface.fit(selection, weights, starts, tolerance, pool, tell)
        else:
            exact = MethodPricer.of(transform, selection.quoted, pool, tolerance)
            search = Search(exact, selection.weights(weights), starts, tell)
            fast = fitted and SurrogatePricer.of(transform, selection.quoted, fitted)
            solution = search.with_surrogate(fast, verify) if fast else search.unaided()
            # A fit that the user has confined, or whose fault is known, needs no further cause.
            if not (warnings or fixed or bounds):
                warnings += _cause_of_the_misfit(selection, exact, solution.optimum)
            fit = Fit.of_search(search, solution, verify)
    files = {role: Path(name_of(given)).name for role, given in inputs.items() if given is not None}
    asked = {"weights": weights, "inputs": files, "constants": reading.constants}
    calibration = result(listing, selection, fit, **asked, notes=notes, warnings=warnings)
    calibration.figures["seconds"] = time.perf_counter() - started
    return calibration


def _cause_of_the_misfit(selection: Selection, exact: MethodPricer, fit: Evaluation) -> list[str]:
    if selection.used["price"].isna().any():
        return []
    unchecked = not (selection.vendors_volatility > 0).any(), not selection.forwards_checked
    return list(filter(None, [of_the_misfit(exact, fit, *unchecked, selection.carry_is_implied)]))


def _class_of(model: Any) -> type[Model]:
    if isinstance(model, str):
        return model_class(match(model, MODELS) or model)
    cls = model if isinstance(model, type) else type(model)
    if not issubclass(cls, Model):
        raise InputError(f"model is {shown(model)}; give a name such as 'heston', or a model")
    return cls if vars(cls).get("family") == cls.name else register(cls)


def _held_by(fitted: Surrogate, model: type[Model]) -> dict[str, Any]:
    """The parameters that the surrogate's study fixed. It must be of that model's vanillas."""
    if (fitted.box.model, fitted.box.contract) != (model.name, "vanilla"):
        raise InputError(
            f"the surrogate is of {fitted.box.subject}; give one of vanilla under {model.name}, or "
            "leave out --with"
        )
    return {n: value for n, value in fitted.box.fixed.items() if n in model_parameters(model)}


def _of_model(model: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """A model's values: those that are fitted unasked, and the others where they are its own."""
    declared = model_parameters(type(model)) if isinstance(model, Model) else {}
    values = {name: getattr(model, name) for name in declared}
    usual = {name: value for name, value in values.items() if is_fitted(declared[name])}
    return usual, {n: v for n, v in values.items() if n not in usual and v != declared[n].default}


def _for_surrogate(
    selection: Selection, transform: Transform, fitted: Surrogate, verify: bool, notes: list[str]
) -> Selection:
    """The quotes to fit with a surrogate: all if a solver helps, and else those in its box."""
    faults = SurrogatePricer.of(transform, selection.quoted, fitted).faults()
    if not verify and not fitted.held.get("dividends"):
        faults = np.where(
            selection.quoted.options.has_dividends, "it has no cash dividends", faults
        )
    outside = faults != ""
    if outside.all():
        raise InputError(
            f"the surrogate prices none of the quotes, as {faults[0]}; leave out --with, or train "
            "one with `surrogate init --around`"
        )
    if outside.any():
        fate = "are fitted without it" if verify else "are dropped"
        notes.append(f"{outside.sum():,} quotes outside its box {fate}: {faults[outside][0]}")
    return selection if verify else selection.without(outside, "outside the surrogate's box")
