"""Zhang's two-asset basket put, unsplit on 200 x 200 nodes with spots up to 400.

The thesis prints no prices. Over four years a range of 400 is too short, and the far field shows in
the price whatever the mesh. The right values are by conditional quadrature; at zero spots the put
is worth the discounted strike, where the thesis has 0.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.results import Result, contours, panels, read_at
from pricing_core import Basket, MultiAsset
from solvers import FiniteDifference

MODEL = MultiAsset(spot=(150, 150), rate=0.1, volatility=(0.4, 0.4), correlation=0.5)
PUT = Basket(option="put", strike=150, maturity=4, weight=(0.5, 0.5))
RIGHT = {
    (150, 150): 14.711188,
    (100, 200): 15.082838,
    (60, 60): 47.615156,
    (0, 0): 150 * math.exp(-0.4),
}


def run(small: bool = False) -> Result:
    nodes, steps = (41, 10) if small else (200, 40)
    box = {"grid": (nodes, nodes), "steps": steps, "mesh": "uniform", "limits": [(0, 400)] * 2}
    solvers = {
        "implicit": FiniteDifference(scheme="implicit", **box),
        "Crank-Nicolson": FiniteDifference(scheme="crank_nicolson", **box),
        "Crank-Nicolson, Dirichlet": FiniteDifference(
            scheme="crank_nicolson", far_field="dirichlet", **box
        ),
        "ADI, spots to 20,000": FiniteDifference(limits=[(0, 20_000)] * 2, tolerance=0.01),
    }
    surfaces = {name: solver.solve(MODEL, PUT)["value"] for name, solver in solvers.items()}
    table = pd.DataFrame(
        {"spots": f"{a}, {b}"}
        | {name: float(read_at(value, spot_1=a, spot_2=b)) for name, value in surfaces.items()}
        | {"defaults": FiniteDifference().price(replace(MODEL, spot=(a, b)), PUT).price}
        | {"right": right}
        for (a, b), right in RIGHT.items()
    )

    spots = np.linspace(0, 400, 81)
    _, linear, dirichlet, wide = (read_at(v, spot_1=spots, spot_2=spots) for v in surfaces.values())
    figure, axes = panels(3)
    contours(axes[0], wide, "basket put, spots to 20,000")
    contours(axes[1], linear - wide, "cut at 400, linear far field: error", signed=True)
    contours(axes[2], dirichlet - wide, "cut at 400, Dirichlet far field: error", signed=True)
    return Result(table, figure)
