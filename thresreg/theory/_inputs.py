"""Checks shared by the theory's functions."""

import math
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.solver.inputs import as_design, densify, refuse_non_finite


def finite_design(X: Any) -> Floats:
    design = as_design(densify(X))
    refuse_non_finite(design, "X")
    return design


def true_model(X: Any, beta: Any, sigma: float) -> tuple[Floats, Floats]:
    design, coefs = finite_design(X), np.asarray(beta, dtype=float)
    if coefs.shape != design.shape[1:] or not np.isfinite(coefs).all() or not coefs.any():
        raise InputError(f"beta needs {design.shape[1]} finite entries, not all of them zero")
    require_positive("sigma", sigma)
    return design, coefs


def require_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"{name} must be positive; got {value}")
