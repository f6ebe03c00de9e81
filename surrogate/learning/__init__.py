"""From labels to a regression and its bound.

`regression` takes a feature map's baseline off the labels, and one of three fits learns the rest:
`exact_fit`, `sparse_fit` on a deep kernel, or `small_fit` for a proxy.
"""
