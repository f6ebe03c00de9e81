"""The experiments of the three documents that the methods come from, one module each."""
