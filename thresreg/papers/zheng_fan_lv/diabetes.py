"""The diabetes data of Efron, Hastie, Johnstone and Tibshirani (2004), as a quadratic model."""

from functools import cache
from importlib.util import find_spec
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.random import Generator

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.simulation.options import Count, Whole

VARIABLES = ("age", "sex", "bmi", "bp", "tc", "ldl", "hdl", "tch", "ltg", "glu")
# Products are named as the paper prints them, with sex first.
_PAIRS = list(combinations(("sex", "age", *VARIABLES[2:]), 2))
_SQUARED = [name for name in VARIABLES if name != "sex"]
PREDICTORS = (*VARIABLES, *(f"{name}^2" for name in _SQUARED), *map("*".join, _PAIRS))


def raw_diabetes() -> tuple[Floats, Floats]:
    """scikit-learn's copy. Its files are read directly, since importing it takes a second."""
    spec = find_spec("sklearn")
    folder = Path(spec.origin if spec and spec.origin else "").parent / "datasets" / "data"
    files = [folder / f"diabetes_{name}.csv.gz" for name in ("data_raw", "target")]
    if all(file.is_file() for file in files):
        return np.loadtxt(files[0]), np.loadtxt(files[1])
    from sklearn.datasets import load_diabetes

    raw, y = load_diabetes(return_X_y=True, scaled=False)
    return raw, y


@cache
def quadratic_diabetes() -> tuple[Floats, Floats]:
    """The 442 × 64 standardised design, in the order of PREDICTORS, and the response."""
    raw, y = raw_diabetes()
    column = dict(zip(VARIABLES, (raw - raw.mean(axis=0)).T, strict=True))
    squares = [column[name] ** 2 for name in _SQUARED]
    X = np.column_stack([*column.values(), *squares, *(column[a] * column[b] for a, b in _PAIRS)])
    return (X - X.mean(axis=0)) / X.std(axis=0), y


class Diabetes:
    """Random splits of the diabetes data, whose response is observed and not simulated."""

    observed = True
    predictors = PREDICTORS

    def __init__(self, validation: Count, test: Whole) -> None:
        self.X, self.y = quadratic_diabetes()
        self.validation, self.test = validation, test
        self.training = len(self.y) - validation - test
        if self.training < 3:
            raise InputError(f"validation and test leave fewer than 3 of the {len(self.y)} rows")

    def split(self, rng: Generator) -> list[tuple[Floats, Floats]]:
        """Training, validation and test rows."""
        order = rng.permutation(len(self.y))
        validation, test, training = np.split(order, [self.validation, len(order) - self.training])
        return [(self.X[rows], self.y[rows]) for rows in (training, validation, test)]
