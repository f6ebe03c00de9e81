"""The Black-Scholes volatility that gives a price.

A European without cash dividends inverts Black's formula, on the option of its strike that is out
of the money. Any other vanilla starts from that root, and inverts a numerical method by `invert`.
Arrays are [option].
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from pkgutil import resolve_name
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from pricing_core.arrays import Array, Indices, Rows
from pricing_core.contracts import Contract, VanillaPayoff
from pricing_core.contracts.payoffs import sign_of
from pricing_core.curves import Curve, forward_rate
from pricing_core.errors import InputError, shown
from pricing_core.formulas import black, black_vega
from pricing_core.market import Market, curve_times, ex_dividend
from pricing_core.models import BlackScholes, Model
from pricing_core.rules import VOLATILITY, is_list, unmasked
from pricing_core.support import METHODS, Pricer, is_vanilla

_ROUNDING = 4e-16
_UNDERFLOW = 1e-300
"""Below this share of the strike, Black's formula has lost its digits."""
_MOST_TOTAL_VOLATILITY = 20.0
_LEAST_VOLATILITY, _USUAL_VOLATILITY = 1e-4, 0.3
_NEAR_BLACK = (0.9, 1.002)
"""The first bracket, as multiples of Black's volatility, which a premium makes too high."""
_TOLERANCE = 1e-6
"""Of the numerical method, as a share of the strike."""
_RESOLUTION = 0.01
"""A price that moves by less than that over so much volatility does not settle one."""
_CLOSE_ENOUGH = {"xatol": 1e-7, "xrtol": 0, "fatol": 2e-8}
_NEWTON_STEPS, _LAST_STEP = 12, 1e-6
_BOND_TIMES = np.arange(1, 25) / 24


class Black(NamedTuple):
    """The terms of Black's formula. `forward` and `strike` are discounted to today.

    Attributes:
        sign: 1 for a call and -1 for a put.
    """

    sign: Array
    forward: Array
    strike: Array
    maturity: Array

    def of_rows(self, rows: Rows) -> "Black":
        return Black(*(column[rows] for column in self))

    @property
    def intrinsic(self) -> Array:
        """The price with no volatility."""
        return np.maximum(self.sign * (self.forward - self.strike), 0)

    def price(self, volatility: Array) -> Array:
        low, high = np.minimum(self.forward, self.strike), np.maximum(self.forward, self.strike)
        return self.intrinsic + black("call", low, high, volatility**2 * self.maturity)

    def vega(self, volatility: Array) -> Array:
        root = np.sqrt(self.maturity)
        return np.asarray(root * black_vega(self.forward, self.strike, volatility * root))

    @np.errstate(all="ignore")
    def volatility(self, prices: Array, guess: Array | None = None) -> Array:
        """The inverse of `price`, or NaN where there is none. A `guess` that is near saves time."""
        from scipy.optimize.elementwise import find_root

        def excess(total: Array, low: Array, high: Array, wanted: Array) -> Array:
            return np.asarray(np.log(black("call", low, high, total**2) / wanted + 1e-100))

        low, high = np.minimum(self.forward, self.strike), np.maximum(self.forward, self.strike)
        intrinsic, root = self.intrinsic, np.sqrt(self.maturity)
        time_value, noise = prices - intrinsic, _ROUNDING * high * (intrinsic > 0)
        total = np.where(np.abs(time_value) <= noise, 0.0, math.nan)
        inside = (time_value > np.maximum(noise, _UNDERFLOW * high)) & (time_value < low - noise)
        if guess is not None:
            start = (guess * root)[inside]
            total[inside] = _newton(start, low[inside], high[inside], time_value[inside])
            inside &= np.isnan(total)
        if inside.any():
            terms = low[inside], high[inside], time_value[inside]
            ends = 0.0, _MOST_TOTAL_VOLATILITY
            search = find_root(excess, ends, args=terms, tolerances={"xrtol": 1e-14})
            total[inside] = np.where(search.success, search.x, math.nan)
        return np.where((root > 0) & (low > 0), total / root, math.nan)


