"""Baselines and bounds, before anything is learned."""

from dataclasses import dataclass, make_dataclass, replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from pricing_core import Contract, Curve, Model, register
from surrogate import Box
from surrogate.coordinates import boundary_features, price_features
from surrogate.coordinates.distributions import distribution_of
from surrogate.coordinates.european import option_on
from surrogate.coordinates.functions import bivariate_cdf
from surrogate.coordinates.terms import Terms
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import differentiate, lift, variable
from surrogate.studies.design import uniform
from tests.surrogate.boxes import CONTRACTS, MODELS, PUT, SPOT, box_of, quotes

ONE_ASSET = [name for name in MODELS if name != "multi_asset"]
CURVE = Curve(times=[0.3, 0.7, 1.2], rates=[-0.02, 0.03, 0.05]).as_table()
MAPPED = (
    "vanilla",
    "digital",
    "corridor",
    "double_no_touch",
    "barrier",
    "asian",
    "lookback",
    "compound",
    "autocallable",
)


def at_random(box, *expressions, count=12):
    points = uniform(box, count, 0, "validation")
    return *Program(expressions, box.inputs)(points.T), quotes(box, points)


def prices(found):
    return np.array([quote.price for quote in found])


@pytest.mark.parametrize(
    ("contract", "changes"),
    [
        ("vanilla", {"option": "call"}),
        ("vanilla", {"rate": CURVE}),
        ("digital", {"dividend_yield": CURVE}),
        ("barrier", {"dividends": [(0.0, 3.0)]}),
        ("digital", {"payout": 3.0}),
        ("corridor", {}),
        ("double_no_touch", {}),
        ("asian", {"average": "geometric"}),
        ("barrier", {}),
        ("barrier", {"knock": "in", "rebate": 2.0}),
        ("barrier", {"option": "call", "lower": None, "upper": (105.0, 140.0)}),
        ("barrier", {"option": "call", "upper": 160.0, "knock": "in"}),
        ("barrier", {"rebate": 2.0, "rate": 0.0}),
    ],
)
def test_the_baseline_is_exact_under_black_scholes(contract, changes):
    box = box_of("black_scholes", contract, **changes)
    baseline, found = at_random(box, price_features(box).baseline)
    assert baseline == pytest.approx(prices(found), abs=1e-7)


def test_the_basket_baseline_is_exact_for_an_exchange_option():
    box = box_of("multi_asset", "basket", strike=0.0, weight_1=1.0, weight_2=-1.0)
    baseline, found = at_random(box, price_features(box).baseline)
    assert baseline == pytest.approx(prices(found), abs=1e-3)


@pytest.mark.parametrize("reversion", [0.0, 1.0, 3.0])
def test_the_hull_white_baseline_is_exact_without_vol_of_vol(reversion):
    box = box_of("heston_hull_white", "vanilla", vol_of_vol=0.0, rate_reversion=reversion)
    baseline, found = at_random(box, price_features(box).baseline)
    assert baseline == pytest.approx(prices(found), abs=1e-7)


def test_the_heston_smile_is_right_to_first_order_in_vol_of_vol():
    def gap(vol_of_vol):
        box = box_of("heston", "vanilla", vol_of_vol=vol_of_vol)
        baseline, found = at_random(box, price_features(box).baseline)
        flat = prices(at_random(box_of("heston", "vanilla", vol_of_vol=0.0))[0])
        return np.abs(baseline - prices(found)).max() / np.abs(flat - prices(found)).max()

    assert gap(0.05) < 0.05
    assert gap(0.5) < 0.1


@pytest.mark.parametrize("option", ["put", "call"])
def test_the_approximate_boundary_is_near_the_true_one(option):
    box = box_of(
        "black_scholes", "vanilla", exercise="american", option=option, dividend_yield=0.05
    )
    estimate, found = at_random(box, boundary_features(box).baseline)
    true = [quote.statistics["exercise_boundary"] for quote in found]
    assert np.exp(estimate) == pytest.approx(true, rel=0.04)


def test_the_approximate_boundary_holds_where_the_drift_outweighs_the_volatility():
    market = {"rate": 0.02, "dividend_yield": 0.08, "volatility": 0.05, "maturity": (4.0, 5.0)}
    box = box_of("black_scholes", "vanilla", exercise="american", **market)
    estimate, found = at_random(box, boundary_features(box).baseline, count=3)
    true = [quote.statistics["exercise_boundary"] for quote in found]
    assert np.exp(estimate) == pytest.approx(true, rel=0.005)


