"""The array types that annotations use, and the test for a sparse one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Elementwise = Any  # an array, or one number


def is_sparse(X: Any) -> bool:
    return hasattr(X, "tocsc")  # spares importing scipy.sparse
