"""Which of a table's columns hold parameters. The rest are the user's own."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import filterfalse, islice
from typing import NamedTuple

from pricing_core.errors import unknown_name
from pricing_core.rules import Choice
from surrogate.trades.cells import numerals, words
from surrogate.trades.cells.values import TIMES, is_absent
from surrogate.trades.cells.words import squash
from surrogate.trades.reading import Reading
from surrogate.trades.vocabulary import GREEKS, HESTON_SYMBOLS, Meaning, Strength, Vocabulary

_SAMPLE = 200


class Column(NamedTuple):
    place: int
    title: str
    meaning: Meaning


def assign(
    header: Sequence[str],
    sample: Sequence[Sequence[str]],
    vocabulary: Vocabulary,
    reading: Reading,
) -> list[Column]:
    """The columns that hold parameters, judged by their titles and by some of their cells."""
    stated = _stated_meanings(reading, vocabulary)
    titles = [squash(title) for title in header]
    for title in reading.columns:
        if squash(title) not in titles:
            raise unknown_name("column", title, header)
    is_heston = not HESTON_SYMBOLS.isdisjoint(titles)

    def meaning_of(place: int) -> Meaning | None:
        if titles[place] in stated:
            return stated[titles[place]]
        if titles[place] in GREEKS and titles[place] not in vocabulary.names and not is_heston:
            return None
        return next(
            (
                meaning
                for meaning in vocabulary.meanings(header[place])
                if meaning.strength > Strength.LOOSE or _fits(meaning, sample[place], vocabulary)
            ),
            None,
        )

    found = [
        Column(place, title.strip(), meaning)
        for place, title in enumerate(header)
        if (meaning := meaning_of(place))
    ]
    return [column for column in found if not _is_outranked(column, found, reading)]


def numeric(
    header: Sequence[str],
    sample: Sequence[Sequence[str]],
    assigned: Sequence[Column],
    reading: Reading,
) -> list[Column]:
    """The other columns that hold numbers, each named by its title in snake case."""
    taken, stated = {column.place for column in assigned}, set(map(squash, reading.columns))
    return [
        Column(place, title.strip(), Meaning(name, Strength.EXACT))
        for place, title in enumerate(header)
        if (name := "_".join(re.findall(r"[^\W_]+", title.lower())))
        and place not in taken
        and squash(title) not in stated
        and _share(sample[place], _is_number) > 0.5
    ]


def _stated_meanings(reading: Reading, vocabulary: Vocabulary) -> dict[str, Meaning | None]:
    """What the user has said that columns hold, by their squashed titles."""
    return {
        squash(title): named(name, vocabulary) if name.strip() else None
        for title, name in reading.columns.items()
    }


def named(name: str, vocabulary: Vocabulary) -> Meaning:
    """The parameter that the user calls `name` in an option."""
    meanings = vocabulary.meanings(name)
    if not meanings:
        raise unknown_name("parameter", name, vocabulary.names)
    return meanings[0]._replace(strength=Strength.EXACT)


def _fits(meaning: Meaning, cells: Sequence[str], vocabulary: Vocabulary) -> bool:
    """Whether a fair share of the cells are of the parameter's kind."""
    rule = vocabulary.rule(meaning.name)
    if isinstance(rule, Choice):
        return _share(cells, lambda cell: words.match(cell, rule.words) is not None) >= 0.5
    return meaning.name in TIMES or _share(cells, lambda cell: not _is_number(cell)) <= 0.5


def _share(cells: Sequence[str], test: Callable[[str], bool]) -> float:
    """Of the first filled cells, those that pass."""
    filled = list(islice(filterfalse(is_absent, cells), _SAMPLE))
    return sum(map(test, filled)) / max(len(filled), 1)


def _is_number(text: str) -> bool:
    return bool(numerals.parse(text).values)


def _is_outranked(column: Column, found: Collection[Column], reading: Reading) -> bool:
    """Beside `correlation`, `rho` is a Greek. But dates that can be read are checked."""
    name, strength = column.meaning[:2]
    if name in TIMES and reading.valuation_date:
        return False
    return strength == Strength.LOOSE and any(
        other.meaning.name == name and other.meaning.strength > strength for other in found
    )
