"""Black-Scholes Americans with no training: prices, Greeks and implied volatilities.

Columns have a value for each option, and among them is its `sign`, which is 1 for a call.
"""

import math
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pricing_core import Array, BlackScholes, InputError, Quote, Vanilla
from pricing_core.arrays import Indices, Mask
from pricing_core.implied import Black, invert
from pricing_core.rules import Choice, is_list
from surrogate.common.spelling import as_one_of
from surrogate.common.threads import checked_workers
from surrogate.prediction.domain import Domain
from surrogate.prediction.request import Request
from surrogate.pricing.methods import BestPricer
from surrogate.shipped.catalogue import BLACK_SCHOLES, pretrained
from surrogate.shipped.inversion import by_secants, pair_of
from surrogate.studies.box import Box

if TYPE_CHECKING:
    import xarray as xr

_OPTIONS = Choice(("call", "put"))
_BUMPS = {"volatility": 2e-3, "rate": 5e-4, "dividend_yield": 5e-4, "maturity": 2e-4}
_LEAST_TIME_VALUE = 1e-6
"""Of the strike. A price with less holds no volatility."""


def american_price(
    option: ArrayLike,
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    rate: ArrayLike,
    volatility: ArrayLike,
    dividend_yield: ArrayLike = 0.0,
    workers: int | None = None,
) -> Any:
    """The prices of American calls and puts under Black-Scholes, by a surrogate that is shipped.

    Every argument broadcasts, `option` too. The result is a float for scalars, and else an array.
    Rows beyond the surrogate's box are priced by an exact method, and a warning counts them.

    Args:
        option: `"call"` or `"put"`.
        workers: Threads for a large batch; by default one for each core.
    """
    terms = {"spot": spot, "strike": strike, "maturity": maturity, "rate": rate}
    request, columns = _read(option, **terms, volatility=volatility, dividend_yield=dividend_yield)
    prices, beyond = _prices(columns, checked_workers(workers))
    _warn_of(beyond)
    return request.shaped(prices)


def american_greeks(
    option: ArrayLike,
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    rate: ArrayLike,
    volatility: ArrayLike,
    dividend_yield: ArrayLike = 0.0,
    workers: int | None = None,
) -> "xr.Dataset":
    """`american_price`, with its 99% `error_bound`, and the Greeks for a move of 1.

    They are `delta`, `gamma`, `vega`, `theta`, `rho`, `vanna`, `volga`, and `d_<name>` for each
    parameter of the model. Rows that are not `in_domain` have an exact method, which is bumped.
    """
    terms = {"spot": spot, "strike": strike, "maturity": maturity, "rate": rate}
    request, columns = _read(option, **terms, volatility=volatility, dividend_yield=dividend_yield)
    table = pretrained(BLACK_SCHOLES).greeks(_stacked(columns), checked_workers(workers))
    beyond = np.isnan(table["price"])
    for row in np.flatnonzero(beyond).tolist():
        for name, value in _exact_greeks(columns, row).items():
            table[name][row] = value
    _warn_of(beyond)
    aliases = {"delta": "d_spot", "vega": "d_volatility", "rho": "d_rate"}
    table |= {greek: table[name].copy() for greek, name in aliases.items()}
    table["theta"] = 0.0 - table.pop("d_maturity")
    first = ("price", "error_bound", "delta", "gamma", "vega", "theta", "rho", "vanna", "volga")
    variables = dict.fromkeys(first) | table | {"in_domain": ~beyond}
    dataset: xr.Dataset = request.dataset(variables, {"error_kind": "bound_99"})
    return dataset


def american_implied_volatility(
    price: ArrayLike,
    option: ArrayLike,
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    rate: ArrayLike,
    dividend_yield: ArrayLike = 0.0,
    workers: int | None = None,
) -> Any:
    """The volatility at which `american_price` is `price`.

    It is NaN where the price holds none: if it is missing, too high for any volatility, or within
    1e-6 of the strike of the price with no volatility, as that of an option to exercise now is.
    """
    terms = {"spot": spot, "strike": strike, "maturity": maturity, "rate": rate}
    request, columns = _read(option, price=price, **terms, dividend_yield=dividend_yield)
    quoted, threads = columns.pop("price"), checked_workers(workers)
    _refuse_nonsense(columns)
    sign, years = columns["sign"], columns["maturity"]
    black = Black(sign, *_discounted(columns, years), years)
    received = np.where(
        sign > 0,
        np.maximum(columns["spot"], black.forward),
        np.maximum(columns["strike"], black.strike),
    )
    least = _with_no_volatility(columns) + _LEAST_TIME_VALUE * columns["strike"]
    chosen = np.flatnonzero((least < quoted) & (quoted < received) & (years > 0))
    volatilities, beyond = np.full(len(quoted), math.nan), np.zeros(len(quoted), bool)
    options = _stacked(columns | {"volatility": volatilities})[:, chosen]
    volatilities[chosen] = by_secants(options, quoted[chosen], black.of_rows(chosen), threads)
    chosen = chosen[np.isnan(volatilities[chosen])]

    def prices_at(volatility: Array, rows: Indices) -> Array:
        rows = chosen[rows]
        some = {name: column[rows] for name, column in columns.items()}
        prices, beyond[rows] = _prices(some | {"volatility": volatility}, threads)
        return prices

    volatilities[chosen] = invert(prices_at, quoted[chosen], black.of_rows(chosen))
    _warn_of(beyond)
    return request.shaped(volatilities)


