"""Trade tables as people save them: read, priced, compared and written back.

`files` turns a file into rows of text, `cells` turns text into values, and a `Book` joins the two.
"""

from surrogate.trades.book import Book
from surrogate.trades.files.table import is_table
from surrogate.trades.known_prices import read_prices
from surrogate.trades.reading import Reading

__all__ = ["Book", "Reading", "is_table", "read_prices"]
