"""A revaluation's result, and its files."""

import warnings
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from pricing_core import AccuracyWarning, Array
from surrogate.common.wording import plural
from surrogate.readers.positions.holdings import Failure
from surrogate.reporting.results import JobResult

FORMAT_VERSION = 1
MADE_SCENARIOS = "historical_scenarios.csv"


@dataclass(frozen=True)
class Revaluation(JobResult):
    """Losses are positive in `var_99` and `es_975`, and negative in `pnl`.

    Attributes:
        figures: What `revaluation.json` holds, with None for what is not known.
        pnl: `scenario`, `pnl` and `error_bound`, in the scenarios' order.
        contributions: Each trade's value, its shares of the VaR and the shortfall, and its status.
        checks: The scenarios that were revalued in full.
        scenarios: Those that were made from a history.
        delta_gamma: The P&L in each scenario by today's delta and gamma.
        greeks: The same with theta, vega and the first order in all else that moves.
    """

    job: ClassVar = "revaluation"
    tables: ClassVar = {f"{name}.csv": name for name in ("pnl", "contributions", "checks")}
    tables[MADE_SCENARIOS] = "scenarios"

    figures: dict[str, Any] = field(repr=False)
    pnl: pd.DataFrame = field(repr=False)
    contributions: pd.DataFrame = field(repr=False)
    checks: pd.DataFrame = field(repr=False)
    scenarios: pd.DataFrame | None = field(repr=False)
    delta_gamma: Array = field(repr=False)
    greeks: Array | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        totals = ", ".join(f"{n}={self.figures[n]:.6g}" for n in ("value", "var_99", "es_975"))
        return f"<Revaluation: {totals}{'' if self.complete else ', incomplete'}>"

    @property
    def value(self) -> float:
        return float(self.figures["value"])

    @property
    def var_99(self) -> float:
        return float(self.figures["var_99"])

    @property
    def es_975(self) -> float:
        return float(self.figures["es_975"])

    @property
    def complete(self) -> bool:
        """Whether the totals hold every trade."""
        return not self.failed

    @property
    def failed(self) -> list[str]:
        """Each trade that is left out, and why."""
        return [str(Failure(**trade)) for trade in self.figures["failed"]]

    @property
    def html(self) -> str:
        from surrogate.portfolio.page import render

        greeks = self.delta_gamma if self.greeks is None else self.greeks
        return render(self.figures, self.pnl, self.contributions, self.checks, greeks)

    def warn_if_incomplete(self) -> None:
        if failed := self.failed:
            warnings.warn(
                f"the totals are incomplete, as {plural(len(failed), 'trade')} cannot be priced; "
                f"the first is in {failed[0]}",
                AccuracyWarning,
                stacklevel=3,
            )
