"""Checks shared by the theory's functions."""

import math
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.solver.data.inputs import as_design, is_sparse, refuse_non_finite

MAX_DENSE_CELLS = 100_000_000  # 800 MB in float64


def finite_design(X: Any) -> Floats:
    """As an array, even if X is sparse."""
    design = as_design(X)
    refuse_non_finite(design, "X")
    if not is_sparse(design):
        return design
    if math.prod(design.shape) > MAX_DENSE_CELLS:
        raise InputError(
            f"sparse X of shape {design.shape} is too large: the theory's functions make it "
            f"dense, and the limit is {MAX_DENSE_CELLS:,} cells"
        )
    return design.toarray()


def true_model(X: Any, beta: Any, sigma: float) -> tuple[Floats, Floats]:
    design, coefs = finite_design(X), np.asarray(beta, dtype=float)
    if coefs.shape != design.shape[1:] or not np.isfinite(coefs).all() or not coefs.any():
        raise InputError(f"beta needs {design.shape[1]} finite entries, not all of them zero")
    require_positive("sigma", sigma)
    return design, coefs


def require_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"{name} must be positive; got {value}")
