"""Many prices from one set of paths, and the steps before a date that is near."""

from dataclasses import replace

import pytest

from montecarlo import MonteCarlo
from montecarlo.steppers.local import LocalStepper
from pricing_core import SSVI, Curve, LocalVolatility, MultiAsset
from solvers import FiniteDifference
from tests.smiles import CONTRACTS, MARKET, SMILE
from tests.test_term_sheets import CLIQUET, HESTON, LOCAL, NOTE

THREE = MultiAsset(spot=[100, 90, 110], rate=0.03, correlation=0.5, surface=SMILE)
DAILY = replace(NOTE, maturity=0.3, knock_in="daily", protection_level=0.85)
PATHS = MonteCarlo(paths=2000, steps=100, workers=1)


@pytest.mark.parametrize(
    ("model", "contract", "other"),
    [
        (THREE, replace(DAILY, initial=[100] * 3), {"coupon": 0.03, "protection_level": 0.8}),
        (HESTON, CONTRACTS["asian"], {"strike": 90}),
        (LOCAL, CONTRACTS["monthly_barrier"], {"lower": 70}),
        (LOCAL, CLIQUET, {"local_cap": 0.02}),
    ],
)
def test_a_shared_price_is_that_of_its_own_paths(model, contract, other):
    pair = model.with_spot(0, 93.0), replace(contract, **other)
    _, shared = PATHS.survey([(model, contract), pair])
    (alone,) = PATHS.survey([pair])
    assert (shared.price, shared.error) == pytest.approx((alone.price, alone.error), rel=1e-7)


@pytest.mark.parametrize("name", ["american", "knock_in", "compound"])
def test_what_reads_every_step_or_learns_a_policy_is_not_shared(name):
    pairs = [(LOCAL, CONTRACTS[name]), (LOCAL.with_spot(0, 93.0), CONTRACTS[name])]
    assert [quote is None for quote in PATHS.survey(pairs)] == [False, True]


@pytest.mark.parametrize("scheme", ["euler", "milstein"])
def test_lows_kept_by_the_kernel_are_those_of_a_stop_on_each_day(scheme, monkeypatch):
    """There are more steps than days, and a curve's tenor falls among them."""
    model = replace(THREE, rate=Curve(times=[0.11, 1], rates=[0.01, 0.04]))
    note, method = replace(DAILY, initial=[100] * 3), replace(PATHS, steps=200, scheme=scheme)
    kept = method.price(model, note)
    monkeypatch.setattr(LocalStepper, "watches", False)
    stopped = method.price(model, note)
    assert (kept.price, kept.bias) == pytest.approx((stopped.price, stopped.bias), rel=1e-9)


def test_surveyed_prices_agree_with_the_solver():
    pairs = [(LOCAL.with_spot(0, spot), DAILY) for spot in (100.0, 88.0, 104.0)]
    for pair, quote in zip(pairs, MonteCarlo(paths=40_000).survey(pairs), strict=True):
        solved = FiniteDifference(settle_greeks=False).price(*pair)
        assert quote.price == pytest.approx(solved.price, abs=4 * quote.error + solved.error)


@pytest.mark.parametrize(
    ("spot", "maturity", "first"), [(106.8, 2.752, 0.23), (136.6, 2.879, 0.08)]
)
def test_a_steep_smile_has_its_tail_by_a_date_that_is_near(spot, maturity, first):
    shape = {"skew": -0.76, "curvature": 1.28, "decay": 0.5}
    surface = SSVI(times=[0.1, 3], forward_volatility=[first, 0.35], **shape)
    model = LocalVolatility(**MARKET | {"spot": spot}, surface=surface)
    note = replace(NOTE, maturity=maturity, autocall_level=1.03)
    solved, simulated = FiniteDifference().price(model, note), MonteCarlo().price(model, note)
    allowed = 4 * simulated.error + abs(simulated.bias) + solved.error
    assert simulated.price == pytest.approx(solved.price, abs=allowed)