@pytest.mark.parametrize("smooth", [False, True])
def test_an_americans_baseline_has_no_step_at_a_boundary_where_the_european_is_dearer(smooth):
    box = box_of("heston", "vanilla", exercise="american", variance=0.04, maturity=1.0)
    baseline = price_features(box, boundary=lift(np.log(95.0)), smooth=smooth).baseline
    (found,) = Program([baseline], box.inputs)(np.linspace(60, 120, 6001)[None])
    assert np.abs(np.diff(found)).max() < 0.011


@pytest.mark.parametrize("option", ["put", "call"])
def test_the_smooth_baseline_has_most_of_the_premium(option):
    market = {"option": option, "rate": 0.06, "dividend_yield": 0.08 * (option == "call")}
    box = box_of("black_scholes", "vanilla", exercise="american", **market)
    features, european = (
        price_features(box, smooth=True),
        box_of("black_scholes", "vanilla", **market),
    )
    *baselines, found = at_random(
        box, features.clamp(features.baseline), price_features(european).baseline
    )
    ours, premium = np.abs(np.array(baselines) - prices(found)).mean(axis=1)
    assert ours < premium / 2


@pytest.mark.parametrize(
    ("model", "contract", "changes"),
    [
        *((model, "vanilla", {"option": o}) for model in ONE_ASSET for o in ("call", "put")),
        ("black_scholes", "vanilla", {"exercise": "american", "rate": (-0.03, 0.08)}),
        ("black_scholes", "vanilla", {"dividends": [(0.5, 6.0)], "option": "call"}),
        ("black_scholes", "vanilla", {"exercise": "bermudan", "exercise_count": 3}),
        ("black_scholes", "vanilla", {"exercise": "american", "rate": CURVE}),
        ("black_scholes", "asian", {"rate": CURVE}),
        ("heston", "vanilla", {"dividends": [(0.5, 6.0)], "rate": CURVE}),
        ("black_scholes", "barrier", {"rebate": 3.0}),
        ("black_scholes", "digital", {}),
        ("black_scholes", "asian", {"average": "geometric"}),
        ("black_scholes", "asian", {"option": "call"}),
        ("multi_asset", "basket", {"weight_2": -0.5, "strike": (-10.0, 10.0)}),
        *(
            ("multi_asset", "rainbow", {"on": on, "option": option})
            for on in ("best", "worst")
            for option in ("call", "put")
        ),
    ],
)
def test_true_prices_are_within_the_bounds(model, contract, changes):
    wide = {"spot_1" if model == "multi_asset" else "spot": (30.0, 250.0)}
    box = box_of(model, contract, **wide, **changes)
    feature_map = price_features(box)
    lower, upper, found = at_random(box, feature_map.lower, feature_map.upper or lift(np.inf))
    assert np.isfinite(upper).all() or "rate" in changes
    slack = 1e-7 + 4 * np.array([quote.error for quote in found])
    assert (lower - slack <= prices(found)).all()
    assert (prices(found) <= upper + slack).all()


@pytest.mark.parametrize("model", ONE_ASSET)
@pytest.mark.parametrize("contract", [*MAPPED, "american"])
def test_feature_maps_and_their_slopes_are_finite_at_zero_spot_time_and_volatility(model, contract):
    limits = {"volatility", "scale", "variance", "vol_of_vol", "mean_reversion", "rate"}
    edges = dict.fromkeys(limits & MODELS[model].keys(), (0.0, 0.5))
    edges |= {"spot": (0.0, 200.0), "maturity": (0.0, 2.0)}
    if contract == "american":
        contract, edges = "vanilla", edges | {"exercise": "american", "dividend_yield": (0.0, 0.1)}
    box = box_of(model, contract, **edges)
    feature_map = price_features(box)
    first, second = differentiate(feature_map.baseline + feature_map.scale, box.inputs, ["spot"])
    corners = box.scale(np.random.default_rng(0).integers(0, 3, (300, len(box.inputs))) / 2)
    parts = [
        feature_map.baseline,
        feature_map.scale,
        *feature_map.coordinates.values(),
        *first,
        *second,
    ]
    values = Program(parts, box.inputs)(corners.T)
    assert np.isfinite(values).all()
    assert (values[1] >= 0).all()


