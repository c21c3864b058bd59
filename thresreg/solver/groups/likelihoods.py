"""The Lasso, SICA, MCP and SCAD for groups under a likelihood.

The steps and working sets are those of ../likelihood/. Here each column takes its group's gradient
norm and threshold for its own, and the block descent minimises the quadratic approximation.
"""

from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.groups.blocks import (
    Blocks,
    fill_thresholds,
    largest_excess,
    penalty_of_groups,
    slope_at,
)
from thresreg.solver.groups.descent import descend
from thresreg.solver.groups.problem import GroupedProblem
from thresreg.solver.groups.sweeps import make_sweeps
from thresreg.solver.groups.wide import WideQuadratic, is_wide
from thresreg.solver.likelihood.columns import MAX_DENSE_CELLS, ColumnStore
from thresreg.solver.likelihood.iterates import Iterate
from thresreg.solver.likelihood.losses import LossAt
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.likelihood.proximal import ProximalNewton
from thresreg.solver.likelihood.quadratic import Quadratic
from thresreg.solver.likelihood.working_set import WorkingSet
from thresreg.solver.options import PathOptions
from thresreg.solver.penalties import Penalty, PenaltyAtAlpha, set_alpha
from thresreg.solver.stepping.fits import SupportFit


class GroupWorkingSet(WorkingSet):
    """Its columns are whole groups. It points `blocks` at their places in the approximation."""

    def __init__(self, grouped: GroupedProblem, blocks: Blocks, *arguments: Any) -> None:
        self.grouped, self.blocks, self.groups = grouped, blocks, np.empty(0, np.int64)
        super().__init__(*arguments)

    def _approximation(self, at: LossAt, store: ColumnStore, columns: Ints) -> Quadratic:
        rows, is_sparse = len(at.weights), self.problem.columns.is_sparse
        if not is_wide(rows, len(columns)) or (is_sparse and rows * len(columns) > MAX_DENSE_CELLS):
            return super()._approximation(at, store, columns)
        store.hold_only(columns)
        return WideQuadratic(self.problem, at, store)

    def _take_over(self, start: Iterate, gradient: Floats) -> None:
        super()._take_over(start, gradient)
        bases, columns = self.grouped.bases, self.iterate.columns
        new = bases.holding(columns[len(gradient) :])
        places, order = bases.places_of(new), np.argsort(columns)
        self.blocks.columns[places] = order[columns[order].searchsorted(bases.columns[places])]
        bases.turn(self.blocks, new, self.quadratic.design)
        self.groups = np.union1d(self.groups, new)

    def _factors(self) -> Floats:
        return self.grouped.factors

    @property
    def gradient_sizes(self) -> Floats:
        bases, sizes = self.grouped.bases, np.empty(len(self.gradient))
        norms = self.blocks.gradient_norms(self.groups, self.gradient)
        sizes[self.blocks.columns[bases.places_of(self.groups)]] = norms.repeat(
            bases.sizes[self.groups]
        )
        return sizes

    def _excess(self, gradient: Floats) -> float:
        unit, groups, beta = self.quadratic.unit, self.groups, self.iterate.beta
        return unit * largest_excess(
            self.blocks, self.scaled_penalty, groups, len(groups), beta, gradient / unit
        )

    def _minimised(
        self, penalty: PenaltyAtAlpha, accuracy: float, max_sweeps: int
    ) -> tuple[Floats, Floats]:
        quadratic, beta = self.quadratic, self.quadratic.beta.copy()
        design, tolerance = quadratic.design, accuracy / quadratic.unit
        residual = design.y if isinstance(quadratic, WideQuadratic) else None
        sweeps = make_sweeps(design, 1.0, self.blocks, penalty, self.groups)
        descend(sweeps, self.grouped.bases, beta, tolerance, max_sweeps, residual)
        return beta, quadratic.unpenalised_at(beta)

    def _slopes(self) -> Floats:
        blocks, slopes = self.blocks, np.ones(len(self.blocks.ranks))
        norms = blocks.norms(self.groups, self.iterate.beta)
        for g, norm in zip(self.groups.tolist(), norms.tolist(), strict=True):
            slopes[g] = slope_at(blocks, self.scaled_penalty, g, norm)
        return slopes / np.sqrt(blocks.ranks)

    def _penalty_of(self, beta: Floats) -> float:
        total = penalty_of_groups(
            self.blocks, self.scaled_penalty, self.groups, len(self.groups), beta
        )
        return self.quadratic.unit * total


class LikelihoodDescent(ProximalNewton):
    def __init__(self, grouped: GroupedProblem, penalty: Penalty, options: PathOptions) -> None:
        assert isinstance(grouped.plain, LikelihoodProblem)
        self.grouped, self.bases = grouped, grouped.bases
        self.blocks, self.turned = self.bases.blocks(), self.bases.blocks_to_turn()
        super().__init__(grouped.plain, penalty, options)

    def _whole(self, columns: Ints) -> Ints:
        return self.bases.columns_of(self.bases.holding(columns))

    def _for_columns(self, for_groups: Floats, others: float) -> Floats:
        found = np.full(self.problem.scaling.p, others)
        found[self.bases.columns] = for_groups.repeat(self.bases.sizes)
        return found

    def _renew(self, columns: Ints, iterate: Iterate) -> None:
        arguments = self.problem, self.penalty, self.store, columns, iterate, self.tolerance
        self.working = GroupWorkingSet(self.grouped, self.turned, *arguments)

    def _measure_gradients(self, exact_above: Any) -> None:
        self.measured_at = residual = self.working.iterate.loss.residual
        norms = self.blocks.gradient_norms(
            self.bases.every, self.problem.columns.products(residual)
        )
        self.gradient_bounds = self._for_columns(norms, 0.0)

    def _thresholds(self, alpha: float) -> Floats:
        penalty, count = self.penalty.for_kernels(self.grouped.factors), len(self.bases.sizes)
        set_alpha(penalty, alpha)
        thresholds = np.empty(count)
        fill_thresholds(self.blocks, penalty, self.working.quadratic.unit, count, thresholds)
        return self._for_columns(thresholds + self.tolerance, np.inf)

    def _fit(self, alpha: float, converged: bool, steps: int) -> SupportFit:
        fit = super()._fit(alpha, converged, steps)
        return fit._replace(groups=self.bases.holding(fit.columns))