def _read(option: Any, **given: Any) -> tuple[Request, dict[str, Array]]:
    """The arguments broadcast as a surrogate's are, with a `sign` of 1 for a call."""
    given["sign"] = _signs(option)
    ranges = dict.fromkeys(given, (-math.inf, math.inf))
    request = Request(Box(None, None, ranges), Domain(ranges, {}), given, ranges)
    columns, count = request.placement.columns, request.placement.count
    return request, {name: np.broadcast_to(columns[name], count) for name in given}


def _signs(option: Any) -> Any:
    """In the container of `option`, whose labels are kept."""
    words = np.asarray(option, object if is_list(option) and not hasattr(option, "dtype") else None)
    words = words if words.dtype.kind == "U" else words.astype(str)
    signs = np.array(1.0 * (words == "call") - (words == "put"))
    for word in np.unique(words[signs == 0]).tolist():
        is_call = _OPTIONS.check("option", as_one_of(_OPTIONS.words, word)) == "call"
        signs[words == word] = 1.0 if is_call else -1.0
    return option.isnull() * 0.0 + signs if hasattr(option, "isnull") else signs


def _stacked(columns: Mapping[str, Array]) -> Array:
    return np.array([columns[name] for name in pretrained(BLACK_SCHOLES).as_put.inputs])


def _prices(columns: Mapping[str, Array], workers: int | None) -> tuple[Array, Mask]:
    """The prices, and which of them are beyond the box."""
    prices = pretrained(BLACK_SCHOLES).prices(_stacked(columns), workers)
    beyond = np.isnan(prices)
    prices[beyond] = [_exact(columns, row).price for row in np.flatnonzero(beyond).tolist()]
    return prices, beyond


def _pair(columns: Mapping[str, Array], row: int, **changes: float) -> tuple[BlackScholes, Vanilla]:
    try:
        return pair_of({name: column.item(row) for name, column in columns.items()} | changes)
    except InputError as fault:
        raise InputError(f"in row {row}, " * (len(columns["sign"]) > 1) + str(fault)) from None


def _exact(columns: Mapping[str, Array], row: int, **changes: float) -> Quote:
    return BestPricer(None).price(*_pair(columns, row, **changes))


def _exact_greeks(columns: Mapping[str, Array], row: int) -> dict[str, Any]:
    """By central differences. Those in a volatility or a maturity of 0 are not known."""
    here = _exact(columns, row)
    greeks: dict[str, Any] = {
        "price": here.price,
        "error_bound": here.error,
        "d_spot": here.delta,
        "gamma": here.gamma,
    }
    for name, bump in _BUMPS.items():
        value = columns[name].item(row)
        if bump := min(bump, value / 20) if name in ("volatility", "maturity") else bump:
            down, up = (_exact(columns, row, **{name: value + way * bump}) for way in (-1, 1))
            greeks[f"d_{name}"] = (up.price - down.price) / (2 * bump)
            if name == "volatility":
                greeks["vanna"] = np.subtract(up.delta, down.delta) / (2 * bump)
                greeks["volga"] = (up.price - 2 * here.price + down.price) / bump**2
    return greeks


def _refuse_nonsense(columns: Mapping[str, Array]) -> None:
    """Each rule is a range, so the rows with the least and the greatest of each input settle it."""
    for column in columns.values() if len(columns["sign"]) else ():
        for row in {int(column.argmin()), int(column.argmax())}:
            _pair(columns, row, volatility=0.0)


def _discounted(columns: Mapping[str, Array], years: Array) -> tuple[Array, Array]:
    """Today's values of the asset and of the strike, delivered after so many years."""
    asset = columns["spot"] * np.exp(-columns["dividend_yield"] * years)
    return asset, columns["strike"] * np.exp(-columns["rate"] * years)


@np.errstate(all="ignore")
def _with_no_volatility(columns: Mapping[str, Array]) -> Array:
    """Exercise is then today, at maturity, or when the interest and the dividends balance."""
    rate, income, last = columns["rate"], columns["dividend_yield"], columns["maturity"]
    balanced = np.log(rate * columns["strike"] / (income * columns["spot"])) / (rate - income)
    times = np.array([0 * last, last, np.fmin(np.fmax(balanced, 0), last)])
    return np.asarray(
        (columns["sign"] * np.subtract(*_discounted(columns, times))).max(0, initial=0)
    )


def _warn_of(beyond: Mask) -> None:
    if beyond.any():
        warnings.warn(
            f"{beyond.sum():,} of {len(beyond):,} rows, the first being row {beyond.argmax()}, lie "
            "beyond the shipped surrogate's box, and have an exact method, which is slower",
            stacklevel=3,
        )
