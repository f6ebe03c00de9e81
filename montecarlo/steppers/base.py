"""What every stepper does: move a block of paths on, and say how they moved in between."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from montecarlo.random import Normals
from pricing_core import Array, Market, Model
from pricing_core.arrays import Field
from pricing_core.curves import accrued

Scheme = Literal["euler", "milstein", "qe"]


@dataclass
class Paths:
    """A block of paths at one time.

    Attributes:
        state: By factor and path. Full truncation leaves some variances below 0 here.
        discount: The value today of a unit paid now, on each path.
        gains: By asset and path, what the stepper remembers in order to give its `martingales`.
        watch: Some dates ahead, and by asset and path the least spot on those that have passed.
    """

    time: float
    state: Array
    discount: Field
    gains: Array
    watch: tuple[Array, Array] | None = None

    @property
    def spots(self) -> Array:
        return self.state[: len(self.gains)]


class Stepper(ABC):
    """One scheme for one model. It holds no paths, so threads share it.

    Attributes:
        scheme: The one asked for, or else the one that suits the model.
        exact: Whether a step of any length has the model's own law, bridge included.
        root: Takes independent normals to the factors' correlated ones.
        watches: Whether `advance` keeps the paths' `watch`, so that it need not stop on each date.
    """

    exact = watches = False

    def __init__(self, model: Model, scheme: Scheme | None, log_spot: bool) -> None:
        self.model, self.log_spot = model, log_spot
        self.factors = model.factors
        self.assets = len(model.spots)
        self.root = _correlation_root(model)
        self.scheme = scheme or self._default_scheme()
        self.market = Market.of(model)
        self._floors = np.array([[factor.floor] for factor in self.factors])
        self._today: Array = np.array([[float(factor.start)] for factor in self.factors])

    @abstractmethod
    def advance(self, paths: Paths, times: Array, normals: Normals) -> None:
        """Diffuse the paths through `times`, given normals by step, factor and path."""

    @abstractmethod
    def martingales(self, paths: Paths) -> Array:
        """For each asset, the discounted profit from holding it so far, whose mean is 0."""

    def prepare(self, times: Array) -> None:  # noqa: B027
        """Work out at once whatever the steps between `times` will need."""

    def start(self, count: int) -> Paths:
        return Paths(0.0, self._today.repeat(count, axis=1), 1.0, np.zeros((self.assets, count)))

    def jump(self, paths: Paths, growth: Array, dt: float) -> None:
        """Multiply the spot by `growth`, from the jumps of the last `dt` years."""
        paths.state[0] *= growth

    def pay_dividend(self, paths: Paths, amount: float) -> None:
        paths.state[0] = np.maximum(paths.state[0] - amount, 0.0)

    def reinvested(self, time: float) -> Array:
        """A column of the shares that one of each asset has grown to, with its yield reinvested."""
        return np.array([[math.exp(accrued(q, time))] for q in self.market.yields])

    def truncated(self, state: Array) -> Array:
        """The state as the model's coefficients see it."""
        return np.asarray(np.maximum(state, self._floors))

    def volatility(self, horizon: float, asset: int | None = None) -> float:
        """A lognormal volatility under which a spot moves roughly so; by default the liveliest."""
        with np.errstate(all="ignore"):
            diffusions = self.model.coefficients(horizon / 2, *self._today).diffusion
        pairs = zip(diffusions, self.model.spots, strict=False)
        volatilities = [
            np.abs(diffusion).item() / spot if spot else 0.0 for diffusion, spot in pairs
        ]
        return float(max(volatilities) if asset is None else volatilities[asset])

    @property
    def clock(self) -> Callable[[Array], Array] | None:
        """What the steps are even in, given the times up to the horizon, if not time itself."""
        return None

    def first_steps(self, horizon: float) -> float:
        """Enough steps that halving them says something about the bias."""
        return max(32, 8 * horizon)

    @property
    def order(self) -> float:
        """The bias goes as dt**order. A plain step overshoots 0 by dt**(1 / (2 power))."""
        return 1.0 if self.log_spot or self.power <= 0.5 else 1 / (2 * self.power)

    @cached_property
    def power(self) -> float:
        """The p for which S**p has the steadiest diffusion; 0 stands for ln S.

        Between two steps, that function of the first spot is taken for a Brownian bridge. The
        slope is measured toward 0, where the log of a spot that can be absorbed moves wildly.
        """
        low, lower = self._today.repeat(2, axis=1).T.copy()[:, :, None]
        low[0] *= 1e-3
        lower[0] *= 1e-6
        with np.errstate(all="ignore"):
            ratio = np.abs(self._diffusion(0.0, low) / self._diffusion(0.0, lower)).item()
            power = 1 - np.log(ratio) / np.log(1e3)
        return min(float(power), 1.0) if power > 1e-6 else 0.0

    def bridge_variance(self, time: float, before: Array, paths: Paths) -> Array:
        """Each spot's variance of S**power / power, from `time` and `before` to `paths`."""
        spots, state = before[: self.assets], self.truncated(before)
        with np.errstate(all="ignore"):
            own = self.model.coefficients((time + paths.time) / 2, *state).diffusion[: self.assets]
            steady = np.array(np.broadcast_arrays(*own, spots[0])[:-1]) / spots ** (1 - self.power)
        return np.where(spots > 0, steady * steady * (paths.time - time), 0.0)

    def _default_scheme(self) -> Scheme:
        return "euler"

    def _diffusion(self, time: float, state: Array) -> Array:
        return np.broadcast_to(self.model.coefficients(time, *state).diffusion[0], state[0].shape)


def _correlation_root(model: Model) -> Array:
    """A root of the correlation matrix, triangular once the variances are put first.

    A variance then has a normal to itself, as the quadratic-exponential draw needs.
    """
    order = np.argsort([factor.kind != "variance" for factor in model.factors], kind="stable")
    matrix = np.asarray(model.correlation_matrix, dtype=float)[order][:, order]
    try:
        lower = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:  # singular, as with a correlation of 1 or -1
        values, vectors = np.linalg.eigh(matrix)
        root = vectors * np.sqrt(np.where(values > 1e-12, values, 0.0))
        lower = np.linalg.qr(root.T).R.T
        lower = lower * np.where(np.diag(lower) < 0, -1.0, 1.0)
    return np.ascontiguousarray(lower[np.argsort(order)], dtype=float)
