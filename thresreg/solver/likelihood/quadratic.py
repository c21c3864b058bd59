"""The quadratic approximation of a likelihood on some columns, as a least-squares design.

With W the rows' variances and U the contrasts of the columns Z, the Hessian UᵀWU is the Gram matrix
of √W U. What is unpenalised is projected out under W, and the whole is divided by the mean
variance, so that the descent sees numbers of its usual size. The Hessian serves for many steps;
only the gradient is new at each.
"""

from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.state import State, drop_zeros, empty_state, refresh_residual
from thresreg.solver.descent.support_steps import admit
from thresreg.solver.descent.sweeps import descend
from thresreg.solver.designs.base import Design
from thresreg.solver.designs.gram import Gram, make_gram
from thresreg.solver.designs.sparse import make_sparse
from thresreg.solver.jit.compiled import compiled
from thresreg.solver.likelihood.columns import MAX_DENSE_CELLS, ColumnStore
from thresreg.solver.likelihood.losses import LossAt
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.penalties import Penalty, PenaltyAtAlpha

LEAST_WEIGHT = 1e-8  # of a row, over the mean, so that separated rows leave the Hessian regular
LEAST_CURVATURE = 1e-12
LEAST_SPARE = 128
COLUMNS_PER_STEP = 30  # a dense Hessian of k columns costs about as much as k/30 steps
BLOCK_ROWS = 1024
MAX_SPARSE_FACTOR = 150  # each Hessian needs a new factor; beyond, conjugate gradients are cheaper


@compiled
def _move_state(state: State, penalty: PenaltyAtAlpha, columns: Ints) -> None:
    """To coefficients that were written into it, keeping what it can of the factor."""
    drop_zeros(state)
    refresh_residual(state)
    if admit(state, penalty, columns, state.design.p):
        refresh_residual(state)


class Quadratic:
    """`Z` has the standardised `columns`, one in each row."""

    columns: Ints
    Z: Any
    design: Design
    loadings: Floats  # the weighted columns' products with the weighted, unpenalised basis
    state: State
    state_is_at: Floats | None = None  # the coefficients, if the state's residual is up to date
    spare: int = 0  # how many more columns `add` can take
    cost: float  # of a new Hessian, in steps

    def __init__(self, problem: LikelihoodProblem, weights: Floats, basis: Floats) -> None:
        """`weights` are W, and `basis` has the contrasts of the unpenalised columns."""
        self.unit = max(float(weights.sum()), 1e-100)
        self.root_weights = np.sqrt(np.maximum(weights / self.unit, LEAST_WEIGHT * problem.shares))
        weighted_basis = basis * self.root_weights
        # It makes the unpenalised columns orthonormal under the weights.
        self.whitener = np.linalg.inv(np.linalg.cholesky(weighted_basis @ weighted_basis.T))
        self.projector = self.whitener @ weighted_basis * self.root_weights

    def add(self, columns: Ints) -> None:
        raise NotImplementedError

    def combine(self, beta: Floats) -> Floats:
        """Zᵀβ, with a value for each row of the data."""
        raise NotImplementedError

    def _set_response(self, residual: Floats, gradient: Floats) -> None:
        raise NotImplementedError

    def expand_at(
        self,
        beta: Floats,
        unpenalised: Floats,
        residual: Floats,
        gradient: Floats,
        basis_gradient: Floats,
    ) -> None:
        """Give the design the response at which its gradient at `beta` is the likelihood's."""
        self.beta, self.unpenalised = beta, unpenalised
        self.basis_step = self.whitener @ basis_gradient / self.unit
        self._set_response(residual, gradient)

    def minimise(
        self, start: Floats, penalty: PenaltyAtAlpha, tolerance: float, max_sweeps: int
    ) -> tuple[Floats, Floats]:
        """The new coefficients, and the unpenalised ones. `penalty` is over `unit`."""
        k = len(start)
        if start is not self.state_is_at:
            self.state.beta[:k] = start
            _move_state(self.state, penalty, np.arange(k))
        self.state.unfactored_tolerance = tolerance / self.unit
        descend(self.state, penalty, tolerance / self.unit, max_sweeps)
        beta = self.state_is_at = self.state.beta[:k].copy()
        return beta, self.unpenalised_at(beta)

    def unpenalised_at(self, beta: Floats) -> Floats:
        change = (self.basis_step - self.loadings @ (beta - self.beta)) @ self.whitener
        return self.unpenalised + change


def _state_for(problem: LikelihoodProblem, design: Design, shrinkage: float) -> State:
    return empty_state(design, min(design.p, problem.scaling.largest_model(shrinkage)))


class StoredQuadratic(Quadratic):
    """One whose columns are the dense copies in a store."""

    def __init__(self, problem: LikelihoodProblem, at: LossAt, store: ColumnStore) -> None:
        super().__init__(problem, at.weights, problem.loss.contrasts(at, problem.basis))
        self.store, self.loss, self.at = store, problem.loss, at

    def add(self, columns: Ints) -> None:
        first = len(self.columns)
        self.store.load(columns)
        self._fill_from(first)

    def combine(self, beta: Floats) -> Floats:
        return beta @ self.Z

    def _fill_from(self, first: int) -> None:
        """Take in the store's columns from `first` on."""
        raise NotImplementedError


