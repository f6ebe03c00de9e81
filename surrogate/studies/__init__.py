"""What to sample, by which methods, and what to learn from it."""

from surrogate.studies.study import Study

__all__ = ["Study"]
