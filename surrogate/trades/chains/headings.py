"""What a chain says outside its columns: in title lines, and in headings between its rows."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

import numpy as np

from surrogate.tables.cells import dates, words
from surrogate.tables.files.table import Chunk
from surrogate.trades.chains.draft import Draft

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(?i)(?<![a-z\d])(?:{_MONTH}\.? \d\d?(?:st|nd|rd|th)?,? +\d{{4}}"
    rf"|\d\d?[- ]?{_MONTH}[-, ]*(?:\d{{4}}|\d\d)|\d{{1,4}}([-/.])\d\d?\1\d{{2,4}})(?![\d:])"
)
_NUMBER = r"[$\u20ac\u00a3\u20b9]? ?(\d(?:[\d.,]*\d)?)(?![\d%]|[.,]\d)"
_SPOTS = [
    re.compile(
        rf"(?i)(?<!prev )(?<!prev\. )(?<!previous )(?<!prior )\b{label}"
        rf"(?:[ _](?:price|value|sale|index|stock))?[ \t]*[:=\t ][ \t]*(?:[a-z]+ )?"
        rf"{_NUMBER}(?![-/:]|[ ]?{_MONTH})"
    )
    for label in ("spot", "last", "underlying", "close")
]
"""The surest first."""
_NAME_LAST_CHANGE = re.compile(rf"[^\t]*[A-Za-z][^\t]*\t{_NUMBER}\t[-+]?[\d.,]+\t*")
_EXPIRY_LABEL = re.compile(r"(?i)\b(?:exp|matur)[a-z_]*(?: date)?(?: on)?\W*$")
_OTHER_LABEL = re.compile(r"(?i)(earn|div|ex-|next|prev|prior|settle|since)[^\t\d]*\t?$")
_FAR_FROM_STRIKES = 2


def sections(draft: Draft) -> Draft:
    """A line with only `Calls`, `Puts` or an expiry in it holds for the rows below."""
    lines = zip(*draft.sample.columns, strict=True)
    above = [heading for line in draft.table.preamble if (heading := _heading(line))]
    within = [heading for line in lines if (heading := _heading(line))]
    first = {name: text for heading in above for name, text in heading.items()}
    names = [
        name
        for name in ("option", "maturity")
        if not draft.column(name)
        and (any(name in heading for heading in within) or (name == "option" and name in first))
    ]
    if not names:
        return draft
    reshape = partial(_carried_down, {name: first.get(name, "") for name in names})
    note = f"taking {' and '.join(names)} from the headings above the rows"
    return draft.reshaped([*draft.table.header, *names], reshape).found("sections", note)


def _heading(line: Sequence[str]) -> dict[str, str]:
    filled = [cell for cell in line if cell.strip()]
    if len(filled) != 1:
        return {}
    sides = {word.removesuffix("s") for word in words.split(filled[0])} & {"call", "put"}
    found = {"option": sides.pop()} if len(sides) == 1 else {}
    if match := _DATE.search(filled[0]):
        rest = filled[0][: match.start()]
        if found or not rest.strip() or _EXPIRY_LABEL.search(rest):
            found["maturity"] = match[0]
    return found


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
        faults = {at: chunk.faults[place] for at, place in enumerate(kept) if place in chunk.faults}
        rows = [chunk.rows[place] for place in kept]
        yield Chunk(rows, [*columns, *zip(*terms, strict=True)], faults)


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
        if low / _FAR_FROM_STRIKES < spot < high * _FAR_FROM_STRIKES or "grid" in draft.findings:
            text = f"{spot:.12g}".replace(".", draft.reading.decimal or ".")
            note = f"the spot is {spot:.12g}, from the lines above the titles"
            return draft.found("spot", note, constants={**draft.reading.constants, "spot": text})
    return draft


def expiry_in_title(draft: Draft) -> Draft:
    days = _dates_in_title(draft, of_expiry=True)
    if draft.gives("maturity") or len(days) != 1:
        return draft
    constants = {**draft.reading.constants, "maturity": (day := days.pop()).isoformat()}
    note = f"the expiry is {day}, from the lines above the titles"
    return draft.found("expiry", note, constants=constants)


def quote_date_in_title(draft: Draft) -> date | None:
    days = _dates_in_title(draft, of_expiry=False)
    return days.pop() if len(days) == 1 else None


def _dates_in_title(draft: Draft, of_expiry: bool) -> set[date]:
    """Every way to read each."""
    return {
        day
        for line in _title_lines(draft)
        if of_expiry or "sections" not in draft.findings or not _heading(line.split("\t"))
        for match in _DATE.finditer(line)
        if bool(_EXPIRY_LABEL.search(line[: match.start()])) == of_expiry
        if not _OTHER_LABEL.search(line[: match.start()])
        for order, day in (dates.readings(match[0]) or {}).items()
        if order in draft.date_orders
    }


def _title_lines(draft: Draft) -> list[str]:
    return ["\t".join(cell.strip() for cell in line)[:2000] for line in draft.table.preamble]
