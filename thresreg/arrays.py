"""Names for the array types used in annotations."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Elementwise = Annotated[Any, "elementwise"]  # an array in Python, and one number in a kernel
