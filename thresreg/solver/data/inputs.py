"""Checks on the arrays that users pass in."""

import warnings
from numbers import Integral
from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints, is_sparse
from thresreg.errors import InputError

FACTOR_RANGE = 1e-100, 1e100


class NonFiniteError(InputError):
    """NaN or infinity in the data."""


def _as_floats(values: Any, name: str) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"its type is {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None


def as_design(X: Any) -> Any:
    """X as a float64 array, or as compressed rows or columns if it is sparse.

    Its entries are checked later, in a pass that is needed anyway.
    """
    if not is_sparse(X):
        X = _as_floats(X, "X")
    if X.ndim != 2 or 0 in X.shape:
        raise InputError(f"X must have rows and columns; its shape is {X.shape}")
    if not is_sparse(X):
        return X
    from scipy import sparse  # slow to import

    X = sparse.csc_array(X) if X.format == "csc" else sparse.csr_array(X)
    X.data = _as_floats(X.data, "X")
    return X


def as_response(y: Any, n: int, name: str = "y") -> Floats:
    array = _as_floats(y, name)
    if array.shape not in ((n,), (n, 1)):
        raise InputError(f"{name} needs one value for each of X's {n} rows; got {array.shape}")
    refuse_non_finite(array.ravel(), name)
    return array.ravel()


def as_offset(offset: Any, n: int) -> Floats:
    given = np.full(n, offset) if np.isscalar(offset) else _as_floats(offset, "offset")
    if (is_log_of_zero := np.ravel(given == -np.inf)).any():
        raise InputError(
            f"offset is minus infinity at row {is_log_of_zero.argmax()}, which is the log of an "
            "exposure of zero: leave out the rows that have no exposure"
        )
    return as_response(given, n, "offset")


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


def check_size_or_alphas(size: Any, alphas: Any, stacklevel: int) -> None:
    """`stacklevel` is what the caller would give to a warning of its own."""
    if size is not None and alphas is not None:
        raise InputError("give size or alphas, not both")
    if isinstance(alphas, Integral) and int(alphas) > 1:
        warnings.warn(
            f"alphas={alphas} is one alpha, not a count: give n_alphas={alphas} for a grid of that "
            f"many, or alphas=[{alphas}] if one alpha is meant",
            stacklevel=stacklevel + 1,
        )


def as_sizes(size: Any) -> Ints:
    """Increasing, and each once."""
    array = np.atleast_1d(np.array(size, dtype=object))
    is_whole = [isinstance(k, Integral) and not isinstance(k, bool) and int(k) >= 0 for k in array]
    if not is_whole or not all(is_whole):
        raise InputError(f"size must be a whole number, 0 or more, or several; got {size!r}")
    return np.unique(np.minimum(array, np.iinfo(np.int64).max).astype(np.int64))


def as_positions(keep: Any, p: int) -> Ints:
    indices = np.atleast_1d([] if keep is None else keep)
    if indices.size and (indices.dtype.kind not in "iu" or indices.min() < 0 or indices.max() >= p):
        raise InputError(f"keep must list column positions from 0 to {p - 1}; got {keep!r}")
    return np.unique(indices).astype(np.int64)


def as_factors(penalty_factors: Any, p: int, or_else: str = "") -> Floats:
    factors = _as_floats(penalty_factors, "penalty_factors")
    if factors.shape != (p,):
        raise InputError(
            f"penalty_factors needs one value for each of X's {p} columns{or_else}; "
            f"got {factors.shape}"
        )
    least, most = FACTOR_RANGE
    allowed = (factors == 0) | (factors == np.inf) | ((least <= factors) & (factors <= most))
    if not allowed.all():
        j = allowed.argmin()
        raise InputError(
            f"penalty_factors must be 0, infinite or from {least:g} to {most:g}; "
            f"column {j} has {factors[j]}"
        )
    return factors


def refuse_non_finite(array: Any, name: str, column_names: Any = None) -> None:
    """Name the first NaN or infinity, counting from 0."""
    if np.isfinite(array.data if is_sparse(array) else array).all():
        return
    if is_sparse(array):
        entries = array.tocsr().tocoo()
        first = np.isfinite(entries.data).argmin()
        place, value = [index[first] for index in entries.coords], entries.data[first]
    else:
        place = list(np.argwhere(~np.isfinite(array))[0])
        value = array[tuple(place)]
    where = f"row {place[0]}"
    if array.ndim == 2:
        where += f", column {place[1] if column_names is None else repr(column_names[place[1]])}"
    raise NonFiniteError(f"{name} contains {'NaN' if np.isnan(value) else 'infinity'} at {where}")
