"""Small studies, and ways to compare what they give."""

import math
import time
import tomllib

import xarray as xr

from surrogate import Study

PUT = """\
name = "A put"

[model]
name = "black_scholes"
spot = { low = 80, high = 120 }
rate = 0.03
volatility = { low = 0.15, high = 0.4 }

[contract]
name = "vanilla"
option = "put"
strike = 100
maturity = 1.0

[design]
samples = 40
calibration = 10
validation = 10

[monte_carlo]
paths = 2000
"""


PLUGIN = """\
from dataclasses import dataclass

from pricing_core import Model, register


@register
@dataclass(frozen=True, kw_only=True)
class Fading(Model):
    height: float

    def validate(self):
        if self.height > 0.5:
            raise ArithmeticError("<b>too</b> high")

    def diffusion(self, time, spot):
        return self.height / (1 + time) * spot
"""


def written(folder, text=PUT, name="study.toml"):
    file = folder / name
    file.write_text(text, encoding="utf-8")
    return file


def put_study(**changes):
    return Study(**tomllib.loads(PUT)).replace(**changes)


class Wave:
    """A pricer that remembers where it was asked, and raises `fault` on call number `at`."""

    def __init__(self, fault=None, at=None):
        self.calls, self._fault, self._at = [], fault, at

    def __call__(self, x, y):
        if len(self.calls) == self._at:
            self._at = None
            raise self._fault
        self.calls.append((x, y))
        return math.sin(3 * x) * y


def wave_study(pricer, **changes):
    design = {"samples": 100, "calibration": 20, "validation": 20}
    return Study(inputs={"x": (0, 2), "y": (1, 2)}, pricer=pricer, design=design).replace(**changes)


def assert_same_prices(first, second):
    """Bit for bit, in everything but the timings."""
    timings = [name for name in first if name.endswith("_seconds")]
    xr.testing.assert_equal(first.drop_vars(timings), second.drop_vars(timings))


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.01)
