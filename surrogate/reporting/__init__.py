"""The error report of a surrogate, and what the pages of every job have in common."""
