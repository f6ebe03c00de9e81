"""A calibration's result, and its files."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from pricing_core import Model
from surrogate.readers.files.writing import write_frame
from surrogate.storage.files import PathLike, as_json, write_bytes

FORMAT_VERSION = 1
FILES = ("calibration.json", "quotes.csv", "dropped.csv", "calibration.html")


@dataclass(frozen=True)
class Calibration:
    """The fitted `model`, in the market of its quotes.

    Attributes:
        figures: What `calibration.json` holds, with None for what is not known.
        quotes: Those that were used, with the model's prices and volatilities beside them.
        dropped: The others, each with its `reason`.
    """

    model: Model
    figures: dict[str, Any] = field(repr=False)
    quotes: pd.DataFrame = field(repr=False)
    dropped: pd.DataFrame = field(repr=False)

    @property
    def parameters(self) -> dict[str, Any]:
        """Those that were fitted or fixed."""
        return dict(self.figures["parameters"])

    @property
    def standard_errors(self) -> dict[str, float]:
        """NaN for a parameter that sits on a bound."""
        errors = self.figures["standard_errors"].items()
        return {name: float("nan") if error is None else error for name, error in errors}

    @property
    def rmse(self) -> float:
        """In implied volatility, as a decimal, with equal weights."""
        return float(self.figures["rmse"])

    @property
    def warnings(self) -> list[str]:
        return list(self.figures["warnings"])

    @property
    def html(self) -> str:
        """One page that needs no other file."""
        from surrogate.calibration.page import render  # it brings in matplotlib

        return render(self.figures, self.quotes)

    def save(self, folder: PathLike) -> None:
        """Write `calibration.json`, `quotes.csv`, `dropped.csv` and `calibration.html`."""
        figures, quotes, dropped, page = (Path(folder, name) for name in FILES)
        write_bytes(page, self.html.encode(errors="replace"))
        for path, table in ((quotes, self.quotes), (dropped, self.dropped)):
            write_frame(path, table)
        write_bytes(figures, as_json(self.figures).encode())
