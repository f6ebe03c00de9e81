"""The tables of a revaluation, read together: a book, and its scenarios or histories."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from pricing_core import InputError
from pricing_core.rules import Count
from surrogate.common import limits
from surrogate.readers.cells.words import squash
from surrogate.readers.positions.holdings import Position, Positions, Settle
from surrogate.readers.reading import Reading, as_dictionary, to_read
from surrogate.readers.scenarios.closes import CLOSE
from surrogate.readers.scenarios.history import historical
from surrogate.readers.scenarios.table import Move, Scenarios, read_scenarios


class PortfolioTables:
    """The arguments of `revalue` that say what to read. Nothing is opened before `read`.

    Attributes:
        histories: Each table of closes, with the name of its one series if that was given.
    """

    def __init__(
        self,
        book: Any,
        scenarios: Any,
        history: Any,
        horizon: int | None,
        moves: Mapping[str, str] | None,
    ) -> None:
        of_history = horizon is not None or bool(moves)
        if (scenarios is None) == (history is None) or (of_history and history is None):
            raise InputError(
                "give either SCENARIOS, or --history PRICES and if need be --horizon DAYS and "
                "--moves"
            )
        self.book, self.scenarios, self.histories = book, scenarios, _histories(history)
        self._days = Count(1, limits.SCENARIOS).check("horizon", 1 if horizon is None else horizon)
        self._moves = as_dictionary("moves", moves)

    def read(
        self,
        reading: Reading,
        settle: Settle,
        todays_level: Callable[[Sequence[Position], Move], float],
    ) -> tuple[Positions, Scenarios]:
        """The positions and the scenarios.

        Args:
            reading: Its sheet, date and constants are for the book alone, and so are its columns,
                but for one that is said to hold the closes.
            todays_level: The positions' own level of what a series moves.
        """
        columns = reading.columns.items()
        closes = {t: name for t, name in columns if self.histories and squash(name) == CLOSE}
        of_book = replace(reading, columns={t: name for t, name in columns if t not in closes})
        positions = Positions(*to_read("book", self.book, of_book), settle)
        if not positions.held:
            raise InputError(
                f"{positions.book.path}: no trade can be priced; {positions.failed[0]}"
            )
        styles = reading.date_order, reading.decimal, reading.encoding
        reading = Reading(None, closes, {}, *styles)
        if self.scenarios is not None:
            return positions, read_scenarios(
                *to_read("scenarios", _with_index(self.scenarios), reading)
            )
        assets = list(dict.fromkeys(name for trade in positions.held for name in trade.assets))
        sources = [(n, *to_read("history", _with_index(t), reading)) for n, t in self.histories]
        level_of = partial(todays_level, positions.held)
        return positions, historical(sources, self._days, self._moves, assets, level_of)


def _with_index(table: Any) -> Any:
    """A DataFrame's labels or dates may be its index, and its titles may have several levels."""
    table = table.to_frame(table.name or CLOSE) if isinstance(table, pd.Series) else table
    if isinstance(table, pd.DataFrame) and table.columns.nlevels > 1:
        table = table.set_axis(
            [" ".join(map(str, levels)).strip() for levels in table.columns], axis=1
        )
    if isinstance(table, pd.DataFrame) and table.index.nlevels > 1:
        return table.reset_index(allow_duplicates=True)
    if not isinstance(table, pd.DataFrame) or (
        table.index.dtype.kind in "iu" and not table.index.name
    ):
        return table
    return table.rename_axis(table.index.name or "label").reset_index(allow_duplicates=True)


def _histories(given: Any) -> list[tuple[str | None, Any]]:
    if isinstance(given, Mapping):
        return list(given.items())
    tables = given if isinstance(given, list | tuple) else [] if given is None else [given]
    return [table if isinstance(table, tuple) else (None, table) for table in tables]
