"""The shipped surrogate, held to the solver; and the symmetries by which it serves any market."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import surrogate
from experiments import points
from experiments.shipped import intrinsic
from experiments.shipped_heston import BOX, errors_at
from pricing_core import BlackScholes, Curve, Formula, Heston, InputError, Vanilla
from solvers import FiniteDifference, IntegralEquation
from surrogate import Box, american_greeks, american_implied_volatility, american_price
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import lift, variable
from surrogate.shipped.catalogue import FOLDER, NAMES
from surrogate.shipped.symmetries import AsPut

MARKET = {"spot": 95.0, "strike": 100.0, "maturity": 0.8, "rate": 0.05, "dividend_yield": 0.06}
USUAL = MARKET | {"volatility": 0.3}
EXACT = IntegralEquation(tolerance=1e-7)


def pair(option, strike, maturity, **model):
    contract = Vanilla(option=option, strike=strike, maturity=maturity, exercise="american")
    return BlackScholes(**model), contract


def exact(option, **terms):
    return EXACT.price(*pair(option, **terms)).price


@pytest.fixture(scope="module")
def options():
    """Half are near the strike, and a third of the rates and yields are 0."""
    random, count = np.random.default_rng(7), 300
    volatility = np.exp(random.uniform(math.log(0.05), math.log(1.5), count))
    maturity = np.exp(random.uniform(math.log(1 / 365), math.log(3), count))
    near = 100 * np.exp(volatility * np.sqrt(maturity) * random.uniform(-2, 2, count))
    spot = np.where(random.random(count) < 0.5, near.clip(35, 280), random.uniform(35, 280, count))
    rate, income = random.uniform(-0.05, 0.1, (2, count)).clip(0)
    terms = {"spot": spot, "maturity": maturity, "rate": rate, "dividend_yield": income}
    kinds = random.choice(["call", "put"], count)
    return pd.DataFrame({"option": kinds, "strike": 100.0, "volatility": volatility, **terms})


@pytest.mark.parametrize("name", NAMES)
def test_each_file_is_under_a_megabyte(name):
    assert (FOLDER / f"{name}.nc").stat().st_size < 1e6


def test_prices_are_the_solvers(options):
    solver = FiniteDifference(tolerance=5e-5, settle_greeks=False)
    solved = [solver.price(*pair(**row)).price for row in options.to_dict("records")]
    errors = np.abs(american_price(**options) - solved)
    assert errors.mean() < 1.5e-4
    assert errors.max() < 3e-3
    assert np.mean(errors <= american_greeks(**options).error_bound + 5e-5) > 0.97


@pytest.mark.parametrize("option", ["call", "put"])
@pytest.mark.parametrize(
    "changes",
    [
        {"volatility": 3.0, "maturity": 0.1},
        {"rate": 0.4, "maturity": 0.5},
        {"maturity": 10.0, "rate": 0.02, "dividend_yield": 0.01},
        {"volatility": 0.02, "rate": 0.01, "dividend_yield": 0.01, "spot": 100.0},
        {"spot": 5700.0, "strike": 6000.0},
    ],
)
def test_other_units_of_time_and_money_bring_a_market_into_the_box(option, changes):
    terms = USUAL | changes
    ours = american_greeks(option, **terms)
    assert ours.in_domain
    assert ours.price == pytest.approx(exact(option, **terms), abs=1e-5 * terms["strike"])


@pytest.mark.filterwarnings("ignore:1 of 1 rows")
@pytest.mark.parametrize("option", ["call", "put"])
@pytest.mark.parametrize(
    "changes", [{}, {"dividend_yield": 0.0}, {"rate": 0.0}, {"maturity": 9.0, "volatility": 1.2}]
)
def test_each_greek_is_the_exact_prices(option, changes):
    terms = USUAL | changes

    def slope(function, name, bump):
        """One-sided, of second order, so that a rate of 0 is not crossed."""

        def of(**given):
            here, near, far = (function(**given | {name: given[name] + n * bump}) for n in range(3))
            return (4 * near - 3 * here - far) / (2 * bump)

        return of

    def price(**given):
        return exact(option, **given)

    delta, vega = slope(price, "spot", 0.1), slope(price, "volatility", 2e-3)
    expected = {
        "delta": (delta, 2e-4),
        "gamma": (slope(delta, "spot", 0.1), 1e-4),
        "vega": (vega, 0.02),
        "rho": (slope(price, "rate", 1e-4), 0.2),
        "d_dividend_yield": (slope(price, "dividend_yield", 1e-4), 0.2),
        "theta": (lambda **given: -slope(price, "maturity", 1e-3)(**given), 0.01),
        "vanna": (slope(vega, "spot", 0.1), 0.01),
        "volga": (slope(vega, "volatility", 2e-3), 1.0),
    }
    ours = american_greeks(option, **terms)
    for name, (function, allowed) in expected.items():
        assert ours[name].item() == pytest.approx(function(**terms), abs=allowed), name


def test_no_greek_is_missing(options):
    assert np.isfinite(american_greeks(**options).to_dataarray().astype(float)).all()


def test_rows_beyond_the_box_have_an_exact_method_and_say_so():
    terms = USUAL | {"spot": [95, 10, 95], "volatility": [0.3, 0.3, 0]}
    with pytest.warns(UserWarning, match="2 of 3 rows, the first being row 1, lie beyond"):
        prices = american_price("put", **terms)
    with pytest.warns(UserWarning, match="2 of 3 rows"):
        greeks = american_greeks("put", **terms)
    held = 100 * math.exp(-0.04) - 95 * math.exp(-0.048)
    assert prices[1:] == pytest.approx([90, held])
    assert greeks.in_domain.values.tolist() == [True, False, False]
    assert greeks.price.values == pytest.approx(prices)


def test_at_expiry_the_price_is_the_payoff():
    prices = american_price([["call"], ["put"]], **USUAL | {"maturity": 0, "spot": [90, 100, 110]})
    assert prices == pytest.approx(np.array([[0, 0, 10], [10, 0, 0]]), abs=1e-9)


def test_implied_volatilities_invert_exact_prices(options):
    prices = np.array([exact(**row) for row in options.to_dict("records")])
    time_values = prices - intrinsic({name: options[name].to_numpy() for name in options})
    implied = american_implied_volatility(prices, **options.drop(columns="volatility"))
    assert (time_values > 0.05).sum() > 100
    assert np.abs(implied - options["volatility"])[time_values > 0.05].max() < 1e-4
    assert np.isnan(implied[time_values < 1e-6]).all()


@pytest.mark.parametrize("price", [math.nan, -1, 0, 39.9, 40, 100, 150, math.inf])
def test_a_price_that_holds_no_volatility_gives_nan(price):
    assert math.isnan(
        american_implied_volatility(price, "put", **MARKET | {"spot": 60, "dividend_yield": 0})
    )


def test_arguments_broadcast_and_keep_their_labels():
    assert isinstance(american_price("PUT", **USUAL), float)
    assert american_price("put", **USUAL | {"spot": []}).shape == (0,)
    kinds, spots = pd.Series({"a": "call", "b": "put"}), pd.Series({"b": 90.0, "a": 110.0})
    table = american_greeks(kinds, **USUAL | {"spot": spots}).price.to_series()
    assert table["b"] == pytest.approx(american_price("put", **USUAL | {"spot": 90}))
    strikes = xr.DataArray([90.0, 100.0, 110.0], dims="strike")
    both = american_greeks(
        xr.DataArray(["call", "put"], dims="kind"), **USUAL | {"strike": strikes}
    )
    assert both.price.sizes == {"kind": 2, "strike": 3}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"option": ["put", "straddle"]}, "unknown option 'straddle'"),
        ({"spot": [100, -5]}, "in row 1, spot is -5"),
        ({"spot": -95, "strike": -100}, "spot is -95"),
        ({"maturity": -1}, "maturity is -1"),
        ({"rate": math.nan}, "rate is nan"),
        ({"rate": 5}, "rate is 5"),
        ({"spot": "high"}, "spot is 'high'"),
        ({"spot": [1, 2, 3], "strike": [1, 2]}, "do not broadcast"),
    ],
)
def test_bad_input_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        american_price(**{"option": "put"} | USUAL | changes)
    with pytest.raises(InputError, match=words):
        american_implied_volatility(8, **{"option": "put"} | MARKET | changes)


def test_it_is_a_method_for_calls_too():
    shipped, (model, call) = surrogate.pretrained("black_scholes_american"), pair("call", **USUAL)
    ours, theirs = pickle.loads(pickle.dumps(shipped)).price(model, call), EXACT.price(model, call)
    assert (ours.price, ours.delta) == pytest.approx((theirs.price, theirs.delta), abs=5e-4)
    assert not shipped.covers(model, replace(call, exercise="european"))
    assert not shipped.covers(replace(model, dividends=[(0.5, 1)]), call)
    assert not shipped.covers(replace(model, rate=Curve(times=[0.5, 1], rates=[0.05, 0.04])), call)
    with pytest.raises(InputError, match="black_scholes_american"):
        surrogate.pretrained("black_scholes")


def test_a_pair_beyond_its_box_has_an_exact_method_and_says_so():
    model, call = pair("call", **USUAL | {"spot": 900.0})
    with pytest.warns(UserWarning, match="does not cover has an exact method"):
        quote = surrogate.pretrained("black_scholes_american").price(model, call)
    assert (quote.price, quote.error_kind) == (800, "estimate")


def test_a_table_has_an_exact_method_where_no_surrogate_is_shipped():
    terms = {"model": "black_scholes", "contract": "vanilla", "option": "call", **USUAL}
    trades = pd.DataFrame({"exercise": ["american", "european"]}).assign(**terms)
    priced, solved = (surrogate.price_table(trades, method) for method in ("pretrained", "fd"))
    assert priced["price"].tolist() == pytest.approx(solved["price"].tolist(), abs=1e-3)
    assert priced["error_kind"].tolist() == ["bound_99", "estimate"]
    assert any("no shipped surrogate covers" in note for note in priced.attrs["notes"])


def test_a_heston_call_is_a_put_in_another_numeraire_and_unit_of_time():
    market = {"spot": 55.0, "rate": 0.04, "dividend_yield": 0.01, "variance": 0.05}
    market |= {"mean_reversion": 6.0, "long_variance": 0.09, "vol_of_vol": 1.1, "correlation": -0.7}
    ranges = dict.fromkeys(market, (0.0, 3.0)) | {"spot": (1, 500), "correlation": (-1, 1)}
    as_put = AsPut(Box("heston", "vanilla", ranges | {"maturity": (0, 2)}, {"strike": 100.0}))
    names, point = as_put.inputs[2:], [1.0, 50.0, *market.values(), 0.5]
    amounts = [as_put.amount(lift(1)), *(as_put.amount(variable(n)) for n in names)]
    unit, *values = Program(amounts, as_put.inputs).at(point)
    *inputs, maturity = np.array(values) / unit
    put = Vanilla(option="put", strike=100, maturity=maturity)
    mirrored = Formula().price(Heston(**dict(zip(market, inputs, strict=True))), put).price
    call = Formula().price(Heston(**market), Vanilla(option="call", strike=50, maturity=0.5)).price
    assert maturity > 1
    assert unit * mirrored == pytest.approx(call, abs=1e-8)


def test_a_small_vega_does_not_magnify_the_surrogates_error():
    """Deep in the money, beside the boundary. The surrogate's own inverse is over 1e-4 out."""
    spots = np.linspace(35, 100, 400)
    terms = {"strike": 100.0, "maturity": 0.02, "rate": 0.1, "dividend_yield": 0.0}
    models, puts = zip(*(pair("put", spot=s, volatility=1.2, **terms) for s in spots), strict=True)
    prices = EXACT.price_many(models, puts).price.values
    implied = american_implied_volatility(prices, "put", spot=spots, **terms)
    assert np.abs(implied - 1.2)[prices - (100 - spots) > 0.05].max() < 1e-4


