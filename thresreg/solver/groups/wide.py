"""The quadratic approximation of a likelihood, where the working set is large beside the rows.

Selected groups can have several times as many columns as there are rows. Their Hessian would then
cost more to form, and to sweep over, than their weighted columns.
"""

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.designs.dense import COPIED_CELLS
from thresreg.solver.designs.rounded import Rounded, make_rounded
from thresreg.solver.likelihood.columns import ColumnStore
from thresreg.solver.likelihood.losses import LossAt
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.likelihood.quadratic import StoredQuadratic

LEAST_SHARE, LEAST_COLUMNS = 0.5, 100


def is_wide(rows: int, columns: int) -> bool:
    return columns >= max(LEAST_SHARE * rows, LEAST_COLUMNS)


class WideQuadratic(StoredQuadratic):
    """Its design's residual is 0 at the point of expansion, and the tilt is the gradient there."""

    design: Rounded
    cost = 2.0

    def __init__(self, problem: LikelihoodProblem, at: LossAt, store: ColumnStore) -> None:
        """On the columns that the store holds."""
        super().__init__(problem, at, store)
        capacity = min(2 * len(store.held), problem.scaling.p)
        self.design = make_rounded(capacity, np.zeros(len(at.weights)), 1.0)
        self._loadings = np.empty((len(self.projector), capacity))
        self._fill_from(0)

    def _fill_from(self, first: int) -> None:
        self.columns, k = self.store.held, len(self.store.held)
        self.Z, self.loadings = self.store.matrix[:k], self._loadings[:, :k]
        basis = self.projector / self.root_weights
        step = max(COPIED_CELLS // len(self.root_weights), 8)
        for start in range(first, k, step):
            some = slice(start, min(start + step, k))
            weighted = self.loss.contrasts(self.at, self.Z[some]) * self.root_weights
            self.loadings[:, some] = basis @ weighted.T
            weighted -= np.dot(self.loadings[:, some].T, basis)
            self.design.rows[some] = weighted
        self.spare = self.design.p - k

    def _set_response(self, residual: Floats, gradient: Floats) -> None:
        self.design.tilt[: len(gradient)] = gradient / self.unit - self.basis_step @ self.loadings
