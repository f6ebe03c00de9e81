"""Step conditions: what happens to the values on a date."""
