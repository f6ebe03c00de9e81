"""What a chain says outside its columns: in title lines, and in headings between its rows."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, time
from functools import partial
from itertools import zip_longest

import numpy as np

from surrogate.readers.cells import dates, numerals, words
from surrogate.readers.chains.draft import Draft
from surrogate.readers.files.table import Chunk

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(?i)(?<![a-z\d])(?:{_MONTH}\.? \d\d?(?:st|nd|rd|th)?,? +\d{{4}}"
    rf"|\d\d?[- ]?{_MONTH}[-, ]*(?:\d{{4}}|\d\d)|\d{{1,4}}([-/.])\d\d?\1\d{{2,4}})(?![\d:])"
)
_YEARLESS = re.compile(rf"(?i) *({_MONTH} \d\d?|\d\d?[- ]{_MONTH}) *")
_NUMBER = r"[$\u20ac\u00a3\u20b9]? ?(\d(?:[\d.,]*\d)?)(?![\d%]|[.,]\d)"
_SPOTS = [
    re.compile(
        rf"(?i)(?<!prev )(?<!prev\. )(?<!previous )(?<!prior )\b{label}"
        rf"(?:[ _]?(?:price|value|sale|index|stock))?[ \t]*[:=\t ][ \t]*(?:[a-z]+ )?"
        rf"{_NUMBER}(?![-/:]|[ ]?{_MONTH})"
    )
    for label in ("spot", "last", "underlying", "current(?=.?price)", "close")
]
"""The surest first."""
_NAME_LAST_CHANGE = re.compile(rf"[^\t]*[A-Za-z][^\t]*\t{_NUMBER}\t[-+]?[\d.,]+\t*")
_EXPIRY_LABEL = re.compile(r"(?i)\b(?:exp|matur)[a-z_]*(?: date)?(?: on)?\W*$")
_OTHER_LABEL = re.compile(r"(?i)(earn|div|ex-|next|prev|prior|settle|since|theo)[^\t\d]*\t?$")
_SERIES = re.compile(r" +\((?P<days_left>\d+)\) +(?P<contract_size>\d\S*)(?P<rest>.*)")
"""What a broker writes after an expiry, as in `15 DEC 23  (38)  100 AM`."""
_OF_A_SERIES = ("days_left", "contract_size", "am_settlement")
_CLOCK = re.compile(rf"(?:t|,?\s+(?:(?:at|@) +)?){dates.CLOCK}")
_LABELLED = re.compile(r":|\d[-/.]\d| \d")
_FAR_FROM_STRIKES = 2


def sections(draft: Draft) -> Draft:
    """A line with only `Calls`, `Puts` or an expiry in it holds for the rows below."""
    lines = zip(*draft.sample.columns, strict=True)
    above = [heading for line in draft.table.preamble if (heading := _heading(line))]
    within = [heading for line in lines if (heading := _heading(line))]
    first = {name: text for heading in above for name, text in heading.items()}
    headed = {name for heading in within for name in heading}
    headed |= first.keys() if "days_left" in first else first.keys() & {"option"}
    if "maturity" in headed and (column := draft.column("maturity")):
        yearless = any(map(_YEARLESS.fullmatch, draft.sample.columns[column.place]))
        draft = draft.taking(column.title, "") if yearless else draft
    names = [
        n for n in ("option", "maturity", *_OF_A_SERIES) if n in headed and not draft.column(n)
    ]
    if not names:
        return draft
    reshape = partial(_carried_down, {name: first.get(name, "") for name in names})
    note = f"taking {', '.join(names)} from the headings above the rows"
    widened = draft.reshaped([*draft.table.header, *names], reshape)
    return widened.using(*names).noting("sections", note)


def _heading(line: Sequence[str]) -> dict[str, str]:
    filled = [cell for cell in line if cell.strip()]
    if len(filled) != 1:
        return {}
    sides = {word.removesuffix("s") for word in words.split(filled[0])} & {"call", "put"}
    terms = {"option": sides.pop()} if len(sides) == 1 else {}
    if match := _DATE.search(filled[0]):
        rest = filled[0][: match.start()]
        if terms or not rest.strip() or _EXPIRY_LABEL.search(rest):
            terms["maturity"] = match[0]
        if not rest.strip() and (series := _SERIES.match(filled[0], match.end())):
            terms |= {name: series[name] for name in _OF_A_SERIES[:2]}
            terms["am_settlement"] = str(int("am" in words.split(series["rest"])))
    return terms


def _carried_down(first: dict[str, str], chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    current = dict(first)
    for chunk in chunks:
        kept, terms = [], []
        for place, line in enumerate(zip(*chunk.columns, strict=True)):
            if heading := _heading(line):
                current |= {name: heading[name] for name in heading.keys() & first.keys()}
            else:
                kept.append(place)
                terms.append(tuple(current.values()))
        columns = [[cells[place] for place in kept] for cells in chunk.columns]
        yield chunk.with_rows(kept, [*columns, *zip(*terms, strict=True)])


def spot_in_title(draft: Draft) -> Draft:
    """A number that is called the last price or the spot, if it is anywhere near the strikes."""
    if draft.gives("spot"):
        return draft
    strike = draft.column("strike")
    strikes = draft.numbers(draft.sample.columns[strike.place]) if strike else []
    low, high = np.nanmin([np.inf, *strikes]), np.nanmax([0, *strikes])
    lines = _title_lines(draft)
    matches = [match for pattern in _SPOTS for line in lines for match in pattern.finditer(line)]
    matches += filter(None, map(_NAME_LAST_CHANGE.fullmatch, lines))
    for spot in draft.numbers([match[1] for match in matches]):
        if low / _FAR_FROM_STRIKES < spot < high * _FAR_FROM_STRIKES or not high or draft.axis:
            text = f"{spot:.12g}".replace(".", draft.reading.decimal or ".")
            note = f"the spot is {spot:.12g}, from the lines above the titles"
            return draft.setting("spot", text, note)
    return draft


def expiry_in_title(draft: Draft) -> Draft:
    days = dates_in_title(draft, of_expiry=True)
    if draft.gives("maturity") or len(days) != 1:
        return draft
    day = dates.as_text(days.pop())
    return draft.setting("maturity", day, f"the expiry is {day}, from the lines above the titles")


def dates_in_title(draft: Draft, of_expiry: bool = False) -> set[date]:
    """Every way to read each date that may be the quotes' or the expiry, with any time of day."""
    return {
        dates.timed(day, _clock_after(match))
        for line in _title_lines(draft)
        if of_expiry or "sections" not in draft.findings or not _heading(line.split("\t"))
        for match in _DATE.finditer(line)
        if bool(_EXPIRY_LABEL.search(line[: match.start()])) == of_expiry
        if not _OTHER_LABEL.search(line[: match.start()])
        for day in dates.days_in(match[0], draft.date_orders)
    }


