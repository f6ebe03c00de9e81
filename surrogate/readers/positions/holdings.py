"""A book: a trade table with each position's size, side, currency and asset."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pricing_core import BlackScholes, Contract, InputError, Model, methods_for
from pricing_core.checked import Checked
from pricing_core.market import ex_dividend
from pricing_core.models.dividends import Schedule, scheduled_dividends
from pricing_core.numbering import parameter_of
from pricing_core.rules import MONEY, Number
from pricing_core.support import require
from surrogate.common import limits
from surrogate.common.wording import listed
from surrogate.readers import checks
from surrogate.readers.book import Book
from surrogate.readers.cells.values import distinct
from surrogate.readers.cells.words import Spellings, split, squash
from surrogate.readers.columns import flag, unused_note
from surrogate.readers.files.table import Chunk
from surrogate.readers.positions import sides
from surrogate.readers.positions.layout import PositionRows, as_book
from surrogate.readers.reading import Reading, Source
from surrogate.readers.rows import Trades, asset_names, value_of
from surrogate.readers.vocabulary import WORDS

SHARE = "share"
Settle = Callable[[Contract, Sequence[float]], Contract]
"""Gives a contract as it stands at today's spots, which may have knocked it in or out."""

_FACTOR = Number(0, 1e15, above=True)
_SIZES = {"quantity": Number(-1e15, 1e15), "multiplier": _FACTOR, "fx_rate": _FACTOR}
_ASSETS = ("asset", *(f"asset_{number}" for number in range(1, 21)))
_EXTRA = (*_SIZES, sides.BUY_SELL, "currency", *_ASSETS)
_IF_EMPTY = dict.fromkeys(_SIZES, "is taken to be 1") | {sides.BUY_SELL: "it is taken to be long"}
_ONE_UNIT = (
    "no column gives multiplier, so each contract is on one unit of its asset; for listed US "
    "options give --set multiplier=100"
)
_DEAR = frozenset(("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD"))
_CHEAP = frozenset(
    "JPY CNY CNH HKD TWD KRW INR IDR THB SEK NOK DKK CZK HUF PLN ILS TRY ZAR BRL MXN GBX".split()  # noqa: SIM905
)
"""A unit of any of these is worth well under one of any of those."""
CODES = _DEAR | _CHEAP
_SIGNS = {"$": "USD", "\u20ac": "EUR", "\u00a3": "GBP", "\u00a5": "JPY", "\u20b9": "INR"}
_IN_AN_AMOUNT = re.compile("|".join(map(re.escape, (*_SIGNS, *_SIGNS.values(), "CHF"))))
_MAY_BE_MISSED = ("quantity", "multiplier", "asset", "fx_rate")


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
        return [part for name in self.assets for part in (name, *asset_names(name))]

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

    def __init__(self, source: Source, reading: Reading, settle: Settle) -> None:
        self._settle = settle
        self.book = book = Book(source, reading, _EXTRA, layout=as_book, most_rows=limits.TRADES)
        self.held: list[Position] = []
        self.failed: list[Failure] = []
        self._rows, self._spelt = PositionRows(book, _ASSETS), Spellings()
        self._empty: dict[str, list[int]] = defaultdict(list)
        self._denominations: list[Denomination] = []
        with book.naming_file():
            if not (book.fields_of("contract") or self._rows.only_shares):
                raise checks.missing_columns(book, ["contract"], "each trade")
            checks.check_spelling(book, ("quantity", "multiplier", "asset"))
            for chunk in book.chunks():
                for place in range(len(chunk)):
                    self._read(chunk, place)
            check_currencies(self._denominations)
            self.doubts = list(self._doubts())

    @property
    def notes(self) -> list[str]:
        trades = self._trades.notes if "_trades" in vars(self) else ()
        used = {
            self.book.own_columns.get(place) for place in self._rows.places if place is not None
        }
        unused = unused_note([t for t in self.book.unused_titles if t not in used], "the book's ")
        return [*self.book.notes, *trades, *self._assumptions(), *unused]

    def _assumptions(self) -> Iterator[str]:
        gives, options = self.book.fields_of, any(trade.contract for trade in self.held)
        if not gives("quantity"):
            yield "no column gives quantity, so each is 1"
        if options and not gives("multiplier") and "symbols" not in self.book.findings:
            yield _ONE_UNIT
        mixed = options and not all(trade.contract for trade in self.held)
        if mixed and any(field not in self.book.columns for field in gives("multiplier")):
            yield "--set multiplier is for the options, and not for the shares"
        for field in gives(sides.BUY_SELL)[:1]:
            yield f"{field.title} gives each position's sign"
        if any(row.fx_rate not in (None, 1) for row in self._denominations):
            yield "each trade's amounts are multiplied by its fx_rate, which no scenario moves"

    def _doubts(self) -> Iterator[str]:
        for name, meaning in _IF_EMPTY.items():
            if rows := listed(self._empty[name]):
                yield f"{name} is empty in row {rows}, and {meaning}"
        if "symbols" in self.book.findings and not self.book.fields_of("multiplier"):
            yield _ONE_UNIT
        yield from self.book.warnings
        yield from self._rows.doubts
        yield from sides.check_unread(self.book, {trade.row: trade.units for trade in self.held})
        classes = (
            type(part) for trade in self.held for part in (trade.model, trade.contract) if part
        )
        given = [name for name in _SIZES if self.book.fields_of(name)]
        given += ["asset"] * all(name for trade in self.held for name in trade.assets)
        given += ["multiplier"] * self._rows.only_shares
        yield from _unused_doubts(self.book, classes, given)

    @cached_property
    def _trades(self) -> Trades:
        """A book of shares alone needs no model."""
        return Trades(self.book, _EXTRA, self._rows.assets)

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
        if spot is None and (markets := self.book.reading.markets):
            model = markets.model("".join(self._rows.assets(chunk, place)[:1]))
            spot, dividends = model.spots[0], dividends or scheduled_dividends(model)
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


