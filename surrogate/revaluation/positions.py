"""A book: a trade table with a quantity, a multiplier and an asset."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pricing_core import BlackScholes, Contract, InputError, Model, methods_for
from pricing_core.market import ex_dividend
from pricing_core.models.dividends import Schedule
from pricing_core.rules import MONEY, Number
from pricing_core.support import require
from surrogate import limits
from surrogate.revaluation.ageing import as_it_stands
from surrogate.revaluation.names import Spellings
from surrogate.storage.files import PathLike
from surrogate.tables.cells.numerals import tidy
from surrogate.tables.cells.values import is_absent, is_empty
from surrogate.tables.cells.words import squash
from surrogate.tables.files.dataframe import FrameSource
from surrogate.tables.files.table import Chunk
from surrogate.tables.reading import Reading
from surrogate.trades import mismatches
from surrogate.trades.book import Book
from surrogate.trades.columns import flag
from surrogate.trades.rows import Trades, value_of

SHARE = "share"

_SIZES = {"quantity": Number(-1e15, 1e15), "multiplier": Number(0, 1e15, above=True)}
_NUMBERED_ASSETS = tuple(f"asset_{number}" for number in range(1, 21))
_EXTRA = (*_SIZES, "asset", *_NUMBERED_ASSETS)
_SHARES = frozenset((SHARE, "shares", "stock", "equity", "underlying", "spot"))
_LONG, _SHORT = frozenset(("buy", "long", "b", "l")), frozenset(("sell", "short", "s"))
_LABELS = re.compile(r"(trade|deal|position)?(id|ref|reference|name|no|number|label)?")


@dataclass(frozen=True)
class Position:
    """`units` of a contract, or with none of the share itself."""

    row: int
    label: str
    assets: tuple[str, ...]
    units: float
    model: Model
    contract: Contract | None

    @property
    def kind(self) -> str:
        return f"{self.contract.name} under {self.model.name}" if self.contract else SHARE


class Failure(NamedTuple):
    """A trade that cannot be priced."""

    row: int
    label: str
    assets: tuple[str, ...]
    reason: str

    def __str__(self) -> str:
        return f"{named(self)}: {' '.join(self.reason.split())}"


def named(trade: Position | Failure) -> str:
    return f"row {trade.row}" + (f" ({trade.label})" if trade.label else "")


class Positions:
    """What a book holds.

    Attributes:
        held: The trades that were read, in order.
        failed: The others.
        unsized: The rows whose quantity is empty, in a book that has that column.
    """

    def __init__(self, source: PathLike | FrameSource, reading: Reading) -> None:
        self.book = book = Book(source, reading, _EXTRA, most_rows=limits.TRADES)
        self.held: list[Position] = []
        self.failed: list[Failure] = []
        self.unsized: list[int] = []
        self._spelt = Spellings()
        labels = (p for p, title in book.own_columns.items() if _is_label(title))
        self._label = next(labels, None)
        with book.naming_file():
            if not book.fields_of("contract"):
                raise mismatches.missing_columns(book, ["contract"], "each trade")
            mismatches.check_spelling(book, (*_SIZES, "asset"))
        for chunk in book.chunks():
            for place in range(len(chunk)):
                self._read(chunk, place)
            self._check_sides(chunk)

    @property
    def notes(self) -> list[str]:
        unsized = ["no column gives quantity, so each is 1"] * (not self.book.fields_of("quantity"))
        return [
            *self.book.notes,
            *(self._trades.notes if "_trades" in vars(self) else ()),
            *unsized,
        ]

    @property
    def doubts(self) -> list[str]:
        rows = ", ".join(map(str, self.unsized[:20]))
        return [f"quantity is empty in row {rows}, and is taken to be 1"] * bool(rows)

    @cached_property
    def _trades(self) -> Trades:
        """A book of shares alone needs no model."""
        return Trades(self.book, besides=_EXTRA)

    def _read(self, chunk: Chunk, place: int) -> None:
        label = "" if self._label is None else tidy(chunk.columns[self._label][place])
        row, names = chunk.rows[place], self._cells(chunk, place, "asset", *_NUMBERED_ASSETS)
        is_share = any(squash(cell) in _SHARES for cell in self._cells(chunk, place, "contract"))
        trades = None if is_share else self._trades
        try:
            if place in chunk.faults:
                raise InputError(chunk.faults[place])
            pair = _priceable(*trades.pair(chunk, place)) if trades else self._share(chunk, place)
            assets = tuple(map(self._spelt, _assets(names, len(pair[0].spots))))
            self.held.append(Position(row, label, assets, self._units(chunk, place), *pair))
        except InputError as fault:
            parts = (part for name in names for part in (name, *_split(name)))
            self.failed.append(Failure(row, label, tuple(dict.fromkeys(parts)), str(fault)))

    def _cells(self, chunk: Chunk, place: int, *names: str) -> list[str]:
        fields = (field for name in names for field in self.book.fields_of(name))
        cells = (tidy(chunk.columns[field.place][place]) for field in fields)
        return [cell for cell in cells if not is_empty(cell)]

    def _units(self, chunk: Chunk, place: int) -> float:
        units = 1.0
        for name, rule in _SIZES.items():
            value = value_of(self.book.fields_of(name), chunk, place, rule, strict=True)
            if value is None and name == "quantity" and self.book.fields_of(name):
                self.unsized.append(chunk.rows[place])
            units *= 1.0 if value is None else rule.check(name, value)
        return units

    def _share(self, chunk: Chunk, place: int) -> tuple[Model, None]:
        spot = value_of(self.book.fields_of("spot"), chunk, place, MONEY)
        dividends = value_of(self.book.fields_of("dividends"), chunk, place, Schedule())
        if spot is None:
            raise InputError("spot is empty; give the price of the share")
        return BlackScholes(spot=spot, dividends=dividends or (), rate=0.0, volatility=0.0), None

    def _check_sides(self, chunk: Chunk) -> None:
        """A short position must not pass for a long one."""
        units = {position.row: position.units for position in self.held}
        for place, title in self.book.own_columns.items():
            sides = [squash(cell) for cell in chunk.columns[place] if not is_absent(cell)]
            spelt = len(set(sides)) > 1 or any(len(side) > 1 for side in sides)
            if not (spelt and set(sides) <= _LONG | _SHORT):
                continue
            for row, cell in zip(chunk.rows, chunk.columns[place], strict=True):
                if squash(cell) in _SHORT and units.get(row, 0) > 0:
                    raise InputError(
                        f"{self.book.path}: in row {row}, {title} is {cell.strip()!r} but the "
                        "quantity is above 0; make it negative for a short position, or keep the "
                        f"column as your own with {flag(title, '')}"
                    )


def _is_label(title: str) -> bool:
    return bool(squash(title) and _LABELS.fullmatch(squash(title)))


def _priceable(model: Model, contract: Contract) -> tuple[Model, Contract]:
    """The pair once today's dividend is paid, and with what today's spot has settled."""
    if not methods_for(model, contract):
        require("monte_carlo", model, contract)
    model = ex_dividend(model)
    return model, as_it_stands(contract, model.spots)


def _split(names: str) -> list[str]:
    return re.findall(r"[^\s,;|/\[\]'\"]+", names)


def _assets(cells: Sequence[str], count: int) -> tuple[str, ...]:
    names = _split(cells[0]) if len(cells) == 1 < count else list(cells)
    names = list(dict.fromkeys(names)) if count == 1 else names
    if names and len(names) != count:
        raise InputError(
            f"asset names {len(names)}, but the model has {count}; give a name for each spot, "
            "apart by spaces"
        )
    return tuple(names) or ("",) * count
