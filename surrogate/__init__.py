"""From a study to a surrogate and its error report.

Each name is imported on first use, so that loading a surrogate pays for no training library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from surrogate.calibration import Calibration, calibrate
    from surrogate.learning.estimator import GaussianProcess
    from surrogate.pipeline.fitting import fit
    from surrogate.pipeline.sampling import sample
    from surrogate.portfolio.job import revalue
    from surrogate.portfolio.result import Revaluation
    from surrogate.prediction.fitted import Surrogate, load
    from surrogate.reporting.document import Report, report
    from surrogate.sampling.samples import grid_samples, load_samples, readings
    from surrogate.studies.box import Box
    from surrogate.studies.study import Study
    from surrogate.trades.dataframes import price_table

__all__ = [
    "Box",
    "Calibration",
    "GaussianProcess",
    "Report",
    "Revaluation",
    "Study",
    "Surrogate",
    "calibrate",
    "fit",
    "grid_samples",
    "load",
    "load_samples",
    "price_table",
    "readings",
    "report",
    "revalue",
    "sample",
]

_HOMES = {
    "Box": "studies.box",
    "Calibration": "calibration",
    "GaussianProcess": "learning.estimator",
    "Report": "reporting.document",
    "Revaluation": "portfolio.result",
    "Study": "studies.study",
    "Surrogate": "prediction.fitted",
    "calibrate": "calibration",
    "fit": "pipeline.fitting",
    "grid_samples": "sampling.samples",
    "load": "prediction.fitted",
    "load_samples": "sampling.samples",
    "price_table": "trades.dataframes",
    "readings": "sampling.samples",
    "report": "reporting.document",
    "revalue": "portfolio.job",
    "sample": "pipeline.sampling",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
