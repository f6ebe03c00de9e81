"""Historical scenarios from daily closes: every overlapping window of so many of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from pricing_core import Array, InputError
from pricing_core.rules import Choice
from surrogate.common.wording import plural
from surrogate.readers.asset_names import same_name
from surrogate.readers.cells.dates import DAYS_A_YEAR
from surrogate.readers.cells.values import PERIODS
from surrogate.readers.reading import Reading
from surrogate.readers.scenarios import history_checks
from surrogate.readers.scenarios.closes import Series
from surrogate.readers.scenarios.history_series import SeriesReader, Source
from surrogate.readers.scenarios.table import ABSOLUTE, RELATIVE, Move, Scenarios

_IN_PROPORTION = ("volatility", "variance")
"""A fall from a high level, if it were added, would take a low one below 0."""
_MOST_NAMED = 20


def historical(
    sources: Sequence[tuple[str | None, Source, Reading]],
    horizon: int,
    rules: Mapping[str, str],
    assets: Sequence[str],
    todays_level: Callable[[Move], float],
) -> Scenarios:
    """Each source may come with what its one series is: an asset, or the title of a move.

    Args:
        rules: "absolute" or "relative", for the series that are not to move in their usual way.
        todays_level: The book's own level of what a series moves.
    """
    reader, series = SeriesReader(assets), dict[Move, Series]()
    for source in sources:
        for move, own in reader.read(*source):
            if any(same_name(str(move), str(other)) for other in series):
                raise InputError(f"the histories give {move} twice; keep one")
            series[move] = own
    spots = [move for move in series if move.parameter == "spot"]
    if lacking := [name for name in assets if not any(move.reaches(name) for move in spots)]:
        raise InputError(
            f"no history gives the closes of {', '.join(lacking[:_MOST_NAMED]) or 'the spot'}; "
            f"add a column, or a file as --history {lacking[0] or 'spot'}=FILE"
        )
    for move in (move for move in spots if history_checks.look_like_returns(series[move].levels)):
        doubt = f"the history of {move} looks like returns; give closes, or those as SCENARIOS"
        if series[move].levels.min() <= 0 and not rules:
            raise InputError(doubt)
        reader.doubts.append(doubt)
    relative = _which_are_relative(series, rules, reader)
    todays = {move: todays_level(move) for move in series if move not in spots}
    levels = {move: series[move].levels for move in spots}
    levels |= {m: _as_decimals(m, series[m], todays[m], relative[m], reader) for m in todays}
    days, closes = _in_common({move: levels[move] for move in series}, horizon, reader.notes)
    moves = {move: _changes(each, horizon, relative[move]) for move, each in closes.items()}
    elapsed, windows = _elapsed(days, horizon)
    splits = (history_checks.of_splits(m, days, closes[m]) for m in spots if closes[m].min() > 0)
    odd = [*history_checks.of_gaps(days), *(each for found in splits for each in found)]
    notes = [*reader.notes, *odd, windows, *_rules_in_words(relative)]
    labels = [str(day) for day in days[horizon:]]
    return Scenarios(
        "the history", labels, (), moves, elapsed, notes, [*reader.doubts, *odd], relative, todays
    )


def _which_are_relative(
    series: Mapping[Move, Series], rules: Mapping[str, str], reader: SeriesReader
) -> dict[Move, bool]:
    relative = {
        move: move.parameter == "spot"
        or (move.parameter in _IN_PROPORTION and bool(each.levels.min() > 0))
        for move, each in series.items()
    }
    for title, rule in rules.items():
        Choice((ABSOLUTE, RELATIVE)).check(f"rule for the moves of {title}", rule)
        ruled = reader.move(title)
        own = [
            m for m in series if ruled and m.parameter == ruled.parameter and ruled.reaches(m.asset)
        ]
        if not own:
            raise InputError(
                f"--moves is for {title!r}, which has no history; give one of "
                f"{', '.join(map(str, list(series)[:_MOST_NAMED]))}"
            )
        relative |= dict.fromkeys(own, rule == RELATIVE)
    for move, (levels, *_) in series.items():
        if relative[move] and (levels <= 0).any():
            day = levels.index[np.argmax(levels <= 0)]
            raise InputError(
                f"in the history of {move}, the close of {day} is {levels[day]:g}; correct it, "
                f"leave that day out, or add the changes with --moves {move}={ABSOLUTE}"
            )
    return relative


def _as_decimals(
    move: Move, series: Series, todays: float, relative: bool, reader: SeriesReader
) -> pd.Series:
    """An index of volatility is quoted in points, and a yield in percent. Ratios need no unit."""
    if move.parameter == "variance" and (series.has_unit or series.levels.median() > 3):
        reader.notes.append(
            f"reading the history of {move} as a volatility in points, to be squared"
        )
        return (series.levels / (1 if series.has_unit else 100)) ** 2
    if series.has_unit or relative:
        return series.levels
    scale, doubt = history_checks.scale_of(move, series.levels, todays)
    unit = {1.0: "as decimals", 1e-2: "in percent", 1e-4: "in basis points"}[scale]
    reader.notes.append(f"reading the history of {move} {unit}")
    reader.doubts += [doubt] * bool(doubt)
    return series.levels * scale


def _in_common(
    series: Mapping[Move, pd.Series], horizon: int, notes: list[str]
) -> tuple[list[date], dict[Move, Array]]:
    """The days that every series has, and its closes on them."""
    every = pd.concat(series.values(), axis=1, keys=range(len(series)), sort=True)
    table = every.dropna()
    if len(table) <= horizon:
        raise InputError(
            f"the histories have {plural(len(table), 'day')} in common, too few for a horizon of "
            f"{horizon}; give more, or a shorter --horizon"
        )
    if missing := len(every.loc[table.index[0] : table.index[-1]]) - len(table):
        notes.append(f"{plural(missing, 'day')} on which some close is missing left out")
    if table.index[-1] > date.today():
        notes.append(f"the last close is dated {table.index[-1]}, which is in the future")
    return list(table.index), dict(zip(series, table.to_numpy().T, strict=True))


def _changes(levels: Array, horizon: int, relative: bool) -> Array:
    later, earlier = levels[horizon:], levels[:-horizon]
    return later / earlier - 1 if relative else later - earlier


def _elapsed(days: Sequence[date], horizon: int) -> tuple[Array, str]:
    """The years that pass in each window, and the windows in words."""
    count, span = len(days) - horizon, f"from the closes of {days[0]} to {days[-1]}"
    if history_checks.are_trading_days(days):
        windows = f"{plural(count, 'scenario')} of {plural(horizon, 'trading day')} each, {span}"
        return np.full(count, horizon / PERIODS["business days"]), windows
    ordinals = np.array([day.toordinal() for day in days], float)
    return _changes(ordinals, horizon, False) / DAYS_A_YEAR, (
        f"{plural(count, 'scenario')} of {plural(horizon, 'close')} each, {span}; as those do not "
        "come five to a week, the time that passes is that between their dates"
    )


def _rules_in_words(relative: Mapping[Move, bool]) -> Iterator[str]:
    rules = {
        True: "relative moves, which scale each trade's own level by the series' return",
        False: "absolute moves, which add the series' change",
    }
    for rule, words in rules.items():
        if moves := [str(move) for move, own in relative.items() if own == rule]:
            more = f" and {len(moves) - _MOST_NAMED} more" * (len(moves) > _MOST_NAMED)
            yield f"{words}: {', '.join(moves[:_MOST_NAMED])}{more}"
