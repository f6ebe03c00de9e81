"""Models state mathematics only; how to solve it is the engines' business."""

from pricing_core.models.base import Coefficients, Factor, Model
from pricing_core.models.heston import Heston, HestonHullWhite
from pricing_core.models.jumps import DoubleExponentialJumps, Jumps, NormalJumps
from pricing_core.models.multi_asset import MultiAsset
from pricing_core.models.one_factor import CEV, BlackScholes, Kou, Merton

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
