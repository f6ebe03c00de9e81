"""Training: from labelled points to a surrogate. Only this package imports torch."""
