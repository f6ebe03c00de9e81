"""Sizes far above real use. Past them, work is refused before anything is allocated."""

from pricing_core.errors import InputError

INPUTS = 64
TRAINING_POINTS = 20_000
"""That limit is for an exact process, whose memory grows with their square."""
LABELS = 2_000_000
GRID_SAMPLES = 1_000
TRAINING_STEPS = 10_000_000
NETWORK_WIDTH = 512
HELD_OUT_POINTS = 100_000
CALLS = 200_000
QUOTES = 200_000
TRADES = 20_000
SCENARIOS = 1_000_000
MOVES = 50_000_000
"""Moves are scenarios times their columns."""
REVALUATIONS = 2_000_000_000
"""Revaluations are trades times scenarios."""
WORKERS = 1_024
STUDY_BYTES = 1_000_000
FILE_BYTES = 2_000_000_000


def check(what: str, value: int, limit: int) -> None:
    """Refuse more than `limit` of `what`, a plural such as `training points`."""
    if value > limit:
        raise InputError(f"{value:,} {what} are above the limit of {limit:,}; use fewer")
