"""Which quotes are fitted. Each of the others gets the first reason that applies to it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pricing_core import Array, Curve, InputError
from pricing_core.arrays import Mask
from pricing_core.rules import Choice, Number, is_list
from surrogate.calibration import diagnostics, inference
from surrogate.calibration.markets import vanillas_of
from surrogate.calibration.parity import ParityFit
from surrogate.calibration.vanillas import Vanillas, grouped
from surrogate.calibration.volatilities import Quoted
from surrogate.common.error_summary import root_mean_square
from surrogate.readers.cells.dates import DAYS_A_YEAR
from surrogate.readers.cells.values import EXPIRED
from surrogate.readers.quotes.reading import MARKET, Listing

USED, ARBITRAGE = "used", "outside the no-arbitrage bounds"
IN_THE_MONEY, TOO_FAR = "in the money", "outside the range of moneyness"
WEIGHTS = Choice(("equal", "vega", "spread"))
_FEWEST_DAYS = 5
_LEAST_SPREAD = 1e-4


@dataclass(frozen=True)
class Screen:
    """What the user asks for. Whatever is None has a default for a listed chain, and none else.

    Attributes:
        ratios, deviations: How far from the forward a chain's strikes may be, by default.
    """

    min_days: float | None = None
    moneyness: tuple[float, float] | None = None
    ratios: tuple[float, float] | None = (0.7, 1.3)
    deviations: float | None = 4.0

    def __post_init__(self) -> None:
        Number(0).check("min_days", self.min_days or 0)
        if self.moneyness is not None:
            ends = list(self.moneyness) if is_list(self.moneyness) else []
            if len(ends) != 2 or None in ends:
                raise InputError("moneyness needs its least and its greatest, as in 0.8:1.2")
            low, high = (Number(0, 100).check("moneyness", end) for end in self.moneyness)
            if not low < high:
                raise InputError(
                    f"moneyness is {low:g} to {high:g}; give the least strike over the forward "
                    "and then the greatest, as in 0.8:1.2"
                )


@dataclass(frozen=True)
class Selection:
    """`table` has every quote and its `status`, and `quoted` those that are used, in its order.

    Attributes:
        forwards_checked: Whether the quotes themselves showed their forwards.
        carry_is_implied: Whether put-call parity gave the forwards, and no yield or dividend did.
    """

    table: pd.DataFrame
    quoted: Quoted
    forwards_checked: bool
    carry_is_implied: bool

    @property
    def used(self) -> pd.DataFrame:
        return _used(self.table)

    @property
    def vendors_volatility(self) -> Array:
        """The file's own implied volatility of each quote that is used, or NaN."""
        return np.asarray(self.used["vendors_volatility"], float)

    @property
    def usual(self) -> tuple[float, float]:
        """The median spot and the median volatility."""
        return float(np.median(self.quoted.options.spot)), float(np.median(self.quoted.volatility))

    def without(self, rows: Mask, reason: str) -> Self:
        """Drop some more quotes, given a mask of those that are used."""
        table = self.table.copy()
        table.loc[self.used.index[rows], "status"] = reason
        return replace(self, table=table, quoted=self.quoted[~rows])

    def check_enough(self, parameters: int) -> None:
        _check_count(self.table, parameters + 1, f" for {parameters} parameters")

    def weights(self, kind: str) -> Array:
        """The weights of the residuals in volatility, with a mean square of 1."""
        weights = self.quoted.vega if kind == "vega" else np.ones(len(self.quoted))
        if kind == "spread":
            spreads = (self.used["ask"] - self.used["bid"]).to_numpy() / self.quoted.vega
            if not (spreads >= 0).all():
                raise InputError(
                    f"weights by spread need a bid and an ask, and {np.sum(~(spreads >= 0)):,} "
                    "quotes lack one; give --weights equal or vega"
                )
            weights = 1 / np.maximum(spreads, max(np.median(spreads) / 10, _LEAST_SPREAD))
        return weights / root_mean_square(weights)


