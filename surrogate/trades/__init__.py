"""`price` and `compare`: a table of trades priced, and written back with its results."""

from surrogate.readers.known_prices import read_prices

__all__ = ["read_prices"]
