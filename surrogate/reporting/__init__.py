"""How wrong a surrogate is, measured, as one HTML page and as JSON."""

from surrogate.reporting.document import Report, report

__all__ = ["Report", "report"]