def select(
    listing: Listing,
    screen: Screen,
    curve_at: Callable[[tuple[float, float] | None], Curve | None],
    notes: list[str],
    warnings: list[str],
) -> Selection:
    """Screen the quotes, give each its market, and screen them again by their forwards.

    Args:
        curve_at: The user's curve, given the chain's own rate and its standard error, if it shows
            one, which may settle the curve's unit.
    """
    with naming(listing, warnings):
        table, parity = _usable(listing, screen, notes), None
        _check_count(table, 1)
        live = _used(table)
        warnings += diagnostics.of_copies(live) if listing.listed else ()
        warnings += (swapped := list(diagnostics.of_sides(live)))
        if inverse := listing.listed and inference.are_inverse(live):
            table = inference.in_cash(table, live.index, notes, warnings)
        elif not swapped:
            style, parity = inference.by_parity(live, listing, notes, warnings)
            table = table.assign(exercise=style) if style else table
    if (curve := curve_at(_own_rate(table, parity))) and inverse:
        curve = None
        notes.append("the curve is not used, as prices in the underlying carry their own rates")
    with naming(listing, warnings):
        live = _used(table)
        try:
            options = vanillas_of(live, listing, curve, notes)
        except InputError:
            warnings += diagnostics.of_unread_rows(table)  # they may be why parity has no pairs
            raise
        checked = inverse or listing.on_futures
        checked = checked or diagnostics.check_market(
            listing, live, options, parity, curve, warnings
        )
        prices, given = (live[name].to_numpy(float) for name in ("price", "volatility"))
        rough = np.where(given > 0, options.black.price(np.nan_to_num(given)), prices)
        status = _by_forwards(options, rough, listing.listed, screen, notes)
        status[(given > 0) & (status == ARBITRAGE)] = USED
        table.loc[live.index, "status"], kept = status, status == USED
        quoted = Quoted.of(options[kept], prices[kept], given[kept])
        implied = parity is not None and not listing.gives("dividend_yield", "dividends")
        selection = Selection(table, quoted, checked, implied)
        selection = selection.without(np.isnan(quoted.volatility), "no implied volatility")
        warnings += diagnostics.of_the_date(selection.quoted, selection.vendors_volatility)
        selection.check_enough(0)
    return selection


@contextmanager
def naming(listing: Listing, warnings: list[str]) -> Iterator[None]:
    """A fault is put down to the file, with any warning so far, which may be its cause."""
    with listing.book.naming_file():
        try:
            yield
        except InputError as fault:
            raise InputError("; also, ".join([str(fault), *warnings])) from None


def dropped(table: pd.DataFrame) -> dict[str, int]:
    """How many quotes are dropped for each reason, most first."""
    counts = table.loc[table["status"] != USED, "status"].value_counts()
    return {str(reason): int(count) for reason, count in counts.items()}


def _used(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["status"] == USED]


def _own_rate(table: pd.DataFrame, parity: ParityFit | None) -> tuple[float, float] | None:
    """The chain's own rate and its standard error, by parity or else by its column."""
    if parity:
        return parity.rate, float(parity.errors.min())
    stated = [rate for rate in table["rate"] if isinstance(rate, float)]
    return (float(np.nanmedian(stated)), 0.0) if stated else None


