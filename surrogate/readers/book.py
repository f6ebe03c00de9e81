"""A table whose columns, decimal marks and dates have been settled by a first pass over it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

from pricing_core import ForwardStart, InputError
from pricing_core.registry import MODELS
from pricing_core.rules import MONEY, Each
from surrogate.readers import units
from surrogate.readers.cells import dates
from surrogate.readers.cells.numerals import NumberStyle
from surrogate.readers.cells.values import CellReader, distinct, is_absent, is_empty
from surrogate.readers.cells.words import match, squash
from surrogate.readers.chains import grids, timing
from surrogate.readers.chains.draft import Draft, LayoutStep
from surrogate.readers.chains.layout import as_vanillas
from surrogate.readers.columns import Column, flag, identify, named, numeric, unused_note
from surrogate.readers.files.table import Chunk, Table, open_table
from surrogate.readers.first_pass import FirstPass
from surrogate.readers.reading import Reading, Source, name_of, naming
from surrogate.readers.vocabulary import Vocabulary, is_implied, is_quote, is_strike, rule_of

_Prepared = TypeVar("_Prepared")


@dataclass(frozen=True)
class Field:
    """A parameter, the column that holds it, and how to read that column."""

    name: str
    title: str
    place: int
    reader: CellReader
    unit_stated: bool = False


class Book:
    """A table of trades, or of known prices.

    Whatever makes the whole table unreadable or ambiguous is raised here, before any row is priced.

    Args:
        extra: Names to look for besides the parameters of models and contracts.
        every_number: Read every other column that holds numbers too, under its own title.
        layout: Reshapes a chain, and says how to read it.

    Attributes:
        columns: The columns that hold parameters.
        fields: Those columns, followed by the `reading`'s constants.
        left_out: The places of the columns that the user keeps as their own.
        own_columns: The title, by its place, of each other column that was not recognised.
        volume_titles: Of the columns that are called `Vol` but hold the volume traded.
        sample: Rows from the whole length of the table, with the constants, to judge columns by.
        undated: Whether there are dates and no day to count from. A chain is asked for that
            together with all else that it lacks, and so calls `check_dates` later.
        findings: The features of a chain that its layout found.
        axis: What the strikes of a grid were written in. The rows have them in money.
        warnings: What looks wrong in the layout.
        notes: What was taken to mean what, for the user to check.
    """

    def __init__(
        self,
        path: Source,
        reading: Reading | None = None,
        extra: Iterable[str] = (),
        every_number: bool = False,
        layout: LayoutStep | None = None,
        most_rows: int | None = None,
    ) -> None:
        self.path = Path(name_of(path, "the DataFrame"))
        reading = reading or Reading()
        self.vocabulary = Vocabulary(extra := (*extra, *["asset"] * bool(reading.markets)))
        known = partial(_known, self.vocabulary, reading, layout is not None)
        with self.naming_file():
            table = open_table(path, reading, lru_cache(4096)(known))
            if most_rows and table.is_longer_than(most_rows):
                raise InputError(f"it has more rows than the limit of {most_rows:,}; split it")
            if _has_forward_starts(table, reading):
                self.vocabulary = Vocabulary((*extra, *ForwardStart.parameters()))
            draft = Draft(table, reading, self.vocabulary)
            draft = timing.timed(layout(draft) if layout else draft)
            self.table, self.reading, self.findings = draft.table, draft.reading, draft.findings
            if reading.markets and not self.reading.valuation_date:
                self.reading = replace(self.reading, valuation_date=reading.markets.valuation_date)
            header, first = self.table.header, draft.sample.columns
            columns, stated, traded = identify(header, first, self.vocabulary, self.reading)
            if every_number:
                columns += numeric(header, first, {*stated, *traded, *(c.place for c in columns)})
            first_pass = FirstPass(self.table, columns, self.reading)
            if "chain" not in self.findings:
                first_pass.check_dates()
            self.columns = [
                Field(c.meaning.name, c.title, c.place, first_pass.reader(c), c.unit_stated)
                for c in columns
            ]
        self.fields = list(self.columns)
        self.warnings, self._used = list(draft.warnings), draft.used
        self.axis = draft.axis if "placed" in self.findings else None
        self.left_out = {place for place, name in stated.items() if not name}
        taken = self.left_out | {column.place for column in columns}
        self.own_columns = {p: title.strip() for p, title in enumerate(header) if p not in taken}
        self.volume_titles = [header[place].strip() for place in traded if place not in stated]
        self.undated, self.check_dates = first_pass.undated, first_pass.check_dates
        self.size, self._kept = first_pass.size, sorted(first_pass.used)
        self._constants = self._add_constants()
        self.sample = self._with_constants(first_pass.sample)
        if self._has_several_assets():
            self.fields = [
                replace(field, reader=replace(field.reader, several_assets=True))
                for field in self.fields
            ]
            self.columns = self.fields[: len(self.columns)]
        self.undated |= not self.reading.valuation_date and any(
            name == "maturity" and dates.readings(text) for name, text in self._constants
        )
        self.notes = [
            *self.table.notes,
            *draft.notes,
            *first_pass.notes,
            *_mapping(columns),
            *(f"taking {title} for volume" for title in self.volume_titles[:1]),
            *self._unused_implied(),
            *self._overruled_constants(),
            *reading.markets.notes(self.reading.valuation_date),
        ]

    @property
    def header(self) -> list[str]:
        """The user's titles, less any column that is wholly blank."""
        return [self.table.header[place] for place in self._kept]

    @property
    def own_titles(self) -> list[str]:
        """The titles of the columns that were not recognised."""
        return list(self.own_columns.values())

    @property
    def unused_titles(self) -> list[str]:
        """The titles of the columns that were not recognised, and that the layout did not read."""
        used = set(map(str.strip, self._used))
        return [title for title in dict.fromkeys(self.own_titles) if title and title not in used]

    @property
    def unnamed(self) -> list[tuple[str, Collection[str]]]:
        """The title and the distinct values of each unrecognised column that has both."""
        columns = ((t, distinct(self.sample.columns[p])) for p, t in self.own_columns.items())
        return [(title, cells) for title, cells in columns if title and cells]

    def chunks(self) -> Iterator[Chunk]:
        """The rows, with the constants as further columns wherever the table leaves a gap."""
        with self.naming_file():
            yield from map(self._with_constants, self.table.chunks())

    def as_typed(self, chunk: Chunk) -> list[Sequence[str]]:
        """The cells under `header`."""
        return [chunk.columns[place] for place in self._kept]

    def fields_of(self, name: str) -> list[Field]:
        return [field for field in self.fields if field.name == name]

    def naming_file(self) -> AbstractContextManager[None]:
        return naming(str(self.path))

    def _add_constants(self) -> list[tuple[str, str]]:
        constants: list[tuple[str, str]] = []
        for title, text in self.reading.constants.items():
            name, _, share, period, scale = named(title, self.vocabulary)
            style = NumberStyle(self.reading.decimal or ".", share=share, scale=scale)
            orders = self.reading.date_orders
            reader = CellReader(name, style, period, orders, self.reading.valuation_date)
            place = len(self.table.header) + len(constants)
            self.fields.append(Field(name, f"--set {title}", place, reader))
            constants.append((name, text))
        return constants

    def _has_several_assets(self) -> bool:
        cells = {c for field in self.fields_of("model") for c in self.sample.columns[field.place]}
        models = (MODELS[name] for cell in cells if (name := match(cell, MODELS)))
        return any(isinstance(rule_of(model, "spot"), Each) for model in models)

    def _unused_implied(self) -> Iterator[str]:
        sources = [field.title for field in self.columns if field.name == "volatility"]
        implied = (t for t in self.own_titles if is_implied(t) and self.vocabulary.meanings(t))
        if sources and (title := next(implied, None)):
            yield f"{title} is not used, as {sources[0]} gives volatility"

    def _overruled_constants(self) -> Iterator[str]:
        for constant in self.fields[len(self.columns) :]:
            titles = [field.title for field in self.columns if field.name == constant.name]
            if titles and not all(self.sample.columns[constant.place]):
                yield (
                    f"{constant.title} is not used where {' or '.join(titles)} has a value; to use "
                    f"it in every row, add {' '.join(flag(title, '') for title in titles)}"
                )

    def _with_constants(self, chunk: Chunk) -> Chunk:
        added = [self._filling(chunk, name, text) for name, text in self._constants]
        chunk = replace(chunk, columns=[*chunk.columns, *added])
        if self.axis is None:
            return chunk
        titles = self.table.header
        side = titles.index("out_of_the_money" if "out_of_the_money" in titles else "option")
        return grids.in_money(self.axis, chunk, side, partial(self._value, chunk))

    def _value(self, chunk: Chunk, place: int, name: str) -> Any:
        """What a row gives for a parameter in the first column that has any, or else None."""
        for field in self.fields_of(name):
            if not is_absent(text := chunk.columns[field.place][place]):
                rule = MONEY if name == "forward" else self.vocabulary.rule(name)
                return rule.check(name, field.reader.read(text, rule))
        return None

    def _filling(self, chunk: Chunk, name: str, text: str) -> list[str]:
        places = (field.place for field in self.fields_of(name))
        given = [chunk.columns[place] for place in places if place < len(chunk.columns)]
        if not given:
            return [text] * len(chunk)
        return [text if all(map(is_empty, cells)) else "" for cells in zip(*given, strict=True)]


