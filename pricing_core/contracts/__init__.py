"""Contracts state cash flows and facts; how to value them is the engines' business."""

from pricing_core.contracts.asian import Asian
from pricing_core.contracts.autocallable import Autocallable
from pricing_core.contracts.barrier import Barrier
from pricing_core.contracts.base import Contract, Exercisable
from pricing_core.contracts.basket import Basket
from pricing_core.contracts.cliquet import Cliquet
from pricing_core.contracts.compound import Compound
from pricing_core.contracts.corridor import Corridor
from pricing_core.contracts.digital import Digital
from pricing_core.contracts.double_no_touch import DoubleNoTouch
from pricing_core.contracts.events import Exercise, Payment
from pricing_core.contracts.forward_start import ForwardStart
from pricing_core.contracts.lookback import Lookback
from pricing_core.contracts.path_facts import (
    Average,
    AverageTerms,
    Barriers,
    DiscreteBarriers,
    Extremum,
    KnockIn,
)
from pricing_core.contracts.payoffs import (
    BasketPayoff,
    CashPayoff,
    FloatingStrikePayoff,
    ForwardStartPayoff,
    RainbowPayoff,
    RedemptionPayoff,
    VanillaPayoff,
)
from pricing_core.contracts.rainbow import Rainbow
from pricing_core.contracts.vanilla import Vanilla

__all__ = [
    "Asian",
    "Autocallable",
    "Average",
    "AverageTerms",
    "Barrier",
    "Barriers",
    "Basket",
    "BasketPayoff",
    "CashPayoff",
    "Cliquet",
    "Compound",
    "Contract",
    "Corridor",
    "Digital",
    "DiscreteBarriers",
    "DoubleNoTouch",
    "Exercisable",
    "Exercise",
    "Extremum",
    "FloatingStrikePayoff",
    "ForwardStart",
    "ForwardStartPayoff",
    "KnockIn",
    "Lookback",
    "Payment",
    "Rainbow",
    "RainbowPayoff",
    "RedemptionPayoff",
    "Vanilla",
    "VanillaPayoff",
]
