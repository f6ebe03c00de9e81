"""Tables of trades: understood, priced, compared and written back.

`surrogate.tables` turns a file into text and text into values. A `Book` says what they mean.
"""

from surrogate.tables.files.table import is_table
from surrogate.tables.reading import Reading
from surrogate.trades.book import Book
from surrogate.trades.known_prices import read_prices

__all__ = ["Book", "Reading", "is_table", "read_prices"]
