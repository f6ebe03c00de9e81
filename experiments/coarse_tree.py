"""A pricer to validate: an American put on a binomial tree of too few steps."""

import numpy as np


def price(spot, strike, maturity, rate, dividend_yield, volatility, steps=200):
    dt = maturity / steps
    rise, growth = np.exp(volatility * dt**0.5), np.exp((rate - dividend_yield) * dt)
    up = (growth - 1 / rise) / (rise - 1 / rise)
    spots = spot * rise ** np.arange(-steps, steps + 1, 2)
    values = np.maximum(strike - spots, 0)
    for _ in range(steps):
        spots = spots[:-1] * rise
        held = np.exp(-rate * dt) * (up * values[1:] + (1 - up) * values[:-1])
        values = np.maximum(held, strike - spots)
    return values[0]
