"""Exact prices: the one choice of method, and the one call that labels a batch."""
