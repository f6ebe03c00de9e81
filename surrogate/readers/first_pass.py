"""The first pass over a table: its length, decimal marks and date order, and a sample of rows."""

from collections.abc import Sequence
from datetime import date

from pricing_core import InputError
from surrogate.readers.cells import dates, numerals
from surrogate.readers.cells.numerals import NumberStyle
from surrogate.readers.cells.values import TIMES, CellReader
from surrogate.readers.columns import Column
from surrogate.readers.files.table import Chunk, Table
from surrogate.readers.reading import Reading
from surrogate.readers.vocabulary import is_implied, is_listed

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SAMPLE_ROWS, _SAMPLE_CELLS = 3_000, 200_000


class _RowSampler:
    """Every n-th row, where n grows with the table. It is odd, as calls and puts may alternate."""

    def __init__(self, width: int) -> None:
        self._width, self._most = width, min(_SAMPLE_ROWS, _SAMPLE_CELLS // width)
        self._seen, self._stride = 0, 1
        self._rows: list[tuple[int, list[str]]] = []

    def add(self, chunk: Chunk, places: Sequence[int]) -> None:
        for place in places[-self._seen % self._stride :: self._stride]:
            self._rows.append((chunk.rows[place], [cells[place] for cells in chunk.columns]))
        self._seen += len(places)
        while len(self._rows) > self._most:
            self._rows, self._stride = self._rows[::3], 3 * self._stride

    def chunk(self) -> Chunk:
        columns = [[cells[place] for _, cells in self._rows] for place in range(self._width)]
        return Chunk([row for row, _ in self._rows], columns, {})


class FirstPass:
    """Evidence from every row, as the one cell that settles a doubt may be the last.

    Attributes:
        used: The places of the columns that have a title or a cell.
        sample: Rows from the whole length of the table: all of them, if it is short.
    """

    def __init__(self, table: Table, columns: Sequence[Column], reading: Reading) -> None:
        self._table, self._reading = table, reading
        self._numbers = {column.place: numerals.MarkEvidence() for column in columns}
        self._dates = dates.OrderEvidence(reading.valuation_date)
        self.size = 0
        self.used = {place for place, title in enumerate(table.header) if title.strip()}
        sample = _RowSampler(len(table.header))
        for chunk in table.chunks():
            self.size += len(chunk)
            self.used.update(
                p for p, cells in enumerate(chunk.columns) if p in self.used or any(cells)
            )
            # The cells of a row that does not fit the header may belong to other columns.
            sound = [place for place in range(len(chunk)) if place not in chunk.faults]
            rows = [chunk.rows[place] for place in sound]
            sample.add(chunk, sound)
            for column in columns:
                cells = chunk.columns[column.place]
                cells = [cells[place] for place in sound] if chunk.faults else cells
                self._numbers[column.place].add(rows, cells)
                if column.meaning.name in TIMES:
                    self._dates.add(column.title, rows, cells)
        self.sample = sample.chunk()
        self._proven = {mark for evidence in self._numbers.values() for mark in evidence.proven}
        self.orders = (reading.date_order,) if reading.date_order else self._dates.orders
        self.undated = bool(self._dates.first) and reading.valuation_date is None
        self._today, self._clock_notes = self._start()

    def _start(self) -> tuple[date | None, list[str]]:
        """What the maturities count from, where only they or only it has a time of day."""
        today, clocks = self._reading.valuation_date, self._dates.clocks
        if today is None or not clocks:
            return today, []
        if dates.moment_of(today):
            whole = "an expiry with no time of day counts whole days from the valuation date"
            return today, [whole] * (None in clocks)
        if not (stated := [clock for clock in clocks if clock]):
            return today, []
        # In summer and in winter, one hour of the exchange's day has two offsets.
        latest = max(stated, key=lambda clock: clock.replace(tzinfo=None))
        if len({clock.replace(tzinfo=None) for clock in stated}) > 1:
            today = dates.timed(today, latest.replace(tzinfo=None))
        return today, [
            f"the valuation date has no time of day, so it is taken at {latest:%H:%M}, the latest "
            f"of the expiries'; --valuation-date '{today} HH:MM' gives one"
        ]

    @property
    def notes(self) -> list[str]:
        notes = []
        if self._proven == {","} and not self._reading.decimal:
            notes.append("reading commas as decimal marks")
        if self._dates.doubts and not self._reading.date_order:
            notes.append(f"reading dates {_ORDER_NAMES[self.orders[0]]}")
        fixed = any(map(dates.readings, self._reading.constants.values()))
        asked = self._reading.valuation_date not in (None, self._reading.markets.valuation_date)
        if asked and not (self._dates.first or fixed):
            notes.append("no maturity is a date, so the valuation date changes nothing")
        return notes + self._clock_notes

    def reader(self, column: Column) -> CellReader:
        name, _, share, period, scale = column.meaning
        stated = self._reading.decimal
        style = NumberStyle(stated or self._mark(column), bool(stated), share, scale)
        return CellReader(name, style, period, self.orders, self._today, self._is_quoted(column))

    def _is_quoted(self, column: Column) -> bool:
        """Whether a vendor wrote it. Under the title `volatility`, a zero is meant."""
        name = column.meaning.name
        if name == "volatility" and is_implied(column.title):
            return True
        market = name == "spot" or (name == "volatility" and column.title.lower() != name)
        return market and is_listed(self._table.header)

    def _mark(self, column: Column) -> str | None:
        """What the column shows, or else what the rest of the table does."""
        evidence = self._numbers[column.place]
        proven = evidence.proven or self._proven
        if len(proven) == 1:
            return next(iter(proven))
        if evidence.doubt is None:
            return None if evidence.proven else "."
        row, text = evidence.doubt
        if self._table.delimiter == "," and "," not in text and "," not in evidence.proven:
            return "."
        if evidence.proven:
            return None  # the column has both marks, so each doubtful cell is its row's fault
        raise InputError(f"in row {row}, {numerals.ambiguity(column.title, text)}")

    def check_dates(self) -> None:
        if self._dates.first and self._reading.valuation_date is None:
            row, title, text = self._dates.first
            raise InputError(
                f"in row {row}, {title} is the date {text.strip()}; "
                "give the day to count from with --valuation-date YYYY-MM-DD"
            )
        for row, title, text in () if self._reading.date_order else self._dates.doubts.values():
            try:
                dates.read(title, text, self.orders)
            except InputError as fault:
                raise InputError(f"in row {row}, {fault}") from None
