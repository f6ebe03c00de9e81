"""Historical scenarios from daily closes: every overlapping window of so many trading days."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pricing_core import InputError
from surrogate.revaluation.closes import read_closes
from surrogate.revaluation.names import same_name
from surrogate.revaluation.scenarios import Move, Scenarios, move_of
from surrogate.storage.files import PathLike
from surrogate.tables.cells.values import PERIODS
from surrogate.tables.files.dataframe import FrameSource
from surrogate.tables.reading import Reading
from surrogate.trades.vocabulary import Vocabulary
from surrogate.wording import plural

Source = PathLike | FrameSource

_SUSPECT_FALL, _SUSPECT_RISE = -0.45, 0.8
_LONGEST_GAP = 10
"""In days, between one close and the next."""
_MOST_WEEKLY_SHARE = 0.5


def historical(
    sources: Sequence[tuple[str | None, Source, Reading]], horizon: int, assets: Sequence[str]
) -> Scenarios:
    """Each source may come with what its one series is: an asset, or the title of a move."""
    series: dict[Move, pd.Series] = {}
    notes: list[str] = []
    for given, source, reading in sources:
        for move, closes in _Naming(given, source, assets, notes).series(reading):
            if any(same_name(str(move), str(other)) for other in series):
                raise InputError(f"the histories give {move} twice; keep one")
            series[move] = closes if move.parameter == "spot" else _as_decimals(move, closes, notes)
    moved = [move for move in series if move.parameter == "spot"]
    if lacking := [name for name in assets if not any(move.reaches(name) for move in moved)]:
        raise InputError(
            f"no history gives the closes of {', '.join(lacking[:20]) or 'the spot'}; "
            f"add a column, or a file as --history {lacking[0] or 'spot'}=FILE"
        )
    every = pd.concat(series.values(), axis=1, keys=range(len(series)), sort=True)
    table = every.dropna()
    if len(table) <= horizon:
        raise InputError(
            f"the histories have {plural(len(table), 'day')} in common, too few for a horizon of "
            f"{horizon}; give more, or a shorter --horizon"
        )
    days = table.index
    if missing := len(every) - len(table):
        notes.append(f"{plural(missing, 'day')} on which some close is missing left out")
    closes = dict(zip(series, table.to_numpy().T, strict=True))
    notes += [*_of_gaps(days), *_of_leaps(days, closes)]
    moves = {move: _changes(move, levels, horizon) for move, levels in closes.items()}
    labels = [str(day) for day in days[horizon:]]
    notes.append(
        f"{plural(len(labels), 'scenario')} of {plural(horizon, 'trading day')} each, from the "
        f"closes of {days[0]} to {days[-1]}"
    )
    elapsed = np.full(len(labels), horizon / PERIODS["business days"])
    return Scenarios("the history", labels, (), moves, elapsed, notes)


@dataclass(frozen=True)
class _Naming:
    """What each series of one file moves."""

    given: str | None
    source: Source
    assets: Sequence[str]
    notes: list[str]

    def series(self, reading: Reading) -> Iterator[tuple[Move, pd.Series]]:
        file = read_closes(self.source, reading, lambda title: self._move(title) is not None)
        self.notes.extend(file.notes)
        named = {title: move for title in file.series if (move := self._move(title))}
        if self.given is None and named:
            found = {move: file.series[title] for title, move in named.items()}
            if others := [title for title in file.series if title not in named]:
                self.notes.append(f"{file.name}: the book has no {', '.join(others[:20])}")
        else:
            found = {self._whose(file.name, file.series): next(iter(file.series.values()))}
        for move, closes in found.items():
            if move.parameter == "spot" and (closes <= 0).any():
                day = closes.index[np.argmax(closes <= 0)]
                raise InputError(
                    f"{file.name}: the close of {day} is {closes[day]:g}; correct it, or leave "
                    "that day out"
                )
            yield move, closes

    def _move(self, title: str) -> Move | None:
        for asset in filter(None, self.assets):
            if same_name(asset, title):
                return Move(asset, "spot")
        found = move_of(title, Vocabulary())
        # In a history, a bare title such as `S` or `Vol` is a ticker or the volume.
        if not found or not (found[0].asset or found[0].parameter == title):
            return None
        return found[0] if any(map(found[0].reaches, self.assets)) else None

    def _whose(self, name: str, series: Mapping[str, Any]) -> Move:
        if len(series) > 1:
            raise InputError(
                f"{name} has the closes of {', '.join(list(series)[:20])}, and "
                + (
                    f"not of {self.given} alone; keep the dates and one of those"
                    if self.given
                    else "none is an asset of the book; title each column as the book's asset is"
                )
            )
        if self.given is not None:
            if move := self._move(self.given):
                return move
            raise InputError(
                f"--history is for {self.given!r}, which moves nothing in the book; give one of "
                f"its assets ({', '.join(self.assets[:20])}), ASSET.PARAMETER, or spot for all"
            )
        if len(self.assets) == 1:
            return Move(self.assets[0] or None, "spot")
        stem = "" if isinstance(self.source, FrameSource) else Path(self.source).stem
        if move := self._move(stem):
            return move
        raise InputError(
            f"{name} has one series, and the book has {len(self.assets)} assets; say whose it is, "
            f"as --history {self.assets[0]}=FILE, or move them all by it with --history spot=FILE"
        )


def _changes(move: Move, levels: Any, horizon: int) -> Any:
    """A volatility's fall from a high level would take a low one below 0, so it is rescaled."""
    later, earlier = levels[horizon:], levels[:-horizon]
    if move.parameter == "spot":
        return later / earlier - 1
    if move.parameter in ("volatility", "variance") and levels.min() > 0:
        return (later / earlier - 1) * levels[-1]
    return later - earlier


def _as_decimals(move: Move, levels: pd.Series, notes: list[str]) -> pd.Series:
    """An index of volatility is quoted in points, and a yield in percent."""
    highest = {"volatility": 3.0, "rate": 0.3, "dividend_yield": 0.3}.get(move.parameter, np.inf)
    if move.parameter == "variance" and levels.median() > 3:
        notes.append(f"reading the history of {move} as a volatility in points, to be squared")
        return (levels / 100) ** 2
    if levels.abs().quantile(0.9) <= highest:
        return levels
    notes.append(f"reading the history of {move} in percent")
    return levels / 100


def _of_gaps(days: Any) -> Iterator[str]:
    gaps = np.diff([day.toordinal() for day in days])
    if np.mean(gaps >= 5) > _MOST_WEEKLY_SHARE:
        raise InputError(
            f"the closes are {np.median(gaps):g} days apart; give one for each trading day"
        )
    if gaps.max() > _LONGEST_GAP:
        yield f"check the history: no close for {gaps.max()} days after {days[gaps.argmax()]}"


def _of_leaps(days: Any, closes: Mapping[Move, Any]) -> Iterator[str]:
    for move, levels in closes.items():
        returns = levels[1:] / levels[:-1] - 1 if move.parameter == "spot" else np.zeros(1)
        for day in np.flatnonzero((returns < _SUSPECT_FALL) | (returns > _SUSPECT_RISE))[:1]:
            yield (
                f"check the history: {move} moves by {returns[day]:+.0%} on {days[day + 1]}; if "
                "that is a split, give adjusted closes"
            )
