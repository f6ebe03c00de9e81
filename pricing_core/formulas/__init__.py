"""Closed forms and Fourier integrals."""

from pricing_core.contracts import Contract
from pricing_core.models import Model


def obstacle(model: Model, contract: Contract) -> str | None:
    """Why no formula prices the pair, or None if one does."""
    return "no formula is known"
