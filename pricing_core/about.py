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
        sharpens: Whether prices grow sharp as it nears 0, as they do with a volatility, so that a
            study crowds its points there. By default one with a `volatility_power` does, and so
            does one that is called `maturity`, `volatility`, `variance` or `long_variance`.
    """

    meaning: str
    example: Any
    aliases: str = ""
    ambiguous: str = ""
    rare: bool = False
    search: Range | None = None
    volatility_power: int | None = None
    sharpens: bool | None = None
