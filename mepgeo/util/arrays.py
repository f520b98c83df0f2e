"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[Any]
Ints = NDArray[Any]
Flags = NDArray[Any]
Geometries = NDArray[Any]


def as_rows(xy: ArrayLike) -> Floats:
    """Points as a new array of rows (x, y), as kernels take them."""
    return np.array(xy, float, order="C").reshape(-1, 2)
