"""The quadratic approximation of a likelihood on some columns, as a least-squares design.

With W the rows' variances, the Hessian ZᵀWZ is the Gram matrix of the columns √W Z. What is
unpenalised is projected out under W, and the whole is divided by the mean variance, so that the
descent sees numbers of its usual size. The Hessian serves for many steps; only the gradient is new
at each.
"""

from dataclasses import replace

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.state import State, drop_zeros, empty_state, refresh_residual
from thresreg.solver.descent.support_steps import admit
from thresreg.solver.descent.sweeps import descend
from thresreg.solver.designs.base import Design
from thresreg.solver.designs.gram import make_gram
from thresreg.solver.designs.sparse import make_sparse
from thresreg.solver.jit.compiled import compiled
from thresreg.solver.likelihood.columns import ColumnStore
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.penalties import PenaltyAtAlpha

LEAST_WEIGHT = 1e-8  # of a row, over the mean, so that separated rows leave the Hessian regular
LEAST_CURVATURE = 1e-12
BLOCK_ROWS = 1024
MAX_SPARSE_FACTOR = 150  # each Hessian needs a new factor; beyond, conjugate gradients are cheaper


@compiled
def _descend_from(
    state: State, level: PenaltyAtAlpha, columns: Ints, tolerance: float, max_sweeps: int
) -> None:
    """From coefficients that were written into the state, keeping what it can of the factor."""
    drop_zeros(state)
    refresh_residual(state)
    admit(state, level, columns, state.design.p)
    refresh_residual(state)
    descend(state, level, tolerance, max_sweeps)


class Quadratic:
    """`Z` has the standardised `columns`, one in each row."""

    def __init__(
        self,
        problem: LikelihoodProblem,
        store: ColumnStore,
        columns: Ints,
        weights: Floats,
        shrinkage: float,
    ) -> None:
        """`weights` are the rows' shares times their variances."""
        self.unit = max(float(weights.sum()), 1e-100)
        self.root_weights = np.sqrt(np.maximum(weights / self.unit, LEAST_WEIGHT * problem.shares))
        weighted_basis = problem.basis * self.root_weights
        # It makes the unpenalised columns orthonormal under the weights.
        self.whitener = np.linalg.inv(np.linalg.cholesky(weighted_basis @ weighted_basis.T))
        projector = self.whitener @ weighted_basis * self.root_weights

        self.is_sparse = problem.columns.is_sparse
        if self.is_sparse:
            self.columns, self.Z = columns, problem.columns.as_sparse(columns).T
        else:
            self.Z, self.columns = store.hold_only(columns), store.held
        self.loadings = np.ascontiguousarray((self.Z @ projector.T).T)
        self.design = self._sparse_design() if self.is_sparse else self._gram_design()
        part = replace(problem, design=self.design, x_center=np.zeros(len(columns)))
        self.state = empty_state(part, shrinkage)
        if self.is_sparse:
            self.state.room = min(self.state.room, MAX_SPARSE_FACTOR)
        self.positions = np.arange(len(columns))

    def _gram_design(self) -> Design:
        k, n = self.Z.shape
        self.matrix = np.zeros((k + 1, k + 1))
        self.hessian = self.matrix[:k, :k]
        self.hessian -= self.loadings.T @ self.loadings
        for start in range(0, n, BLOCK_ROWS):
            block = self.Z[:, start : start + BLOCK_ROWS] * self.root_weights[start:][:BLOCK_ROWS]
            self.hessian += block @ block.T
        design = make_gram(self.matrix)
        design.squares[:] = np.maximum(self.hessian.diagonal(), LEAST_CURVATURE)
        return design

    def _sparse_design(self) -> Design:
        weighted = self.Z.T.copy()
        weighted.data *= self.root_weights[weighted.indices]
        squares = np.ones(weighted.shape[0]) @ weighted.power(2) - np.sum(self.loadings**2, axis=0)
        design = make_sparse(weighted, self.loadings, np.zeros(weighted.shape[0]))
        design.squares[:] = np.maximum(squares, LEAST_CURVATURE)
        return design

    def expand_at(
        self, beta: Floats, residual: Floats, gradient: Floats, basis_gradient: Floats
    ) -> None:
        """Give the design the response at which its gradient at `beta` is the likelihood's."""
        self.beta = beta
        self.basis_step = self.whitener @ basis_gradient / self.unit
        if self.is_sparse:
            n, fitted = len(residual), self.root_weights * (beta @ self.Z)
            self.design.y[:n] = fitted + residual / self.unit / self.root_weights
            self.design.y[n:] = self.loadings @ beta + self.basis_step
        else:
            products = gradient / self.unit - self.basis_step @ self.loadings + self.hessian @ beta
            self.matrix[-1, :-1] = self.matrix[:-1, -1] = products

    def minimise(
        self, level: PenaltyAtAlpha, tolerance: float, max_sweeps: int
    ) -> tuple[Floats, Floats]:
        """The new coefficients, and the change in the unpenalised ones. `level` is over `unit`."""
        self.state.beta[:] = self.beta
        _descend_from(self.state, level, self.positions, tolerance / self.unit, max_sweeps)
        beta = self.state.beta.copy()
        return beta, (self.basis_step - self.loadings @ (beta - self.beta)) @ self.whitener
