"""The standardised columns, row by row, as a likelihood needs them.

Least squares can reduce X to a Gram matrix once. A likelihood weights the rows anew at each step,
so it reads the caller's X. The centres and scales are those of least squares, and never change.
"""

from functools import cached_property
from typing import Any, Protocol

import numpy as np

from thresreg.arrays import Floats, Ints, is_sparse
from thresreg.solver.designs.dense import Dense
from thresreg.solver.designs.sparse import with_dense_columns
from thresreg.solver.linalg import aligned, reciprocals
from thresreg.solver.problem import LeastSquaresProblem

BLOCK_CELLS = 100_000  # of X, that are copied at a time
MAX_DENSE_CELLS = 2_000_000  # of a sparse X, that a concave penalty treats as it would a dense one
SUMMED_ROWS = 8192  # in single precision at a time, which bounds the error of a sum
NEAR_KEPT = 100  # times as much of a column is explained by the unpenalised ones as is left


class StandardColumns:
    """Each has a weighted mean square of 1 beyond the unpenalised columns.

    A column keeps its part along those, which changes only their coefficients' meaning, unless
    that part is so large that it would hide the rest: see `project_near`.
    """

    def __init__(
        self,
        X: Any,
        rows: Ints | None,
        shares: Floats,
        center: Floats,
        problem: LeastSquaresProblem,
    ) -> None:
        """`shares` are the weights of the rows, and sum to 1.

        A sparse X must be in compressed columns, hold only its rows, and have `center` taken off.
        """
        self.n, self.p, self.is_sparse = len(shares), problem.scaling.p, is_sparse(X)
        self.X, self.rows, self.root_shares, self.center = X, rows, np.sqrt(shares), center
        self.inverse_scale = reciprocals(problem.scaling.scale)
        # What is left of each standardised column's mean. A sparse X cannot be centred.
        left = (problem.scaling.center - center) * self.inverse_scale
        self.means = left if self.is_sparse else None
        design = problem.design
        has_sketch = isinstance(design, Dense) and design.length == self.n
        self.sketched = design if has_sketch else None
        self.uses_singles = not (has_sketch or self.is_sparse or self.n * self.p < BLOCK_CELLS)
        self._near, self._residuals = np.empty(0, np.int64), np.empty((0, self.n))
        self._loadings = np.empty((0, 0))  # of the near columns on the basis

    def project_near(self, basis: Floats) -> None:
        """Replace each column that the unpenalised ones nearly explain by what they leave of it."""
        weighted = basis * self.root_shares**2
        explained = np.sum([self.products(row) ** 2 for row in weighted], axis=0)
        near = np.flatnonzero(explained > NEAR_KEPT)
        residuals, loadings = self.centred(near), np.zeros((len(near), len(basis)))
        for _ in range(2):  # the second pass takes off the rounding error of the first
            along = residuals @ weighted.T
            residuals, loadings = residuals - along @ basis, loadings + along
        self._near, self._residuals, self._loadings = near, residuals, loadings.T
        if self.means is not None and len(near):
            self.X = with_dense_columns(self.X, near, residuals.T)
            self.means[near] = 0

    def taken_off(self, columns: Ints, values: Floats) -> Floats | float:
        """The coefficients of the basis that `project_near` took out of these models."""
        is_near = np.isin(columns, self._near)
        if not is_near.any():
            return 0.0
        return self._loadings[:, self._near.searchsorted(columns[is_near])] @ values[is_near]

    def centred(self, columns: Ints) -> Floats:
        """One in each row, in the data's units."""
        if self.is_sparse:
            return np.asarray(self.X[:, columns].toarray().T)
        centred = self.X.T[columns]
        if self.rows is not None:
            centred = centred.take(self.rows, axis=1, mode="clip")  # which skips their check
        centred -= self.center[columns, None]
        if len(self._near):
            is_near = np.isin(columns, self._near)
            centred[is_near] = self._residuals[self._near.searchsorted(columns[is_near])]
        return np.asarray(centred)

    def copy_to(self, out: Any, columns: Ints) -> None:
        step = max(BLOCK_CELLS // self.n, 8)
        for start in range(0, len(columns), step):
            part = columns[start : start + step]
            np.multiply(self.centred(part), self.inverse_scale[part, None], out[start:][:step])

    def as_sparse(self, columns: Ints) -> Any:
        chosen = self.X[:, columns]
        chosen.sum_duplicates()
        chosen.data *= np.repeat(self.inverse_scale[columns], np.diff(chosen.indptr))
        return chosen

    def product_bounds(self, vector: Floats) -> Floats:
        """Upper bounds on each |zᵀ vector|, for a vector orthogonal to what is unpenalised."""
        if self.sketched is None:
            return np.abs(self.products(vector))
        return self.sketched.product_bounds(vector / self.root_shares).astype(float)

    def products_of(self, columns: Ints, vector: Floats) -> Floats:
        """Of a few columns, with such a vector."""
        if self.sketched is None:
            return self.products(vector)[columns]
        return self.sketched.products_with(vector / self.root_shares, columns)

    def rough_sizes(self, vector: Floats) -> Floats:
        """Each |zᵀ vector|, well enough to rank the columns by."""
        if not self.uses_singles:
            return self.product_bounds(vector)
        unit = np.abs(vector).max() or 1.0
        scaled, total = (vector / unit).astype(np.float32), np.zeros(self.p)
        for start in range(0, self.n, SUMMED_ROWS):
            rows = slice(start, start + SUMMED_ROWS)
            total += self._singles[:, rows] @ scaled[rows]
        return unit * np.abs(total)

    @cached_property
    def _singles(self) -> Any:
        """Every column in single precision, which halves the time of a pass over them."""
        singles = np.empty((self.p, self.n), np.float32)
        self.copy_to(singles, np.arange(self.p))
        return singles

    def products(self, vector: Floats) -> Floats:
        if self.is_sparse:
            return vector @ self.X * self.inverse_scale
        of_all_rows = vector
        if self.rows is not None:
            of_all_rows = np.asarray(np.bincount(self.rows, vector, len(self.X)), float)
        products = of_all_rows @ self.X - vector.sum() * self.center
        if len(self._near):
            products[self._near] = self._residuals @ vector
        return products * self.inverse_scale


class ColumnSource(Protocol):
    n: int
    p: int
    is_sparse: bool

    def copy_to(self, out: Any, columns: Ints) -> None: ...


class ColumnStore:
    """Dense copies of the columns in use, one in each row, after the unpenalised ones."""

    def __init__(self, source: ColumnSource, unpenalised: Floats) -> None:
        self.source, self.first = source, len(unpenalised)
        # Memory is taken only as rows are filled. A sparse X may have too many columns for that.
        room = min(source.p, 64) if source.is_sparse else source.p
        self.matrix = aligned(self.first + room, source.n)
        self.matrix[: self.first] = unpenalised
        self.held = np.empty(0, np.int64)  # the columns, in the order of their rows
        self.row_of = np.full(source.p, -1)

    def load(self, columns: Ints) -> Ints:
        """The rows of `matrix` that hold these columns."""
        missing = columns[self.row_of[columns] < 0]
        if len(missing):
            start = self.first + len(self.held)
            end = start + len(missing)
            if end > len(self.matrix):
                filled, self.matrix = self.matrix[:start], aligned(start + end, self.source.n)
                self.matrix[:start] = filled
            self.source.copy_to(self.matrix[start:end], missing)
            self.row_of[missing] = np.arange(start, end)
            self.held = np.concatenate([self.held, missing])
        return self.row_of[columns]

    def hold_only(self, columns: Ints) -> None:
        """Make these columns the first rows, in the order of `held`."""
        wanted = np.zeros(self.source.p, bool)
        wanted[columns] = True
        stays = wanted[self.held]
        count = np.count_nonzero(stays)
        self.row_of[self.held[~stays]] = -1
        # Those beyond the new end move into the gaps.
        gaps, movers = np.flatnonzero(~stays[:count]), count + np.flatnonzero(stays[count:])
        self.matrix[self.first + gaps] = self.matrix[self.first + movers]
        self.held[gaps] = self.held[movers]
        self.row_of[self.held[gaps]] = self.first + gaps
        self.held = self.held[:count].copy()
        self.load(columns)
