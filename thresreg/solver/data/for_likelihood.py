"""The problem of a likelihood, whose columns are standardised as those of least squares are."""

from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints, is_sparse
from thresreg.solver.data.from_rows import (
    CheckedInput,
    center_full_columns,
    orthonormal,
    suits_gram,
    suits_triangle,
)
from thresreg.solver.likelihood.columns import StandardColumns
from thresreg.solver.likelihood.losses import LOSSES, Loss
from thresreg.solver.likelihood.partial import partial_likelihood
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.problem import LeastSquaresProblem

NO_CURVATURE = 1e-7  # a smaller ratio of singular values is rounding


def _sparse_columns(table: CheckedInput, rows: Ints | None, weights: Floats) -> tuple[Any, Floats]:
    """Those rows of X, and the means taken off the columns that could have large ones."""
    X = (table.X if rows is None else table.X[rows]).tocsc()
    if not table.fit_intercept:
        return X, np.zeros(X.shape[1])
    return center_full_columns(X, weights)


def _sketched_rows(table: CheckedInput, weights: Floats) -> float:
    """Whole weights count as that many rows, and smaller ones in multiples of the least."""
    every = np.ones(len(table.y)) if table.weights is None else table.weights
    unit, p = min(every[every > 0].min(), 1), table.X.shape[1]
    with np.errstate(over="ignore"):
        rows, of_all = weights.sum() / unit, every.sum() / unit
    return 0.0 if suits_gram(of_all, p) or suits_triangle(rows, p) else float(rows)


def _curved_directions(loss: Loss, basis: Floats) -> Floats:
    """Of the unpenalised columns. One that is constant in every risk set has no coefficient."""
    at = loss.at(np.zeros(loss.n))
    root = loss.contrasts(at, basis) * np.sqrt(at.weights)
    directions, singular, _ = np.linalg.svd(root, full_matrices=False)
    return directions[:, singular > NO_CURVATURE * singular[0]]


def with_likelihood(
    least_squares: LeastSquaresProblem, table: CheckedInput, rows: Ints | None
) -> LikelihoodProblem:
    """The problem of `table.family`, from that of least squares on the same rows."""
    rows = table.weighted_rows(rows)
    chosen = slice(None) if rows is None else rows
    y = np.ascontiguousarray(table.outcomes[chosen])
    table.family.check_fittable(y)
    weights = np.ones(len(y)) if table.weights is None else table.weights[chosen]
    shares = weights / weights.sum()
    if is_sparse(table.X):
        X, center = _sparse_columns(table, rows, weights)
        columns = StandardColumns(X, None, shares, center, least_squares)
    else:
        columns = StandardColumns(
            table.X, rows, shares, least_squares.scaling.center, least_squares
        )
    unpenalised = np.vstack([np.full(len(y), table.fit_intercept), columns.centred(table.keep)])
    _, from_basis = orthonormal((unpenalised * columns.root_shares).T)
    if table.family.has_times:
        loss: Loss = partial_likelihood(table.family, y, weights, is_pinned=True)
        from_basis = from_basis @ _curved_directions(loss, from_basis.T @ unpenalised)
    else:
        loss = LOSSES[table.family.name](y, shares)
    basis = from_basis.T @ unpenalised
    if len(table.keep) and len(basis):
        columns.project_near(basis)
    return LikelihoodProblem(
        least_squares=least_squares,
        family=table.family,
        loss=loss,
        offset=np.zeros(len(y)) if table.offset is None else table.offset[chosen].copy(),
        fit_intercept=table.fit_intercept,
        columns=columns,
        keep=table.keep,
        basis=basis,
        from_basis=from_basis,
        is_plain=table.weights is None and not columns.is_sparse,
        sketched_rows=_sketched_rows(table, weights),
    )