class DenseQuadratic(StoredQuadratic):
    """The Hessian itself, with room to grow, so that new columns leave its factor as it is."""

    design: Gram

    def __init__(
        self, problem: LikelihoodProblem, at: LossAt, store: ColumnStore, shrinkage: float
    ) -> None:
        """On the columns that the store holds."""
        super().__init__(problem, at, store)
        k = len(store.held)
        capacity = min(k + max(k // 2, LEAST_SPARE), problem.scaling.p)
        self.design = make_gram(np.zeros((capacity + 1, capacity + 1)))
        self.state = _state_for(problem, self.design, shrinkage)
        self.loadings = np.empty((len(self.projector), 0))
        self.contrasts = np.empty((0 if self.loss.is_diagonal else capacity, len(at.weights)))
        self._fill_from(0)

    def _fill_from(self, first: int) -> None:
        """Work out the Hessian's rows from `first` on."""
        self.columns, design = self.store.held, self.design
        k, n = len(self.columns), len(self.root_weights)
        self.Z = self.store.matrix[:k]
        U = self.Z
        if not self.loss.is_diagonal:
            U = self.contrasts[:k]
            self.loss.contrasts(self.at, self.Z[first:], out=U[first:])
        new = self.projector @ U[first:].T
        self.loadings = np.hstack([self.loadings, new])
        rows = -new.T @ self.loadings
        for start in range(0, n, BLOCK_ROWS):
            block = U[:, start : start + BLOCK_ROWS]
            root_weights = self.root_weights[start : start + BLOCK_ROWS]
            if first:
                rows += (block[first:] * root_weights**2) @ block.T
            else:  # a product with its own transpose takes half the work
                weighted = block * root_weights
                rows += weighted @ weighted.T
        design.matrix[first:k, :k] = rows
        design.matrix[:first, first:k] = rows[:, :first].T
        design.squares[first:k] = np.maximum(rows[:, first:].diagonal(), LEAST_CURVATURE)
        design.p, design.length, design.y = k, k + 1, design.matrix[k]
        self.state.bound[first:k] = 1e30  # nothing is known of their gradients
        self.spare, self.cost = len(design.squares) - k, 1 + k / COLUMNS_PER_STEP

    def _set_response(self, residual: Floats, gradient: Floats) -> None:
        k, matrix = len(self.beta), self.design.matrix
        products = gradient / self.unit - self.basis_step @ self.loadings
        if self.beta is not self.state_is_at:
            matrix[k, :k] = matrix[:k, k] = products + matrix[:k, :k] @ self.beta
            self.state_is_at = None
            return
        # The state's residual changes as the response does, which spares two passes over `matrix`.
        matrix[k, :k] = matrix[:k, k] = matrix[k, :k] + products - self.state.residual[:k]
        self.state.residual[:k], self.state.residual[k] = products, -matrix[k, :k] @ self.beta


class SparseQuadratic(Quadratic):
    """The weighted columns, whose Hessian is never formed.

    Contrasts are not sparse, so the Hessian's diagonal stands in for it. That takes more steps.
    """

    cost = 1.0

    def __init__(
        self, problem: LikelihoodProblem, at: LossAt, columns: Ints, shrinkage: float
    ) -> None:
        weights = problem.loss.variances(at)
        super().__init__(problem, weights, problem.basis)
        self.columns, self.by_columns = columns, problem.columns.as_sparse(columns)
        self.Z = self.by_columns.T
        self.loadings = np.ascontiguousarray((self.Z @ self.projector.T).T)
        weighted = self.by_columns.copy()
        weighted.data *= self.root_weights[weighted.indices]
        self.design = make_sparse(weighted, self.loadings, np.zeros(len(weights)))
        owners = np.repeat(np.arange(len(columns)), np.diff(weighted.indptr))
        squares = np.bincount(owners, weighted.data**2, len(columns))
        squares = squares - np.sum(self.loadings**2, axis=0)
        self.design.squares[:] = np.maximum(squares, LEAST_CURVATURE)
        self.state = _state_for(problem, self.design, shrinkage)
        self.state.room = min(self.state.room, MAX_SPARSE_FACTOR)

    def combine(self, beta: Floats) -> Floats:
        return self.by_columns @ beta

    def _set_response(self, residual: Floats, gradient: Floats) -> None:
        n, fitted = len(residual), self.root_weights * self.combine(self.beta)
        self.design.y[:n] = fitted + residual / self.unit / self.root_weights
        self.design.y[n:] = self.loadings @ self.beta + self.basis_step
        self.state_is_at = None


def make_quadratic(
    problem: LikelihoodProblem, at: LossAt, store: ColumnStore, columns: Ints, penalty: Penalty
) -> Quadratic:
    """Sparse X gets dense copies of its columns, while these are small, in two cases.

    A concave penalty's local minimum depends on when Hessians are renewed, so it takes the route
    that it would on dense X. And only dense columns give the whole Hessian of Cox's model.
    """
    is_large = len(at.weights) * len(columns) > MAX_DENSE_CELLS
    gains_nothing = penalty.takes_shortcuts and problem.loss.is_diagonal
    if problem.columns.is_sparse and (gains_nothing or is_large):
        return SparseQuadratic(problem, at, columns, penalty.shrinkage)
    store.hold_only(columns)
    return DenseQuadratic(problem, at, store, penalty.shrinkage)
