"""A sparse design, centred implicitly.

With Q an orthonormal basis of what is unpenalised (the intercept, the kept columns), a
standardised column is x - QQᵀx for a sparse x. A vector v - QQᵀv is held as v followed by Qᵀv, so
its product with that column is xᵀv - (Qᵀx)ᵀ(Qᵀv), and Q itself is never needed.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.compiled import Matrix, ShortInts, Singles, compiled, compiled_in_order
from thresreg.solver.design import Design, least_singular_value_of
from thresreg.solver.linalg import dot

# Beyond some hundreds of sparse columns, conjugate gradients beat a dense factor. Where no model
# can be very large, the factor's accuracy is worth its cost.
FACTORED_WHOLE, FACTORED_PART = 1500, 500


class Sparse(Design):
    """X is in compressed columns, followed by copies of those that have been in a model.

    The copies lie together in about the order of use, which halves the time of a pass over them.
    """

    starts: Ints
    rows: ShortInts
    values: Floats
    places: Ints  # where to read column j: from entry places[2j] to before places[2j + 1]
    end: int  # of the copies
    n: int
    loadings: Matrix  # QᵀX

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


def _gram(X: Any, loadings: Floats) -> Floats:
    return (X.T @ X).toarray() - loadings.T @ loadings


def _least_singular_value(X: Any, loadings: Floats, chosen: Ints) -> float:
    return least_singular_value_of(_gram(X[:, chosen], loadings[:, chosen]))


def make_sparse(X: Any, loadings: Floats, y: Floats) -> Sparse:
    """X is in compressed columns and already scaled, and `y` is already orthogonal to Q."""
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
        y=np.append(y, np.zeros(len(loadings))),
        length=n + len(loadings),
        p=p,
        column_work=4 * (X.nnz / p + len(loadings) + 4),  # scattered entries are slower
        starts=starts,
        rows=rows,
        values=values,
        places=starts.repeat(2)[1:-1],
        end=X.nnz,
        n=n,
        loadings=np.ascontiguousarray(loadings),
    )


@compiled_in_order
def _product(sparse: Sparse, j: int, place: Ints, vector: Floats) -> float:
    rows, values, total = sparse.rows, sparse.values, 0.0
    for i in range(sparse.length - sparse.n):
        total -= sparse.loadings[i][j] * vector[sparse.n + i]
    entry, end, other = place[0], place[1], 0.0
    while entry + 1 < end:  # two sums, so that each waits for half as many additions
        total += values[entry] * vector[rows[entry]]
        other += values[entry + 1] * vector[rows[entry + 1]]
        entry += 2
    return total + other + (values[entry] * vector[rows[entry]] if entry < end else 0.0)


def _products(sparse: Sparse, listed: Ints, count: int, vector: Floats, out: Floats) -> None:
    for m in range(count):
        out[m] = _product(sparse, listed[m], sparse.places[2 * listed[m] :], vector)


def _all_products(sparse: Sparse, vector: Floats, out: Floats) -> None:
    for j in range(sparse.p):
        out[j] = _product(sparse, j, sparse.starts[j:], vector)


def _bounds(sparse: Sparse, vector: Floats, out: Singles) -> None:
    for j in range(sparse.p):
        out[j] = abs(_product(sparse, j, sparse.starts[j:], vector)) * (1 + 1e-6)


@compiled
def _copy_to_end(sparse: Sparse, place: Ints) -> None:
    start, length = sparse.end, place[1] - place[0]
    for i in range(length):
        sparse.rows[start + i] = sparse.rows[place[0] + i]
        sparse.values[start + i] = sparse.values[place[0] + i]
    place[0], place[1], sparse.end = start, start + length, start + length


def _subtract(sparse: Sparse, listed: Ints, count: int, multiples: Floats, vector: Floats) -> None:
    rows, values, originals_end = sparse.rows, sparse.values, sparse.starts[sparse.p]
    for m in range(count):
        place, multiple = sparse.places[2 * listed[m] :], multiples[m]
        if place[0] < originals_end:
            _copy_to_end(sparse, place)
        for entry in range(place[0], place[1]):
            vector[rows[entry]] -= multiple * values[entry]
    for i in range(sparse.length - sparse.n):
        total = 0.0
        for m in range(count):
            total += multiples[m] * sparse.loadings[i][listed[m]]
        vector[sparse.n + i] -= total


def _squared_norm(
    sparse: Sparse, listed: Ints, count: int, multiples: Floats, share: float, vector: Floats
) -> float:
    n = sparse.n
    return dot(vector, vector, n) - dot(vector[n:], vector[n:], sparse.length - n)
