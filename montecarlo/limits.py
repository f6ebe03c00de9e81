"""How much simulation may be asked for. Each limit is far above real use."""

from pricing_core import InputError

PATHS = 10**9
STEPS = 10**6
WORKERS = 1024
DRAWS = 10**12


def most_steps(paths: int, factors: int) -> int:
    return min(STEPS, DRAWS // (paths * factors))


def check_work(paths: int, steps: int, factors: int = 1, jumps: float = 0.0) -> None:
    """Refuse a run that would take hours, before any of it is done."""
    draws = paths * (steps * factors + jumps)
    if draws > DRAWS:
        raise InputError(
            f"{paths:,} paths of {steps:,} steps take {draws:.2g} random draws, above the limit of "
            f"{DRAWS:.0e}; take fewer paths or steps"
        )
