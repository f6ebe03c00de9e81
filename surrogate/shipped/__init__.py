"""The surrogates that ship in the package, and prices that need no training."""
