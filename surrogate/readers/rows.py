"""From the cells of a row to a model and a contract."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing_core import Array, Contract, InputError, Model, Vanilla
from pricing_core.checked import Checked
from pricing_core.numbering import gather, parameter_of
from pricing_core.registry import MODELS, contract_class, model_class
from pricing_core.rules import Number, Rule
from surrogate.readers import checks
from surrogate.readers.book import Book, Field
from surrogate.readers.cells import words
from surrogate.readers.cells.numerals import shown, tidy
from surrogate.readers.cells.symbols import terms_in
from surrogate.readers.cells.values import TIMES, is_absent, is_empty
from surrogate.readers.columns import flag
from surrogate.readers.files.table import Chunk
from surrogate.readers.vocabulary import rule_of

Classes = tuple[type[Model], type[Contract]]
Terms = dict[str, Any]

# A maturity in years that was rounded from a date is within two days of it.
_SAME_TIME = 0.0055


def value_of(
    fields: Sequence[Field], chunk: Chunk, place: int, rule: Rule, strict: bool = False
) -> Any:
    """What a row gives for one parameter, or None. Columns that both give it must agree.

    If `strict`, a cell such as NaN is a fault and not a gap: it must not pass for a default.
    """
    given: list[tuple[Field, str, Any]] = []
    for field in fields:
        text = chunk.columns[field.place][place]
        if not (is_empty(text) if strict else is_absent(text)):
            given.append((field, text, field.reader.read(text, rule)))
    for field, text, value in given[1:]:
        first, first_text, first_value = given[0]
        close = field.name in TIMES and math.isclose(value, first_value, abs_tol=_SAME_TIME)
        if value != first_value and not close:
            remedy = f"keep one as your own with {flag(field.title, '')}"
            if field.title.casefold() == first.title.casefold():
                remedy = "rename or delete one of the two columns"
            raise InputError(
                f"{first.title} is {shown(first_text)} and {field.title} is {shown(text)}, but "
                f"both give {first.name}; {remedy}"
            )
    return given[0][2] if given else None


@dataclass(frozen=True)
class _Slot:
    """A parameter of one class, and the columns that give it."""

    name: str
    fields: list[Field]
    rule: Rule
    strict: bool


@dataclass(frozen=True)
class _ColumnPlan:
    slots: tuple[list[_Slot], ...]
    spare: list[Field]
    fault: InputError | None
    notes: list[str]


class Trades:
    """The rows of a book that names a contract for each, and a model unless a market gives it.

    Args:
        besides: The names of the fields that the caller reads.
        assets_of: The names of a row's assets; by default from its `asset`.
    """

    def __init__(
        self,
        book: Book,
        besides: Sequence[str] = (),
        assets_of: Callable[[Chunk, int], list[str]] | None = None,
    ) -> None:
        self.book, self._besides, self._markets = book, {*besides, "asset"}, book.reading.markets
        self._assets_of = assets_of or self._asset_cells
        self._unused: set[str] = set()
        self._plans: dict[tuple[Classes, frozenset[str]], _ColumnPlan] = {}
        with book.naming_file():
            self._check_columns()

    @property
    def notes(self) -> list[str]:
        """What was assumed of the rows read so far, and which columns they left unused."""
        titles = ", ".join(sorted(self._unused))
        unused = [f"not used where a row's model and contract lack them: {titles}"] * bool(titles)
        return [*dict.fromkeys(n for plan in self._plans.values() for n in plan.notes), *unused]

    def pair(self, chunk: Chunk, place: int) -> tuple[Model, Contract]:
        """The row at `place` in the chunk, or an `InputError` that says what is wrong with it."""
        if place in chunk.faults:
            raise InputError(chunk.faults[place])
        classes, market = self._kind(chunk, place)
        (model, contract), plan = classes, self._plan(classes, market)
        if plan.fault:
            raise InputError(str(plan.fault))
        for field in plan.spare:
            text = chunk.columns[field.place][place]
            if checks.says_nothing(text):
                continue
            if checks.is_term(field, classes):
                raise InputError(checks.stray_term(field, text, _subject(classes)))
            self._unused.add(field.title)
        state, terms = (self._values(slots, chunk, place) for slots in plan.slots)
        stated = {parameter_of(model, name) for name in state}
        state = {name: value for name, value in market.items() if name not in stated} | state
        try:
            return model(**gather(model, state)), contract(**gather(contract, terms))
        except InputError as fault:
            raise self._with_cause(fault, model, state) from None

    def _with_cause(self, fault: InputError, model: type[Model], state: Any) -> InputError:
        """Where models are mixed, Heston's own columns may be there but empty, beside `sigma`."""
        missing = [n for n in ("variance", "vol_of_vol") if n in model.parameters().keys() - state]
        if missing and self.book.fields_of("volatility"):
            return InputError(f"{fault}; {checks.remedy(self.book, missing)}")
        return fault

    def _values(self, slots: list[_Slot], chunk: Chunk, place: int) -> dict[str, Any]:
        values = {s.name: value_of(s.fields, chunk, place, s.rule, s.strict) for s in slots}
        return {name: value for name, value in values.items() if value is not None}

    def _kind(self, chunk: Chunk, place: int) -> tuple[Classes, Terms]:
        """The row's classes, and what its market gives if it names no model."""
        book = self.book
        model, contract = (
            value_of(book.fields_of(kind), chunk, place, book.vocabulary.rule(kind))
            for kind in checks.KINDS
        )
        if contract is None or (model is None and not self._markets):
            raise InputError(
                f"{'contract' if model or self._markets else 'model'} is empty; name one"
            )
        if model is not None:
            return (model_class(model), contract_class(contract)), {}
        cls, market = self._markets.terms(self._assets(chunk, place))
        return (cls, contract_class(contract)), market

    def _asset_cells(self, chunk: Chunk, place: int) -> list[str]:
        cells = (tidy(chunk.columns[field.place][place]) for field in self.book.fields_of("asset"))
        return [cell for cell in cells if not is_empty(cell)][:1]

    def _assets(self, chunk: Chunk, place: int) -> list[str]:
        """One cell may name several, if no market has the whole of it for its name."""
        names = self._assets_of(chunk, place)
        if len(names) == 1 and not self._markets.knows(names[0]):
            parts = asset_names(names[0])
            return parts if any(map(self._markets.knows, parts)) else names
        return names if len(set(names)) > 1 else names[:1]

    def _plan(self, classes: Classes, market: Terms) -> _ColumnPlan:
        if (key := (classes, frozenset(market))) not in self._plans:
            slots = tuple(_slots(self.book, cls, market) for cls in classes)
            used = {*checks.KINDS, *(slot.name for group in slots for slot in group)}
            missing = [
                name
                for cls in classes
                for name, parameter in cls.parameters().items()
                if parameter.required
                and not any(parameter_of(cls, n) == name for n in (*used, *market))
            ]
            spare = [field for field in self.book.fields if field.name not in used | self._besides]
            try:
                notes = self._check(classes, missing, market)
                self._plans[key] = _ColumnPlan(slots, spare, None, notes)
            except InputError as fault:
                self._plans[key] = _ColumnPlan(slots, spare, fault, [])
        return self._plans[key]

    def _check(self, classes: Classes, missing: list[str], market: Terms) -> list[str]:
        """Raise what keeps the columns from serving these classes, or return notes on them."""
        parameters = {name: p for cls in classes for name, p in cls.parameters().items()}
        names = (*parameters, *(field.name for field in self.book.fields))
        rules = {name: rule for cls in classes for name in names if (rule := rule_of(cls, name))}
        notes = checks.check_trades(self.book, rules)
        if missing:
            raise checks.missing_columns(self.book, missing, _subject(classes))
        if own := [f.title for f in self.book.fields if parameter_of(classes[0], f.name) in market]:
            notes.append(
                f"where a row has its own {', '.join(own)}, that is used, not the market's"
            )
        defaults = {name: p.default for name, p in parameters.items() if name not in market}
        return [*notes, *checks.assumptions(self.book, defaults)]

    def _needed(self) -> list[str]:
        """What a chain must give for any model, and for the one that `--set` names."""
        name = words.match(self.book.reading.constants.get("model", ""), MODELS)
        by_market = self._markets and not name
        classes: list[type[Checked]] = [MODELS[name] if name else Model, Vanilla]
        classes = classes[1:] if by_market else classes
        needed = (n for cls in classes for n, term in cls.parameters().items() if term.required)
        return [*["model"] * (not by_market), *needed]

    def _check_columns(self) -> None:
        """What is wrong with the titles is the table's fault, and not that of each row."""
        checks.check_chain(self.book, self._needed(), "each option")
        wanted = checks.KINDS[bool(self._markets) :]
        if missing := [kind for kind in wanted if not self.book.fields_of(kind)]:
            raise checks.missing_columns(self.book, missing, "each trade")
        places = [field.place for field in self.book.fields if field.name in checks.KINDS]
        kinds_seen = (cell for place in places for cell in self.book.sample.columns[place][:1])
        assets: set[str] = set()
        for chunk in self.book.chunks():
            columns: list[Sequence[Any]] = [chunk.columns[place] for place in places]
            if self._markets:
                columns.append([tuple(self._assets(chunk, place)) for place in range(len(chunk))])
            for place in {kind: at for at, kind in enumerate(zip(*columns, strict=True))}.values():
                with suppress(InputError):
                    classes, market = self._kind(chunk, place)
                    self._plan(classes, market)
                    assets.update(self._assets(chunk, place) if market else ())
        self._markets.check_assets(assets)
        if not self._plans and any(map(terms_in, kinds_seen)):
            raise InputError("contract holds options' symbols; keep it as your own with --column")
        faults = [plan.fault for plan in self._plans.values()]
        if faults and faults[0] and all(faults):
            raise faults[0]
        parameters = (cls.parameters() for classes, _ in self._plans for cls in classes)
        optional = [name for known in parameters for name in known if not known[name].required]
        checks.check_spelling(self.book, optional)


