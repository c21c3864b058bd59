"""The standard problem from the rows themselves, dense or sparse."""

from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from thresreg.arrays import Floats, Ints, is_sparse
from thresreg.errors import InputError
from thresreg.solver.data.inputs import as_response, refuse_non_finite
from thresreg.solver.designs.base import ROUNDING
from thresreg.solver.designs.dense import Dense, make_dense
from thresreg.solver.designs.sparse import make_sparse, with_dense_columns
from thresreg.solver.families import Family
from thresreg.solver.linalg import qr_triangle, reciprocals
from thresreg.solver.problem import Kept, LeastSquaresProblem, Scaling

MAX_GRAM_COLUMNS = 2500  # beyond, forming the Gram matrix takes longer than most paths


@dataclass(frozen=True)
class CheckedInput:
    """The arguments of a fit, checked except for whether X is finite."""

    X: Any  # an array, or compressed rows or columns
    y: Floats  # what least squares fits; for Cox's model, the residuals of the empty model
    outcomes: Floats  # y as the family takes it
    fit_intercept: bool
    weights: Floats | None
    keep: Ints  # with the columns whose factor is 0
    factors: Floats | None
    family: Family
    offset: Floats | None  # least squares has none, since it is taken off y

    @property
    def left_out(self) -> Ints:
        return np.flatnonzero([] if self.factors is None else self.factors == np.inf)

    def weighted_rows(self, rows: Ints | None) -> Any:
        """Those of the rows that have a positive weight. None stands for all rows."""
        if self.weights is None or self.weights.all():
            return rows
        return np.flatnonzero(self.weights) if rows is None else rows[self.weights[rows] > 0]


def _is_tall(n: float, p: int) -> bool:
    return n >= 4 * p + 4


def suits_gram(n: float, p: int) -> bool:
    """Whether to work from XᵀX: for tall data, and large square data, whose models grow large."""
    return p <= MAX_GRAM_COLUMNS and (_is_tall(n, p) or (p >= 200 and 4 * n >= 3 * p))


def suits_triangle(n: float, p: int) -> bool:
    """Whether a dense X that is not held as XᵀX is reduced to the R of its QR decomposition."""
    return _is_tall(n, p) and p <= 1000


def problem_from_rows(table: CheckedInput, rows: Ints | None) -> LeastSquaresProblem:
    if table.weights is not None:  # rows without weight must be finite too
        refuse_non_finite(table.X, "X")
    rows = table.weighted_rows(rows)
    X, y = (table.X, table.y) if rows is None else (_rows_of(table.X, rows), table.y[rows])
    weights = table.weights if rows is None or table.weights is None else table.weights[rows]
    if is_sparse(X):
        return _sparse_problem(table, X, y, weights)
    n, p = X.shape
    reduced = suits_triangle(n, p)
    if weights is None and not len(table.keep) and not reduced:
        y, y_center, spread = _standard_response(y, table.fit_intercept)
        design = _checked_dense(table, X, y, table.fit_intercept)
        scale, unpenalised = design.norm / np.sqrt(n), int(table.fit_intercept)
        scaling = Scaling(n, n, unpenalised, design.center, scale, table.factors)
        return LeastSquaresProblem(design, scaling, y_center, spread)

    refuse_non_finite(table.X, "X")
    both = np.column_stack([X, y])
    center = _center(both, weights) if table.fit_intercept else np.zeros(p + 1)
    both *= _root_shares(weights, n)[:, None]
    kept, kept_rank = _project_out(both, table.keep) if len(table.keep) else (None, 0)
    if reduced:
        both = qr_triangle(both.__getitem__, n, p + 1)
    y, spread = _unit_norm(both[:, p])
    design = _checked_dense(table, both[:, :p], y, centered=False)
    total, unpenalised = _total(weights, n), table.fit_intercept + kept_rank
    scaling = Scaling(n, total, unpenalised, center[:p], design.norm, table.factors)
    return LeastSquaresProblem(design, scaling, center[p], spread, kept)


def _rows_of(X: Any, rows: Ints) -> Any:
    """A copy in X's own order, since changing the order would take three times as long."""
    by_columns = not is_sparse(X) and X.flags.f_contiguous
    return X.T.take(rows, axis=1).T if by_columns else X[rows]


def for_another_response(
    problem: LeastSquaresProblem, X: Floats, y: Floats, fit_intercept: bool
) -> LeastSquaresProblem | None:
    """The plain problem of X and y, if `problem` has a sketch of this very X to share."""
    design = problem.design
    if not (isinstance(design, Dense) and design.centered == fit_intercept):
        return None
    if design.X.__array_interface__ != X.__array_interface__:
        return None
    y, y_center, spread = _standard_response(as_response(y, len(X)), fit_intercept)
    return replace(problem, design=design.with_response(y), empty_intercept=y_center, spread=spread)


def _standard_response(y: Floats, centered: bool) -> tuple[Floats, float, float]:
    """y with norm 1, its centre and its spread."""
    response = y[:, None].copy()
    center = _center(response, None)[0] if centered else 0.0
    standard, spread = _unit_norm(response[:, 0] / np.sqrt(len(y)))
    return standard, center, spread


def _total(weights: Floats | None, n: int) -> float:
    return n if weights is None else float(weights.sum())


def _root_shares(weights: Floats | None, n: int) -> Floats:
    """Rows scaled by these have root mean squares for norms."""
    return np.sqrt(np.full(n, 1 / n) if weights is None else weights / weights.sum())


