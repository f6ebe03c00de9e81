"""A table and a way to read it, which each step of a chain's layout improves."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, Self

from surrogate.readers.cells import dates, numerals
from surrogate.readers.cells.values import distinct
from surrogate.readers.cells.words import squash
from surrogate.readers.chains.axes import StrikeAxis
from surrogate.readers.columns import Column, identify, symbol_columns
from surrogate.readers.files.table import Chunk, Table
from surrogate.readers.reading import Reading
from surrogate.readers.vocabulary import Vocabulary, is_of_expiry

Reshape = Callable[[Iterator[Chunk]], Iterator[Chunk]]


@dataclass(frozen=True, kw_only=True)
class Reshaped(Table):
    """Another table's rows in a new shape. Each keeps the number of the line that it came from."""

    inner: Table
    reshape: Reshape

    def chunks(self) -> Generator[Chunk, None, None]:
        with closing(self.inner.chunks()) as chunks:
            yield from filter(len, self.reshape(chunks))


@dataclass(frozen=True)
class Draft:
    """What is known so far. Steps judge by the first chunk of rows, the `sample`.

    Attributes:
        findings: The names of the features that have been found.
        used: The titles of the columns that hold no parameter, but that a step has read.
        axis: What a grid's strikes are written in.
    """

    table: Table
    reading: Reading
    vocabulary: Vocabulary
    findings: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    used: frozenset[str] = frozenset()
    axis: StrikeAxis | None = None

    @property
    def sample(self) -> Chunk:
        return self.table.first

    @cached_property
    def columns(self) -> list[Column]:
        """The columns that hold parameters. Titles that only a later step makes are skipped."""
        titles = set(map(squash, self.table.header))
        named = {t: name for t, name in self.reading.columns.items() if squash(t) in titles}
        reading = replace(self.reading, columns=named)
        return identify(self.table.header, self.sample.columns, self.vocabulary, reading)[0]

    @cached_property
    def unnamed(self) -> dict[str, dict[str, None]]:
        """By its title, the distinct values of each column that has some and holds no parameter."""
        taken = {column.place for column in self.columns}
        stated = set(map(squash, self.reading.columns))
        values = {
            title: distinct(cells)
            for place, (title, cells) in enumerate(
                zip(self.table.header, self.sample.columns, strict=True)
            )
            if place not in taken and squash(title) not in stated
        }
        return {title: cells for title, cells in values.items() if cells}

    @cached_property
    def date_orders(self) -> list[str]:
        """The user's order, or those that fit the expiries. A two-digit year seldom leads."""
        column = self.column("maturity")
        expiries = [
            cell
            for place, title in enumerate(self.table.header)
            if (column and place == column.place) or is_of_expiry(title)
            for cell in self.sample.columns[place]
        ]
        orders = dates.orders_of(expiries, self.reading.date_order)
        return [order for order in orders if order != "ymd"] or ["ymd"]

    @cached_property
    def symbols(self) -> str | None:
        """The title of the column of the options' names."""
        named = [column.title for column in self.columns if column.meaning.name == "contract"]
        free = (
            (title, [cell for cell in cells[:50] if cell.strip()])
            for title, cells in zip(self.table.header, self.sample.columns, strict=True)
            if title in self.unnamed or title.strip() in named
        )
        return next(symbol_columns(free), None)

    @property
    def decimal_mark(self) -> str:
        """The user's mark, or the one that usually goes with the table's delimiter."""
        return self.reading.decimal or ("," if self.table.delimiter == ";" else ".")

    def column(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.meaning.name == name), None)

    def cells(self, title: str) -> Sequence[str]:
        """The sample's cells under a title."""
        return self.sample.columns[self.table.header.index(title)]

    def constant(self, name: str) -> str | None:
        """What `--set` gives it, under any of its names."""
        for title, text in self.reading.constants.items():
            if any(meaning.name == name for meaning in self.vocabulary.meanings(title)):
                return text
        return None

    def values(self, name: str) -> Sequence[str]:
        """The sample's cells for a parameter, or else the one that `--set` gives or leaves out."""
        column = self.column(name)
        return self.sample.columns[column.place] if column else [self.constant(name) or ""]

    def gives(self, name: str) -> bool:
        return self.column(name) is not None or self.constant(name) is not None

    def numbers(self, cells: Sequence[str]) -> list[float]:
        """For evidence alone: NaN for what is no number, and a point's reading of `1,250`."""
        return [numerals.parse(cell).likeliest(self.decimal_mark) for cell in cells]

    def noting(self, feature: str, note: str = "", **reading: Any) -> Self:
        """The draft with a feature found, a note for the user, and changes to the `Reading`."""
        notes, changed = (*self.notes, *filter(None, [note])), replace(self.reading, **reading)
        return replace(self, reading=changed, findings=self.findings | {feature}, notes=notes)

    def warning(self, text: str) -> Self:
        return replace(self, warnings=(*self.warnings, text))

    def using(self, *titles: str) -> Self:
        """These columns have served, and are not among those that go unused."""
        return replace(self, used=self.used.union(titles))

    def taking(self, title: str, name: str) -> Self:
        """The draft with a column named as `--column` would name it, which the book echoes."""
        return self.noting(name, columns={**self.reading.columns, title: name})

    def setting(self, name: str, text: str, note: str = "") -> Self:
        """The draft with a value for every row, as `--set` would give it."""
        return self.noting(name, note, constants={**self.reading.constants, name: text})

    def reshaped(self, header: Sequence[str], reshape: Reshape) -> Self:
        kept = {field.name: getattr(self.table, field.name) for field in fields(Table)}
        kept["header"] = list(header)
        table = Reshaped(**kept, inner=self.table, reshape=reshape)
        return replace(self, table=table)

    def with_column(self, name: str, cells_of: Callable[[Chunk], Sequence[str]]) -> Self:
        def widened(chunk: Chunk) -> Chunk:
            return replace(chunk, columns=[*chunk.columns, cells_of(chunk)])

        return self.reshaped([*self.table.header, name], partial(map, widened))

    def with_cells(self, place: int, rewritten: Callable[[str], str]) -> Self:
        """Each cell of one column is put in a form that can be read."""

        def changed(chunk: Chunk) -> Chunk:
            columns = list(chunk.columns)
            columns[place] = list(map(rewritten, columns[place]))
            return replace(chunk, columns=columns)

        return self.reshaped(self.table.header, partial(map, changed))


LayoutStep = Callable[[Draft], Draft]
