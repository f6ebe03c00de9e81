"""How many workers a job may have."""

from pricing_core.cores import available_cores
from pricing_core.rules import Count
from surrogate.common import limits


def checked_workers(workers: int | None) -> int | None:
    return None if workers is None else Count(1, limits.WORKERS).check("workers", workers)


def thread_count(workers: int | None) -> int:
    """By default, one for each core."""
    return checked_workers(workers) or available_cores()
