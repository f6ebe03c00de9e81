"""`calibrate`: what the command does, as a function."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pricing_core import Curve, InputError, Model, register
from pricing_core.errors import shown
from pricing_core.registry import MODELS, model_class
from pricing_core.rules import Count, Flag, Number, Optional
from surrogate.calibration import refits
from surrogate.calibration.by_surrogate import BySurrogate, held_by
from surrogate.calibration.figures import Settings, results
from surrogate.calibration.parameters import Space, is_fitted, own_parameters
from surrogate.calibration.pricers import ByMethod, best_method
from surrogate.calibration.result import Calibration
from surrogate.calibration.screening import Screen
from surrogate.calibration.search import Search
from surrogate.calibration.selection import WEIGHTS, Screened, Selection
from surrogate.common.threads import row_threads
from surrogate.prediction.fitted import Surrogate, load
from surrogate.readers.cells.numerals import as_number
from surrogate.readers.cells.words import match
from surrogate.readers.quotes.curves import read_curve
from surrogate.readers.quotes.reading import Listing, read_quotes, unused_columns, with_rates
from surrogate.readers.reading import FrameSource, reading_of, source_of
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
    weights: str = "equal",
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
        surrogate: As `--with`: a surrogate of that model's vanillas, or its file.
        verify: Whether to correct the surrogate by the solver, until the two agree.
        fixed, bounds, start: By parameter: its value, its least and most, and where it starts.
        starts: How many searches to make.
        weights: `equal`, `vega` or `spread`, for the residuals in implied volatility.
        curve: Zero rates: a `Curve`, a table of them, or the Treasury's par yields.
        moneyness: The least and the greatest strike to use, over the forward.
        min_days: Quotes with fewer days left are dropped.
        tolerance: Of finite differences, in price units.
        constants: As `--set`. The arguments about reading are those of `price_table`.
        progress: Told in words what was understood, and of each stage as it begins.
    """
    started, tell = time.perf_counter(), progress or (lambda _: None)
    if not callable(tell):
        raise InputError(f"progress is {shown(tell)}; give a function, such as print")
    cls = _class_of(model)
    fixed, bounds = _as_dictionary("fixed", fixed), _as_dictionary("bounds", bounds)
    constants, own = _as_dictionary("constants", constants), own_parameters(cls)
    fixed |= {name: as_number(constants.pop(name)) for name in own.keys() & constants.keys()}
    Count(1, _MOST_STARTS).check("starts", starts)
    WEIGHTS.check("weights", weights)
    Optional(Number(0, above=True)).check("tolerance", tolerance)
    screen = Screen(min_days, moneyness)
    fitted = _surrogate_of(surrogate, verify)
    held = {n: v for n, v in held_by(fitted, cls).items() if n not in fixed} if fitted else {}
    start, (usual, others) = _as_dictionary("start", start), _of_model(model)
    fixed = {n: v for n, v in others.items() if n not in {*start, *bounds}} | fixed
    start = {n: v for n, v in usual.items() if n not in {*fixed, *held}} | start

    source = source_of("quotes", quotes)
    decimal = decimal or ("." if isinstance(source, FrameSource) else None)
    reading = reading_of(valuation_date, columns, constants, date_order, decimal)
    reading = replace(reading, encoding=encoding, sheet=sheet)
    curve_file = None if isinstance(curve, Curve | None) else source_of("curve", curve)
    zeros = curve if isinstance(curve, Curve) else None
    listing = read_quotes(source, reading, curve is not None)
    notes, warnings = list(listing.notes), list(listing.book.warnings)
    notes += (f"the surrogate holds {n} at {v}" for n, v in held.items())
    if unused := unused_columns(listing.book):
        notes.append(f"columns not used: {', '.join(unused)}")

    def curve_at(rate: tuple[float, float] | None) -> Curve | None:
        if zeros or curve_file is None:
            return zeros
        found, note = read_curve(curve_file, listing.valuation_date, reading, rate, warnings)
        notes.append(note)
        return found

    try:
        if listing.book.axis and listing.book.axis.needs_forward and (zeros := curve_at(None)):
            listing = read_quotes(source, with_rates(listing.book, reading, zeros), True)
        with _naming(listing, warnings):
            screened = Screened.of(listing, screen, notes, warnings)
        zeros = curve_at(screened.rate)
        with _naming(listing, warnings):
            selection = Selection.of(screened, zeros, notes, warnings)
            selection.check_enough(0)
            space = Space.of(cls, fixed | held, bounds, start, *selection.usual)
            if fitted:
                selection = _for_surrogate(selection, space, fitted, verify, notes)
            selection.check_enough(len(space.free))
    finally:
        for note in notes:
            tell(note)

    quoted, method = selection.quoted, best_method(space, selection.quoted.options)
    with row_threads(workers) as pool:
        exact = ByMethod(space, quoted, quoted.options, method, pool, tolerance)
        search = Search(exact, selection.weights(weights), starts, tell)
        fast = BySurrogate.of(space, quoted, fitted) if fitted else None
        found = search.with_surrogate(fast, verify) if fast else search.without_surrogate()
        # A fit that the user has confined, or whose fault is known, needs no further cause.
        if not (warnings or fixed or bounds) and selection.used["price"].notna().all():
            cause = refits.cause(
                exact,
                found.there,
                dates=not (selection.vendors_volatility > 0).any(),
                forwards=not selection.forwards_checked,
                carry_is_given=listing.gives("dividend_yield", "dividends") or not screened.implied,
            )
            warnings += filter(None, [cause])
        inputs = {"quotes": source, "curve": curve_file or curve, "surrogate": surrogate}
        method = method if verify else "surrogate"
        given = _named(inputs), reading.constants
        used = Settings(listing, weights, method, notes, warnings, *given, started)
        return results(selection, search, found, used)


