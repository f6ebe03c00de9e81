"""The steps that take a chain to a table with one option in each row, in their order."""

from collections.abc import Sequence

from surrogate.readers.chains import dating, features, grids, headings, sides, terms
from surrogate.readers.chains.draft import Draft, Step

_SHAPES: Sequence[Step] = (
    grids.grid,
    headings.sections,
    sides.side_by_side,
    terms.side_in_strike,
    terms.from_symbols,
    grids.listed,
)
_TERMS: Sequence[Step] = (
    terms.epochs,
    terms.untitled,
    headings.spot_in_title,
    headings.expiry_in_title,
    grids.placed,
    terms.percentages,
    terms.thousandths,
    dating.valuation_date,
)


def as_chain(draft: Draft, surely: bool = False) -> Draft:
    """A table with no sign of being a chain is left as it is, unless it `surely` is one."""
    for step in _SHAPES:
        draft = step(draft)
    if not (surely or draft.findings or features.is_listed(draft.table.header)):
        return draft
    for step in _TERMS:
        draft = step(draft)
    return draft.found("chain")
