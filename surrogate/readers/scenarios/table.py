"""Scenarios: a row each, and a column for each thing that moves."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pricing_core import Array, InputError
from pricing_core.errors import unknown_name
from pricing_core.numbering import parameter_of
from pricing_core.registry import MODELS
from pricing_core.rules import Number
from surrogate.common import limits
from surrogate.readers import units
from surrogate.readers.cells.numerals import parse, tidy
from surrogate.readers.cells.values import CellReader, is_tenor
from surrogate.readers.cells.words import same_name, squash
from surrogate.readers.columns import Column, unused_note
from surrogate.readers.files.table import Chunk, Table, open_table
from surrogate.readers.first_pass import FirstPass
from surrogate.readers.reading import Reading, Source, name_of, naming
from surrogate.readers.vocabulary import TITLES, Meaning, Strength, Vocabulary, is_titled

ELAPSED = "elapsed"
ABSOLUTE, RELATIVE = "absolute", "relative"

_LABELS = (*TITLES["scenario"], "")
_SUMMARIES = ("total", "totals", "grandtotal", "sum", "average", "mean")
_GROSS_RETURNS = (0.5, 1.5)
_RULE = re.compile(rf"(?i)[ _]*[(\[]?(?<![a-z])({ABSOLUTE}|{RELATIVE})[)\]]?(?= *(\(.*\))?$)")
_ELAPSED = re.compile(r"(time)?elapsed(in)?(y|yrs?|years?|m|months?|w|weeks?|d|days?)?")


class Move(NamedTuple):
    """What a column moves: a parameter of one asset's trades, or with no asset of all."""

    asset: str | None
    parameter: str

    def __str__(self) -> str:
        return self.parameter if self.asset is None else f"{self.asset}.{self.parameter}"

    def reaches(self, asset: str | None) -> bool:
        return self.asset is None or (asset is not None and same_name(self.asset, asset))


@dataclass(frozen=True)
class Scenarios:
    """The moves of the market in each scenario, and the time that passes in it.

    Attributes:
        rows: Their numbers in the file, if they come from one.
        doubts: What the user may not have meant.
        relative: Whether a move is a share of each trade's own level, or is added to it. By default
            only a spot's is a share.
        levels: The book's, of what a history moves besides the spots.
    """

    source: str
    labels: list[str]
    rows: Sequence[int]
    moves: dict[Move, Array]
    elapsed: Array
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    relative: dict[Move, bool] = field(default_factory=dict)
    levels: dict[Move, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.labels)

    def named(self, place: int) -> str:
        label = f"scenario {self.labels[place]}"
        return f"row {self.rows[place]} ({label})" if self.rows else label

    def as_frame(self) -> pd.DataFrame:
        """As a file of scenarios that gives the same P&L."""
        columns: dict[str, Any] = {"scenario": self.labels}
        for move, column in self.moves.items():
            usual = move.parameter == "spot"
            if self.relative.get(move, usual) == usual:
                columns[str(move)] = column
            elif usual:
                columns[f"{move} ({ABSOLUTE})"] = column
            else:
                columns |= {str(move): column * self.levels[move], f"{move} ({RELATIVE})": column}
        return pd.DataFrame(columns | {ELAPSED: self.elapsed})


