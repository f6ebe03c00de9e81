"""`surrogate validate` on a table of 100,000 prices, against a tenth of it.

Each figure is for a whole process on one thread, from its start to the written page. One row in
five is American, and the prices are those of the integral equation or the formula, rounded.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.benchmarks.boxes import random_cases
from experiments.benchmarks.processes import python
from experiments.benchmarks.timing import Comparison
from surrogate.pricing.methods import BestPricer
from surrogate.validation.cases import terms_of

ROWS = 100_000


def run() -> Iterator[Comparison]:
    europeans = random_cases("american_put", ROWS * 4 // 5, exercise="european")
    pairs = [*europeans, *random_cases("american_put", ROWS // 5, seed=1)]
    prices = BestPricer(1e-4).price_many(*zip(*pairs, strict=True)).price.values
    table = pd.DataFrame(map(terms_of, pairs)).drop(columns="dividends").dropna(axis=1)
    table = table.assign(price=np.round(prices, 4)).sample(frac=1, random_state=0)
    with tempfile.TemporaryDirectory() as folder:
        file, costs = Path(folder, "prices.csv"), []
        for rows in (100, 100, ROWS // 10, ROWS):  # the first fills the kernels' cache
            table[:rows].to_csv(file, index=False)
            costs.append(
                python("-m", "surrogate", "validate", file, "--out", folder, "--workers", 1)
            )
    _, start, tenth, whole = costs
    work, peer = f"Validating {ROWS:,} prices", "ten times our own on a tenth of the rows"
    for name, unit in (("processor", "s"), ("peak", "MB")):
        fixed = getattr(start, name)
        ours, theirs = getattr(whole, name) - fixed, 10 * (getattr(tenth, name) - fixed)
        note = f"1 is linear; both without the {fixed:.3g} {unit} of 100 rows"
        yield Comparison(f"{work}: {name}", peer, ours, theirs, unit, 0.8, note)