def _usable(listing: Listing, screen: Screen, notes: list[str]) -> pd.DataFrame:
    """The quotes with a `status` and a `price` to fit, as far as can be told with no forward."""
    quotes = listing.quotes.assign(status=USED)
    for name in {"bid", "ask", "price", "volatility"} - set(quotes):
        quotes[name] = np.nan
    for name in set(MARKET) - set(quotes):
        quotes[name] = None

    def drop(rows: ArrayLike, reason: str) -> None:
        quotes.loc[np.asarray(rows) & (quotes["status"] == USED), "status"] = reason

    drop(quotes.get("adjusted", False), "adjusted")
    drop(quotes["fault"].str.endswith(EXPIRED), "expiring")
    drop(quotes["fault"] != "", "unreadable")
    if "day" in quotes:
        days = quotes["day"].dropna()
        latest = max(days[days <= (listing.valuation_date or days.max())], default=None)
        drop(latest is not None and quotes["day"] != latest, "of another day")
    least = _FEWEST_DAYS * listing.listed if screen.min_days is None else screen.min_days
    days_left = quotes["maturity"] * DAYS_A_YEAR
    drop((days_left <= 0) | (days_left < least - 1e-6), "expiring")

    bid, ask = quotes["bid"], quotes["ask"]
    two_sided = (bid > 0) & (ask > 0)
    priced = quotes["price"] > 0
    by_mid = two_sided.any() & (
        listing.listed | ~(priced | (quotes["volatility"] > 0)) | two_sided & ~priced
    )
    drop(by_mid & ~(bid > 0), "no bid")
    drop(by_mid & ~(ask > 0), "no ask")
    drop(two_sided & (bid > ask), "crossed")
    quotes["price"] = quotes["price"].where(priced).mask(by_mid, (bid + ask) / 2)
    # A vendor's volatilities are from rates that we do not know, so they come last.
    priced = quotes["price"] > 0
    quotes["vendors_volatility"] = quotes["volatility"]
    quotes["volatility"] = quotes["volatility"].mask(priced | (listing.listed and priced.any()))
    drop(~(priced | (quotes["volatility"] > 0)), "no price")
    # A copy is no further evidence, and would make the standard errors too small.
    terms = [*MARKET, "option", "strike", "maturity", "exercise", "spot", "price", "volatility"]
    live = _used(quotes)
    live = live[live.duplicated(["strike", "maturity", "option"], keep=False)]
    drop(quotes.index.isin(live.index[live.duplicated(terms)]), "repeated")
    sources = {"mids of bid and ask": np.any(by_mid), "prices": quotes["price"].notna().any()}
    source = next((words for words, used in sources.items() if used), "implied volatilities")
    notes.append(f"fitting its {source}" + f", with {least:g} days or more to run" * bool(least))
    return quotes


def _by_forwards(
    options: Vanillas, prices: Array, listed: bool, screen: Screen, notes: list[str]
) -> NDArray[np.object_]:
    """The status of each quote once its forward is known."""
    ratio, status = options.strike / options.forward, np.full(len(options), USED, object)
    rules = []

    def unless(kept: Mask, reason: str) -> None:
        status[~kept & (status == USED)] = reason

    least = np.maximum(options.black.intrinsic, options.exercise_value)
    most = np.where(options.sign > 0, options.spot, options.strike)
    most = np.where(options.american | (options.sign > 0), most, most * options.discount)
    unless(~((prices < least * (1 - 1e-9)) | (prices > most)), ARBITRAGE)
    if listed and np.ptp(options.sign) > 0:
        unless(np.where(options.sign > 0, ratio >= 1, ratio < 1), IN_THE_MONEY)
        rules.append("out of the money")
    if limits := screen.moneyness or (screen.ratios if listed else None):
        unless((limits[0] <= ratio) & (ratio <= limits[1]), TOO_FAR)
        rules.append("struck at {:g} to {:g} times the forward".format(*limits))
    if listed and not screen.moneyness and (reach := screen.deviations):
        unless(np.abs(np.log(ratio)) <= reach * _total_volatility(options, prices), TOO_FAR)
        rules.append(f"within {reach:g} standard deviations of {'it' if limits else 'the forward'}")
    notes += [f"using quotes that are {', '.join(rules)}"] * bool(rules)
    return status


def _total_volatility(options: Vanillas, prices: Array) -> Array:
    """The total volatility to each quote's expiry, by the few quotes nearest the money."""
    total = np.full(len(options), np.inf)
    distance = np.abs(np.log(options.strike / options.forward))
    expiries = grouped(options.maturity)
    nearest = [rows[np.argsort(distance[rows])[:6]] for rows in expiries]
    picked, volatility = np.concatenate(nearest), np.full(len(options), np.nan)
    volatility[picked] = options.black.of_rows(picked).volatility(prices[picked])
    for rows, few in zip(expiries, nearest, strict=True):
        if len(known := few[volatility[few] > 0]):
            total[rows] = np.median(volatility[known]) * np.sqrt(options.maturity[rows])
    return total


def _check_count(table: pd.DataFrame, least: int, purpose: str = "") -> None:
    if (count := int((table["status"] == USED).sum())) >= least:
        return
    why = ", ".join(f"{n:,} {reason}" for reason, n in dropped(table).items())
    remedy = f"give at least {least}" + ", or hold some with --fix NAME=VALUE" * (count > 1)
    raise InputError(
        f"{count} of its {len(table):,} quotes can be used, which is too few{purpose}"
        f"{f' (dropped: {why})' if why else ''}; {diagnostics.first_unread(table) or remedy}"
    )