def test_a_calibration_searches_on_it_and_reports_the_exact_prices():
    quotes = pd.DataFrame({"option": ["put", "put", "call"], "strike": [85.0, 93.0, 110.0]})
    quotes = quotes.assign(
        **{n: x for n, x in MARKET.items() if n != "strike"}, exercise="american"
    )
    rows = quotes.drop(columns="exercise").to_dict("records")
    quotes["price"] = [exact(**row, volatility=0.31) for row in rows]
    figures = surrogate.calibrate(quotes, "black_scholes").figures
    assert (figures["cheap_model"], figures["method"]) == ("surrogate", "integral")
    assert figures["parameters"]["volatility"] == pytest.approx(0.31, abs=2e-5)


@pytest.mark.parametrize(("tolerance", "shipped"), [(None, True), (2e-5, False)])
def test_a_revaluation_uses_it_where_it_is_accurate_enough(tolerance, shipped):
    terms = {"model": "black_scholes", "contract": "vanilla", "exercise": "american", **USUAL}
    book = pd.DataFrame({"option": ["call", "put"]}).assign(asset="XYZ", quantity=1, **terms)
    moves = np.random.default_rng(0).normal(0, 0.03, 60)
    result = surrogate.revalue(book, pd.DataFrame({"XYZ.spot": moves}), tolerance=tolerance)
    assert (result.contributions["method"] == "pretrained").tolist() == [shipped] * 2

    def value(spot):
        return sum(exact(option, **USUAL | {"spot": spot}) for option in ("call", "put"))

    true = np.array([value(95 * (1 + move)) - value(95.0) for move in moves])
    assert np.abs(result.pnl["pnl"] - true).max() < 1e-3


