"""A book of positions: a trade table with sizes, sides, currencies and assets."""
