"""What each series of a history moves in the book."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from pricing_core import InputError
from surrogate.common.wording import listed
from surrogate.readers import units
from surrogate.readers.cells.words import folded, split, squash
from surrogate.readers.reading import FrameSource, Reading, Source
from surrogate.readers.scenarios.closes import Closes, Series, read_closes
from surrogate.readers.scenarios.table import Move, move_of
from surrogate.readers.vocabulary import Strength, Vocabulary

_TICKER = re.compile(r"\^?[A-Z]{1,5}")


class SeriesReader:
    """Reads one history after another.

    Attributes:
        notes: What was taken to mean what.
        doubts: Where a series may be another asset's.
    """

    def __init__(self, assets: Sequence[str]) -> None:
        self._assets, self._vocabulary = assets, Vocabulary()
        self._spelt = {folded(asset): asset for asset in assets}
        self.move = cache(self._move)
        self.notes: list[str] = []
        self.doubts: list[str] = []

    def read(
        self, given: str | None, source: Source, reading: Reading
    ) -> Iterator[tuple[Move, Series]]:
        """`given` is what the file's one series is: an asset, or the title of a move."""
        file = read_closes(source, reading, lambda title: self.move(title) is not None)
        stem = "" if isinstance(source, FrameSource) else Path(source).stem
        moves = {name: move for name in file.series if name and (move := self.move(name))}
        if "" in file.series:  # beside a close, a bare `volatility` or `dividends` is the vendor's
            moves = {name: move for name, move in moves.items() if move.asset or given}
        if given is not None:
            moves = self._given(given, file, moves)
        elif not moves or ("" in file.series and not _has_spot(moves)):
            name = self._only(file, "none is an asset of the book; title each as its asset is")
            moves[name] = self._whose(file.name, stem)
            self._check_name(
                file.name, name or (stem if _TICKER.fullmatch(stem) else ""), moves[name]
            )
        self.notes += [*file.notes, *file.unused([file.series[name] for name in moves])]
        if others := [n for n, one in file.series.items() if n and n not in (one.title, *moves)]:
            self.notes.append(f"{file.name}: the book has no {listed(others)}")
        for name, move in moves.items():
            yield move, _in_unit(file.series[name], given or "")

    def _move(self, title: str) -> Move | None:
        if asset := self._spelt.get(folded(title)):
            return Move(asset, "spot")
        if not (any(map(str.isalpha, title)) and (meant := move_of(title, self._vocabulary))):
            return None
        move, meaning = meant
        # In a history, a bare title such as `S`, `SPOT` or `Vol` is a ticker or the volume.
        if not (move.asset or (meaning.strength == Strength.EXACT and not title.isupper())):
            return None
        return move if any(map(move.reaches, self._assets)) else None

    def _given(self, given: str, file: Closes, moves: dict[str, Move]) -> dict[str, Move]:
        if not (move := self.move(given)):
            raise InputError(
                f"--history is for {given!r}, which moves nothing in the book; give one of its "
                f"assets ({listed(self._assets)}), ASSET.PARAMETER, or spot"
            )
        for name, held in moves.items():
            if held.parameter == move.parameter and held.reaches(move.asset):
                return {name: move}
        name = self._only(file, f"not of {given} alone; keep the dates and one of those")
        if name in moves and moves[name].asset and move.asset:
            self.doubts.append(f"{file.name} has the closes of {name}, but is given for {given}")
        elif name:
            self.notes.append(f"{file.name}: taking {name} for {move}")
        return {name: move}

    def _only(self, file: Closes, trouble: str) -> str:
        """The name of the file's closes, or of its one series."""
        if "" in file.series or len(file.series) == 1:
            return min(file.series)
        raise InputError(
            f"{file.name} has the closes of {listed(file.series)}, and "
            f"{trouble}, or name the closes with --column 'TITLE=close'"
        )

    def _whose(self, file: str, stem: str) -> Move:
        if len(self._assets) == 1:
            return Move(self._assets[0] or None, "spot")
        if move := self.move(stem):
            return move
        raise InputError(
            f"{file} has one series, and the book has {len(self._assets)} assets; say whose it is, "
            f"as --history {self._assets[0]}=FILE, or move them all by it with --history spot=FILE"
        )

    def _check_name(self, file: str, name: str, move: Move) -> None:
        """`^SPX` and `AAA US Equity` are other spellings, and not other assets."""
        if name and move.asset and squash(move.asset) not in (squash(name), *split(name)):
            self.doubts.append(
                f"{file} has the closes of {name}, and they move the book's {move.asset}; if that "
                f"is meant, give --history {move.asset}=FILE"
            )


def _has_spot(moves: dict[str, Move]) -> bool:
    return any(move.parameter == "spot" for move in moves.values())


def _in_unit(series: Series, given: str) -> Series:
    """By the unit that the user gives, as in `AAA.rate (%)`, unless the file has its own."""
    unit = given.rpartition(".")[2] if "." in given or "(" in given else ""
    share = units.share_in(unit)
    if series.has_unit or not (share or "decimal" in split(unit)):
        return series
    return series._replace(levels=series.levels * units.factor(share), has_unit=True)
