"""Many plain options at once, by the same meshes, steps and error estimates as one alone.

One price spends most of its time in Python, reading the model and laying out grids. Here that is
done once for a bucket of like problems. What differs between them is compiled, and they go through
the usual kernels four at a time, in `solvers.lanes`.
"""

from solvers.side_by_side.buckets import quotes_side_by_side

__all__ = ["quotes_side_by_side"]
