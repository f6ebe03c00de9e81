"""A class outside the package gets each fast path by what it declares, and by nothing else."""

import ast
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from montecarlo.steppers import GenericStepper, HestonStepper, LognormalStepper, stepper_for
from pricing_core import (
    Asian,
    Barrier,
    Barriers,
    BlackScholes,
    CashPayoff,
    Contract,
    Curve,
    Digital,
    Formula,
    Heston,
    InputError,
    Lognormal,
    Model,
    NormalJumps,
    Payment,
    RainbowPayoff,
    Vanilla,
    VanillaPayoff,
    methods_for,
    register,
)
from pricing_core.rules import Money
from solvers import FiniteDifference
from surrogate import Box
from surrogate.coordinates import price_features
from surrogate.expressions.compiler import Program
from surrogate.studies.design import uniform
from tests.montecarlo.examples import (
    BATES,
    BLACK_SCHOLES,
    HESTON,
    MARKET,
    MERTON,
    PUT,
    VARIANCE_GAMMA,
    assert_agrees,
    name,
    price,
)

frozen = dataclass(frozen=True, kw_only=True)


@frozen
class ByVariance(Model):
    """Black-Scholes under another parameter."""

    yearly_variance: float

    def diffusion(self, time, spot):
        return self.yearly_variance**0.5 * spot

    @property
    def standard_diffusion(self):
        return Lognormal((self.yearly_variance**0.5,))


@frozen
class OwnBates(Heston):
    crashes: float

    @property
    def jumps(self):
        return NormalJumps(intensity=self.crashes, mean=-0.1, deviation=0.2)


@frozen
class Ramp(Model):
    """Its variance rises in a straight line."""

    level: float
    slope: float

    scalable = True

    def diffusion(self, time, spot):
        return math.sqrt(self.level + self.slope * time) * spot

    def characteristic_exponent(self, u, time):
        return -u * (u + 1j) / 2 * (self.level + self.slope * time / 2) * time


@frozen
class Protection(Contract):
    """A down-and-out put, in its own words."""

    floor: float
    cutoff: float

    never_negative = True

    @property
    def standard_payoff(self):
        return VanillaPayoff("put", self.floor)

    @property
    def barriers(self):
        return Barriers(self.cutoff * self.floor, math.inf, "out", 0.0)


def baseline_errors(box):
    features, points = price_features(box), uniform(box, 10, 0, "validation")
    exact = [Formula().price(*box.build(box.named(point))).price for point in points]
    return features.name, np.abs(
        Program([features.baseline], box.inputs)(points.T)[0] - exact
    ).max()


