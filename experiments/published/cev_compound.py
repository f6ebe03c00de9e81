"""The exercise's CEV call on a call, on the corridor's grids.

It prints 0.354, and the right value is 0.375599. Each of its two legs stops one time step short.
"""

from dataclasses import replace

import pandas as pd

from experiments.published.cev_corridor import GRIDS, TIME_STEP, price
from experiments.results import Result
from pricing_core import Compound

CALL_ON_CALL = Compound(
    option="call", strike=2, maturity=0.25, inner_option="call", inner_strike=20, inner_maturity=0.5
)
SHORT = replace(CALL_ON_CALL, maturity=0.25 - TIME_STEP, inner_maturity=0.5 - 2 * TIME_STEP)


def run(small: bool = False) -> Result:
    """This one is small as it stands."""
    rows = (
        {
            "spot step": gap,
            "scheme": scheme,
            "price": price(CALL_ON_CALL, gap, scheme),
            "each leg a step short": price(SHORT, gap, scheme),
            "published": 0.354,
        }
        for gap, scheme in GRIDS
    )
    return Result(pd.DataFrame(rows))
