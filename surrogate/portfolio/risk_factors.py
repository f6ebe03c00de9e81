"""The mapping from the scenarios' columns to the risk factors of one position."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pricing_core import Array, Curve, InputError, Model
from pricing_core.arrays import Mask, Rows
from pricing_core.dates import has_passed
from pricing_core.models.ageing import dividends_until, has_own_dividends
from pricing_core.models.dividends import scheduled_dividends
from pricing_core.numbering import parameter_of
from pricing_core.rules import innermost
from pricing_core.surfaces import SURFACE
from surrogate.readers.positions.holdings import Failure, Position, named
from surrogate.readers.scenarios.table import ELAPSED, Move, Scenarios
from surrogate.studies.flat import moved

State = dict[str, Array]
"""A state has `elapsed` and the level of each risk factor, in some scenarios."""

_OF_A_SHARE = ("spot", "dividends")
_SAMPLED, _TAIL = 4000, 0.005


class RiskFactor(NamedTuple):
    """A parameter, or one asset's item of it.

    Attributes:
        value: Today's.
    """

    name: str
    parameter: str
    asset: str | None
    value: Any

    @property
    def level(self) -> float:
        """Today's level. That of a curve, of dividends or of a matrix is their shift, and so 0."""
        return self.value if isinstance(self.value, float) else 0.0


