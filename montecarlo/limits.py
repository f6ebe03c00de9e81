"""How much simulation may be asked for. Each limit is far above real use."""

from pricing_core import InputError

PATHS = 10**9
STEPS = 10**6
WORKERS = 1024
DRAWS_PER_PATH = 4 * 10**6
DRAWS = 10**12


def most_steps(paths: int, factors: int) -> int:
    return min(STEPS, DRAWS_PER_PATH // factors, DRAWS // (paths * factors))


def check_work(paths: int, steps: int, factors: int = 1, jumps: float = 0.0) -> None:
    """Refuse a run that would not fit in memory, or not end, before any of it is allocated."""
    if steps * factors > DRAWS_PER_PATH:
        raise InputError(
            f"steps is {steps:,}, which for {factors} factors is above the limit of "
            f"{DRAWS_PER_PATH // factors:,}; take fewer steps or dates"
        )
    draws = paths * (steps * factors + jumps)
    if draws > DRAWS:
        raise InputError(
            f"{paths:,} paths of {steps:,} steps take {draws:.2g} random draws, above the limit of "
            f"{DRAWS:.0e}; take fewer paths or steps"
        )
