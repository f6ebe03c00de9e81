"""A surrogate takes other strikes only if every amount of money is known to scale."""

from dataclasses import dataclass

import numpy as np
import pytest

from pricing_core import Contract, registry
from pricing_core.rules import Money
from surrogate import Box
from surrogate.prediction.domain import Domain


@pytest.mark.parametrize(
    ("strike_type", "cap_type", "money"),
    [(Money, Money, {"spot", "strike", "cap"}), (Money, float, set()), (float, float, set())],
    ids=["both", "the cap forgotten", "neither"],
)
def test_a_users_amounts_must_all_be_annotated(monkeypatch, strike_type, cap_type, money):
    @dataclass(frozen=True, kw_only=True)
    class Capped(Contract):
        strike: strike_type
        cap: cap_type

        scalable = True

        def payoff(self, spot):
            return np.clip(spot - self.strike, 0, self.cap)

    monkeypatch.setitem(registry.CONTRACTS, "capped", Capped)
    fixed = {"rate": 0, "volatility": 0.2, "strike": 100, "cap": 30, "maturity": 1}
    assert set(Domain.of(Box("black_scholes", "capped", {"spot": (80, 120)}, fixed)).money) == money
