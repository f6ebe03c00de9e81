"""The shape of the exercise region, known before solving."""

import math
from typing import NamedTuple

import numpy as np

from pricing_core import Contract, LevyJumps, Model, VanillaPayoff
from pricing_core.contracts.payoffs import sign_of
from pricing_core.market import curve_times


class Region(NamedTuple):
    """Where an American call or put is exercised just before maturity.

    Attributes:
        side: -1 if exercise pays below the strike and 1 if above; 0 for any other payoff.
        start: The boundary at maturity; NaN if it is never worth exercising, or not known.
        why_untracked: Why there is no single front to track, if there is none.
    """

    side: int = 0
    start: float = math.nan
    why_untracked: str | None = None


def exercise_region(model: Model, contract: Contract) -> Region:
    if not contract.exercisable_early:
        return Region()
    if len(model.spots) > 1:
        return Region(why_untracked="several assets have no single front")
    side = _side(contract)
    if not side:
        return Region(
            why_untracked="the payoff is not that of a call or a put with a strike above 0"
        )
    if not contract.american:
        return Region(side, why_untracked="Bermudan dates leave no moving front")
    if model.cash_dividends(contract.maturity):
        return Region(side, why_untracked="a cash dividend breaks the front")
    if any(factor.kind == "rate" for factor in model.factors):
        return Region(side, why_untracked="the front vanishes where the short rate is low")

    ends = (*curve_times(model, contract.maturity), contract.maturity)
    *earlier, last = (_front_on(model, side, contract.kinks[0], time) for time in ends)
    if any(period.why_untracked or (period.start > 0) != (last.start > 0) for period in earlier):
        why = next(filter(None, (period.why_untracked for period in (last, *earlier))), None)
        return last._replace(why_untracked=why or "the front vanishes for part of the curve")
    return last


def _front_on(model: Model, side: int, strike: float, time: float) -> Region:
    """Exercise can pay only where waiting costs money: rate K - yield S for a put."""
    others = [np.array([factor.start]) for factor in model.factors[1:]]
    far = strike * (1e-9 if side < 0 else 1e9)
    spots = np.array([strike, far])
    drift, diffusion, rate = model.coefficients(time, spots, *others)
    jumps = model.jumps
    gain = drift[0] + jumps.drift_compensator * spots if jumps else drift[0]
    near, deep = (side * (rate * (spots - strike) - gain)).tolist()
    near, deep = near * (abs(near) > 1e-13 * strike), deep * (abs(deep) > 1e-13 * far)
    if deep <= 0:
        return Region(side, why_untracked="there are two exercise boundaries" if near > 0 else None)
    start = strike if near >= 0 else (strike * deep - far * near) / (deep - near)
    if jumps and not (others or np.any(diffusion[0])):
        return Region(side, start, _no_pasting(side * float(np.ravel(drift[0])[0]) / strike, jumps))
    return Region(side, start)


def _no_pasting(inward_drift: float, jumps: LevyJumps) -> str | None:
    """With jumps alone, the slope pastes only if the spot drifts into the exercise region.

    Lamberton and Mikou 2012, "The smooth-fit property in an exponential Levy model".
    """
    if inward_drift <= 0:
        return (
            "smooth pasting fails: the spot has no diffusion, and between jumps it does not drift "
            "toward the exercise region, so the price meets the payoff in a kink"
        )
    return None if jumps.intensity == math.inf else "there is no diffusion to paste the slope by"


def _side(contract: Contract) -> int:
    kinks = contract.kinks
    if len(kinks) != 1 or kinks[0] <= 0 or contract.discontinuities:
        return 0
    if isinstance(standard := contract.standard_payoff, VanillaPayoff):
        return int(sign_of(standard.option))
    offsets = np.array([-0.9, -0.3, 0.0, 0.4, 9.0])
    values = contract.payoff(kinks[0] * (1 + offsets))
    side = 1 if values[-1] > 0 else -1
    shape = np.maximum(side * offsets, 0)
    misfit = values / max(values.max(), 1e-300) - shape / shape.max()
    return side if np.abs(misfit).max() < 1e-9 else 0
