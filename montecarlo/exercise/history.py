"""Training paths, remembered so that decisions can be fitted backward in time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from montecarlo.payoffs.claim import Claim, TrainingPaths
from montecarlo.statistics.estimator import require_finite
from pricing_core import Array

_FEWEST_PATHS, _AMPLE_PATHS, _MOST_PATHS = 2**11, 2**13, 2**16
_SNAPSHOT_PATHS = 2**21  # over all the dates: each rule matters less when there are many
_MOST_NUMBERS = 2**24


class Snapshot(NamedTuple):
    """The paths at one date: their state, discount factor and martingale controls."""

    state: Array
    discount: Array
    martingales: Array


class History:
    """Snapshots at `dates`, of as many paths as are priced, within bounds on time and memory."""

    def __init__(
        self, claim: Claim, dates: Sequence[float], priced: int, training_paths: TrainingPaths
    ) -> None:
        stepper = claim.stepper
        self._factors = len(stepper.factors)
        rows = self._factors + 1 + claim.martingale_count
        useful = max(_SNAPSHOT_PATHS // len(dates), _AMPLE_PATHS)
        wanted = min(max(priced, _FEWEST_PATHS), useful, _MOST_PATHS)
        count = max(min(wanted, _MOST_NUMBERS // (rows * len(dates))), 2**9)
        # Single precision is ample for a fit, and holds twice the paths.
        self._numbers = np.empty((len(dates), rows, count), np.float32)
        done = 0
        for walk in training_paths(count):
            block = self._numbers[:, :, done : done + walk.noise.shape.paths]
            done += block.shape[2]
            for snapshot, date in zip(block, dates, strict=True):
                paths = walk.to(date)
                discount = np.broadcast_to(paths.discount, paths.state[0].shape)
                numbers = np.vstack(
                    (stepper.truncated(paths.state), discount, claim.martingales(paths))
                )
                snapshot[:] = numbers[:, : block.shape[2]]
        require_finite(self._numbers[-1])

    def __getitem__(self, index: int) -> Snapshot:
        numbers, factors = self._numbers[index].astype(float), self._factors
        return Snapshot(numbers[:factors], numbers[factors], numbers[factors + 1 :])