def test_no_engine_reads_the_family():
    root = Path(__file__).parents[1]
    readers = {
        path.relative_to(root).as_posix()
        for package in ("pricing_core", "solvers", "montecarlo", "surrogate")
        for path in (root / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr == "family"
    }
    assert readers == {"pricing_core/registry.py"}  # which keeps built-in names from being taken


def test_a_borrowed_family_brings_no_wrong_formula():
    @frozen
    class Impostor(BlackScholes):
        family = "black_scholes"

        def diffusion(self, time, spot):
            return 2 * super().diffusion(time, spot)

    model = Impostor(**MARKET, volatility=0.15)
    assert "formula" not in methods_for(model, PUT)
    assert_agrees(price(model, PUT), Formula().price(BLACK_SCHOLES, PUT).price)


def test_a_standard_diffusion_and_payoff_bring_the_formula_stepper_and_coordinates():
    model = register(ByVariance)(**MARKET, yearly_variance=0.09)
    contract = register(Protection)(floor=100, cutoff=0.8, maturity=1)
    twin = Barrier(option="put", strike=100, maturity=1, knock="out", lower=80)
    exact = Formula().price(BLACK_SCHOLES, twin).price
    assert Formula().price(model, contract).price == pytest.approx(exact)
    assert FiniteDifference().price(model, contract).price == pytest.approx(exact, abs=1e-3)
    assert type(stepper_for(model, None, True)) is LognormalStepper
    ranges = {"yearly_variance": (0.02, 0.2), "floor": (90, 110), "cutoff": (0.6, 0.9)}
    box = Box("by_variance", "protection", ranges, MARKET | {"maturity": 1})
    assert baseline_errors(box) == ("barrier", pytest.approx(0, abs=1e-7))


def test_jumps_added_to_a_built_in_diffusion_keep_its_fast_paths():
    model = register(OwnBates)(**vars(HESTON), crashes=BATES.jump_intensity)
    assert Formula().price(model, PUT) == Formula().price(BATES, PUT)
    assert type(stepper_for(model, None, True)) is HestonStepper
    assert price(model, PUT).price == price(BATES, PUT).price
    box = Box("own_bates", "vanilla", {"crashes": (0.1, 2)}, vars(HESTON) | vars(PUT))
    assert "jumps" in price_features(box).coordinates


def test_a_characteristic_exponent_brings_a_fourier_price_and_coordinates():
    model = register(Ramp)(**MARKET, level=0.04, slope=0.1)
    assert Formula().price(model, PUT).price == pytest.approx(
        Formula().price(BLACK_SCHOLES, PUT).price
    )
    assert type(stepper_for(model, None, True)) is GenericStepper
    ranges = {"spot": (70, 130), "level": (0.02, 0.2), "maturity": (0.1, 2)}
    box = Box(
        "ramp", "vanilla", ranges, {"rate": 0.03, "slope": 0.1, "option": "put", "strike": 100}
    )
    assert baseline_errors(box) == ("european", pytest.approx(0, abs=0.5))


def test_changed_mathematics_loses_only_the_facts_that_it_falsifies():
    @frozen
    class Steeper(Ramp):
        def diffusion(self, time, spot):
            return 2 * super().diffusion(time, spot)

    class Skewed(NormalJumps):
        def quantile(self, probability):
            return super().quantile(probability) - 0.1

    assert "formula" not in methods_for(Steeper(**MARKET, level=0.04, slope=0), PUT)
    assert Skewed.characteristic_exponent is None


def variant(parent, **members):
    return frozen(type("Variant", (parent,), members))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (
            variant(ByVariance, standard_diffusion=Lognormal((0.2,)))(
                **MARKET, yearly_variance=0.09
            ),
            "is not its standard_diffusion",
        ),
        (
            variant(Ramp, characteristic_exponent=lambda self, u, time: -u * u * time / 50)(
                **MARKET, level=0.04, slope=0
            ),
            "is not 0 at u = 0 and at u = -i",
        ),
        (
            variant(Ramp, characteristic_exponent=lambda self, u, time: -u * (u + 1j) * time)(
                **MARKET, level=0.04, slope=0
            ),
            "does not match its diffusion and jumps",
        ),
        (
            variant(Heston, standard_diffusion=HESTON.standard_diffusion._replace(correlation=0))(
                **vars(HESTON)
            ),
            "is not its standard_diffusion",
        ),
        (
            variant(
                BlackScholes,
                characteristic_exponent=MERTON.characteristic_exponent,
                jumps=MERTON.jumps,
            )(**MARKET, volatility=0.5),
            "does not match its diffusion and jumps",
        ),
    ],
)
def test_a_false_declaration_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        Formula().price(model, PUT)


@pytest.mark.parametrize("model", [BATES, MERTON, VARIANCE_GAMMA], ids=name)
def test_true_declarations_pass_the_checks(model):
    unverified = variant(type(model), verified=False)(**vars(model))
    assert Formula().price(unverified, PUT) == Formula().price(model, PUT)


@frozen
class EventWeek(Model):
    """Its volatility jumps in time, and has a skew in the spot."""

    pivot: Money = 100.0

    scalable = True

    def diffusion(self, time, spot):
        return (0.8 if 0.3 < time < 0.32 else 0.2) * (1 - np.tanh(spot / self.pivot - 1) / 2) * spot


@pytest.mark.parametrize("contract", [PUT, Asian(option="put", strike=100, maturity=1, fixings=2)])
def test_verified_skips_checks_and_changes_no_price(contract):
    checked, trusted = EventWeek(**MARKET), variant(EventWeek, verified=True)(**MARKET)
    assert trusted.coefficient_breakpoints(1) == pytest.approx((0.3, 0.32))
    solver = FiniteDifference(tolerance=1e-2, settle_greeks=False)
    assert solver.price(trusted, contract) == solver.price(checked, contract)
    assert price(trusted, contract, steps=8) == price(checked, contract, steps=8)


def test_a_false_standard_payoff_is_refused():
    liar = variant(Vanilla, standard_payoff=CashPayoff(1.0))(**vars(PUT))
    with pytest.raises(InputError, match="is not its standard_payoff"):
        Formula().price(BLACK_SCHOLES, liar)


