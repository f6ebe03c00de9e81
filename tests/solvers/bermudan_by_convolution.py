"""An American under a Levy model, by a method that shares nothing with the solver.

Between exercise dates the value is convolved with the law of the log return, by FFT on an even mesh
in the log of the spot (Lord, Fang, Bervoets and Oosterlee 2008). The mesh moves with the drift, and
the number of dates is extrapolated.
"""

import numpy as np


def american_put(exponent, drift, spot, strike, rate, maturity, width, nodes=2**14, dates=256):
    """ln S has a `drift`, and jumps of that characteristic `exponent` a year."""
    x = (np.arange(nodes) - nodes // 2) * (2 * width / nodes)
    jumps = exponent(2 * np.pi * np.fft.rfftfreq(nodes, x[1] - x[0]))
    spots = spot * np.exp(x)

    def bermudan(count):
        step, value = np.exp((jumps - rate) * maturity / count), np.zeros(nodes)
        for time in np.linspace(maturity, 0, count + 1):
            waiting = np.fft.irfft(np.fft.rfft(value) * step)
            value = np.maximum(waiting, np.maximum(strike - spots * np.exp(drift * time), 0))
            value[-nodes // 16 :] = 0  # or the far ends would wrap around into each other
        return value[nodes // 2]

    return 2 * bermudan(2 * dates) - bermudan(dates)
