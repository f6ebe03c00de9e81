"""A price together with what is known of its error."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

ErrorKind = Literal["estimate", "standard_error", "bound_99"]


@dataclass(frozen=True, kw_only=True)
class Quote:
    """The result of every pricing method. What is not known is NaN, never 0.

    Attributes:
        error: In price units; `error_kind` says what it is.
        error_kind: `estimate` is a discretisation or quadrature error, `standard_error` is Monte
            Carlo's, and `bound_99` is a surrogate's 99% bound.
        delta, gamma: Derivatives in the spot; with several assets, one for each.
        bias: Monte Carlo's estimated time-step bias, signed as the price minus the true price.
        statistics: What the method spent, such as its nodes, steps or paths.
        warnings: The message of each `AccuracyWarning` that came with this price.
    """

    price: float
    error: float = math.nan
    error_kind: ErrorKind = "estimate"
    delta: float | tuple[float, ...] = math.nan
    gamma: float | tuple[float, ...] = math.nan
    bias: float = math.nan
    statistics: Mapping[str, object] = field(default_factory=dict, compare=False, repr=False)
    warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)