def _clock_after(day: re.Match[str]) -> time | None:
    clock = _CLOCK.match(day.string[day.end() :].lower().replace("\t", " "))
    return dates.clock_in(clock[0]) if clock else None


def _title_lines(draft: Draft) -> list[str]:
    """A line of labels over a line of their values gives a line `label: value` for each."""
    rows = [[cell.strip() for cell in line] for line in draft.table.preamble]
    lines = []
    while rows:
        labels = rows.pop(0)
        if rows and _are_labels(labels, rows[0]):
            pairs = zip(labels, rows.pop(0), strict=False)
            lines += [f"{label}: {value}" for label, value in pairs if label and value]
        else:
            lines.append("\t".join(labels))
    return [line[:2000] for line in lines]


def _are_labels(labels: Sequence[str], values: Sequence[str]) -> bool:
    def is_figure(cell: str) -> bool:
        return bool(numerals.parse(cell).values or _DATE.match(cell))

    named, filled = ([cell for cell in line if cell] for line in (labels, values))
    if len(named) < 2 or any(is_figure(cell) or _LABELLED.search(cell) for cell in named):
        return False
    under_labels = all(label for label, value in zip_longest(labels, values) if value)
    return under_labels and len(filled) > 1 and 2 * sum(map(is_figure, filled)) >= len(filled)
