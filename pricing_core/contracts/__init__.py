"""Contracts state cash flows and facts; how to value them is the engines' business."""

from pricing_core.contracts.base import Average, Barriers, Contract, Exercisable, Extremum
from pricing_core.contracts.path import Asian, Barrier, DoubleNoTouch, Lookback
from pricing_core.contracts.several_assets import Basket, Rainbow
from pricing_core.contracts.terminal import Compound, Corridor, Digital, Vanilla

__all__ = [
    "Asian",
    "Average",
    "Barrier",
    "Barriers",
    "Basket",
    "Compound",
    "Contract",
    "Corridor",
    "Digital",
    "DoubleNoTouch",
    "Exercisable",
    "Extremum",
    "Lookback",
    "Rainbow",
    "Vanilla",
]