def _checked_dense(table: CheckedInput, X: Floats, y: Floats, centered: bool) -> Dense:
    design = make_dense(X, y, centered)
    if not np.isfinite(design.norm).all():
        _refuse_column(table, np.isfinite(design.norm).argmin())
    design.leave_out(table.left_out)
    return design


def _refuse_column(table: CheckedInput, j: Any) -> NoReturn:
    refuse_non_finite(table.X, "X")
    raise InputError(f"column {j} of X varies on a scale outside 1e-150 to 1e150: rescale it")


def _center(columns: Floats, weights: Floats | None) -> Floats:
    """Centre in place, leaving exact zeros in constant columns, and return the means."""
    first = columns[0].copy()
    columns -= first
    shift = columns.mean(axis=0) if weights is None else weights @ columns / weights.sum()
    columns -= shift
    columns[:, np.ptp(columns, axis=0) <= ROUNDING * np.abs(first)] = 0
    return first + shift


def _unit_norm(y: Floats) -> tuple[Floats, float]:
    largest = np.abs(y).max()
    if largest == 0:
        return np.zeros(len(y)), 0.0
    norm = float(largest * np.linalg.norm(y / largest))
    if not 1e-100 < norm < 1e100:
        raise InputError("y varies on a scale outside 1e-100 to 1e100: rescale it")
    return y / norm, norm


def orthonormal(kept: Floats) -> tuple[Floats, Floats]:
    """A basis of the kept columns, and what turns coordinates in it into slopes on them."""
    norms = np.linalg.norm(kept, axis=0)
    norms[norms == 0] = 1.0
    U, singular, Vt = np.linalg.svd(kept / norms, full_matrices=False)
    rank = np.count_nonzero(singular > 1e-10 * singular.max(initial=0))
    return U[:, :rank], Vt[:rank].T / singular[:rank] / norms[:, None]


def _project_out(both: Floats, keep: Ints) -> tuple[Kept, int]:
    """Replace every column by its residual on the kept ones (Frisch-Waugh-Lovell)."""
    norms = np.linalg.norm(both, axis=0)
    basis, to_slopes = orthonormal(both[:, keep])
    loadings = basis.T @ both
    both -= basis @ loadings
    both[:, np.linalg.norm(both, axis=0) <= 1e-9 * norms] = 0
    return Kept(keep, to_slopes @ loadings), len(loadings)


def _sparse_problem(
    table: CheckedInput, X: Any, y: Floats, weights: Floats | None
) -> LeastSquaresProblem:
    refuse_non_finite(table.X, "X")
    n, p = X.shape
    root = _root_shares(weights, n)
    explicit = np.column_stack([X[:, table.keep].toarray(), y])
    X = X.tocsc(copy=True)
    X.sum_duplicates()
    center, y_center = np.zeros(p), 0.0
    if table.fit_intercept:
        y_center = _center(explicit, weights)[-1]
        X, center = center_full_columns(X, weights)
    X.data *= root[X.indices]
    explicit *= root[:, None]

    basis, to_slopes = orthonormal(explicit[:, :-1])
    y_loadings = basis.T @ explicit[:, -1]
    y = explicit[:, -1] - basis @ y_loadings
    if np.abs(y).max() <= 1e-9 * np.abs(explicit[:, -1]).max():  # the kept columns explain it all
        y[:] = 0
    y, spread = _unit_norm(y)
    loadings, kept = basis.T @ X, None
    if len(table.keep):
        kept = Kept(table.keep, to_slopes @ np.column_stack([loadings, y_loadings]))
    if table.fit_intercept:
        basis, loadings = np.c_[root, basis], np.vstack([root @ X, loadings])
        center += loadings[0]

    scale = _own_norms(table, X, loadings)
    inverse = reciprocals(scale)
    X.data *= np.repeat(inverse, np.diff(X.indptr))
    design, total = make_sparse(X, loadings * inverse, y, basis), _total(weights, n)
    scaling = Scaling(n, total, len(loadings), center, scale, table.factors)
    return LeastSquaresProblem(design, scaling, y_center, spread, kept)


def _column_sums(X: Any, entries: Floats) -> Floats:
    return np.ones(X.shape[0]) @ type(X)((entries, X.indices, X.indptr), shape=X.shape)


def center_full_columns(X: Any, weights: Floats | None) -> tuple[Any, Floats]:
    """Centre the columns that are over half full, and return X and their means.

    Only such a column can have a mean so large that implicit centring would lose digits.
    """
    n, p = X.shape
    filled = np.diff(X.indptr) if weights is None else _column_sums(X, weights[X.indices])
    is_full, center = filled > _total(weights, n) / 2, np.zeros(p)
    if is_full.any():
        full = X[:, is_full].toarray()
        center[is_full] = _center(full, weights)
        X = with_dense_columns(X, np.flatnonzero(is_full), full)
    return X, center


def _own_norms(table: CheckedInput, X: Any, loadings: Floats) -> Floats:
    """The columns' norms after the unpenalised ones are projected out; 0 if nothing is left."""
    with np.errstate(over="ignore"):
        squares = _column_sums(X, X.data**2)
    unusable = ~np.isfinite(squares) | ((squares < 1e-300) & (_column_sums(X, abs(X.data)) > 0))
    if unusable.any():
        _refuse_column(table, unusable.argmax())
    own = squares - np.sum(loadings**2, axis=0)
    own[own <= 1e-12 * squares] = own[table.left_out] = 0
    return np.sqrt(own)
