"""A table of inputs and the user's own prices, as `fit` takes it."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pricing_core import InputError
from pricing_core.curves import NumberOrCurve
from pricing_core.models.dividends import Schedule
from pricing_core.numbering import parameter_of
from pricing_core.registry import CONTRACTS, MODELS
from pricing_core.rules import Choice, Number, Rule, innermost
from surrogate.common import limits
from surrogate.readers import checks
from surrogate.readers.book import Book, Field
from surrogate.readers.cells.values import has_pairs, is_absent
from surrogate.readers.files.table import Chunk
from surrogate.readers.reading import Reading
from surrogate.readers.rows import column_of, values_of
from surrogate.storage.files import PathLike

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = limits.TRAINING_POINTS + 2 * limits.HELD_OUT_POINTS

_RESULTS: dict[str, Rule] = {
    "price": Number(money=True),
    "error": Number(0, money=True, hint="give the size of the price's error"),
    "exercise_boundary": Number(money=True),
    "split": Choice(("train", "calibration", "validation")),
}
_LABEL = re.compile(r"(.*_)?(id|ref|reference|no|number|index|row)|trade|deal|unnamed_\d+")
_TOTAL = re.compile(r"\s*((grand |sub-?)?totals?|sum):?\s*", re.IGNORECASE)
_GREEK_OR_AMOUNT = re.compile(r"(delta|gamma|vega|theta|rho)(_\d+)?|quantity|qty|notional|position")


def read_prices(
    path: PathLike, *, say: Callable[[str], None] = lambda _: None, **reading: Any
) -> "pd.DataFrame":
    """The inputs, `price`, and any `error`, `split` and `exercise_boundary`, under those names.

    Args:
        say: Is told what was taken to mean what, and which columns were left out.
        reading: The arguments of `Reading`.
    """
    import pandas as pd

    book = Book(path, Reading(**reading), extra=_RESULTS, every_number=True)
    with book.naming_file():
        limits.check("rows", book.size, MOST_ROWS)
        if not book.fields_of("price"):
            raise checks.missing_columns(book, ["price"], "a fit")
        parts: dict[str, list[Any]] = defaultdict(list)
        names = _wanted(book)
        notes = [*book.notes, *_check(book, names)]
        for chunk in book.chunks():
            chunk.refuse(_totals(chunk) | chunk.faults)
            for name in names:
                parts[name].extend(_read(book, name, chunk))
    left_out = [*book.own_titles, *(f.title for f in book.fields if f.name not in names)]
    note = f"not taken as inputs: {', '.join(filter(None, left_out))}"
    for line in [*notes, note] if any(left_out) else notes:
        say(line)
    return pd.DataFrame(parts)


def _wanted(book: Book) -> list[str]:
    """The parameters of the table's model and contract or, without those, all that may be one."""
    first = next(book.chunks())
    names = [
        name
        for name in dict.fromkeys(field.name for field in book.fields)
        if name == "price"
        or not all(is_absent(c) for f in book.fields_of(name) for c in first.columns[f.place])
    ]
    if {"variance", "mean_reversion"} & set(names) and "vol_of_vol" not in names:
        for field in book.fields_of("volatility"):
            if field.title.lower() in ("sigma", "\u03c3"):
                raise checks.missing_columns(book, ["vol_of_vol"], "Heston")
    kinds = [_read(book, kind, first)[0] if kind in names else None for kind in checks.KINDS]
    if all(kinds):
        classes = MODELS[str(kinds[0])], CONTRACTS[str(kinds[1])]
        checks.check_spelling(book, [name for cls in classes for name in cls.parameters()])
        kept = (*checks.KINDS, *_RESULTS)
        return [n for n in names if n in kept or any(parameter_of(cls, n) for cls in classes)]
    # Beside a spot, gamma is a Greek. Elsewhere it may be anyone's parameter.
    on_spot = any(name.startswith("spot") for name in names)
    return [
        name
        for name in names
        if not (_LABEL.fullmatch(name) or (on_spot and _GREEK_OR_AMOUNT.fullmatch(name)))
    ]


def _check(book: Book, names: list[str]) -> list[str]:
    """Prices of different options must not be learned as those of one."""
    rules = {name: book.vocabulary.rule(name) for name in names}
    if not {*checks.KINDS} <= rules.keys():
        return checks.check_columns(book, rules)
    contract = CONTRACTS[_read(book, "contract", next(book.chunks()))[0]]
    return checks.check_trades(
        book, {name: p.rule for name, p in contract.parameters().items()} | rules
    )


def _read(book: Book, name: str, chunk: Chunk) -> list[Any]:
    fields, rule = book.fields_of(name), _RESULTS.get(name) or book.vocabulary.rule(name)
    rule, _ = innermost(rule)
    if isinstance(rule, Schedule) or _holds_curves(fields, chunk, rule):
        empty = () if isinstance(rule, Schedule) else None
        values, faults = values_of(
            fields, chunk, rule, lambda value: rule.check(name, empty if value is None else value)
        )
        chunk.refuse(faults)
        return values
    if isinstance(rule, Choice):
        values, faults = values_of(fields, chunk, rule)
    else:
        numbers, faults = column_of(fields, chunk, rule)
        values = numbers.tolist()
    # With a model, its own limits hold; without one, `rate` may be anyone's parameter.
    if isinstance(rule, Choice) or name in _RESULTS or book.fields_of("model"):
        for place, value in enumerate(values):
            try:
                rule.check(name, "" if value is None else value)
            except InputError as fault:
                faults.setdefault(place, str(fault))
    if name in _RESULTS and name != "split":  # a price that is not there is a label that failed
        cells = chunk.columns[fields[0].place]
        faults = {place: why for place, why in faults.items() if not is_absent(cells[place])}
    chunk.refuse(faults)
    return values


def _holds_curves(fields: list[Field], chunk: Chunk, rule: Rule) -> bool:
    cells = (cell for field in fields for cell in chunk.columns[field.place])
    return isinstance(rule, NumberOrCurve) and any(map(has_pairs, cells))


def _totals(chunk: Chunk) -> dict[int, str]:
    """A row of totals has a number in every column, so nothing else tells it from a sample."""
    return {
        place: f"{cell.strip()!r} marks a row of totals, which is no sample; delete that row"
        for column in chunk.columns
        for place, cell in enumerate(column)
        if _TOTAL.fullmatch(cell)
    }
