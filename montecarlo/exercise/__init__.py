"""Claims whose holder decides, by a regression fitted on paths of its own.

On each date the gain from waiting is regressed, over the paths in the money, on a polynomial in the
state, with each variance replaced by its root. With several assets the variables are the payoff and
either the spots or the gaps behind the leading one. A small ridge penalty on the higher terms keeps
the fit stable where most paths crowd together, as they do at a variance of 0.

Two things sharpen the policy. A fitted hedge is taken out of the cash flows step by step, which
removes most of their noise. And a second fit gives most weight to the paths near the exercise
boundary.
"""

from montecarlo.exercise.compound import CompoundClaim
from montecarlo.exercise.longstaff_schwartz import EarlyExerciseClaim

__all__ = ["CompoundClaim", "EarlyExerciseClaim"]
