"""A book: a trade table with each position's size, side, currency and asset."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pricing_core import BlackScholes, Contract, InputError, Model, methods_for
from pricing_core.market import ex_dividend
from pricing_core.models.dividends import Schedule
from pricing_core.rules import MONEY, Number
from pricing_core.support import require
from surrogate.common import limits
from surrogate.readers import mismatches
from surrogate.readers.asset_names import Spellings
from surrogate.readers.book import Book
from surrogate.readers.files.table import Chunk
from surrogate.readers.positions import sides, unused_columns
from surrogate.readers.positions.currencies import Denomination, check_currencies, currency_of
from surrogate.readers.positions.layout import Rows, as_book
from surrogate.readers.reading import FrameSource, Reading
from surrogate.readers.rows import Trades, value_of
from surrogate.storage.files import PathLike

SHARE = "share"
Settle = Callable[[Contract, Sequence[float]], Contract]
"""Gives a contract as it stands at today's spots, which may have knocked it in or out."""

_FACTOR = Number(0, 1e15, above=True)
_SIZES = {"quantity": Number(-1e15, 1e15), "multiplier": _FACTOR, "fx_rate": _FACTOR}
_ASSETS = ("asset", *(f"asset_{number}" for number in range(1, 21)))
_EXTRA = (*_SIZES, sides.BUY_SELL, "currency", *_ASSETS)
_MOST_LISTED = 20
_IF_EMPTY = dict.fromkeys(_SIZES, "is taken to be 1") | {sides.BUY_SELL: "it is taken to be long"}
_ONE_UNIT = (
    "no column gives multiplier, so each contract is on one unit of its asset; for listed US "
    "options give --set multiplier=100"
)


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

    @property
    def possible_assets(self) -> list[str]:
        """With no model to count them, a name with spaces may be one asset's or several."""
        return [part for name in self.assets for part in (name, *_split(name))]

    def __str__(self) -> str:
        return f"{named(self)}: {' '.join(self.reason.split())}"


def named(trade: Position | Failure) -> str:
    return f"row {trade.row}" + (f" ({trade.label})" if trade.label else "")


