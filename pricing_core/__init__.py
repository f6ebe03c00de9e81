"""What is priced: models, contracts, quotes, errors and closed forms."""

from pricing_core.arrays import Array
from pricing_core.contracts import (
    Asian,
    Average,
    Barrier,
    Barriers,
    Basket,
    Compound,
    Contract,
    Corridor,
    Digital,
    DoubleNoTouch,
    Exercisable,
    Extremum,
    Lookback,
    Rainbow,
    Vanilla,
)
from pricing_core.errors import AccuracyWarning, InputError, UnsupportedError
from pricing_core.formulas import Formula
from pricing_core.models import (
    CEV,
    BlackScholes,
    DoubleExponentialJumps,
    Factor,
    Heston,
    HestonHullWhite,
    Jumps,
    Kou,
    Merton,
    Model,
    MultiAsset,
    NormalJumps,
)
from pricing_core.quote import Quote
from pricing_core.registry import register
from pricing_core.support import Pricer, methods_for

__all__ = [
    "CEV",
    "AccuracyWarning",
    "Array",
    "Asian",
    "Average",
    "Barrier",
    "Barriers",
    "Basket",
    "BlackScholes",
    "Compound",
    "Contract",
    "Corridor",
    "Digital",
    "DoubleExponentialJumps",
    "DoubleNoTouch",
    "Exercisable",
    "Extremum",
    "Factor",
    "Formula",
    "Heston",
    "HestonHullWhite",
    "InputError",
    "Jumps",
    "Kou",
    "Lookback",
    "Merton",
    "Model",
    "MultiAsset",
    "NormalJumps",
    "Pricer",
    "Quote",
    "Rainbow",
    "UnsupportedError",
    "Vanilla",
    "methods_for",
    "register",
]