def test_every_contract_has_a_feature_map():
    pairs = {c: "multi_asset" if c in ("basket", "rainbow") else "heston" for c in CONTRACTS}
    names = {contract: price_features(box_of(pairs[contract], contract)).name for contract in pairs}
    assert not {"plain", "general"} & set(names.values())


@register
@dataclass(frozen=True, kw_only=True)
class OwnNormal(Model):
    def diffusion(self, time, spot):
        return 20 + 0 * spot


@register
@dataclass(frozen=True, kw_only=True)
class OwnStraddle(Contract):
    strike: float

    def payoff(self, spot):
        return np.abs(spot - self.strike)

    @property
    def kinks(self):
        return (self.strike,)


def test_a_model_of_ones_own_gets_a_baseline_and_the_bounds_that_its_drift_implies():
    fixed = SPOT | PUT | {"maturity": 1.0}
    box = Box("own_normal", "vanilla", {"spot": fixed.pop("spot")}, fixed)
    feature_map = price_features(box)
    baseline, found = at_random(box, feature_map.baseline)
    assert feature_map.name == "european"
    assert baseline == pytest.approx(prices(found), abs=0.8)
    lower = Program([feature_map.lower], ["spot"]).at([80.0]).item()
    assert lower == pytest.approx(100 * np.exp(-0.04) - 80 * np.exp(-0.01))


def test_so_does_a_model_of_many_inputs():
    names = [f"part_{i}" for i in range(14)]

    def diffusion(self, time, spot):
        return sum(getattr(self, name) for name in names) * spot

    fields, namespace = [(name, float) for name in names], {"diffusion": diffusion}
    options = {"bases": (Model,), "namespace": namespace, "frozen": True, "kw_only": True}
    register(make_dataclass("OwnParts", fields, **options))
    fixed = PUT | {"spot": 100.0, "rate": 0.04, "maturity": 1.0}
    box = Box("own_parts", "vanilla", dict.fromkeys(names, (0.01, 0.02)), fixed)
    baseline, found = at_random(box, price_features(box).baseline, count=4)
    assert baseline == pytest.approx(prices(found), abs=0.05)


def test_a_contract_of_ones_own_is_measured_in_deviations_from_its_kinks():
    ranges = {"spot": (80.0, 120.0), "strike": (90.0, 110.0), "maturity": (0.0, 1.0)}
    box = Box("black_scholes", "own_straddle", ranges, {"rate": 0.0, "volatility": 0.2})
    distance = Program([price_features(box).coordinates["to_break_1"]], box.inputs).at
    one_deviation = [[k * np.exp(0.2 * t**0.5), k, t] for k, t in ((90, 1.0), (110, 1e-4))]
    assert distance(one_deviation[0]) == pytest.approx(distance(one_deviation[1]))
    assert distance([100, 100, 0.5]) == pytest.approx(0)


@pytest.mark.parametrize("correlation", [-0.999, -0.6, 0.0, 0.3, 0.9, 0.999])
def test_the_bivariate_normal(correlation):
    points = np.random.default_rng(0).normal(size=(2, 200)) * 1.5
    points[1, :100] = np.copysign(1, correlation) * points[0, :100] + points[1, :100] / 20
    chance = bivariate_cdf(variable("a"), variable("b"), lift(correlation))
    law = multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    assert Program([chance], "ab")(points)[0] == pytest.approx(law.cdf(points.T), abs=1e-5)


@pytest.mark.parametrize("option", ["call", "put"])
@pytest.mark.parametrize("inner", ["call", "put"])
def test_the_compound_baseline_is_geskes_price(option, inner):
    box = box_of("black_scholes", "compound", option=option, inner_option=inner, strike=(0.5, 30.0))
    baseline, found = at_random(box, price_features(box).baseline)
    assert baseline == pytest.approx(prices(found), abs=1e-4)


@pytest.mark.parametrize("option", ["call", "put"])
@pytest.mark.parametrize("on", ["best", "worst"])
def test_the_rainbow_baseline_is_exact_for_two_assets_and_near_for_three(option, on):
    box = box_of("multi_asset", "rainbow", option=option, on=on, correlation=(-0.9, 0.95))
    baseline, found = at_random(box, price_features(box).baseline)
    assert baseline == pytest.approx(prices(found), abs=1e-4)
    box = box_of("multi_asset", "rainbow", option=option, on=on, spot_3=100.0, volatility_3=0.25)
    baseline, found = at_random(box, price_features(box).baseline, count=3)
    assert baseline == pytest.approx(prices(found), rel=0.03, abs=0.3)


