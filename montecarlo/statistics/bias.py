"""The default number of steps: enough that the bias is about one standard error or less."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from montecarlo.payoffs.claim import Claim

_MOST_STEPS = 4096
_FEWEST_AMERICAN_STEPS, _MOST_AMERICAN_STEPS = 64, 1024
_FINER_FOR_LABELS = 8
_NEGLIGIBLE_BIAS = 1e-6  # of the contract's size


class Trial(NamedTuple):
    """The result of one simulation. `bias_error` is the standard error of its `bias`."""

    price: float
    error: float
    bias: float
    bias_error: float
    missed_tail: float
    paths: int
    steps: int

    def informed_by(self, coarser: "Trial", order: float) -> "Trial":
        """This run, its bias averaged with what a coarser one predicts, which is often less noisy.

        The prediction rests on the scheme's order, and is taken to be a quarter off for that. If
        the two disagree even so, the coarser steps were too long for the order to show.
        """
        shrink = (coarser.steps / self.steps) ** order
        predicted = shrink * coarser.bias
        doubt = math.hypot(shrink * coarser.bias_error, predicted / 4)
        consistent = abs(predicted - self.bias) <= 2.5 * math.hypot(self.bias_error, doubt)
        if not (self.bias_error > 0 and consistent):
            return self
        trust = (self.bias_error / math.hypot(self.bias_error, doubt)) ** 2
        bias = trust * predicted + (1 - trust) * self.bias
        return self._replace(bias=bias, bias_error=self.bias_error * math.sqrt(1 - trust))


def refine(
    claims: Sequence[Claim], simulate: Callable[[int], list[Trial]], most: int
) -> list[Trial]:
    """The first runs whose biases are known to be lost in their noise, or else the finest."""
    most = min(most, _MOST_AMERICAN_STEPS if claims[0].contract.american else _MOST_STEPS)
    runs = simulate(max(_first_steps(claim, most) for claim in claims))
    while 0 < 2 * (steps := runs[0].steps) <= most:
        doublings = max(map(_doublings, claims, runs))
        if not doublings:
            break
        finer = simulate(steps * min(2**doublings, most // steps))
        runs = list(map(Trial.informed_by, finer, runs, (claim.order for claim in claims)))
    return runs


def label_steps(claim: Claim) -> int:
    """The steps of a price whose bias must be far below its noise, and is not measured."""
    if claim.exact and claim.stepper.exact:
        return 1
    usual = math.ceil(claim.stepper.first_steps(claim.dates[-1]))
    return max(_FINER_FOR_LABELS * usual, len(set(claim.dates)) + 2 * usual)


def _doublings(claim: Claim, run: Trial) -> int:
    negligible = _NEGLIGIBLE_BIAS * claim.contract.size(claim.stepper.model)
    excess = (abs(run.bias) + run.bias_error) / (1.25 * max(run.error, negligible))
    return min(math.ceil(math.log2(excess) / claim.order), 3) if excess > 1 else 0


def _first_steps(claim: Claim, most: int) -> int:
    if claim.exact and claim.stepper.exact:
        return 1
    wanted = claim.stepper.first_steps(claim.dates[-1])
    if claim.contract.american:
        wanted = max(wanted, _FEWEST_AMERICAN_STEPS)
    # An even number to each date lets the coupled grid halve them all.
    pairs = 2 * len(set(claim.dates))
    return min(pairs * math.ceil(wanted / pairs), most)
