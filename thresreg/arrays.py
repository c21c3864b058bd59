"""The array types that annotations use, and the test for a sparse one."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Elementwise = Annotated[Any, "elementwise"]  # an array in Python, and one number in a kernel


def is_sparse(X: Any) -> bool:
    return hasattr(X, "tocsc")  # spares importing scipy.sparse
