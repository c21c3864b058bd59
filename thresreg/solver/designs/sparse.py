"""A sparse design, centred implicitly.

With Q an orthonormal basis of what is unpenalised (the intercept, the kept columns), a
standardised column is x - QQᵀx for a sparse x. A vector v - QQᵀv is held as v followed by Qᵀv, so
its product with that column is xᵀv - (Qᵀx)ᵀ(Qᵀv).
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.designs.base import Design, gram_rows_singly, least_singular_value_of
from thresreg.solver.jit.compiled import Matrix, ShortInts, Singles, compiled_in_order
from thresreg.solver.linalg import dot, qr_triangle, subtract

# Beyond some hundreds of sparse columns, conjugate gradients beat a dense factor. Where no model
# can be very large, the factor's accuracy is worth its cost.
FACTORED_WHOLE, FACTORED_PART = 1500, 500


class Sparse(Design):
    """X is in compressed columns, followed by copies of those that have been in a model.

    The copies lie together in about the order of use, and so do the places and loadings of the
    last list of columns, which the next list mostly repeats. That spares most misses of the cache.
    """

    starts: Ints
    rows: ShortInts
    values: Floats
    places: Ints  # where to read column j: from entry places[2j] to before places[2j + 1]
    end: int  # of the copies
    listed: Ints
    listed_places: Ints
    listed_loadings: Matrix
    n: int
    loadings: Matrix  # QᵀX
    Q: Matrix

    @cached_property
    def X(self) -> Any:
        from scipy.sparse import csc_array  # slow to import

        parts = self.values[: self.starts[-1]], self.rows[: self.starts[-1]], self.starts
        return csc_array(parts, shape=(self.n, self.p))

    def room(self, largest: int) -> int:
        return largest if largest <= FACTORED_WHOLE else FACTORED_PART

    def gram(self, columns: Ints) -> Floats:
        gram = np.empty((len(columns) + 1, len(columns) + 1))
        gram[:-1, :-1] = _gram(self.X[:, columns], self.loadings[:, columns])
        gram[-1] = gram[:, -1] = np.append(self.marginal[columns], self.y @ self.y)
        return gram

    def cross(self, columns: Ints, multiples: Floats) -> Floats:
        products = np.ascontiguousarray(multiples @ self.X[:, columns].T @ self.X)
        for row, own in zip(products, multiples @ self.loadings[:, columns].T, strict=True):
            row -= own @ self.loadings
        return products

    def least_singular_value(self, columns: Ints) -> Callable[[Ints], float]:
        return partial(_least_singular_value, self.X[:, columns], self.loadings[:, columns])

    def triangle(self) -> Floats:
        X, y = self.X.tocsr(), self.y[: self.n]

        def rows_at(rows: slice) -> Floats:
            return np.c_[X[rows].toarray() - self.Q[rows] @ self.loadings, y[rows]]

        return qr_triangle(rows_at, self.n, self.p + 1)


def _gram(X: Any, loadings: Floats) -> Floats:
    return (X.T @ X).toarray() - loadings.T @ loadings


def _least_singular_value(X: Any, loadings: Floats, chosen: Ints) -> float:
    return least_singular_value_of(_gram(X[:, chosen], loadings[:, chosen]))


def with_dense_columns(X: Any, columns: Ints, values: Floats) -> Any:
    """X in compressed columns, with `values` in place of these, which are in increasing order."""
    from scipy import sparse  # slow to import

    is_replaced = np.isin(np.arange(X.shape[1]), columns)
    joined = sparse.hstack([X[:, ~is_replaced], sparse.csc_array(values)], format="csc")
    return joined[:, np.argsort(np.argsort(is_replaced, kind="stable"))]


def make_sparse(X: Any, loadings: Floats, y: Floats, Q: Floats | None = None) -> Sparse:
    """X is in compressed columns and already scaled, and `y` is already orthogonal to Q.

    Only the exact search needs Q itself.
    """
    n, p = X.shape
    starts = X.indptr.astype(np.int64)
    rows, values = np.empty(2 * X.nnz, np.int32), np.empty(2 * X.nnz)
    rows[: X.nnz], values[: X.nnz] = X.indices, X.data
    return Sparse(
        products=_products,
        all_products=_all_products,
        bounds=_bounds,
        subtract=_subtract,
        squared_norm=_squared_norm,
        gram_rows=gram_rows_singly,
        y=np.append(y, np.zeros(len(loadings))),
        length=n + len(loadings),
        p=p,
        column_work=4 * (X.nnz / max(p, 1) + len(loadings) + 4),  # scattered entries are slower
        squares=np.ones(p),
        starts=starts,
        rows=rows,
        values=values,
        places=starts.repeat(2)[1:-1],
        end=X.nnz,
        listed=np.full(p + 1, -1),
        listed_places=np.empty(2 * p + 2, np.int64),
        listed_loadings=np.empty((len(loadings), p + 1)),
        n=n,
        Q=np.empty((0, 0)) if Q is None else np.ascontiguousarray(Q),
        loadings=np.ascontiguousarray(loadings),
    )


@compiled_in_order
def _raw_product(sparse: Sparse, place: Ints, vector: Floats) -> float:
    rows, values, entry, end = sparse.rows, sparse.values, place[0], place[1]
    total, other = 0.0, 0.0
    while entry + 1 < end:  # two sums, so that each waits for half as many additions
        total += values[entry] * vector[rows[entry]]
        other += values[entry + 1] * vector[rows[entry + 1]]
        entry += 2
    return total + other + (values[entry] * vector[rows[entry]] if entry < end else 0.0)


@compiled_in_order
def _product(sparse: Sparse, j: int, vector: Floats) -> float:
    total = _raw_product(sparse, sparse.starts[j:], vector)
    for i in range(sparse.length - sparse.n):
        total -= sparse.loadings[i][j] * vector[sparse.n + i]
    return total


@compiled_in_order
def _list(sparse: Sparse, m: int, j: int) -> None:
    """Make column j the m-th of the list, copying it unless it has a copy."""
    place = sparse.places[2 * j :]
    if place[0] < sparse.starts[sparse.p]:
        start, length = sparse.end, place[1] - place[0]
        for i in range(length):
            sparse.rows[start + i] = sparse.rows[place[0] + i]
            sparse.values[start + i] = sparse.values[place[0] + i]
        place[0], place[1], sparse.end = start, start + length, start + length
    sparse.listed[m] = j
    sparse.listed_places[2 * m], sparse.listed_places[2 * m + 1] = place[0], place[1]
    for i in range(sparse.length - sparse.n):
        sparse.listed_loadings[i][m] = sparse.loadings[i][j]


def _products(sparse: Sparse, listed: Ints, count: int, vector: Floats, out: Floats) -> None:
    if count == 1:  # as in a sweep, which goes through the columns in their own order
        out[0] = _product(sparse, listed[0], vector)
        return
    for m in range(count):
        if sparse.listed[m] != listed[m]:
            _list(sparse, m, listed[m])
        out[m] = _raw_product(sparse, sparse.listed_places[2 * m :], vector)
    for i in range(sparse.length - sparse.n):
        subtract(out, vector[sparse.n + i], sparse.listed_loadings[i], count)


def _all_products(sparse: Sparse, vector: Floats, out: Floats) -> None:
    for j in range(sparse.p):
        out[j] = _product(sparse, j, vector)


def _bounds(sparse: Sparse, vector: Floats, out: Singles) -> None:
    for j in range(sparse.p):
        out[j] = abs(_product(sparse, j, vector)) * (1 + 1e-6)


@compiled_in_order
def _raw_subtract(sparse: Sparse, place: Ints, multiple: float, vector: Floats) -> None:
    rows, values = sparse.rows, sparse.values
    for entry in range(place[0], place[1]):
        vector[rows[entry]] -= multiple * values[entry]


def _subtract(sparse: Sparse, listed: Ints, count: int, multiples: Floats, vector: Floats) -> None:
    if count == 1:
        _raw_subtract(sparse, sparse.starts[listed[0] :], multiples[0], vector)
        for i in range(sparse.length - sparse.n):
            vector[sparse.n + i] -= multiples[0] * sparse.loadings[i][listed[0]]
        return
    for m in range(count):
        if sparse.listed[m] != listed[m]:
            _list(sparse, m, listed[m])
        _raw_subtract(sparse, sparse.listed_places[2 * m :], multiples[m], vector)
    for i in range(sparse.length - sparse.n):
        vector[sparse.n + i] -= dot(multiples, sparse.listed_loadings[i], count)


def _squared_norm(
    sparse: Sparse, listed: Ints, count: int, multiples: Floats, share: float, vector: Floats
) -> float:
    n = sparse.n
    whole, projected = dot(vector, vector, n), dot(vector[n:], vector[n:], sparse.length - n)
    return 0.0 if whole - projected < 1e-14 * whole else whole - projected  # less is rounding
