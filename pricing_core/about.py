"""What a parameter's annotation may say of it, besides its rule."""

from dataclasses import dataclass
from typing import Any, NamedTuple


class Range(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class About:
    """What `surrogate init` writes for a parameter, and what a table's column may call it.

    Attributes:
        example: A value or a `Range`; for a list with an item for each asset, of one item.
        aliases: Other titles that surely mean it, apart by spaces.
        ambiguous: Titles that have other meanings too, and count only if nothing surer is there.
        rare: Whether a starter study leaves it out, as a comment. A calibration leaves it alone.
        search: Where a calibration looks for it, if not between its rule's limits.
        volatility_power: 1 if it is the level of the volatility, and 2 if of the variance. A
            calibration then starts it from the quotes' own volatility, to this power.
    """

    meaning: str
    example: Any
    aliases: str = ""
    ambiguous: str = ""
    rare: bool = False
    search: Range | None = None
    volatility_power: int | None = None