@contextmanager
def _naming(listing: Listing, warnings: list[str]) -> Iterator[None]:
    """A fault is put down to the file, with any warning so far, which may be its cause."""
    with listing.book.naming_file():
        try:
            yield
        except InputError as fault:
            raise InputError("; also, ".join([str(fault), *warnings])) from None


def _named(inputs: Mapping[str, Any]) -> dict[str, str]:
    """The name of each file that was given, or else what kind of object it is."""

    def name(given: Any) -> str:
        if isinstance(given, str | os.PathLike):
            return Path(given).name
        return "a DataFrame" if isinstance(given, FrameSource) else f"a {type(given).__name__}"

    return {role: name(given) for role, given in inputs.items() if given is not None}


def _class_of(model: Any) -> type[Model]:
    if isinstance(model, str):
        return model_class(match(model, MODELS) or model)
    cls = model if isinstance(model, type) else type(model)
    if not issubclass(cls, Model):
        raise InputError(f"model is {shown(model)}; give a name such as 'heston', or a model")
    return register(cls)


def _surrogate_of(given: Any, verify: bool) -> Surrogate | None:
    fitted = load(given) if isinstance(given, str | os.PathLike) else given
    if not isinstance(fitted, Surrogate | None):
        raise InputError(f"surrogate is {shown(fitted)}; give a surrogate, or its file")
    if not (Flag().check("verify", verify) or fitted):
        raise InputError("--no-verify uses a surrogate alone; give one with --with FILE")
    return fitted


def _of_model(model: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """A model's values: those that are fitted unasked, and the others where they are its own."""
    own = own_parameters(type(model)) if isinstance(model, Model) else {}
    values = {name: getattr(model, name) for name in own}
    usual = {name: value for name, value in values.items() if is_fitted(own[name])}
    return usual, {n: v for n, v in values.items() if n not in usual and v != own[n].default}


def _as_dictionary(name: str, given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{name} is {shown(given)}; give a dictionary")
    return dict(given or {})


def _for_surrogate(
    selection: Selection, space: Space, fitted: Surrogate, verify: bool, notes: list[str]
) -> Selection:
    """Alone it can use only the quotes in its box. A solver's help covers the others."""
    faults = BySurrogate.of(space, selection.quoted, fitted).faults()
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
