"""A volatility surface from quotes, and the models that rest on one.

`targets` puts the quotes as Europeans on their forwards, `spline` and `ssvi` fit a surface to
those, and `fitting` prices the quotes themselves and moves the targets by what that shows.
"""
