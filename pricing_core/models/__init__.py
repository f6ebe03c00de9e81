"""Models state mathematics only; how to solve it is the engines' business."""

from pricing_core.models.base import Coefficients, Factor, Model
from pricing_core.models.bates import Bates
from pricing_core.models.black_scholes import BlackScholes
from pricing_core.models.cev import CEV
from pricing_core.models.diffusions import ConstantElasticity, Lognormal, SquareRootVariance
from pricing_core.models.heston import Heston
from pricing_core.models.heston_hull_white import HestonHullWhite
from pricing_core.models.jumps import DoubleExponentialJumps, Jumps, LevyJumps, NormalJumps
from pricing_core.models.kou import Kou
from pricing_core.models.local import Local
from pricing_core.models.local_volatility import LocalVolatility
from pricing_core.models.merton import Merton
from pricing_core.models.multi_asset import MultiAsset
from pricing_core.models.stochastic_local_volatility import StochasticLocalVolatility
from pricing_core.models.variance_gamma import VarianceGamma

__all__ = [
    "CEV",
    "Bates",
    "BlackScholes",
    "Coefficients",
    "ConstantElasticity",
    "DoubleExponentialJumps",
    "Factor",
    "Heston",
    "HestonHullWhite",
    "Jumps",
    "Kou",
    "LevyJumps",
    "Local",
    "LocalVolatility",
    "Lognormal",
    "Merton",
    "Model",
    "MultiAsset",
    "NormalJumps",
    "SquareRootVariance",
    "StochasticLocalVolatility",
    "VarianceGamma",
]
