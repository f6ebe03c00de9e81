"""When two times are the same date."""

ROUNDING = 1e-12
"""As a share of a date: how far arithmetic may have moved it."""
SAME_TIME = 1e-9
"""As a share of a contract's life. A breakpoint that was searched for is known no better."""


def snap(time: float) -> float:
    """One number for all the times that differ from this by rounding alone."""
    return float(f"{time:.13g}")
