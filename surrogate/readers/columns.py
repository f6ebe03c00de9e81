"""Which of a table's columns hold parameters. The rest are the user's own."""

import re
import shlex
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cache
from itertools import filterfalse, islice
from typing import NamedTuple, TypeVar

from pricing_core.errors import unknown_name
from pricing_core.rules import Choice
from surrogate.common.wording import listed
from surrogate.readers import units
from surrogate.readers.cells import dates, numerals, words
from surrogate.readers.cells.numerals import is_number
from surrogate.readers.cells.symbols import cells_of
from surrogate.readers.cells.values import TIMES, is_absent
from surrogate.readers.cells.words import side_of, squash
from surrogate.readers.reading import Reading
from surrogate.readers.vocabulary import (
    GREEKS,
    HESTON_SYMBOLS,
    WORDS,
    Meaning,
    Strength,
    Vocabulary,
    counts_to_expiry,
    is_implied,
    is_listed,
    is_own_implied,
    is_past,
    is_strike,
)

Unnamed = Collection[tuple[str, Collection[str]]]
"""The title and the distinct values of each column that holds no known parameter."""
_Key = TypeVar("_Key")

_SAMPLE = 200
_UNCOMPUTED = re.compile(r"=.+|#[A-Z/0]+[!?]", re.DOTALL)
_BRACKETED = re.compile(r"(.+?)\s*[(\[](.+)[)\]]\s*")


class Column(NamedTuple):
    place: int
    title: str
    meaning: Meaning
    unit_stated: bool = False


def flag(title: str, name: str) -> str:
    """The option that says what a column holds, ready to paste into a shell."""
    pair = f"{title}={name}"
    return f"--column {shlex.quote(pair)}" if "'" in pair else f"--column '{pair}'"


def _stated_names(header: Sequence[str], reading: Reading) -> dict[int, str]:
    """What the user has said that columns hold, by their places."""
    stated: dict[int, str] = {}
    for title, name in reading.columns.items():
        # Punctuation matters only where it alone tells two titles apart, as in `Div` and `Div %`.
        alike = [place for place, typed in enumerate(header) if squash(typed) == squash(title)]
        same = [p for p in alike if header[p].strip().casefold() == title.strip().casefold()]
        if not alike:
            raise unknown_name("column", title, header)
        stated |= dict.fromkeys(same or alike, name.strip())
    return stated


def identify(
    header: Sequence[str], sample: Sequence[Sequence[str]], vocabulary: Vocabulary, reading: Reading
) -> tuple[list[Column], dict[int, str], list[int]]:
    """The columns that hold parameters; and by place, what the user named and what is volume.

    They are judged by their titles and by some of their cells.
    """
    given, traded = _stated_names(header, reading), _volumes(header, sample, vocabulary, reading)
    stated = dict.fromkeys(traded, "") | given
    titles = [squash(title) for title in header]
    is_heston = not HESTON_SYMBOLS.isdisjoint(titles)

    def column_at(place: int) -> Column | None:
        title = header[place].strip()
        if place in stated:
            return _as_stated(place, title, stated[place], vocabulary) if stated[place] else None
        if titles[place] in GREEKS and titles[place] not in vocabulary.names and not is_heston:
            return None
        for meaning in vocabulary.meanings(title):
            # Vendors put the side under `contract_type`, and the option's symbol under `option`.
            if meaning.name == "contract" and _share(sample[place], side_of) == 1:
                return Column(place, title, meaning._replace(name="option"))
            if meaning.name == "option" and _share(sample[place], _is_symbol) > 0.5:
                return None
            if meaning.strength > Strength.LOOSE or _fits(meaning.name, sample[place], vocabulary):
                return Column(place, title, meaning)
        return None

    columns = list(filter(None, map(column_at, range(len(header)))))
    columns = [column for column in columns if not _is_trade_date(column, columns, sample)]
    return (
        [column for column in columns if not _is_outranked(column, columns, reading)],
        given,
        traded,
    )


