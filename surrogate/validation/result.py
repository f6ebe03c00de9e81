"""A validation's result, and its files."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from surrogate.common.wording import number
from surrogate.reporting.results import JobResult

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Validation(JobResult):
    """The verdict on a pricer, or on a table of its prices.

    Attributes:
        figures: What `validation.json` holds, with None for what is not known.
        table: Each case, with the reference beside it and its `status`.
        maps: The inputs that vary, and each case's `error` in tolerances and its `status`.
    """

    job: ClassVar = "validation"
    tables: ClassVar = {"validation.csv": "table"}

    figures: dict[str, Any] = field(repr=False)
    table: pd.DataFrame = field(repr=False)
    maps: tuple[pd.DataFrame, pd.DataFrame] = field(repr=False)

    def __repr__(self) -> str:
        verdict, tolerance = "passed" if self.passed else "failed", self.figures["tolerance"]
        largest = number(self.figures["max_error"])
        return f"<Validation: {verdict} at {tolerance['words']}, max_error={largest}>"

    @property
    def passed(self) -> bool:
        return bool(self.figures["passed"])

    @property
    def html(self) -> str:
        from surrogate.validation.page import render

        return render(self.figures, *self.maps)
