"""The pricing equation on a grid: its derivatives, its jump integral and its far field."""