class Positions:
    """What a book holds.

    Attributes:
        held: The trades that were read, in order.
        failed: The others.
        doubts: What the user may not have meant.
    """

    def __init__(self, source: PathLike | FrameSource, reading: Reading, settle: Settle) -> None:
        self._settle = settle
        self.book = book = Book(source, reading, _EXTRA, layout=as_book, most_rows=limits.TRADES)
        self.held: list[Position] = []
        self.failed: list[Failure] = []
        self._rows, self._spelt = Rows(book, _ASSETS), Spellings()
        self._empty: dict[str, list[int]] = defaultdict(list)
        self._denominations: list[Denomination] = []
        with book.naming_file():
            if not (book.fields_of("contract") or self._rows.only_shares):
                raise mismatches.missing_columns(book, ["contract"], "each trade")
            mismatches.check_spelling(book, ("quantity", "multiplier", "asset"))
            for chunk in book.chunks():
                for place in range(len(chunk)):
                    self._read(chunk, place)
            check_currencies(self._denominations)
            self.doubts = list(self._doubts())

    @property
    def notes(self) -> list[str]:
        trades = self._trades.notes if "_trades" in vars(self) else ()
        unused = unused_columns.note(self.book, self._rows.places)
        return [*self.book.notes, *trades, *self._assumptions(), *unused]

    def _assumptions(self) -> Iterator[str]:
        gives, options = self.book.fields_of, any(each.contract for each in self.held)
        if not gives("quantity"):
            yield "no column gives quantity, so each is 1"
        if options and not gives("multiplier") and "symbols" not in self.book.findings:
            yield _ONE_UNIT
        mixed = options and not all(each.contract for each in self.held)
        if mixed and any(field not in self.book.columns for field in gives("multiplier")):
            yield "--set multiplier is for the options, and not for the shares"
        for field in gives(sides.BUY_SELL)[:1]:
            yield f"{field.title} gives each position's sign"
        if any(each.fx_rate not in (None, 1) for each in self._denominations):
            yield "each trade's amounts are multiplied by its fx_rate, which no scenario moves"

    def _doubts(self) -> Iterator[str]:
        for name, meaning in _IF_EMPTY.items():
            if rows := ", ".join(map(str, self._empty[name][:_MOST_LISTED])):
                yield f"{name} is empty in row {rows}, and {meaning}"
        if "symbols" in self.book.findings and not self.book.fields_of("multiplier"):
            yield _ONE_UNIT
        yield from self.book.warnings
        yield from self._rows.doubts
        yield from sides.check_unread(self.book, {each.row: each.units for each in self.held})
        classes = (type(part) for each in self.held for part in (each.model, each.contract) if part)
        given = [name for name in _SIZES if self.book.fields_of(name)]
        given += ["asset"] * all(name for each in self.held for name in each.assets)
        given += ["multiplier"] * self._rows.only_shares
        yield from unused_columns.doubts(self.book, classes, given)

    @cached_property
    def _trades(self) -> Trades:
        """A book of shares alone needs no model."""
        return Trades(self.book, besides=_EXTRA)

    def _read(self, chunk: Chunk, place: int) -> None:
        row, label = chunk.rows[place], self._rows.label(chunk, place)
        names, is_share = self._rows.assets(chunk, place), self._rows.is_share(chunk, place)
        trades = None if is_share else self._trades
        try:
            if place in chunk.faults:
                raise InputError(chunk.faults[place])
            pair = self._option(trades, chunk, place) if trades else self._share(chunk, place)
            assets = tuple(map(self._spelt, _assets(names, len(pair[0].spots))))
            units = self._units(chunk, place, is_share)
            self.held.append(Position(row, label, assets, units, *pair))
        except InputError as fault:
            self.failed.append(Failure(row, label, tuple(names), str(fault)))

    def _units(self, chunk: Chunk, place: int, is_share: bool) -> float:
        """With the side's sign, and in the book's currency."""
        quantity, multiplier, fx_rate = (self._size(n, chunk, place, is_share) for n in _SIZES)
        row, cells = chunk.rows[place], self._rows.cells
        units = 1.0 if quantity is None else quantity
        for field in self.book.fields_of(sides.BUY_SELL)[:1]:
            if side := chunk.columns[field.place][place].strip():
                units = sides.signed(units, field.title, side)
            elif units > 0:
                self._empty[sides.BUY_SELL].append(row)
        currency = currency_of(
            cells(chunk, place, "currency"), cells(chunk, place, "spot", "strike")
        )
        self._denominations.append(Denomination(row, currency, fx_rate))
        return units * (multiplier or 1.0) * (fx_rate or 1.0)

    def _size(self, name: str, chunk: Chunk, place: int, is_share: bool) -> float | None:
        fields, row = self.book.fields_of(name), chunk.rows[place]
        if name == "multiplier" and is_share and not self._rows.only_shares:
            fields = [field for field in fields if field in self.book.columns]
        value = value_of(fields, chunk, place, _SIZES[name], strict=True)
        if value is None and fields and not (name == "multiplier" and is_share):
            self._empty[name].append(row)
        return None if value is None else _SIZES[name].check(name, value)

    def _share(self, chunk: Chunk, place: int) -> tuple[Model, None]:
        spot = value_of(self.book.fields_of("spot"), chunk, place, MONEY)
        dividends = value_of(self.book.fields_of("dividends"), chunk, place, Schedule())
        if spot is None:
            raise InputError("spot is empty; give the price of the share")
        return BlackScholes(spot=spot, dividends=dividends or (), rate=0.0, volatility=0.0), None

    def _option(self, trades: Trades, chunk: Chunk, place: int) -> tuple[Model, Contract]:
        """The pair once today's dividend is paid, and with what today's spot has settled."""
        model, contract = trades.pair(chunk, place)
        if not methods_for(model, contract):
            require("monte_carlo", model, contract)
        model = ex_dividend(model)
        return model, self._settle(contract, model.spots)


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
