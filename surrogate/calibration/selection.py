"""From what a file holds to the quotes that are fitted, and a record of the others."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pricing_core import Array, Curve, InputError
from pricing_core.rules import Choice
from surrogate.calibration import markets, screening
from surrogate.calibration.coins import in_cash
from surrogate.calibration.reading import Listing
from surrogate.calibration.screening import USED, Screen
from surrogate.calibration.volatilities import Quoted
from surrogate.error_summary import root_mean_square

WEIGHTS = Choice(("equal", "vega", "spread"))
_LEAST_SPREAD = 1e-4


@dataclass(frozen=True)
class Selection:
    """`table` has every quote and its `status`, and `quoted` those that are used, in its order."""

    table: pd.DataFrame
    quoted: Quoted

    @classmethod
    def of(cls, listing: Listing, screen: Screen, curve: Curve | None, notes: list[str]) -> Self:
        table = screening.usable(listing, screen, notes)
        _check_count(table, 1)
        table = in_cash(table, notes) if listing.listed else table
        live = table[table["status"] == USED]
        options = markets.options_of(live, listing.listed, curve, notes)
        prices, volatilities = (live[name].to_numpy(float) for name in ("price", "volatility"))
        rough = np.where(volatilities > 0, options.black(np.nan_to_num(volatilities)), prices)
        status, rule = screening.reasons(options, rough, listing.listed, screen)
        status[(volatilities > 0) & (status == screening.ARBITRAGE)] = USED
        notes += filter(None, [rule])
        table.loc[live.index, "status"] = status
        kept = status == USED
        found = cls(table, Quoted.of(options[kept], prices[kept], volatilities[kept]))
        return found.without(np.isnan(found.quoted.volatility), "no implied volatility")

    @property
    def used(self) -> pd.DataFrame:
        return self.table[self.table["status"] == USED]

    @property
    def usual(self) -> tuple[float, float]:
        """The spot and the volatility."""
        return float(np.median(self.quoted.options.spot)), float(np.median(self.quoted.volatility))

    def without(self, rows: Any, reason: str) -> Self:
        """`rows` is a mask of the quotes that are used."""
        table = self.table.copy()
        table.loc[self.used.index[rows], "status"] = reason
        return replace(self, table=table, quoted=self.quoted[~rows])

    def check_enough(self, parameters: int) -> None:
        _check_count(self.table, parameters + 1, f" for {parameters} parameters")

    def weights(self, kind: str) -> Array:
        """Of the residuals in volatility, with a mean square of 1."""
        found = np.ones(len(self.quoted))
        if kind == "vega":
            found = self.quoted.vega
        elif kind == "spread":
            spreads = (self.used["ask"] - self.used["bid"]).to_numpy() / self.quoted.vega
            if not (spreads >= 0).all():
                raise InputError(
                    f"weights by spread need a bid and an ask, and {np.sum(~(spreads >= 0)):,} "
                    "quotes lack one; give --weights equal or vega"
                )
            found = 1 / np.maximum(spreads, max(np.median(spreads) / 10, _LEAST_SPREAD))
        return np.asarray(found / root_mean_square(found))


def dropped(table: pd.DataFrame) -> dict[str, int]:
    """How many for each reason, most first."""
    counts = table.loc[table["status"] != USED, "status"].value_counts()
    return {str(reason): int(count) for reason, count in counts.items()}


def _check_count(table: pd.DataFrame, least: int, purpose: str = "") -> None:
    if (count := int((table["status"] == USED).sum())) >= least:
        return
    why = ", ".join(f"{n:,} {reason}" for reason, n in dropped(table).items())
    faults = table[table["status"] == "unreadable"]
    first = f"; in row {faults['row'].iloc[0]}, {faults['fault'].iloc[0]}" if len(faults) else ""
    raise InputError(
        f"{count} of its {len(table):,} quotes can be used, which is too few{purpose}"
        + (f" (dropped: {why})" if why else "")
        + (
            first
            or f"; give at least {least}" + ", or hold some with --fix NAME=VALUE" * (count > 1)
        )
    )