def _slots(book: Book, cls: type[Checked], market: Terms) -> list[_Slot]:
    rules = {field.name: rule for field in book.fields if (rule := rule_of(cls, field.name))}
    numbered = {parameter_of(cls, name) for name in rules.keys() - cls.parameters()}
    strict = {
        name
        for name, parameter in cls.parameters().items()
        if name not in {*numbered, *market}
        and (parameter.required or parameter.default not in (None, ()))
    }
    return [_Slot(name, book.fields_of(name), rule, name in strict) for name, rule in rules.items()]


def asset_names(cell: str) -> list[str]:
    return re.findall(r"[^\s,;|/\[\]'\"]+", cell)


def _subject(classes: Classes) -> str:
    return f"{classes[1].name} under {classes[0].name}"


Faults = dict[int, str]


def column_of(
    fields: Sequence[Field], chunk: Chunk, rule: Rule, default: float | None = None
) -> tuple[Array, Faults]:
    """One parameter in every row, with NaN and a reason, by position, where it cannot be read."""
    cells = chunk.columns[fields[0].place]
    if len(fields) == 1:
        numbers, faults = fields[0].reader.numbers(cells, rule)
        if default is not None:
            for place in [place for place in faults if is_empty(cells[place])]:
                numbers[place] = default
                del faults[place]
        return numbers, faults
    numbers, faults = np.full(len(chunk), math.nan), {}
    for place in range(len(chunk)):
        try:
            value = value_of(fields, chunk, place, rule, strict=True)
            numbers[place] = Number().check(fields[0].name, default if value is None else value)
        except InputError as fault:
            faults[place] = str(fault).replace("is None", "is empty")
    return numbers, faults


def each_distinct(
    fields: Sequence[Field], chunk: Chunk, read: Callable[[int], Any]
) -> tuple[list[Any], Faults]:
    """What `read` gives or raises for each row, calling it once for each distinct set of cells."""
    columns = [chunk.columns[field.place] for field in fields]
    cells: Sequence[Any] = columns[0] if len(fields) == 1 else list(zip(*columns, strict=True))
    values, reasons = {}, {}
    for texts, place in {texts: place for place, texts in enumerate(cells)}.items():
        try:
            values[texts] = read(place)
        except InputError as fault:
            reasons[texts] = str(fault)
    faults = {place: reasons[texts] for place, texts in enumerate(cells) if texts in reasons}
    return list(map(values.get, cells)), faults


def values_of(
    fields: Sequence[Field], chunk: Chunk, rule: Rule, then: Callable[[Any], Any] = lambda v: v
) -> tuple[list[Any], Faults]:
    """What `then` makes of each row's word, curve or list, which is None in an empty cell."""
    return each_distinct(fields, chunk, lambda place: then(value_of(fields, chunk, place, rule)))