def open_series(source: Source, reading: Reading, known: Callable[[str], object]) -> Table:
    """A table of scenarios or of closes, within the limits on its size."""
    table = open_table(source, reading, known)
    most = min(limits.SCENARIOS, limits.MOVES // len(table.header))
    if table.is_longer_than(most):
        raise InputError(
            f"it has more rows than the limit of {most:,} for {len(table.header):,} columns; "
            "split it"
        )
    return table


def move_of(title: str, vocabulary: Vocabulary) -> tuple[Move, Meaning] | None:
    """An asset's name may have dots of its own, as in `BRK.B.spot`."""
    asset, dot, name = tidy(title).rpartition(".")
    for meaning in vocabulary.meanings(name):
        if any(parameter_of(cls, meaning.name) for cls in MODELS.values()):
            return Move(asset.strip() if dot else None, meaning.name), meaning
    return None


def read_scenarios(source: Source, reading: Reading) -> Scenarios:
    vocabulary, name = Vocabulary(), name_of(source, "the scenarios")

    def known(title: str) -> str | None:
        named = is_titled(title, "scenario") or _ELAPSED.fullmatch(squash(title))
        return title if named or move_of(_RULE.sub("", title), vocabulary) else None

    with naming(name):
        table = open_series(source, reading, known)
        label, columns, relative = _identify(table.header, table.first.columns, vocabulary)
        first_pass = FirstPass(table, list(columns.values()), reading)
        readers = {move: _reader(first_pass, column) for move, column in columns.items()}
        rows: list[int] = []
        labels: list[str] = []
        shocks = {move: np.empty(first_pass.size) for move in columns}
        for chunk in table.chunks():
            chunk.refuse(chunk.faults)
            for move, column in columns.items():
                numbers, faults = readers[move].numbers(chunk.columns[column.place], Number())
                chunk.refuse(faults)
                shocks[move][len(rows) : len(rows) + len(chunk)] = numbers
            rows += chunk.rows
            labels += [] if label is None else map(tidy, chunk.columns[label])
        if labels[1:] and squash(labels[-1]) in _SUMMARIES:
            raise InputError(f"row {rows[-1]} is {labels[-1]!r}; delete it, or rename the scenario")
        _drop_restated(shocks, relative, columns)
        doubts = [
            doubt
            for move, moves in shocks.items()
            if (doubt := _doubt(move, moves, relative, columns[move], table.first))
        ]
        elapsed = shocks.pop(Move(None, ELAPSED), np.zeros(len(rows)))
        if (elapsed < 0).any():
            first = int(np.argmax(elapsed < 0))
            raise InputError(
                f"in row {rows[first]}, elapsed is {elapsed[first]:g}; give the years that have "
                "passed, from 0 up"
            )
    labels = labels or [str(number) for number in range(1, len(rows) + 1)]
    used = {label, *(column.place for column in columns.values())}
    unused = [t for place, t in enumerate(table.header) if place not in used and t.strip()]
    notes = [*table.notes, *first_pass.notes, *unused_note(unused, f"{name}: ")]
    return Scenarios(name, labels, rows, shocks, elapsed, notes, doubts, relative)


def _doubt(
    move: Move, moves: Array, relative: dict[Move, bool], column: Column, sample: Chunk
) -> str | None:
    """A warning about a column that looks to be in other units, and does not state its own."""
    is_share = relative.get(move, move.parameter == "spot")
    usual = float(np.median(np.abs(moves[moves != 0]))) if moves.any() else 0.0
    if is_share and moves.min() > 0 and _GROSS_RETURNS[0] < usual < _GROSS_RETURNS[1]:
        return (
            f"{move} is usually about {usual:.3g}, which is read as a rise of {usual:.0%}; for "
            "gross returns, subtract 1"
        )
    if column.meaning.period or any(map(is_tenor, sample.columns[column.place])):
        return None
    most, reading = units.LARGEST_MOVE.get(RELATIVE if is_share else move.parameter, (np.inf, ""))
    doubt = f"{move} is usually about {usual:.3g}, which is read as {reading}"
    return doubt if usual > most else None


def _drop_restated(
    moves: dict[Move, Array], relative: dict[Move, bool], columns: dict[Move, Column]
) -> None:
    """Beside relative moves, a history writes what they add to the book's level."""
    for move in (move for move in relative if _restated(move) in moves):
        shares, added = moves[move], moves.pop(_restated(move))
        level = added @ shares / (shares @ shares or 1.0)
        if not np.allclose(added, level * shares, rtol=0, atol=1e-3 * np.abs(added).max()):
            titles = columns[_restated(move)].title, columns[move].title
            raise InputError(f"{titles[0]!r} and {titles[1]!r} both move {move}; keep one")


def _restated(move: Move) -> Move:
    return move._replace(parameter=f"{move.parameter} restated")


def _reader(first_pass: FirstPass, column: Column) -> CellReader:
    """`elapsed` is read as a maturity is, so that `10d` will do."""
    reader = replace(first_pass.reader(column), name=column.title, quoted=False)
    return replace(reader, is_time=True) if column.meaning.name == ELAPSED else reader


def _identify(
    header: Sequence[str], cells: Sequence[Sequence[str]], vocabulary: Vocabulary
) -> tuple[int | None, dict[Move, Column], dict[Move, bool]]:
    """The place of the labels, the other columns, and whether those that say so are relative."""
    filled = [p for p, title in enumerate(header) if title.strip() or any(map(str.strip, cells[p]))]
    labels = [p for p in filled if squash(header[p]) in _LABELS and (header[p].strip() or not p)]
    columns: dict[Move, Column] = {}
    relative: dict[Move, bool] = {}
    rules = {p: rule[1].lower() for p in filled if (rule := _RULE.search(tidy(header[p])))}
    for place in sorted(set(filled) - set(labels), key=lambda p: (p not in rules, p)):
        title = tidy(header[place])
        if _ELAPSED.fullmatch(squash(title)):
            period = units.period_in(title)
            move, meaning = Move(None, ELAPSED), Meaning(ELAPSED, Strength.EXACT, period=period)
        elif meant := move_of(_RULE.sub("", title), vocabulary):
            move, meaning = meant
            if place in rules:
                relative[move] = rules[place] == RELATIVE
            elif relative.get(move):
                move = _restated(move)
        elif not any(parse(cell).values or is_tenor(cell) for cell in cells[place]):
            continue  # remarks
        else:
            raise _unknown(title, {name for cls in MODELS.values() for name in cls.parameters()})
        for other, column in columns.items():
            if same_name(str(other), str(move)):
                raise InputError(f"{column.title!r} and {title!r} both move {move}; keep one")
        columns[move] = Column(place, title, meaning)
    if not columns:
        raise InputError("no column moves anything; add one, such as spot or AAA.volatility")
    label = min(labels, key=lambda p: _LABELS.index(squash(header[p])), default=None)
    return label, columns, relative


def _unknown(title: str, parameters: Collection[str]) -> InputError:
    nearest = unknown_name("parameter", title.rpartition(".")[2], (ELAPSED, *sorted(parameters)))
    hint = str(nearest).partition("; ")[2]
    return InputError(
        f"the column {title!r} moves nothing in the book; "
        + (
            hint
            if hint.startswith("did")
            else "title it PARAMETER or ASSET.PARAMETER, or delete it"
        )
    )
