"""From a box to a surrogate: sample, fit, add points where the error is, and bound it."""