def _volumes(
    header: Sequence[str], sample: Sequence[Sequence[str]], vocabulary: Vocabulary, reading: Reading
) -> list[int]:
    """The places of the columns called `Vol` that hold the volume traded."""
    places = [place for place, title in enumerate(header) if words.split(title) == ["vol"]]
    if not places or "vol" in vocabulary.names or "volume" in map(squash, header):
        return []
    of_chain = is_listed(header)
    given = [*reading.constants, *filter(str.strip, reading.columns.values())]
    other_source = any(map(is_implied, header)) or any(
        named(name, vocabulary).name == "volatility" for name in given
    )

    def is_volume(cells: Sequence[str]) -> bool:
        if _share(cells, lambda cell: bool(numerals.parse(cell).share)):
            return False
        # Contracts are counted in whole numbers, but coins are traded in fractions too.
        return (of_chain and other_source) or ((of_chain or other_source) and _is_counts(cells))

    return [place for place in places if is_volume(sample[place])]


def numeric(
    header: Sequence[str], sample: Sequence[Sequence[str]], taken: Collection[int]
) -> list[Column]:
    """The other columns that hold numbers, each named by its title in snake case."""
    return [
        Column(place, title.strip(), Meaning(name, Strength.EXACT))
        for place, title in enumerate(header)
        if (name := "_".join(re.findall(r"[^\W_]+", title.lower())))
        and place not in taken
        and _share(sample[place], is_number) > 0.5
    ]


def named(name: str, vocabulary: Vocabulary) -> Meaning:
    """The parameter that the user calls `name` in an option, with any unit or scale."""
    plain, scale = units.scaled(name)
    meanings = vocabulary.meanings(plain)
    if not meanings and (match := _BRACKETED.fullmatch(plain)):
        period = units.period_in(match[2])
        times = (meaning for meaning in vocabulary.meanings(match[1]) if meaning.name in TIMES)
        meanings = [meaning._replace(period=period) for meaning in times if period]
    if not meanings:
        raise unknown_name("parameter", name, vocabulary.names)
    return meanings[0]._replace(strength=Strength.EXACT, scale=scale)


def likeliest(name: str, columns: Unnamed, of_chain: bool = True) -> str | None:
    """The title of the column that holds a term which no title names outright.

    Args:
        of_chain: Whether the table is a chain. Outside one, a column of `A` alone may be anything.
    """
    titles = [title for title, _ in columns]
    if name == "maturity":
        return expiry_column(columns) or next(filter(counts_to_expiry, titles), None)
    by_title = {"strike": is_strike, "spot": _is_underlyings, "volatility": is_own_implied}
    by_cells: dict[str, Callable[[Collection[str]], bool]] = {
        "option": lambda cells: set(map(side_of, cells)) == {"call", "put"},
        "exercise": lambda cells: _are_styles(cells, of_chain),
    }
    if name in by_title:
        return next(filter(by_title[name], titles), None)
    return next((title for title, cells in columns if by_cells[name](cells)), None)


def expiry_column(columns: Unnamed) -> str | None:
    """Of the columns of dates that are not plainly of trades, the one that runs latest."""
    dated = {title: dates.days_of(cells) for title, cells in columns if not is_past(title)}
    latest = {title: max(days) for title, days in dated.items() if days}
    return max(latest, key=latest.__getitem__, default=None)


def symbol_columns(
    columns: Iterable[tuple[_Key, Collection[str]]], share: float = 0.5
) -> Iterator[_Key]:
    """The columns in which more than this share of the cells are options' symbols."""
    return (key for key, cells in columns if sum(map(_is_symbol, cells)) > share * len(cells))


def could_hold(name: str, cells: Sequence[str], vocabulary: Vocabulary) -> bool:
    """Whether it is worth suggesting that these cells are the parameter's."""
    dated = name not in TIMES and _share(cells, _is_date) > 0.5
    return not dated and _fits(name, cells, vocabulary)


