"""A bias that each price's own noise would hide, and that many prices show together."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pricing_core.arrays import Array, Mask
from surrogate.validation.cases import CROWDED, EVEN

_DEVIATIONS = {"independent": 4.5, "shared": 2.58}
"""With independent noise many groups are tried. Noise that all share is one draw, held to 99%."""
_FEWEST_TO_TELL, _MOST_TO_TELL, _LEAST_OWN_SHARE = 30, 2000, 0.7


def bias(table: pd.DataFrame, inputs: pd.DataFrame) -> dict[str, Any] | None:
    """The group of noisy prices whose mean error is most surely above the tolerance.

    Points that the search chose are left out, as it chose them for their noise.
    """
    used = table["kind"].isin((EVEN, CROWDED)) & table["error"].notna()
    table, inputs = table[used], inputs[used].select_dtypes("number")
    errors, stated = table["error"].to_numpy(), table["standard_error"].to_numpy()
    if not stated.any():
        return None
    noisier = (stated > 0) & (stated >= np.median(stated))
    noise = (
        "independent" if _is_own(errors[noisier] / stated[noisier], inputs[noisier]) else "shared"
    )
    forgiven, found = (table["allowed"] + table["reference_error"]).to_numpy(), []
    for where, rows in _groups(stated / table["allowed"].to_numpy(), inputs):
        if stated[rows].any():
            spread = np.linalg.norm(stated[rows], 1 if noise == "shared" else 2)
            surplus = abs(errors[rows].sum()) - forgiven[rows].sum()
            found.append((surplus / spread, where, errors[rows].mean(), stated[rows].mean()))
    deviations, where, mean, usual = max(found)
    return {
        "noise": noise,
        "biased": deviations > _DEVIATIONS[noise],
        "where": where,
        "mean_error": mean,
        "standard_error": usual,
        "noisier_than_tolerance": np.mean(stated > table["allowed"].to_numpy()),
    }


def _is_own(scores: Array, inputs: pd.DataFrame) -> bool:
    """Whether neighbours' errors differ as those of different paths do. One seed's do not."""
    if len(scores) < _FEWEST_TO_TELL or inputs.empty:
        return False
    rows = slice(None, None, len(scores) // _MOST_TO_TELL + 1)
    places, scores = inputs[rows].rank(pct=True).fillna(0).to_numpy(), scores[rows]
    pairs = KDTree(places).query(places, k=2)[1]
    return bool(np.mean(np.diff(scores[pairs]) ** 2) / 2 > _LEAST_OWN_SHARE)


def _groups(noise: Array, inputs: pd.DataFrame) -> Iterator[tuple[str, Mask]]:
    yield "over all the prices", np.ones(len(noise), bool)
    yield "over the noisiest quarter of the prices", noise >= np.quantile(noise, 0.75)
    for name, values in inputs.items():
        low, high = values.quantile([0.25, 0.75])
        yield f"where {name} is up to {low:.3g}", (values <= low).to_numpy()
        yield f"where {name} is from {high:.3g} up", (values >= high).to_numpy()
