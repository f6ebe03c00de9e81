"""A table and a way to read it, which each step of a chain's layout improves."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, Self

from surrogate.readers.cells import dates, numerals
from surrogate.readers.cells.values import distinct
from surrogate.readers.cells.words import squash
from surrogate.readers.chains import features
from surrogate.readers.chains.axes import Axis
from surrogate.readers.columns import Column, identify
from surrogate.readers.files.table import Chunk, Table
from surrogate.readers.reading import Reading
from surrogate.readers.vocabulary import Vocabulary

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
    axis: Axis | None = None

    @property
    def sample(self) -> Chunk:
        return self.table.first

    @cached_property
    def columns(self) -> list[Column]:
        """The user may have named a title that only a later step will make."""
        titles = set(map(squash, self.table.header))
        named = {t: name for t, name in self.reading.columns.items() if squash(t) in titles}
        reading = replace(self.reading, columns=named)
        return identify(self.table.header, self.sample.columns, self.vocabulary, reading).columns

    @cached_property
    def own(self) -> dict[str, dict[str, None]]:
        """By its title, the distinct values of each column that has some and holds no parameter."""
        taken = {column.place for column in self.columns}
        stated = set(map(squash, self.reading.columns))
        found = {
            title: distinct(cells)
            for place, (title, cells) in enumerate(
                zip(self.table.header, self.sample.columns, strict=True)
            )
            if place not in taken and squash(title) not in stated
        }
        return {title: cells for title, cells in found.items() if cells}

    @cached_property
    def date_orders(self) -> list[str]:
        """The user's, or those that fit the expiries. A year seldom comes first in two digits."""
        if self.reading.date_order:
            return [self.reading.date_order]
        evidence, column = dates.OrderEvidence(None), self.column("maturity")
        for place, title in enumerate(self.table.header):
            if (column and place == column.place) or features.is_of_expiry(title):
                evidence.add(title, self.sample.rows, self.sample.columns[place])
        return [order for order in evidence.orders if order != "ymd"] or ["ymd"]

    @property
    def decimal_mark(self) -> str:
        """The user's, or the one that usually goes with the table's delimiter."""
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

    def gives(self, name: str) -> bool:
        return self.column(name) is not None or self.constant(name) is not None

    def numbers(self, cells: Sequence[str]) -> list[float]:
        """For evidence alone: NaN for what is no number, and a point's reading of `1,250`."""
        mark, found = self.decimal_mark, (numerals.parse(cell).values for cell in cells)
        return [values.get(mark, next(iter(values.values()), float("nan"))) for values in found]

    def found(self, feature: str, note: str = "", **reading: Any) -> Self:
        """With a note for the user, and changes to the `Reading`."""
        notes, changed = (*self.notes, *filter(None, [note])), replace(self.reading, **reading)
        return replace(self, reading=changed, findings=self.findings | {feature}, notes=notes)

    def warning(self, text: str) -> Self:
        return replace(self, warnings=(*self.warnings, text))

    def using(self, *titles: str) -> Self:
        """These columns have served, and are not among those that go unused."""
        return replace(self, used=self.used.union(titles))

    def taking(self, title: str, name: str) -> Self:
        """As `--column` would. The book echoes it."""
        return self.found(name, columns={**self.reading.columns, title: name})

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


Step = Callable[[Draft], Draft]
