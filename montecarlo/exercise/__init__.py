"""Claims whose holder decides, by a regression fitted on paths of its own."""

from montecarlo.exercise.compound import CompoundClaim
from montecarlo.exercise.longstaff_schwartz import EarlyExerciseClaim

__all__ = ["CompoundClaim", "EarlyExerciseClaim"]
