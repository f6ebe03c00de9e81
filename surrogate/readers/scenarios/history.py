"""Historical scenarios from daily closes: every overlapping window of so many of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from pricing_core import Array, InputError
from pricing_core.rules import Choice
from surrogate.common.wording import listed, plural
from surrogate.readers import units
from surrogate.readers.cells.dates import DAYS_A_YEAR
from surrogate.readers.cells.values import PER_YEAR
from surrogate.readers.cells.words import same_name
from surrogate.readers.reading import Reading, Source
from surrogate.readers.scenarios.closes import Series
from surrogate.readers.scenarios.history_series import SeriesReader
from surrogate.readers.scenarios.table import ABSOLUTE, RELATIVE, Move, Scenarios

_IN_PROPORTION = ("volatility", "variance")
"""A fall from a high level, if it were added, would take a low one below 0."""
_LARGEST_DAILY_RATE_MOVE = 0.002
"""On average. A series in percent that is read as decimals moves several times as much."""
_SUSPECT_FALL, _SUSPECT_RISE = -0.45, 0.8
_SPLITS = np.log([5 / 4, 4 / 3, 3 / 2, 5 / 3])
_FAR_OUTSIDE, _BESIDE_A_SPLIT = 8, 4
"""In robust standard deviations of the series' own log returns."""
_LONGEST_GAP = 10
"""In days, between one close and the next."""
_MOST_WEEKLY_SHARE = 0.5
_MOST_LEAPS = 3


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
        for move, history in reader.read(*source):
            if any(same_name(str(move), str(other)) for other in series):
                raise InputError(f"the histories give {move} twice; keep one")
            series[move] = history
    spots = [move for move in series if move.parameter == "spot"]
    if lacking := [name for name in assets if not any(move.reaches(name) for move in spots)]:
        raise InputError(
            f"no history gives the closes of {listed(lacking) or 'the spot'}; "
            f"add a column, or a file as --history {lacking[0] or 'spot'}=FILE"
        )
    for move in (move for move in spots if _look_like_returns(series[move].levels)):
        doubt = f"the history of {move} looks like returns; give closes, or those as SCENARIOS"
        if series[move].levels.min() <= 0 and not rules:
            raise InputError(doubt)
        reader.doubts.append(doubt)
    relative = _which_are_relative(series, rules, reader)
    todays = {move: todays_level(move) for move in series if move not in spots}
    levels = {move: series[move].levels for move in spots}
    levels |= {m: _as_decimals(m, series[m], todays[m], relative[m], reader) for m in todays}
    days, closes = _in_common({move: levels[move] for move in series}, horizon, reader.notes)
    moves = {move: _changes(closes[move], horizon, relative[move]) for move in closes}
    elapsed, windows = _elapsed(days, horizon)
    splits = (_odd_splits(m, days, closes[m]) for m in spots if closes[m].min() > 0)
    odd = [*_odd_gaps(days), *(doubt for doubts in splits for doubt in doubts)]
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
        or (move.parameter in _IN_PROPORTION and bool(history.levels.min() > 0))
        for move, history in series.items()
    }
    for title, rule in rules.items():
        Choice((ABSOLUTE, RELATIVE)).check(f"rule for the moves of {title}", rule)
        ruled = reader.move(title)
        meant = [
            m for m in series if ruled and m.parameter == ruled.parameter and ruled.reaches(m.asset)
        ]
        if not meant:
            raise InputError(
                f"--moves is for {title!r}, which has no history; give one of {listed(series)}"
            )
        relative |= dict.fromkeys(meant, rule == RELATIVE)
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
    share, doubt = _unit_of(move, series.levels, todays)
    unit = f"{'in' if share else 'as'} {units.UNIT_NAMES[share]}"
    reader.notes.append(f"reading the history of {move} {unit}")
    reader.doubts += [doubt] * bool(doubt)
    return series.levels * units.factor(share)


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
    if _are_trading_days(days):
        windows = f"{plural(count, 'scenario')} of {plural(horizon, 'trading day')} each, {span}"
        return np.full(count, horizon / PER_YEAR["business days"]), windows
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
        if moves := [str(move) for move in relative if relative[move] == rule]:
            yield f"{words}: {listed(moves)}"


