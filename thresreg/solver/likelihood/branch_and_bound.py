"""Proofs of the best subsets under a likelihood, at all prices or all sizes at once.

A node is a support whose first columns are fixed. It stands for every subset that has those, and
none of them has a lower loss than the whole support. Its i-th child drops the i-th free column and
fixes the free ones before it. A goal is a range of sizes and a price, as for least squares.

A support that cannot be fitted is never chosen. If it may be better, the chosen one keeps a gap.
"""

import time
from typing import NamedTuple

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.likelihood.candidates import ColumnSupports
from thresreg.solver.likelihood.supports import NO_COLUMNS
from thresreg.solver.stepping.fits import SupportFit
from thresreg.solver.stepping.stepwise import Stepwise


class _Node(NamedTuple):
    columns: Ints
    fixed: int
    parent: SupportFit  # its loss bounds the node's, before the node is fitted


class _Search:
    def __init__(
        self, stepwise: Stepwise, fits: list[SupportFit], prices: Floats, by_size: bool
    ) -> None:
        assert isinstance(stepwise.supports, ColumnSupports)
        self.stepwise = stepwise
        self.fitter, self.factors = stepwise.supports.fitter, stepwise.costs
        self.fits, self.prices = list(fits), prices
        self.best = np.array(list(map(stepwise.objective, fits, prices)))
        self.best_unfitted = np.full(len(fits), np.inf)
        sizes = np.array([len(fit.columns) for fit in fits])
        self.smallest = sizes if by_size else np.zeros_like(sizes)
        self.largest = sizes if by_size else np.full_like(sizes, stepwise.problem.scaling.usable)

    def bounds(self, node: _Node, loss: float) -> Floats:
        """For each goal, the least objective that the node's subsets could have."""
        in_range = (self.smallest <= len(node.columns)) & (self.largest >= node.fixed)
        cost = self.factors[node.columns[: node.fixed]].sum()
        return np.where(in_range, loss + self.prices * cost, np.inf)

    def _improves(self, objectives: Floats) -> Bools:
        return objectives < self.best - self.stepwise.least_gain

    def visit(self, node: _Node) -> list[_Node]:
        """Fit the node unless its parent's loss rules it out, and return its children."""
        if not self._improves(self.bounds(node, node.parent.loss)).any():
            return []
        fitter = self.fitter
        fit = fitter.fit(node.columns, node.parent)
        if fit.converged and not fit.dependent:
            self._offer(fit)
        else:
            fit = fit._replace(loss=fitter.least_loss(node.columns))
            self.best_unfitted = np.minimum(self.best_unfitted, self._objectives(fit))
        if not self._improves(self.bounds(node, fit.loss)).any():
            return []
        # The dearest columns are fixed first, so the largest subtrees lack one and are cut off.
        costs = fitter.neighbours(fit, NO_COLUMNS).changes.drop[node.fixed :]
        columns = node.columns.copy()
        columns[node.fixed :] = columns[node.fixed :][np.argsort(-costs, kind="stable")]
        free = range(node.fixed, min(len(columns), self.largest.max() + 1))
        return [_Node(np.concatenate([columns[:i], columns[i + 1 :]]), i, fit) for i in free]

    def _objectives(self, fit: SupportFit) -> Floats:
        return self.bounds(_Node(fit.columns, len(fit.columns), fit), fit.loss)

    def _offer(self, fit: SupportFit) -> None:
        objectives = self._objectives(fit)
        for goal in np.flatnonzero(self._improves(objectives)):
            self.best[goal], self.fits[goal] = objectives[goal], fit


def prove(
    stepwise: Stepwise, fits: list[SupportFit], prices: Floats, by_size: bool, time_limit: float
) -> list[SupportFit]:
    """Improve on the fits until each is proved optimal or the time is up, and give each its gap."""
    search = _Search(stepwise, fits, prices, by_size)
    above_root = stepwise.supports.empty._replace(loss=0.0)
    waiting = search.visit(_Node(np.flatnonzero(stepwise.problem.scaling.scale), 0, above_root))
    deadline = time.monotonic() + time_limit
    while waiting and time.monotonic() < deadline:
        waiting += search.visit(waiting.pop())
    unexplored = (search.bounds(node, node.parent.loss) for node in waiting)
    lowest = np.min([search.best, search.best_unfitted, *unexplored], axis=0)
    gaps = np.where(search.best - lowest > stepwise.least_gain, search.best - lowest, 0.0)
    return [
        fit._replace(gap=gap, timed_out=bool(waiting))
        for fit, gap in zip(search.fits, gaps, strict=True)
    ]
