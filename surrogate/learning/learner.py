"""From labels to a regression for each kernel: the exercise boundary first, and then the price."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from surrogate.common import limits
from surrogate.coordinates import FeatureMap, boundary_features, price_features
from surrogate.expressions.graph import Expression, Kernel, lift
from surrogate.learning.deep_kernel import Architecture
from surrogate.learning.exact_fit import ExactFit
from surrogate.learning.labels import Labels, TrainingData
from surrogate.learning.options import WIDE, FitOptions, Fixed
from surrogate.learning.regression import Regression, levelled, regress
from surrogate.learning.sparse_fit import SparseFit

_FEWEST_BOUNDARIES, _MOST_BOUNDARIES = 5, 2000
_FEWEST_TO_TRUST = 200
_NETWORKS = {
    4: Architecture((32, 32, 32), 4, 48),
    WIDE: Architecture((48, 48, 48, 48), 6, 64),
    limits.INPUTS: Architecture((72, 72, 72, 72), 6, 64),
}
"""By the most inputs that each is for."""
_BOUNDARY = Architecture((24, 24), 4, 32)
_FIRST_RATE = 1e-2
_STAGES = ((0.25, _FIRST_RATE), (0.3, 7e-3), (0.45, 5e-3))
"""Each stage has its share of the steps, and its first rate."""
_SHARE_FOR_A_BOUNDARY = 0.15
_SHARE_FOR_ANOTHER_KERNEL = 0.05


class Learner:
    """Fits the price to `labels`, in stages between which they may grow.

    Attributes:
        stages: Their number. It is 1 for an exact process, and for a fit that is not `growing`.
    """

    def __init__(
        self, data: TrainingData, options: FitOptions, tell: Callable[[str], None], growing: bool
    ) -> None:
        self.data, self.options, self._tell = data, options, tell
        self.labels, noisy = data.train, data.train_on == "monte_carlo"
        if options.sparse and (data.grid or data.train_on == "finite_difference"):
            parts = [replace(part, greeks={}) for part in (data.train, data.grid) if part]
            self.labels = Labels.joined(parts) if noisy else Labels.joined(parts).as_likely()
        size = next(size for most, size in _NETWORKS.items() if len(data.box.inputs) <= most)
        size = size._replace(hidden=tuple(options.width or units for units in size.hidden))
        network = size if options.deep else None
        self._sparse = SparseFit(options.fixed, network, options.single, noisy)
        self._stages_left = list(_STAGES) if growing and options.sparse else [(1.0, _FIRST_RATE)]
        self.stages, self._last_rate = len(self._stages_left), self._stages_left[-1][1]

    @cached_property
    def feature_map(self) -> FeatureMap:
        box, options = self.data.box, self.options
        # With a second factor or a smile, the boundary is too rough to put a seam in the price at.
        several = box.model is not None and len(box.example()[0].factors) > 1
        smooth = (options.deep and several) or box.has_surface
        features = price_features(box, options.raw, self.boundary, smooth=smooth)
        return replace(features, scale=lift(0)) if self._needs_no_process(features) else features

    def _needs_no_process(self, features: FeatureMap) -> bool:
        """Whether a formula shows the baseline, at its worst, to beat the usual label.

        A process could then learn nothing but the solver's errors, and its network would wander.
        """
        exact, solved = self.data.formula, self.data.train
        if not (exact and len(exact := exact.usable()) >= max(len(solved), _FEWEST_TO_TRUST)):
            return False
        gaps = exact.evaluate(features.baseline)[0] - exact.prices
        return bool(np.abs(gaps).max() < np.median(solved.as_likely().errors))

    @cached_property
    def _levelled(self) -> FeatureMap:
        """The feature map of every stage, whose level is that of the first stage's labels."""
        return levelled(self.feature_map, self.labels, bool(self.options.fixed.amplitude))

    def add(self, labels: Labels) -> None:
        self.labels = Labels.joined([self.labels, replace(labels, greeks={})]).usable()

    def next_stage(self) -> Regression:
        """The regression by the first kernel, trained for one stage more."""
        return self._regress(self.options.kernels[0], *self._stages_left.pop(0))

    def of_each_kernel(self, last_stage: Regression) -> dict[Kernel, Regression]:
        first, *others = self.options.kernels
        share, rate = _SHARE_FOR_ANOTHER_KERNEL, self._last_rate / 2
        return {first: last_stage} | {k: self._regress(k, share, rate) for k in others}

    def _regress(self, kernel: Kernel, share: float, rate: float) -> Regression:
        self._tell(f"fitting the {kernel} kernel to {len(self.labels):,} prices")
        if not self.options.sparse:
            return ExactFit(kernel, self.options.fixed).regression(self.feature_map, self.labels)
        steps, last = round(share * self.options.steps), not self._stages_left
        stage = partial(self._sparse.stage, kernel, steps, rate, last)
        return regress(self._levelled, _with_leeway(self.labels, self.feature_map), stage)

    @cached_property
    def boundary(self) -> Expression | None:
        """The log of the exercise boundary, if there are labels to learn it from."""
        data, options = self.data, self.options
        if data.boundary is None or len(data.boundary) < _FEWEST_BOUNDARIES:
            return None
        self._tell("learning the exercise boundary")
        feature_map, labels = boundary_features(data.box, options.raw), data.grid_boundary
        if not (options.sparse and labels):
            labels = data.boundary[:_MOST_BOUNDARIES]
            return ExactFit("matern52", Fixed()).regression(feature_map, labels).value
        labels = replace(labels, errors=np.nan_to_num(labels.errors, nan=1.0))
        labels = _with_leeway(labels, feature_map)
        fit = SparseFit(Fixed(), _BOUNDARY, options.single)
        steps = round(_SHARE_FOR_A_BOUNDARY * options.steps)
        stage = partial(fit.stage, "squared_exponential", steps, _FIRST_RATE, False)
        return regress(levelled(feature_map, labels), labels, stage).value


def _with_leeway(labels: Labels, feature_map: FeatureMap) -> Labels:
    return replace(labels, errors=np.hypot(labels.errors, labels.evaluate(feature_map.leeway)[0]))
