"""A book revalued under scenarios: by formulas, the solver and small surrogates, with a proof."""

from surrogate.revaluation.job import revalue
from surrogate.revaluation.result import Revaluation

__all__ = ["Revaluation", "revalue"]