def _unit_of(move: Move, levels: pd.Series, todays: float) -> tuple[str | None, str]:
    """The unit of levels that state none, and a doubt about that if there is one.

    A small rate may be in percent too. It is so if that brings it nearer to the book's own level.
    """
    highest, sizes = units.HIGHEST_LEVEL.get(move.parameter), levels.abs()
    if highest is None or not sizes.any():
        return None, ""
    if sizes.quantile(0.9) > highest:
        in_points = move.parameter != "volatility" and sizes.median() > 100 * highest
        return "bp" if in_points and abs(todays) < highest else "%", ""
    typical, daily = sizes[sizes > 0].iloc[-20:].median(), levels.diff().abs().mean()
    if 0 < 10 * abs(todays) < typical:
        restless = move.parameter == "volatility" or daily > _LARGEST_DAILY_RATE_MOVE
        if restless:
            return "%", ""
        seen = f"is about {typical:g} where the book has {todays:g}"
    elif move.parameter != "volatility" and daily > _LARGEST_DAILY_RATE_MOVE:
        seen = f"then moves by {1e4 * daily:.0f} bp a day"
    else:
        return None, ""
    remedy = f"give --history '{move} (%)=FILE' if it is in percent, or (decimal) if it is not"
    if not todays or 10 * abs(todays) < typical:
        raise InputError(f"the history of {move} has no unit, and as decimals {seen}; {remedy}")
    return None, f"the history of {move} is read as decimals, and {seen}; {remedy}"


def _are_trading_days(days: Sequence[date]) -> bool:
    """Whether the closes come five to a week, so that each counts as 1/252 of a year."""
    ordinals = np.array([day.toordinal() for day in days])
    gaps, weekdays = np.diff(ordinals), np.bincount(ordinals % 7, minlength=7)
    if np.mean(gaps >= 5) > _MOST_WEEKLY_SHARE:
        raise InputError(
            f"the closes are {np.median(gaps):g} days apart; give one for each trading day"
        )
    usual_days = np.count_nonzero(weekdays > weekdays.max() / 3)
    sparse = len(gaps) > 5 and np.median(gaps) > 1
    return bool(usual_days <= 5 and not sparse)


def _look_like_returns(levels: pd.Series) -> bool:
    """Returns lie around 0 or 1 and, unlike closes, have no memory of the day before."""
    centred = min(abs(levels.mean()), abs(levels.mean() - 1)) < levels.std()
    return bool(len(levels) >= 20 and centred and levels.diff().std() > 1.1 * levels.std())


def _odd_gaps(days: Sequence[date]) -> Iterator[str]:
    gaps = np.diff([day.toordinal() for day in days])
    if gaps.max() > _LONGEST_GAP:
        yield f"check the history: no close for {gaps.max()} days after {days[int(gaps.argmax())]}"


def _odd_splits(move: Move, days: Sequence[date], closes: Array) -> Iterator[str]:
    """A leap of half, or one that is far outside the series' own moves and near a split's ratio."""
    returns = closes[1:] / closes[:-1] - 1
    sizes = np.abs(np.log1p(returns))
    deviation = 1.4826 * np.median(sizes)
    outside = sizes > max(_FAR_OUTSIDE * deviation, 0.8 * _SPLITS[0])
    beside = np.abs(sizes[:, None] - _SPLITS).min(axis=1) <= max(_BESIDE_A_SPLIT * deviation, 0.03)
    leaps = (returns < _SUSPECT_FALL) | (returns > _SUSPECT_RISE) | (outside & beside)
    for day in np.flatnonzero(leaps)[:_MOST_LEAPS]:
        yield (
            f"check the history: {move} moves by {returns[day]:+.0%} on {days[day + 1]}; if that "
            "is a split, give adjusted closes"
        )
