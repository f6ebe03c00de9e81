"""The steps that take a chain to a table with one option in each row, in their order."""

from collections.abc import Sequence

from surrogate.readers.cells.symbols import is_adjusted
from surrogate.readers.chains import exchanges, grids, headings, sides, terms, timing
from surrogate.readers.chains.draft import Draft, LayoutStep
from surrogate.readers.vocabulary import is_listed

_SHAPES: Sequence[LayoutStep] = (
    grids.grid,
    headings.sections,
    sides.side_by_side,
    terms.side_in_strike,
    terms.from_symbols,
    grids.listed,
)
_TERMS: Sequence[LayoutStep] = (
    terms.epochs,
    terms.untitled,
    headings.spot_in_title,
    headings.expiry_in_title,
    grids.placed,
    terms.percentages,
    terms.thousandths,
    timing.valuation_date,
)


def as_chain(draft: Draft, surely: bool = False) -> Draft:
    """A table with no sign of being a chain is left as it is, unless it `surely` is one."""
    for step in _SHAPES:
        draft = step(draft)
    if not (surely or draft.findings or is_listed(draft.table.header)):
        return draft
    for step in _TERMS:
        draft = step(draft)
    return draft.noting("chain")


def as_vanillas(draft: Draft) -> Draft:
    """A chain whose options are to be priced, with warnings of those that are not standard."""
    draft = as_chain(draft)
    symbols = draft.symbols
    if symbols and (adjusted := next(filter(is_adjusted, draft.cells(symbols)), None)):
        draft = draft.warning(
            f"{adjusted.strip()} has the root of an adjusted option, but is priced as a standard "
            "one; give such rows the value of what they deliver as their spot"
        )
    if (column := draft.column("contract")) and column.title == (symbols or "").strip():
        draft = draft.taking(column.title, "")
    if "chain" in draft.findings and exchanges.is_on_futures(draft):
        draft = draft.warning(
            "options on a volatility index are on its futures; give each expiry's future as its "
            "spot, and the rate as dividend_yield"
        )
    if "chain" not in draft.findings or draft.gives("contract"):
        return draft
    return draft.setting("contract", "vanilla")