def _is_underlyings(title: str) -> bool:
    parts, owner, level = set(words.split(title)), WORDS["underlying"], WORDS["level"]
    return bool(parts & owner and parts & level) and parts - {"opt", "asset"} <= owner | level


def _are_styles(cells: Collection[str], of_chain: bool) -> bool:
    """Whether they are styles of exercise, and some are American."""
    spellings = set(map(squash, cells))
    telling = "american" in spellings or "amer" in spellings or spellings == {"a", "e"}
    styles = all(words.match(cell, ("european", "american")) for cell in cells)
    return styles and (telling or (of_chain and spellings == {"a"}))


def _as_stated(place: int, title: str, name: str, vocabulary: Vocabulary) -> Column:
    """Where the user names the parameter alone, the title's own unit holds."""
    meaning = named(name, vocabulary)
    if meaning.share or meaning.period or meaning.scale or "decimal" in words.split(name):
        return Column(place, title, meaning, unit_stated=True)
    if meaning.name in TIMES:
        meaning = meaning._replace(period=units.period_in(title))
    elif meaning.name not in ("price", "error") and not _is_money(meaning.name, vocabulary):
        meaning = meaning._replace(share=units.share_in(title))
    return Column(place, title, meaning)


def _is_money(name: str, vocabulary: Vocabulary) -> bool:
    rule = vocabulary.rule(name)
    return bool(getattr(getattr(rule, "rule", rule), "money", False))


def _fits(name: str, cells: Sequence[str], vocabulary: Vocabulary) -> bool:
    """Whether a fair share of the cells are of the parameter's kind.

    A formula with no result may be of any kind, and must not leave the parameter to its default.
    """
    rule = vocabulary.rule(name)

    def is_alien(cell: str) -> bool:
        if _UNCOMPUTED.fullmatch(numerals.tidy(cell)):
            return False
        return not (words.match(cell, rule.words) if isinstance(rule, Choice) else is_number(cell))

    if name == "asset":
        return _share(cells, lambda cell: is_number(cell) or _is_symbol(cell)) < 0.5
    if isinstance(rule, Choice) and all(map(is_absent, cells)):
        return False
    return name in TIMES or _share(cells, is_alien) <= 0.5


def _share(cells: Sequence[str], test: Callable[[str], object]) -> float:
    """The share of the first filled cells that pass the test."""
    filled = list(islice(filterfalse(is_absent, cells), _SAMPLE))
    return sum(map(bool, map(cache(test), filled))) / max(len(filled), 1)


def _is_symbol(text: str) -> bool:
    return bool(cells_of(text))


def _is_date(text: str) -> bool:
    return dates.readings(text) is not None


def _is_counts(cells: Sequence[str]) -> bool:
    """Whether no cell can only be a fraction. `1,250` and `1.2K` may be counts, but not `0.250`."""

    def is_fraction(cell: str) -> bool:
        values = numerals.parse(cell).values.values()
        return bool(values) and not any(value.is_integer() for value in values)

    return not _share(cells, is_fraction)


def _is_trade_date(
    column: Column, columns: Collection[Column], sample: Sequence[Sequence[str]]
) -> bool:
    """Beside an expiry, dates under `T` are the time of a quote or a trade."""
    return (
        squash(column.title) == "t"
        and column.meaning[:2] == ("maturity", Strength.USUAL)
        and any(other.meaning.name == "maturity" for other in columns if other is not column)
        and _share(sample[column.place], _is_date) > 0.5
    )


def _is_outranked(column: Column, columns: Collection[Column], reading: Reading) -> bool:
    """Beside `correlation`, `rho` is a Greek. But dates that can be read are checked."""
    name, strength = column.meaning[:2]
    if name in TIMES and reading.valuation_date:
        return False
    return strength == Strength.LOOSE and any(
        other.meaning.name == name and other.meaning.strength > strength for other in columns
    )


def unused_note(titles: Collection[str], opening: str = "") -> list[str]:
    """The note that names the columns which were not used, if there are any."""
    return [f"{opening}columns not used: {listed(titles, 40)}"] * bool(titles)
