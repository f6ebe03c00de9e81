"""Whether a calibration can be used as it stands, in one word and one sentence."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from surrogate.common.wording import number, plural

POOR_FIT, _LOOSE_FIT = 0.2, 0.1
"""These are RMSEs, as shares of the median implied volatility."""


def verdict(figures: Mapping[str, Any], quotes: pd.DataFrame) -> dict[str, str]:
    """The `status` is `holds`, `review` or `fails`, as on a surrogate's report."""
    fit = f"{number(100 * figures['rmse'])} volatility points"
    if not figures["converged"]:
        return {"status": "fails", "text": "the search did not converge"}
    misfit = figures["rmse"] / quotes["implied_volatility"].median()
    if misfit > POOR_FIT:
        return {"status": "fails", "text": f"the model misses the quotes by {fit}"}
    if count := len(figures["warnings"]):
        text = (
            f"the model is {fit} from the quotes, with {plural(count, 'warning')} to settle first"
        )
        return {"status": "review", "text": text}
    if misfit > _LOOSE_FIT:
        return {"status": "review", "text": f"the model is as far as {fit} from the quotes"}
    return {"status": "holds", "text": f"the model is {fit} from the quotes, and no check warns"}