class RiskFactorMapping:
    """A position, and the columns that move each of its inputs."""

    def __init__(self, position: Position, scenarios: Scenarios) -> None:
        self.position, self.scenarios = position, scenarios
        reached = {
            factor: [move for move in scenarios.moves if _moves(move, factor)]
            for factor in _inputs(position)
        }
        self._spots = spot_names(position.model)
        self.dividend_dates = _dividend_dates(position)
        drops = any(has_passed(date, scenarios.elapsed.max()) for date in self.dividend_dates[:1])
        self.moves = {
            factor: moves
            for factor, moves in reached.items()
            if moves or (drops and factor.name == self._spots[0])
        }

    @property
    def today(self) -> dict[str, float]:
        return {factor.name: factor.level for factor in self.moves} | {ELAPSED: 0.0}

    def state(self, rows: Rows = slice(None)) -> State:
        """The market as it moves at once, and so before any dividend."""
        state, years = {}, self.scenarios.elapsed[rows]
        for factor, moves in self.moves.items():
            level = np.full(len(years), factor.level)
            for move in moves:
                column = self.scenarios.moves[move][rows]
                level += np.abs(level) * column if self._is_relative(move, factor) else column
            state[factor.name] = level
        return state | {ELAPSED: years}

    def spots(self, state: State) -> list[Array]:
        pairs = zip(self._spots, self.position.model.spots, strict=True)
        return [state[n] if n in state else np.full(len(state[ELAPSED]), spot) for n, spot in pairs]

    def path(self, state: State) -> list[list[Array]]:
        """The spots at first, and after each dividend that passes in some of these scenarios."""
        path, years = [self.spots(state)], state[ELAPSED]
        passing = [date for date in self.dividend_dates if has_passed(date, years.max())]
        for date in passing:
            spot, *others = path[-1]
            drop = has_passed(date, years) * self._dividend(state, date)
            path.append([np.maximum(spot - drop, 0.0), *others])
        return path

    def _dividend(self, state: State, date: float) -> Array:
        """The cash of that date in each scenario. A user's model may work it out from any input."""
        model, count = self.position.model, len(state[ELAPSED])
        if has_own_dividends(model):
            models = (moved(model, point_at(state, place)) for place in range(count))
            schedules = (dividends_until(scenario, date) for scenario in models)
            return np.array([sum(cash for t, cash in paid if t == date) for paid in schedules])
        shift = state.get("dividends", np.zeros(count))
        amounts = [cash for time, cash in model.dividends if time == date]
        return sum(amounts) + len(amounts) * shift

    def _is_relative(self, move: Move, factor: RiskFactor) -> bool:
        return self.scenarios.relative.get(move, factor.name in self._spots)

    def outlying(self, state: State) -> Mask:
        """Which scenarios lie so far from the rest that they would stretch a surrogate's box."""
        outside = np.zeros(len(state[ELAPSED]), bool)
        for name, (low, high) in self._fences.items():
            outside |= (state[name] < low) | (state[name] > high)
        return outside

    @cached_property
    def _fences(self) -> dict[str, tuple[float, float]]:
        """Each input's usual range, and as much again on either side."""
        sample = self.state(slice(None, None, 1 + len(self.scenarios) // _SAMPLED))
        ranges = {name: np.quantile(sample[name], (_TAIL, 1 - _TAIL)) for name in sample}
        return {name: (2 * low - high, 2 * high - low) for name, (low, high) in ranges.items()}

    def check(self) -> None:
        """Refuse a scenario that makes a parameter invalid. Some extreme does, if any does."""
        for factor, moves in self.moves.items():
            shares = [move for move in moves if self._is_relative(move, factor)]
            if shares and not isinstance(factor.value, float):
                raise InputError(
                    f"{self.scenarios.source}: {shares[0]} is relative, but in the book's "
                    f"{named(self.position)}, {factor.name} is not one number; give absolute moves"
                )
        state = self.state()
        extremes = (
            end(state[factor.name]) for factor in self.moves for end in (np.argmin, np.argmax)
        )
        for place in sorted(set(map(int, extremes))):
            try:
                moved(self.position.model, point_at(state, place))
            except InputError as fault:
                raise self._refusal(place, fault) from None

    def _refusal(self, place: int, fault: InputError) -> InputError:
        scenarios, reason = self.scenarios, str(fault).partition("; ")[0]
        blamed = [moves for factor, moves in self.moves.items() if factor.parameter in reason]
        moves = [move for moves in blamed or self.moves.values() for move in moves]
        given = " and ".join(f"{move} is {scenarios.moves[move][place]:g}" for move in moves)
        shares = any(scenarios.relative.get(move, "spot" in reason) for move in moves)
        units = "-0.05 is 5% down" if shares else "moves are added, and 0.01 is 1%"
        return InputError(
            f"{scenarios.source}: in {scenarios.named(place)}, {given}, so that in the book's "
            f"{named(self.position)}, {reason}; correct the move ({units}), or leave it out"
        )


def point_at(state: State, place: int) -> dict[str, float]:
    return {name: float(levels[place]) for name, levels in state.items()}


def todays_level(positions: Sequence[Position], move: Move) -> float:
    """The median over the trades that a column would move, or 0 if there are none."""
    values = (
        factor.value for trade in positions for factor in _inputs(trade) if _moves(move, factor)
    )
    levels = [value.rates[0] if isinstance(value, Curve) else value for value in values]
    return float(np.median([level for level in levels if isinstance(level, float)] or 0.0))


def check_columns(
    scenarios: Scenarios, book: Sequence[RiskFactorMapping], failed: Sequence[Failure]
) -> None:
    """Refuse one that moves nothing, unless it may be meant for a trade that was not read."""
    used = {move for mapping in book for moves in mapping.moves.values() for move in moves}
    for move in (move for move in scenarios.moves if move not in used):
        if any(move.reaches(asset) for trade in failed for asset in (None, *trade.possible_assets)):
            continue
        held = [mapping.position for mapping in book]
        assets = list(dict.fromkeys(name for trade in held for name in trade.assets if name))
        theirs = [trade for trade in held if any(map(move.reaches, trade.assets))]
        inputs = (
            factor for trade in theirs for factor in _inputs(trade) if move.reaches(factor.asset)
        )
        if known := dict.fromkeys(factor.parameter for factor in inputs):
            cause = f"{move.asset or 'it'} has only {', '.join(known)}"
        else:
            cause = (
                f"its assets are {', '.join(assets[:20])}" if assets else "it has no asset column"
            )
        raise InputError(
            f"{scenarios.source}: the column {str(move)!r} moves nothing in the book, as {cause}; "
            "correct the title, or delete the column"
        )


def _inputs(position: Position) -> Iterator[RiskFactor]:
    model, assets = position.model, position.assets
    for name, parameter in model.parameters().items():
        value, (rule, depth) = getattr(model, name), innermost(parameter.rule)
        if rule is SURFACE or (not position.contract and name not in _OF_A_SHARE):
            continue
        if depth == 1 and isinstance(value, tuple):
            owners = assets if len(value) == len(assets) else [None] * len(value)
            for number, (item, asset) in enumerate(zip(value, owners, strict=True), 1):
                yield RiskFactor(f"{name}_{number}", name, asset, item)
        elif isinstance(value, float | Curve) or (value and isinstance(value, tuple)):
            yield RiskFactor(name, name, assets[0] if len(assets) == 1 else None, value)


def _moves(move: Move, factor: RiskFactor) -> bool:
    return move.parameter in (factor.name, factor.parameter) and move.reaches(factor.asset)


def spot_names(model: Model) -> list[str]:
    """For each spot, the input that it is. A user's model may have its own name for it."""
    names = [factor.name for factor in model.factors if factor.kind == "spot"]
    return ["spot"] if len(names) == 1 and not parameter_of(type(model), names[0]) else names


def _dividend_dates(position: Position) -> list[float]:
    """The dividends' dates within the contract's life. A share is paid its drop, so has none."""
    model, contract = position.model, position.contract
    if not contract:
        return []
    dividends = (*scheduled_dividends(model), *dividends_until(model, contract.horizon))
    return sorted({date for date, _ in dividends if has_passed(date, contract.horizon)})
