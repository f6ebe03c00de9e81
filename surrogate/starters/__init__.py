"""A commented study file for any model and contract, to begin from."""

from surrogate.starters.writing import starter_study

__all__ = ["starter_study"]
