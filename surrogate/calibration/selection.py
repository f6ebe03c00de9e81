"""From what a file holds to the quotes that are fitted, and a record of the others."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pricing_core import Array, Curve, InputError
from pricing_core.rules import Choice
from surrogate.calibration import doubts, evidence, markets, screening
from surrogate.calibration.coins import in_cash
from surrogate.calibration.evidence import Forwards
from surrogate.calibration.options import Options
from surrogate.calibration.parity import Implied
from surrogate.calibration.screening import USED, Screen
from surrogate.calibration.volatilities import Quoted
from surrogate.common.error_summary import root_mean_square
from surrogate.readers.quotes.reading import Listing

WEIGHTS = Choice(("equal", "vega", "spread"))
_LEAST_SPREAD = 1e-4


@dataclass(frozen=True)
class Screened:
    """Every quote and its `status`, as far as that can be told with no forward.

    Attributes:
        implied: What put-call parity alone says of the rates and the forwards.
        in_coin: Whether the prices were in units of the underlying, which settles the rates.
    """

    listing: Listing
    screen: Screen
    table: pd.DataFrame
    implied: Implied | None
    in_coin: bool

    @classmethod
    def of(cls, listing: Listing, screen: Screen, notes: list[str], warnings: list[str]) -> Self:
        table = screening.usable(listing, screen, notes)
        _check_count(table, 1)
        live = table[table["status"] == USED]
        warnings += doubts.of_copies(live) if listing.listed else ()
        warnings += (swapped := list(doubts.of_sides(live)))
        if listing.listed and (cash := in_cash(table, notes, warnings)) is not None:
            return cls(listing, screen, cash, None, in_coin=True)
        if swapped:
            return cls(listing, screen, table, None, in_coin=False)
        return cls(listing, screen, *evidence.by_parity(table, listing, notes, warnings), False)

    @property
    def rate(self) -> tuple[float, float] | None:
        """The chain's own rate and its standard error, by parity or else by its column."""
        if self.implied:
            return self.implied.rate, float(self.implied.errors.min())
        stated = [rate for rate in self.table["rate"] if isinstance(rate, float)]
        return (float(np.nanmedian(stated)), 0.0) if stated else None


@dataclass(frozen=True)
class Selection:
    """`table` has every quote and its `status`, and `quoted` those that are used, in its order.

    Attributes:
        forwards_checked: Whether the quotes themselves showed their forwards.
    """

    table: pd.DataFrame
    quoted: Quoted
    forwards_checked: bool

    @classmethod
    def of(
        cls, screened: Screened, curve: Curve | None, notes: list[str], warnings: list[str]
    ) -> Self:
        table, listing = screened.table.copy(), screened.listing
        if curve and screened.in_coin:
            curve = None
            notes.append("the curve is not used, as prices in the underlying carry their own rates")
        live = table[table["status"] == USED]
        try:
            options = markets.options_of(live, listing, curve, notes)
        except InputError:
            warnings += doubts.of_unread_rows(table)  # they may be why parity has no pairs
            raise
        prices, volatilities = (live[name].to_numpy(float) for name in ("price", "volatility"))
        checked = screened.in_coin or listing.on_futures
        checked = checked or _check_market(screened, options, prices, curve, warnings)
        rough = np.where(volatilities > 0, options.black(np.nan_to_num(volatilities)), prices)
        status, rule = screening.reasons(options, rough, listing.listed, screened.screen)
        status[(volatilities > 0) & (status == screening.ARBITRAGE)] = USED
        notes += filter(None, [rule])
        table.loc[live.index, "status"] = status
        kept = status == USED
        found = cls(table, Quoted.of(options[kept], prices[kept], volatilities[kept]), checked)
        found = found.without(np.isnan(found.quoted.volatility), "no implied volatility")
        warnings += doubts.of_the_date(found.quoted, found.vendors_volatility)
        return found

    @property
    def vendors_volatility(self) -> Array:
        """The file's own implied volatility of each quote that is used, or NaN."""
        return np.asarray(self.used["vendors_volatility"], float)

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


def _check_market(
    screened: Screened, options: Options, prices: Array, curve: Curve | None, warnings: list[str]
) -> bool:
    """Warn of a market that the quotes contradict, and say whether they showed their forwards."""
    listing, implied = screened.listing, screened.implied
    live, has_rate = screened.table["status"] == USED, bool(curve) or listing.gives("rate")
    pays = listing.gives("dividend_yield", "dividends")
    wrong_rate = list(doubts.of_rates(options, implied)) if implied and has_rate else []
    warnings += wrong_rate or doubts.of_forward_rates(options, implied=not has_rate)
    if pays and listing.gives("forward"):
        stated = screened.table[live].groupby("maturity")["forward"].median().dropna()
        column = Forwards(stated.index.to_numpy(), stated.to_numpy(), np.zeros(len(stated)))
        warnings += doubts.of_forwards(options, column, "its own column puts")
    if wrong_rate:
        return True
    if implied and not (pays or listing.gives("forward")):
        warnings += doubts.of_implied_yields(options)
    if implied:
        shown: Forwards | None = Forwards(implied.times, implied.forwards, implied.forward_errors)
    else:
        shown = evidence.by_smoothness(options, prices)
    if shown:
        source = (
            "put-call parity puts" if implied else "the smiles of calls and puts meet only with"
        )
        warnings += doubts.of_forwards(options, shown, source)
    else:
        warnings += doubts.of_a_high_rate(options)
    return shown is not None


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
