"""A model's parameters from quotes of calls and puts.

`reading` gives a table of quotes, `markets` their rates and forwards, and `screening` those worth
fitting. `search` finds the parameters, and `result` says what came of it.
"""

from surrogate.calibration.job import calibrate
from surrogate.calibration.result import Calibration

__all__ = ["Calibration", "calibrate"]
