"""Upper bounds on the gradients of all the columns, by which a working set is chosen.

A dense X that is not tall has an 8-bit sketch, whose bounds are a little too high. That costs the
Lasso nothing. But a concave fit can jump where a column joins the working set, so its local minimum
depends on the bounds. It therefore gets the same ones on every layout of X: those that X would give
if it were dense, with its rows repeated in place of weights.
"""

from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.designs.dense import LEVELS, SUM_ERROR
from thresreg.solver.likelihood.columns import BLOCK_CELLS, MAX_DENSE_CELLS, SUMMED_ROWS
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.linalg import reciprocals


class Screen:
    """The bounds that come cheapest on this layout."""

    def __init__(self, problem: LikelihoodProblem) -> None:
        self.columns = problem.columns

    def bounds(self, residual: Floats, exact_above: Any) -> Floats:
        bounds = self.columns.product_bounds(residual)
        if self.columns.sketched is not None:
            self._make_exact(bounds, residual, exact_above)
        return bounds

    def _make_exact(self, bounds: Floats, residual: Floats, above: Any) -> None:
        large = np.flatnonzero(bounds > above)
        bounds[large] = np.abs(self.columns.products_of(large, residual))


class SinglesScreen(Screen):
    """From single precision, with the most that its rounding can hide."""

    def bounds(self, residual: Floats, exact_above: Any) -> Floats:
        columns = self.columns
        error = (min(columns.n, SUMMED_ROWS) + 8) * np.finfo(np.float32).epsneg
        return columns.rough_sizes(residual) + error * np.linalg.norm(
            residual / columns.root_shares
        )


class ExactScreen(Screen):
    def bounds(self, residual: Floats, exact_above: Any) -> Floats:
        return np.abs(self.columns.products(residual))


class SketchScreen(Screen):
    """The sketch of designs/dense.py, as it would be for `rows` plain rows."""

    def __init__(self, problem: LikelihoodProblem, rows: float) -> None:
        super().__init__(problem)
        n, p, basis, shares = self.columns.n, self.columns.p, problem.basis, problem.shares
        step = max(BLOCK_CELLS // n, 8)
        self.blocks = [slice(start, start + step) for start in range(0, p, step)]
        self.sketch = np.empty((p, n), np.int8)
        self.unit, self.slack = np.empty((2, p))
        for block in self.blocks:
            own = (
                self.columns.centred(np.arange(p)[block]) * self.columns.inverse_scale[block, None]
            )
            own -= own @ (basis * shares).T @ basis
            self.unit[block] = np.abs(own).max(axis=1) / LEVELS
            self.sketch[block] = np.rint(own * reciprocals(self.unit[block])[:, None])
            errors = own - self.sketch[block] * self.unit[block, None]
            self.slack[block] = np.sqrt(errors**2 @ shares) + (rows + 8) * SUM_ERROR
        self.slack[self.unit == 0] = 0

    def bounds(self, residual: Floats, exact_above: Any) -> Floats:
        products = np.concatenate([self.sketch[block] @ residual for block in self.blocks])
        norm = np.linalg.norm(residual / self.columns.root_shares)
        bounds = np.abs(products) * self.unit + self.slack * norm
        self._make_exact(bounds, residual, exact_above)
        return bounds


def make_screen(problem: LikelihoodProblem, takes_shortcuts: bool) -> Screen:
    columns, rows = problem.columns, problem.sketched_rows
    if takes_shortcuts and columns.uses_singles and not len(problem.keep):
        return SinglesScreen(problem)
    if takes_shortcuts or problem.is_plain:
        return Screen(problem)
    if not rows or (columns.is_sparse and columns.n * columns.p > MAX_DENSE_CELLS):
        return ExactScreen(problem)
    return SketchScreen(problem, rows)