@overload
def implied_volatility(
    price: float, model: Model, contract: Contract, *, method: Pricer | None = None
) -> float: ...
@overload
def implied_volatility(
    price: ArrayLike,
    model: Model,
    contract: Contract | Sequence[Contract],
    *,
    method: Pricer | None = None,
) -> Array: ...
def implied_volatility(
    price: Any, model: Model, contract: Any, *, method: Pricer | None = None
) -> Any:
    """The Black-Scholes volatility at the model's spot, rates and dividends.

    Prices and contracts may be lists, which broadcast. Where no one volatility gives a price, as
    outside its no-arbitrage bounds or where it hardly depends on the volatility, the result is NaN.

    Args:
        model: Any model of one asset. Only its market is read.
        method: Prices early exercise and cash dividends. By default `solvers.FiniteDifference`.
    """
    prices, contracts = _paired(price, contract)
    market = _market_of(model)
    if not (method is None or callable(getattr(method, "price", None))):
        raise InputError(f"method is {shown(method)}; give a method, such as FiniteDifference()")
    quoted, options = prices.ravel(), contracts.ravel()
    terms = Black(*np.array([_terms(market, option) for option in options]).reshape(-1, 4).T.copy())
    volatilities, by_formula, by_method = np.full(quoted.size, math.nan), [], []
    for row, (amount, option) in enumerate(zip(quoted.tolist(), options, strict=True)):
        floor = _floor(market, option)
        if not option.maturity or (option.american and amount <= floor * (1 + 1e-12)):
            continue
        if _is_blacks(market, option):
            by_formula.append(row)
        elif floor + _TOLERANCE * option.size(market.model) < amount < math.inf:
            by_method.append(row)
    if (rows := np.array(by_formula, int)).size:
        volatilities[rows] = terms.of_rows(rows).volatility(quoted[rows])
    if (rows := np.array(by_method, int)).size:
        chosen = terms.of_rows(rows), options[rows].tolist()
        volatilities[rows] = _by_method(quoted[rows], market, *chosen, method)
    return volatilities.reshape(prices.shape) if prices.ndim else volatilities.item()


def _paired(price: Any, contract: Any) -> tuple[Array, Any]:
    contracts = np.array(list(contract) if is_list(contract) else contract, dtype=object)
    try:
        prices = unmasked(price).astype(float)
    except (TypeError, ValueError):
        raise InputError(f"price is {shown(price)}; give a number or a list of numbers") from None
    try:
        prices, contracts = np.broadcast_arrays(prices, contracts)
    except ValueError:
        raise InputError(
            f"there are {prices.size} prices for {contracts.size} contracts; give one for each"
        ) from None
    return prices, contracts


def _market_of(model: Model) -> Market:
    if not (isinstance(model, Model) and len(model.spots) == 1):
        raise InputError(f"model is {shown(model)}; give a model of one asset")
    market = Market.of(ex_dividend(model))
    if type(model).discount_rate is not Model.discount_rate and not market.model.standard_diffusion:
        raise InputError(
            f"{model.name} has a discount_rate of its own, so its bond prices are not known; give "
            "a BlackScholes model with its rate, or with a Curve of its zero rates"
        )
    return market


def _terms(market: Market, contract: Contract) -> tuple[float, float, float, float]:
    """The sign, today's values of the forward and the strike, and the maturity."""
    if not (isinstance(contract, Contract) and is_vanilla(contract)):
        raise InputError(f"{shown(contract)} has no implied volatility; give a vanilla call or put")
    payoff, maturity = contract.standard_payoff, contract.maturity
    assert isinstance(payoff, VanillaPayoff)
    discount = market.discount(maturity)
    forward = discount * market.forward(maturity)
    return sign_of(payoff.option), forward, discount * payoff.strike, maturity


def _floor(market: Market, contract: Contract) -> float:
    """What exercise pays today, where that is allowed."""
    spots = np.array(market.model.spots)
    return float(contract.payoff(spots).item()) if contract.american else 0.0


def _is_blacks(market: Market, contract: Contract) -> bool:
    """Whether Black's formula is its price: no cash dividends, and waiting always pays."""
    payoff, maturity = contract.standard_payoff, contract.maturity
    assert isinstance(payoff, VanillaPayoff)
    if market.model.cash_dividends(maturity):
        return False
    sign, ends = sign_of(payoff.option), (*curve_times(market.model, maturity), maturity)
    rates = ((forward_rate(market.rate, end), forward_rate(market.yields[0], end)) for end in ends)
    waits = (not market.short_rate and sign * r >= 0 >= sign * q for r, q in rates)
    return not contract.exercisable_early or all(waits)


