"""The feature map of a note whose payments depend on the worst of its assets."""

from surrogate.coordinates.notes.baseline import autocallable

__all__ = ["autocallable"]
