"""The array types that every package speaks."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Complex: TypeAlias = NDArray[np.complex128]
Field: TypeAlias = Array | float
"""A value for each state, or one number for them all."""
Singles: TypeAlias = NDArray[np.float32]
Floats: TypeAlias = NDArray[Any]
"""An array in either precision, for a kernel that is compiled for both."""
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = Indices | Mask | slice
"""Whatever selects some rows of an array."""