@pytest.mark.parametrize(
    "payoff", [VanillaPayoff("Call", 100), RainbowPayoff("call", 100, "max"), ("call", 100)]
)
def test_a_misspelt_standard_payoff_is_not_taken_for_another(payoff):
    with pytest.raises(InputError, match="standard_payoff"):
        methods_for(BLACK_SCHOLES, variant(Contract, standard_payoff=payoff)(maturity=1))


def test_a_class_that_uses_other_names_of_ours_for_itself_loses_nothing():
    labelled = variant(BlackScholes, level=1.0)(**vars(BLACK_SCHOLES))
    assert methods_for(labelled, PUT) == methods_for(BLACK_SCHOLES, PUT)
    helper = variant(Ramp, characteristic_exponent=lambda self, u: u)(**MARKET, level=0.04, slope=0)
    assert methods_for(helper, PUT) == ("finite_difference", "monte_carlo")


def test_a_model_that_takes_a_curve_for_a_number_is_told_so():
    kind = variant(
        ByVariance, drift=lambda self, time, spot: (self.rate - self.dividend_yield) * spot
    )
    model = kind(spot=100, rate=Curve(times=[0.5, 1], rates=[0.01, 0.03]), yearly_variance=0.04)
    with pytest.raises(InputError, match=r"it is a curve.*forward_rate\(self.rate, time\)"):
        FiniteDifference().price(model, PUT)


def test_a_class_that_had_its_own_use_for_the_name_dividends_keeps_it():
    @frozen
    class Yielding(ByVariance):
        dividends: float

    @frozen
    class Scheduled(ByVariance):
        dividends = ((0.5, 3.0),)

        def cash_dividends(self, until):
            return tuple(each for each in self.dividends if each[0] <= until)

    assert Yielding(**MARKET, yearly_variance=0.09, dividends=0.02).cash_dividends(1) == ()
    assert Scheduled(**MARKET, yearly_variance=0.09).cash_dividends(1) == ((0.5, 3.0),)


@frozen
class Note(Vanilla):
    payments: tuple

    @property
    def dated_events(self):
        return (*super().dated_events, *self.payments)


@pytest.mark.parametrize(
    "model", [BLACK_SCHOLES, HESTON, replace(BLACK_SCHOLES, volatility=0)], ids=name
)
def test_dated_payments_are_digitals(model):
    note = Note(**vars(PUT), payments=(Payment(0.3, 5, lower=98), Payment(1, 7, upper=110)))
    parts = (
        PUT,
        Digital(option="call", strike=98, maturity=0.3, payout=5),
        Digital(option="put", strike=110, maturity=1, payout=7),
    )
    exact = Formula().price_many(model, parts).price.sum().item()
    assert FiniteDifference().price(model, note).price == pytest.approx(exact, abs=1e-3)
    assert_agrees(price(model, note), exact, 1e-9)


@pytest.mark.parametrize(
    "model",
    [BLACK_SCHOLES, BATES, replace(BLACK_SCHOLES, volatility=0, dividends=[(0.4, 15)])],
    ids=name,
)
def test_a_payment_may_end_the_contract(model):
    dates = (0.25, 0.5, 0.75, 1)
    note = Note(**vars(PUT), payments=tuple(Payment(t, 2, upper=88, ends=True) for t in dates))
    solved = FiniteDifference(tolerance=3e-3).price(model, note)
    assert solved.price < FiniteDifference(tolerance=3e-3).price(model, PUT).price / 2
    assert_agrees(price(model, note), solved.price, 3e-3)


def test_dates_that_differ_by_rounding_keep_the_contracts_order():
    notes = (
        Note(**vars(PUT), payments=(Payment(t, 5, 100, ends=True), Payment(0.3, 2)))
        for t in (0.3, 0.1 * 3)
    )
    assert len({price(BLACK_SCHOLES, note).price for note in notes}) == 1


@pytest.mark.parametrize(
    "event",
    [Payment(2, 1), Payment(0, 1), (0.5, 1), Payment(0.5, 1, None, 80), Payment(0.5, 1, 90, 80)],
)
def test_an_event_that_no_engine_would_read_is_refused(event):
    with pytest.raises(InputError, match=r"has (the dated event|a Payment from)"):
        methods_for(BLACK_SCHOLES, Note(**vars(PUT), payments=(event,)))