def _assets(cells: Sequence[str], count: int) -> tuple[str, ...]:
    names = asset_names(cells[0]) if len(cells) == 1 < count else list(cells)
    names = list(dict.fromkeys(names)) if count == 1 else names
    if names and len(names) != count:
        raise InputError(
            f"asset names {len(names)}, but the model has {count}; give a name for each spot, "
            "apart by spaces"
        )
    return tuple(names) or ("",) * count


class Denomination(NamedTuple):
    """A row's currency, or "" if it gives none, and the worth of a unit of it in the book's."""

    row: int
    currency: str
    fx_rate: float | None


def currency_of(named: Sequence[str], amounts: Iterable[str]) -> str:
    """As its column names it, or else as one of the row's amounts is written."""
    if named:
        return "GBX" if named[0] == "GBp" else _SIGNS.get(named[0], named[0].upper())
    sign = _IN_AN_AMOUNT.search(" ".join(amounts).upper())
    return _SIGNS.get(sign[0], sign[0]) if sign else ""


def check_currencies(rows: Sequence[Denomination]) -> None:
    """Refuse amounts that would be added in different currencies, and rates quoted upside down."""
    rates = {entry.currency: entry.fx_rate or 1.0 for entry in rows if entry.currency}
    at_par = {
        entry.currency: entry.row for entry in rows if entry.currency and entry.fx_rate in (None, 1)
    }
    unconverted = [entry for entry in rows if entry.currency and entry.fx_rate is None]
    if unconverted and len(at_par) > 1:
        (first, row), (second, other), *_ = at_par.items()
        raise InputError(
            f"row {row} is in {first} and row {other} is in {second}, which cannot be added; give "
            "a column fx_rate, with what one unit of each row's currency is worth in the book's"
        )
    for cheap in sorted(rates.keys() & _CHEAP):
        for dear in sorted(rates.keys() & _DEAR):
            if rates[cheap] >= rates[dear]:
                raise InputError(
                    f"fx_rate is {rates[cheap]:g} for {cheap} and {rates[dear]:g} for {dear}; give "
                    "what one unit of each row's currency is worth in the book's, not its inverse"
                )


def _unused_doubts(
    book: Book, classes: Iterable[type[Checked]], given: Iterable[str]
) -> Iterator[str]:
    """Warn of columns that may hold a size, an asset or a currency which is not yet `given`."""
    classes, lacking = set(classes), [name for name in _MAY_BE_MISSED if name not in set(given)]
    spare = [f for f in book.columns if not any(parameter_of(cls, f.name) for cls in classes)]
    titles = book.own_columns | {
        f.place: f.title for f in spare if f.name in ("notional", "weight")
    }
    for place, title in titles.items():
        words, cells = {*split(title), squash(title)}, distinct(book.sample.columns[place])
        meant = (name for name in lacking if words & WORDS[name])
        if "fx_rate" in lacking and len(codes := sorted(CODES.intersection(cells))) > 1:
            yield (
                f"{title} has {' and '.join(codes)}, yet all amounts are added as they stand; if "
                f"those are the trades' currencies, give {flag(title, 'currency')} and an fx_rate"
            )
        elif cells and not words & WORDS["description"] and (name := next(meant, None)):
            yield (
                f"{title} is not used, and nothing gives {name}; if it does, give "
                f"{flag(title, name)}, or else nothing after the ="
            )
