"""Users' X and y, in any container, as float64 arrays; sparse X stays sparse."""

from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_array, column_or_1d, validate_data

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.solver.data.inputs import refuse_non_finite


def is_amount(value: Any) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < np.inf


def as_amounts(values: Any, expected: str) -> Floats:
    """Values to try, sorted. `expected` says what else would have been accepted."""
    is_flat = not isinstance(values, str) and np.array(values, dtype=object).ndim == 1
    if not is_flat or not len(values) or not all(map(is_amount, values)):
        raise InputError(f"{expected} or numbers, none negative; got {values!r}")
    return np.unique(np.array(values, dtype=float))


def read_design(estimator: Any, X: Any, reset: bool) -> Any:
    """X as an array or a CSR matrix. Its columns are recorded (`reset`) or compared."""
    # The `columns` of an Arrow table are its data.
    names = X.column_names if hasattr(X, "to_batches") else getattr(X, "columns", None)
    if any(kind in "mM" for kind in _kinds(X)):  # NumPy would turn them into counts of ticks
        _refuse_text(X, names)
    try:
        design = check_array(
            _from_sparse_frame(X),
            accept_sparse="csr",
            dtype=np.float64,
            ensure_all_finite=False,
            estimator=estimator,
            input_name="X",
        )
    except (TypeError, ValueError):
        _refuse_text(X, names)
        raise
    validate_data(estimator, design if names is None else X, reset=reset, skip_check_array=True)
    return design


def refuse_missing_response(y: Any) -> None:
    if y is None:
        raise InputError("a fit requires y to be passed, but the target y is None")


def read_response(y: Any) -> Floats:
    refuse_missing_response(y)
    if sparse.issparse(y):
        y = y.toarray()
    values = np.asarray(y)
    if values.dtype.kind in "mM":
        raise InputError(f"y holds times ({values.dtype}); convert them to numbers")
    try:
        values = check_array(y, dtype=np.float64, ensure_2d=False, ensure_all_finite=False)
    except (TypeError, ValueError):
        if found := _first_non_number(values.ravel()):
            raise InputError(f"y must hold numbers, and has {found}") from None
        raise
    values = column_or_1d(values, warn=True)
    refuse_non_finite(values, "y")
    return values


def _is_frame(X: Any) -> bool:
    return hasattr(X, "iloc") and X.ndim == 2


def _kinds(X: Any) -> set[str]:
    """NumPy's letters for the types of X's columns, where it has them."""
    dtypes: Any = X.dtypes if _is_frame(X) else [getattr(X, "dtype", None)]
    return {dtype.kind for dtype in dtypes if hasattr(dtype, "kind")}


def _from_sparse_frame(X: Any) -> Any:
    """A pandas frame with any sparse columns as a sparse matrix; anything else as it is."""
    if not _is_frame(X) or not any(hasattr(dtype, "fill_value") for dtype in X.dtypes):
        return X
    if "c" in _kinds(X):
        raise InputError("X must hold real numbers, and has complex ones")
    rows, entries = zip(*(_nonzeros(column) for _, column in X.items()), strict=True)
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csc_array((np.concatenate(entries), np.concatenate(rows), starts), X.shape)


def _nonzeros(column: Any) -> tuple[Ints, Floats]:
    """Their rows and values. What a sparse column leaves out need not be 0: it is often NaN."""
    fill = getattr(column.dtype, "fill_value", None)
    if isinstance(fill, Real | np.bool_) and fill == 0:
        return column.array.sp_index.indices, column.array.sp_values.astype(np.float64)
    values = column.astype(np.float64).to_numpy()
    rows = np.flatnonzero(values)
    return rows, values[rows]


def _refuse_text(X: Any, names: Any) -> None:
    """Name the columns that hold text or dates, if that is why X could not be converted."""
    if sparse.issparse(X):
        return
    if _is_frame(X):
        columns = [np.asarray(column) for _, column in X.items()]
    else:
        table = X if isinstance(X, np.ndarray) else np.asarray(X, dtype=object)
        columns = list(table.T) if table.ndim == 2 else []
    labels = list(range(len(columns)) if names is None else names)
    faults = [
        f"column {label!r} has {found}"
        for label, column in zip(labels, columns, strict=False)
        if (found := _first_non_number(column))
    ]
    if faults:
        more = f"; and {len(faults) - 5} more" if len(faults) > 5 else ""
        raise InputError(
            f"X must hold numbers, but {'; '.join(faults[:5])}{more}. "
            "Drop such columns, or code them, as with OneHotEncoder or pandas.get_dummies"
        ) from None


def _first_non_number(values: Any) -> str | None:
    if values.dtype.kind in "mM":
        return "dates or times"
    if values.dtype.kind not in "OSUT":
        return None
    for row, value in enumerate(values.tolist()):
        if hasattr(value, "strftime"):
            return "dates or times"
        if isinstance(value, str | bytes):
            try:
                float(value)
            except ValueError:
                return f"the text {value[:40]!r} at row {row}"
    return None
