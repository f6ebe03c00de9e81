"""The ways to a price, and what each is called in files, on the command line and in prose."""

from typing import NamedTuple


class Names(NamedTuple):
    """What a method is called.

    Attributes:
        short: In `--method`, and as the prefix of its columns and variables.
        prose: Within a sentence.
        heading: Above a column.
    """

    short: str
    prose: str
    heading: str


METHODS = {
    "formula": Names("formula", "the formula", "Formula"),
    "finite_difference": Names("fd", "finite differences", "Finite differences"),
    "monte_carlo": Names("mc", "Monte Carlo", "Monte Carlo"),
    "binomial": Names("binomial", "the binomial tree", "Binomial tree"),
    "integral": Names("integral", "the integral equation", "Integral equation"),
    "function": Names("function", "the user's pricer", "Your pricer"),
    "surrogate": Names("surrogate", "the surrogate", "Surrogate"),
}

TRAINING_METHODS = {
    "finite_difference": ("finite_difference",),
    "monte_carlo": ("monte_carlo",),
    "both": ("finite_difference", "monte_carlo"),
    "function": ("function",),
}
"""For each value of `train_on`, whose prices are learned from; the first is the one trusted."""


def short_names(*methods: str) -> dict[str, str]:
    return {method: METHODS[method].short for method in methods}