@pytest.mark.parametrize("option", ["call", "put"])
@pytest.mark.parametrize("changes", [{}, {"strike": 100.0}, {"rate": 0.01}, {"extremum": None}])
def test_the_lookback_baseline_is_exact_under_black_scholes(option, changes):
    if "extremum" in changes:
        changes = {"extremum": (50.0, 80.0) if option == "call" else (120.0, 150.0)}
    box = box_of("black_scholes", "lookback", option=option, **changes)
    baseline, found = at_random(box, price_features(box).baseline)
    assert baseline == pytest.approx(prices(found), abs=1e-4)


def test_a_call_with_one_dividend_is_near_roll_geske_and_whaleys_price():
    american = {"option": "call", "exercise": "american", "dividend_yield": 0.0}
    box = box_of("black_scholes", "vanilla", dividends=[(0.4, 4.0)], **american)
    european = box_of("black_scholes", "vanilla", dividends=[(0.4, 4.0)], option="call")
    *baselines, found = at_random(box, *(price_features(b).baseline for b in (box, european)))
    ours, without = (np.abs(baseline - prices(found)).max() for baseline in baselines)
    assert ours < 0.1 < 1 < without


@pytest.mark.parametrize(
    ("model", "most"), [("merton", 1e-4), ("bates", 0.02), ("variance_gamma", 0.5)]
)
def test_a_mixture_follows_jumps_down_to_expiry(model, most):
    box = box_of(model, "vanilla", maturity=(0.002, 0.03), spot=(90.0, 110.0))
    law = distribution_of(Terms.of(box))
    single = option_on(replace(law, mixture=()), -1.0, 100 * law.discount, "single").baseline
    *baselines, found = at_random(box, price_features(box).baseline, single, count=30)
    mixed, alone = (np.abs(baseline - prices(found)).max() for baseline in baselines)
    assert mixed < min(most, alone / 1.5)


@pytest.mark.parametrize(
    ("contract", "changes", "within"),
    [
        ("barrier", {"monitoring_count": 50, "option": "call"}, 0.01),
        ("double_no_touch", {"monitoring_count": 50}, 0.005),
        ("lookback", {"monitoring_count": 50, "extremum": 90.0}, 0.1),
        ("asian", {"past_fixings": 3, "average_so_far": (90.0, 110.0)}, 0.1),
        ("asian", {"fixings": "continuous"}, 0.15),
        ("asian", {"strike": None}, 0.2),
        ("autocallable", {"observation_count": 1, "autocall_level": 9.0}, 1e-3),
    ],
)
def test_the_baselines_of_dated_contracts_are_near_their_prices(contract, changes, within):
    box = box_of("black_scholes", contract, **changes)
    baseline, found = at_random(box, price_features(box).baseline, count=4)
    assert baseline == pytest.approx(prices(found), abs=within)


def test_an_autocallables_coordinates_do_not_depend_on_the_order_of_two_assets():
    terms = {"initial": [100.0, 100.0], "volatility_1": (0.1, 0.5), "volatility_2": (0.1, 0.5)}
    box = box_of("multi_asset", "autocallable", **terms)
    points = uniform(box, 5, 0, "validation")
    swapped = [box.inputs.index(name.translate(str.maketrans("12", "21"))) for name in box.inputs]
    coordinates = Program(list(price_features(box).coordinates.values()), box.inputs)
    assert coordinates(points.T) == pytest.approx(coordinates(points.T[swapped]))


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("model", ["black_scholes", "heston"])
def test_an_americans_theta_at_expiry_is_the_carry_where_it_is_held_and_else_zero(model, smooth):
    changes = {"rate": (0.0, 0.07), "dividend_yield": 0.04, "maturity": (0.0, 2.0)}
    box = box_of(model, "vanilla", exercise="american", **changes)
    feature_map = price_features(box, smooth=smooth)
    slopes, _ = differentiate(feature_map.clamp(feature_map.baseline), ["maturity"], [])
    for rate, expected in ((0.01, 0.04 * 92 - 0.01 * 100), (0.06, 0)):
        point = box.centre | {"spot": 92.0, "rate": rate, "maturity": 2e-9}
        slope = Program(slopes, box.inputs).at(list(point.values())).item()
        assert slope == pytest.approx(expected, abs=0.01)
