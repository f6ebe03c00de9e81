"""A model's parameters from quotes of calls and puts.

`selection` chooses the quotes to fit, in the `markets` that are given or that `parity` implies.
`search` finds the parameters or `surfaces` a surface, `diagnostics` warns of wrong inputs, and
`result` gathers it all.
"""

from surrogate.calibration.job import calibrate
from surrogate.calibration.result import Calibration, load_calibration

__all__ = ["Calibration", "calibrate", "load_calibration"]
