"""The family of grids, Richardson extrapolation over it, and when to stop refining."""
