"""A book revalued under scenarios, by exact prices and proxies, with a back-test."""