def _known(vocabulary: Vocabulary, reading: Reading, of_chain: bool, title: str) -> str | None:
    if squash(title) in map(squash, reading.columns):
        return title
    listed = is_quote(title) or is_strike(title)
    quoted = squash(title) if of_chain and listed else None
    return next((meaning.name for meaning in vocabulary.meanings(title)), quoted)


def _mapping(columns: Sequence[Column]) -> list[str]:
    meant = ((c.title, c.meaning.name + units.suffix(*c.meaning[2:])) for c in columns)
    renamed = [f"{title} -> {name}" for title, name in meant if title != name]
    return [f"columns: {', '.join(renamed)}"] if renamed else []


def opened(
    source: Source,
    reading: Reading,
    prepare: Callable[[Book], _Prepared],
    extra: Sequence[str] = (),
) -> tuple[Book, _Prepared]:
    """A table and what `prepare` makes of it: as it stands if that works, or else as a chain."""
    with suppress(InputError):
        book = Book(source, reading, extra)
        return book, prepare(book)
    book = Book(source, reading, extra, layout=as_vanillas)
    book.notes += unused_note(book.unused_titles) if "chain" in book.findings else ()
    book.notes += (f"warning: {warning}" for warning in book.warnings)
    return book, prepare(book)


def _has_forward_starts(table: Table, reading: Reading) -> bool:
    """Whether some cell names that contract. Only a table that speaks of a start is searched."""
    titles = (*table.header, *reading.columns.values(), *reading.constants)
    if not any(squash(title).startswith("start") for title in titles):
        return False
    cells = chain.from_iterable(set(cells) for chunk in table.chunks() for cells in chunk.columns)
    wanted = squash(ForwardStart.name)
    return any(squash(cell) == wanted for cell in chain(reading.constants.values(), cells))
