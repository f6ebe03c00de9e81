"""Zhang's error and time against mesh size, beside trees of 5,000 and 10,000 steps.

The thesis reports 1e-3 with 100 nodes, 15 times faster than the 5,000-step tree. The error here is
the largest over the table's eleven spots, against a complementarity solve to 1e-7. A mesh takes as
many steps as it has nodes. A tree's time includes the coarser trees of its error estimate, which
add about 70%.
"""

import math
import time

import numpy as np
import pandas as pd

from experiments.published.american_call_table import CALL, MODELS
from experiments.results import Result, panels
from pricing_core import Pricer
from solvers import Binomial, FiniteDifference


def measure(pricer: Pricer, exact: np.ndarray) -> dict[str, float]:
    best = math.inf
    for _ in range(3):  # the first pass may compile
        start = time.process_time()
        prices = [pricer.price(model, CALL).price for model in MODELS]
        best = min(best, time.process_time() - start)
    return {"max error": np.abs(prices - exact).max(), "seconds": best / len(MODELS)}


def run(small: bool = False) -> Result:
    judge = FiniteDifference(early_exercise="complementarity", tolerance=1e-7)
    exact = np.array([judge.price(model, CALL).price for model in MODELS])
    pricers: dict[tuple[str, int], Pricer] = {
        (f"{mesh} mesh", n): FiniteDifference(
            early_exercise="front_tracking", mesh=mesh, grid=n, steps=n
        )
        for mesh in ("uniform", "stretched")
        for n in (25, 50, 100, 200, 400, 800)[: 4 if small else None]
    }
    pricers |= {("tree", n): Binomial(steps=n) for n in ((500, 1000) if small else (5000, 10_000))}
    table = pd.DataFrame(
        {"method": method, "size": size} | measure(pricer, exact)
        for (method, size), pricer in pricers.items()
    )
    first_tree = table["seconds"][table["method"] == "tree"].iloc[0]
    table["speed ratio to first tree"] = first_tree / table["seconds"]
    table.loc[len(table)] = ["published", 100, 1e-3, math.nan, 15.0]

    figure, (by_size, by_time) = panels(2)
    for method, rows in table.groupby("method", sort=False):
        by_size.loglog(rows["size"], rows["max error"], "o-", label=method)
        by_time.loglog(rows["seconds"], rows["max error"], "o-")
    by_size.set(xlabel="nodes, or steps of the tree", ylabel="max error")
    by_time.set(xlabel="seconds for one price")
    by_size.legend(fontsize="small")
    return Result(table, figure)