def _newton(total: Array, low: Array, high: Array, wanted: Array) -> Array:
    """The total volatility by Newton's steps in the logs, or NaN if a few do not settle it."""
    for _ in range(_NEWTON_STEPS):
        value = black("call", low, high, total**2)
        slope = total * black_vega(low, high, total) / value
        step = np.clip(np.log(wanted / value) / slope, -0.5, 0.5)
        total = total * np.exp(step)
        if not (np.abs(step) > _LAST_STEP).any():
            break
    return np.where(np.abs(step) <= _LAST_STEP, total, math.nan)


@np.errstate(divide="ignore", invalid="ignore")
def invert(
    prices_at: Callable[[Array, Indices], Array],
    prices: Array,
    terms: Black,
    least: float = _LEAST_VOLATILITY,
) -> Array:
    """The volatility that gives each price, or NaN if none from `least` to the limit does.

    The first bracket is about Black's volatility. One that misses the root moves toward it in ever
    longer strides, as a method is slow or fails at an extreme volatility.

    Args:
        prices_at: Given a volatility for each of some rows, and those rows, their prices.
    """
    from scipy.optimize.elementwise import find_root

    roots, rows, stride = np.full(len(prices), math.nan), np.arange(len(prices)), 1.3
    guess = terms.volatility(prices, np.full(len(prices), _USUAL_VOLATILITY))
    guess = np.where(guess > 0, guess.clip(0.02, VOLATILITY.high), _USUAL_VOLATILITY)
    ends, vega = np.outer(_NEAR_BLACK, guess), np.fmax(terms.vega(guess), 1e-100)

    def excess(volatility: Array, rows: Indices) -> Array:
        """The error in price, as roughly one in volatility, so that a small one ends the search."""
        return (prices_at(volatility, rows) - prices[rows]) / vega[rows]

    while rows.size:
        low, high = ends.clip(least, VOLATILITY.high)
        search = find_root(excess, (low, high), args=(rows,), tolerances=_CLOSE_ENOUGH)
        roots[rows] = np.where(search.success, search.x, math.nan)
        below = (search.f_bracket[0] > 0) & (low > least)
        above = (search.f_bracket[1] < 0) & (high < VOLATILITY.high)
        missed = (below | above) & (search.status == -1)
        ends = np.where(below, [low / stride, low], [high, high * stride])[:, missed]
        rows, stride = rows[missed], stride**2
    return roots


def _by_method(
    prices: Array, market: Market, terms: Black, contracts: list[Contract], method: Pricer | None
) -> Array:
    """The volatilities at which the method gives these prices."""
    tolerances = [_TOLERANCE * contract.size(market.model) for contract in contracts]
    priced: set[int] = set()

    @cache
    def price_at(volatility: float, row: int) -> float:
        model = _lognormal(market, contracts[row].maturity, volatility)
        try:
            quote = (method or _default_method(tolerances[row])).price(model, contracts[row])
        except InputError:
            if row not in priced:
                raise
            return math.nan  # it priced the guess, but cannot go to so extreme a volatility
        priced.add(row)
        return quote.price

    def prices_at(volatility: Array, rows: Indices) -> Array:
        return np.array(list(map(price_at, volatility.tolist(), rows.tolist())))

    roots = invert(prices_at, prices, terms)
    for row in np.flatnonzero(roots > 0).tolist():
        root = float(roots[row])
        lower, upper = max(root - _RESOLUTION, root / 2), min(root + _RESOLUTION, VOLATILITY.high)
        if not price_at(upper, row) - price_at(lower, row) > 2 * tolerances[row]:
            roots[row] = math.nan
    return roots


def _default_method(tolerance: float) -> Pricer:
    """Finite differences, found by name so that importing this package imports no engine."""
    kind: Callable[..., Pricer] = resolve_name(METHODS["finite_difference"].path)
    return kind(tolerance=tolerance, settle_greeks=False)


def _lognormal(market: Market, maturity: float, volatility: float) -> BlackScholes:
    """Black-Scholes in the market. A random short rate gives way to the curve of its bonds."""
    rate = market.rate
    if market.short_rate:
        times = (maturity * _BOND_TIMES).tolist()
        rate = Curve(times=tuple(times), rates=tuple(market.interest(t) / t for t in times))
    return BlackScholes(
        spot=market.model.spots[0],
        rate=rate,
        dividend_yield=market.yields[0],
        dividends=market.model.cash_dividends(maturity),
        volatility=volatility,
    )