def test_heston_calls_and_puts_are_the_solvers():
    random = np.random.default_rng(11)
    drawn = np.vstack([draw(BOX, 20, random) for draw in (points.uniform, points.market)])
    table = errors_at(np.column_stack([drawn, np.arange(40) % 2]), 1e-3)
    assert table.error.mean() < 5e-4 + table.doubt.mean() / 4
    assert table.error.max() < 0.01
    assert (table.error <= table.bound + table.doubt).all()


def test_hestons_bound_holds_beside_a_boundary_where_the_variance_sticks_at_zero():
    """The values are the limits of solves on up to 289 by 161 nodes."""
    variance = {"variance": 0.003, "mean_reversion": 0.5, "long_variance": 0.01, "vol_of_vol": 2.5}
    models = [Heston(spot=s, rate=0.07, **variance, correlation=-0.9) for s in (99.5, 100, 103)]
    put = Vanilla(option="put", strike=100, maturity=2, exercise="american")
    ours = surrogate.pretrained("heston_american").price_many(models, put)
    assert (np.abs(ours.price - [0.536, 0.403, 0.343]) < np.minimum(ours.error, 0.05)).all()


@pytest.mark.parametrize("option", ["call", "put"])
@pytest.mark.parametrize("flows", [(0, 0), (0.05, 0), (0, 0.05)])
@pytest.mark.parametrize("name", NAMES)
def test_a_quote_has_its_greeks_where_a_rate_is_zero(name, flows, option):
    market = {"spot": 97, "rate": flows[0], "dividend_yield": flows[1]}
    variance = {"variance": 0.04, "mean_reversion": 2, "long_variance": 0.06, "vol_of_vol": 0.6}
    model = BlackScholes(**market, volatility=0.3)
    if name == "heston_american":
        model = Heston(**market, **variance, correlation=-0.7)
    contract = Vanilla(option=option, strike=100, maturity=0.7, exercise="american")
    ours, solved = (
        m.price(model, contract) for m in (surrogate.pretrained(name), FiniteDifference())
    )
    assert ours.price == pytest.approx(solved.price, abs=ours.error + solved.error)
    assert (ours.delta, ours.gamma) == pytest.approx((solved.delta, solved.gamma), abs=1e-3)
