"""Small books and scenarios."""

import numpy as np
import pandas as pd

import surrogate
from pricing_core import BlackScholes, Formula, Vanilla, methods_for
from solvers import FiniteDifference

MODEL = BlackScholes(spot=100, rate=0.04, volatility=0.25)
PUT = Vanilla(option="put", strike=100, maturity=0.5)
AMERICAN = Vanilla(option="put", strike=100, maturity=0.5, exercise="american")

BOOK = """\
trade,asset,quantity,multiplier,model,contract,option,exercise,strike,maturity,spot,rate,volatility
T1,AAA,10,100,black_scholes,vanilla,put,american,95,0.6,100,0.04,0.25
T2,AAA,-4,100,black_scholes,vanilla,put,american,105,0.8,100,0.04,0.22
T3,BBB,-7,10,black_scholes,vanilla,call,european,50,0.5,48,0.04,0.3
T4,BBB,30,,,share,,,,,48,,
"""


def trade(model, contract, **columns):
    """A row of a book."""
    values = {n: getattr(each, n) for each in (model, contract) for n in each.parameters()}
    given = {name: value for name, value in values.items() if value not in (None, ())}
    return {"model": model.name, "contract": contract.name} | given | columns


def revalued(trades, scenarios=None, **options):
    scenarios = pd.DataFrame(scenarios) if isinstance(scenarios, dict) else scenarios
    return surrogate.revalue(pd.DataFrame(trades), scenarios, **{"workers": 1} | options)


def normal_moves(count, seed=0, **deviations):
    """A keyword's `__` is the dot of a column's title."""
    random = np.random.default_rng(seed)
    return {n.replace("__", "."): s * random.standard_normal(count) for n, s in deviations.items()}


def market_moves(count, seed=0):
    moves = normal_moves(count, seed, AAA__spot=0.05, BBB__spot=0.06, AAA__volatility=0.02)
    return pd.DataFrame(moves).assign(elapsed=0.04)


def price(model, contract, tolerance=1e-4):
    if "formula" in methods_for(model, contract):
        return Formula().price(model, contract).price
    return FiniteDifference(tolerance=tolerance, settle_greeks=False).price(model, contract).price
