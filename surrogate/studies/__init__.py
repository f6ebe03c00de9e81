"""A study: its box of parameters, its design of points, and its settings."""
