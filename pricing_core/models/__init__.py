"""Models state mathematics only; how to solve it is the engines' business."""

from pricing_core.models.base import Coefficients, Factor, Model
from pricing_core.models.black_scholes import BlackScholes
from pricing_core.models.cev import CEV
from pricing_core.models.heston import Heston
from pricing_core.models.heston_hull_white import HestonHullWhite
from pricing_core.models.jumps import DoubleExponentialJumps, Jumps, NormalJumps
from pricing_core.models.kou import Kou
from pricing_core.models.merton import Merton
from pricing_core.models.multi_asset import MultiAsset

__all__ = [
    "CEV",
    "BlackScholes",
    "Coefficients",
    "DoubleExponentialJumps",
    "Factor",
    "Heston",
    "HestonHullWhite",
    "Jumps",
    "Kou",
    "Merton",
    "Model",
    "MultiAsset",
    "NormalJumps",
]
