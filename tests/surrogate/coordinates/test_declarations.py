"""A user's own classes, under their own names, get the feature maps of the built-in ones."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pytest

from pricing_core import (
    About,
    Contract,
    Curve,
    Factor,
    Lognormal,
    Merton,
    Model,
    MultiAsset,
    NormalJumps,
    Vanilla,
    VanillaPayoff,
    forward_rate,
)
from pricing_core.rules import Volatility
from surrogate import Box
from surrogate.coordinates import price_features
from surrogate.coordinates.glossary import glossary, present_name
from surrogate.expressions.compiler import Program
from surrogate.studies import design
from tests.surrogate.boxes import box_of


@dataclass(frozen=True, kw_only=True)
class Pair(Model):
    """States its equation and nothing more."""

    partner: float
    sigma_a: float
    sigma_b: float
    rho: float

    @property
    def factors(self):
        return Factor("a", self.spot), Factor("b", self.partner)

    def drift(self, time, a, b):
        carry = forward_rate(self.rate, time) - forward_rate(self.dividend_yield, time)
        return carry * a, carry * b

    def diffusion(self, time, a, b):
        return self.sigma_a * a, self.sigma_b * b

    @property
    def correlation_matrix(self):
        return np.array([[1, self.rho], [self.rho, 1]])


class DeclaredPair(Pair):
    @property
    def standard_diffusion(self):
        return Lognormal((self.sigma_a, self.sigma_b))


class OpaquePair(Pair):
    """No symbol can pass through this code."""

    def diffusion(self, time, a, b):
        return math.fabs(self.sigma_a) * a, math.fabs(self.sigma_b) * b

    @property
    def correlation_matrix(self):
        matrix = np.eye(2)
        matrix[0, 1] = matrix[1, 0] = self.rho
        return matrix


@dataclass(frozen=True, kw_only=True)
class LeasedPair(Pair):
    lease: float

    martingale = False

    def drift(self, time, a, b):
        return self.rate * a, (self.rate - self.lease) * b


class SkewedPair(Pair):
    def diffusion(self, time, a, b):
        return self.sigma_a * a, self.sigma_b * 10 * np.sqrt(b)


class FadingPair(Pair):
    def diffusion(self, time, a, b):
        return self.sigma_a * a / (1 + time), self.sigma_b * b


PAIR_NAMES = {
    "spot_1": "spot",
    "spot_2": "partner",
    "volatility_1": "sigma_a",
    "volatility_2": "sigma_b",
    "correlation": "rho",
}
WIDE = {"volatility_1": (0.1, 0.5), "correlation": (-0.5, 1.0), "rate": (0.0, 0.06)}
AMERICAN = {"exercise": "american", "dividend_yield": (0.0, 0.04)}
CURVE = Curve(times=[0.3, 1.0], rates=[0.01, 0.05]).as_table()


def renamed(box, names, model=None, contract=None):
    ranges, fixed = ({names.get(n, n): v for n, v in p.items()} for p in (box.ranges, box.fixed))
    return Box.of_classes(model or box.classes[0], contract or box.classes[1], ranges, fixed)


def assert_same_map(ours, theirs):
    values, maps = [], [price_features(box) for box in (ours, theirs)]
    for box, features in zip((ours, theirs), maps, strict=True):
        bounds = filter(None, (features.lower, features.upper))
        parts = [features.baseline, features.scale, *bounds, *features.coordinates.values()]
        values.append(Program(parts, box.inputs)(design.uniform(box, 20, 0, "validation").T))
    assert maps[0].formula is not None
    assert (maps[0].name, len(maps[0].margins)) == (maps[1].name, len(maps[1].margins))
    assert np.array_equal(*values)


@pytest.mark.parametrize("model", [DeclaredPair, Pair, OpaquePair])
@pytest.mark.parametrize(
    ("contract", "changes"),
    [
        ("basket", {}),
        ("basket", {"weight_2": -0.5, "strike": (-10.0, 10.0), "rate": CURVE}),
        ("basket", AMERICAN),
        ("rainbow", {"on": "best"}),
        ("rainbow", AMERICAN),
        ("autocallable", {"initial": [100.0, 90.0]}),
    ],
)
def test_two_lognormal_assets_get_the_feature_map_of_multi_asset(model, contract, changes):
    box = box_of("multi_asset", contract, **WIDE | changes)
    assert_same_map(box, renamed(box, PAIR_NAMES, model))


def test_a_yield_in_a_drift_of_ones_own_enters_the_forward():
    box = box_of("multi_asset", "basket", dividend_yield_1=0.0, dividend_yield_2=(0.0, 0.1))
    names = PAIR_NAMES | {"dividend_yield_1": "dividend_yield", "dividend_yield_2": "lease"}
    assert_same_map(box, renamed(box, names, LeasedPair))


@pytest.mark.parametrize("model", [SkewedPair, FadingPair])
def test_assets_that_are_not_lognormal_are_not_taken_to_be(model):
    features = price_features(renamed(box_of("multi_asset", "basket"), PAIR_NAMES, model))
    assert features.formula is features.upper is None


def test_nor_is_a_subclass_of_multi_asset_with_another_equation():
    class Capped(MultiAsset):
        def diffusion(self, time, *spots):
            return tuple(0.2 * np.minimum(spot, 150) for spot in spots)

    assert price_features(renamed(box_of("multi_asset", "basket"), {}, Capped)).formula is None


def test_an_option_on_an_option_gets_geskes_baseline():
    @dataclass(frozen=True, kw_only=True)
    class Instalment(Contract):
        side: str
        fee: float
        right: str
        level: float
        expiry: float

        never_negative = True

        @property
        def standard_payoff(self):
            return VanillaPayoff(self.side, self.fee)

        @property
        def underlying(self):
            return Vanilla(option=self.right, strike=self.level, maturity=self.expiry)

    box = box_of("cev", "compound", inner_strike=(90.0, 110.0), inner_maturity=(2.0, 3.0))
    names = {"option": "side", "strike": "fee", "inner_option": "right"}
    names |= {"inner_strike": "level", "inner_maturity": "expiry"}
    assert_same_map(box, renamed(box, names, contract=Instalment))


def test_a_subclass_of_standard_jumps_keeps_their_coordinates_unless_it_changes_them():
    @dataclass(frozen=True, kw_only=True)
    class Named(NormalJumps):
        label: str = "crashes"

    class Halved(Named):
        def quantile(self, probability):
            return super().quantile(probability) / 2

    class Crashing(Merton):
        @property
        def jumps(self):
            return Named(intensity=self.jump_intensity, mean=self.jump_mean, deviation=0.15)

    box = box_of("merton", "vanilla", jump_intensity=(0.1, 2.0))
    assert_same_map(box, renamed(box, {}, Crashing))
    assert Halved(intensity=1, mean=0, deviation=0.1).standard_jumps is None


def test_listed_dates_of_exercise_make_the_maturity_a_coordinate():
    listed = {"exercise_times_1": 0.1, "exercise_times_2": 0.2}
    for dates, expected in ((listed, True), ({"exercise_count": 4}, False)):
        box = box_of("black_scholes", "vanilla", exercise="bermudan", **dates)
        assert ("maturity" in price_features(box).coordinates) == expected


def test_a_design_crowds_toward_zero_where_a_parameter_says_so_or_has_a_built_in_name():
    @dataclass(frozen=True, kw_only=True)
    class Mixed(Model):
        sigma: Annotated[float, About("the volatility", 0.2, sharpens=True)]
        other: Volatility
        volatility: float
        variance: Annotated[float, About("of something else", 1.0, sharpens=False)]

    ranges = dict.fromkeys(("sigma", "other", "volatility", "variance", "maturity"), (0.0, 1.0))
    box = Box.of_classes(Mixed, Vanilla, ranges)
    assert list(design.vanishing(box)) == ["sigma", "volatility", "maturity"]
    assert not design.vanishing(replace(box, model=None))


def test_the_coordinates_of_earlier_releases_are_still_explained():
    earlier = ["deviation", "deviation_2", "early_deviation", "interest", "yield_1"]
    box = box_of("heston", "vanilla")
    assert all(glossary(box, earlier).values())
    assert present_name("deviation") in price_features(box).coordinates
