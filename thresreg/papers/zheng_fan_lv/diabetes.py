"""The diabetes data of Efron, Hastie, Johnstone and Tibshirani (2004), as a quadratic model."""

from functools import cache
from itertools import combinations

import numpy as np

from thresreg.arrays import Floats

VARIABLES = ("age", "sex", "bmi", "bp", "tc", "ldl", "hdl", "tch", "ltg", "glu")
# Products are named as the paper prints them, with sex first.
_PAIRS = list(combinations(("sex", "age", *VARIABLES[2:]), 2))
_SQUARED = [name for name in VARIABLES if name != "sex"]
PREDICTORS = (*VARIABLES, *(f"{name}^2" for name in _SQUARED), *map("*".join, _PAIRS))


@cache
def quadratic_diabetes() -> tuple[Floats, Floats]:
    """The 442 × 64 standardised design, in the order of PREDICTORS, and the response."""
    from sklearn.datasets import load_diabetes  # slow to import

    raw, y = load_diabetes(return_X_y=True, scaled=False)
    column = dict(zip(VARIABLES, (raw - raw.mean(axis=0)).T, strict=True))
    squares = [column[name] ** 2 for name in _SQUARED]
    X = np.column_stack([*column.values(), *squares, *(column[a] * column[b] for a, b in _PAIRS)])
    return (X - X.mean(axis=0)) / X.std(axis=0), y
