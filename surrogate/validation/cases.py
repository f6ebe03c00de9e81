"""The prices under test, each beside the truth, and what is made of each."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

from pricing_core.arrays import Array, Mask
from surrogate.pricing.methods import Pair
from surrogate.validation.reference import Truth

EVEN, CROWDED, MAPPING, SEARCH, LINE = "even", "crowded", "mapping", "search", "line"
"""How a case was chosen. Those of a table are all `EVEN`."""
TWIN = "twin"
"""A call for a put of the box, or a put for a call. It serves parity, and is not itself judged."""
OK, FAILS, UNRESOLVED, NO_PRICE, NOT_JUDGED = "ok", "fails", "unresolved", "no price", "not judged"

_FALSE_ALARMS = 1e-3
"""The chance that noise alone fails some price, if it is normal."""
_UNSEEN = 0.1
"""Paths that seldom pay understate their error, by up to this share of the larger errors."""


class Answer(NamedTuple):
    """A price under test, with its standard error or else 0; or why there is none."""

    price: float = math.nan
    standard_error: float = 0.0
    failure: str = ""


@dataclass
class Cases:
    """Lists with an item for each case. One that is no trade has no pair."""

    pairs: list[Pair | None] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)
    answers: list[Answer] = field(default_factory=list)
    truths: list[Truth] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.pairs)

    def add(self, pair: Pair | None, kind: str, answer: Answer, truth: Truth) -> None:
        self.pairs.append(pair)
        self.kinds.append(kind)
        self.answers.append(answer)
        self.truths.append(truth)

    def judged(self) -> pd.DataFrame:
        """The fields of the answers and the truths, and these.

        - `kind`, and `error`, which is the price less the reference.
        - `noise`: how far its stated error lets a price stray, in so many cases.
        - `excess`: what neither that nor the reference's error explains, in tolerances.
        - `status`: `UNRESOLVED` if the reference's error decides whether it is within tolerance.
        """
        table = pd.concat([pd.DataFrame(self.answers), pd.DataFrame(self.truths)], axis=1)
        table["kind"], table["error"] = self.kinds, table["price"] - table["reference"]
        table.loc[table["kind"] == TWIN, "error"] = math.nan
        table["noise"] = _noise(table["standard_error"].to_numpy(), table["allowed"].to_numpy())
        sure = table["error"].abs() - table["noise"]
        table["excess"] = (sure - table["reference_error"]) / table["allowed"]
        rules = {
            TWIN: table["kind"] == TWIN,
            NO_PRICE: table["failure"] != "",
            NOT_JUDGED: table["error"].isna(),
            FAILS: table["excess"] > 1,
            UNRESOLVED: sure + table["reference_error"] > table["allowed"],
        }
        return table.assign(status=np.select(list(rules.values()), list(rules), OK))


def _noise(stated: Array, allowed: Array) -> Array:
    if not stated.any():
        return stated
    shares = np.nan_to_num(stated / allowed)
    unseen = _UNSEEN * np.quantile(shares, 0.9) * np.nan_to_num(allowed)
    return np.asarray(norm.isf(_FALSE_ALARMS / 2 / len(stated)) * (stated + unseen))


def is_wrong(table: pd.DataFrame) -> Mask:
    return np.asarray(table["status"].isin((FAILS, NO_PRICE)))


def terms_of(pair: Pair) -> dict[str, Any]:
    """Every parameter by name, each asset's spot and volatility apart. The values are hashable."""
    terms: dict[str, Any] = {"model": pair[0].name, "contract": pair[1].name}
    for name, value in ((n, getattr(part, n)) for part in pair for n in part.parameters()):
        if name in ("spot", "volatility") and isinstance(value, tuple):
            terms |= {f"{name}_{asset}": item for asset, item in enumerate(value, 1)}
        else:
            terms[name] = value if isinstance(value, Hashable) else repr(value)
    return terms
