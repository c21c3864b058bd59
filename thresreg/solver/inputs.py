"""Checks on the arrays that users pass in."""

from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.errors import InputError

MAX_DENSE_CELLS = 100_000_000  # 800 MB in float64


def _as_floats(values: Any, name: str) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"its type is {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None


def densify(X: Any) -> Any:
    """A sparse matrix as an array, unless it is too large; anything else as it is."""
    if not hasattr(X, "toarray"):
        return X
    if np.prod(X.shape, dtype=float) > MAX_DENSE_CELLS:
        raise InputError(
            f"sparse X of shape {X.shape} is too large: it is made dense for fitting, "
            f"and the limit is {MAX_DENSE_CELLS:,} cells"
        )
    return X.toarray()


def as_design(X: Any) -> Floats:
    """X as a float64 matrix. Its entries are checked later, in a pass that is needed anyway."""
    array = _as_floats(densify(X), "X")
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"X must have rows and columns; its shape is {array.shape}")
    return array


def as_response(y: Any, n: int, name: str = "y") -> Floats:
    array = _as_floats(y, name)
    if array.shape not in ((n,), (n, 1)):
        raise InputError(f"{name} needs one value for each of X's {n} rows; got {array.shape}")
    refuse_non_finite(array.ravel(), name)
    return array.ravel()


def as_weights(sample_weight: Any, n: int) -> Floats | None:
    if sample_weight is None:
        return None
    given = np.full(n, sample_weight) if np.isscalar(sample_weight) else sample_weight
    weights = as_response(given, n, "sample_weight")
    if weights.min() < 0:
        raise InputError(f"sample_weight is negative at row {weights.argmin()}")
    if weights.max() == 0:
        raise InputError("sample_weight must hold at least one non-zero weight")
    return weights


def as_alphas(alphas: Any) -> Floats:
    array = np.atleast_1d(_as_floats(alphas, "alphas"))
    if array.ndim != 1 or array.size == 0 or not (np.isfinite(array) & (array >= 0)).all():
        raise InputError(f"alphas must be finite numbers, none negative; got {alphas!r}")
    return array


def refuse_non_finite(array: Floats, name: str, column_names: Any = None) -> None:
    """Name the first NaN or infinity, counting from 0."""
    if np.isfinite(array).all():
        return
    place = np.argwhere(~np.isfinite(array))[0]
    where = f"row {place[0]}"
    if array.ndim == 2:
        where += f", column {place[1] if column_names is None else repr(column_names[place[1]])}"
    kind = "NaN" if np.isnan(array[tuple(place)]) else "infinity"
    raise InputError(f"{name} contains {kind} at {where}")
