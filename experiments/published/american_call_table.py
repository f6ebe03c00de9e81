"""Zhang's table of American calls: front tracking against a binomial tree.

The thesis gives no parameters; these reproduce its tree. Its own front tracking is within 3.6e-4
of that tree. The premium over the European call is so small that the table cannot test a front.
"""

import pandas as pd

from experiments.results import Result
from pricing_core import BlackScholes, Formula, Vanilla
from solvers import Binomial, FiniteDifference

CALL = Vanilla(option="call", strike=10, maturity=0.25, exercise="american")
EUROPEAN = Vanilla(option="call", strike=10, maturity=0.25)
# Zhang 2011, Table 5.1: the spot, and the binomial column.
PUBLISHED = {
    7.0: 0.003988,
    7.54545: 0.01645,
    8.09091: 0.051323,
    8.63636: 0.127893,
    9.18182: 0.26639,
    9.72727: 0.481106,
    10.27273: 0.775587,
    10.81818: 1.142953,
    11.36364: 1.569856,
    11.90909: 2.040508,
    13.0: 3.059931,
}
MODELS = [BlackScholes(spot=s, rate=0.04, dividend_yield=0.02, volatility=0.3) for s in PUBLISHED]


def run(small: bool = False) -> Result:
    tree = Binomial(steps=1000 if small else 10_000)
    tracker = FiniteDifference(early_exercise="front_tracking", tolerance=1e-7)
    rows = []
    for model in MODELS:
        tracked = tracker.price(model, CALL).price
        rows.append(
            {
                "spot": model.spot,
                "published tree": PUBLISHED[model.spot],
                "our tree": tree.price(model, CALL).price,
                "front tracking": tracked,
                "gap to published": tracked - PUBLISHED[model.spot],
                "premium over European": tracked - Formula().price(model, EUROPEAN).price,
            }
        )
    return Result(pd.DataFrame(rows))
