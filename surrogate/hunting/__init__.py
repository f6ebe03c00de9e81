"""The search of a box for where a surrogate is most wrong."""
