"""The Lasso, SICA, MCP and SCAD under a likelihood: from one alpha to the next.

Each fit is found on a working set of columns. The gradients of all the others are then checked, and
the working set is chosen anew if any of them should enter.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from thresreg.arrays import Bools, Floats
from thresreg.solver.likelihood.columns import ColumnStore
from thresreg.solver.likelihood.problem import LikelihoodFit, LikelihoodProblem
from thresreg.solver.likelihood.supports import SupportFitter
from thresreg.solver.likelihood.working_set import Iterate, Progress, WorkingSet, iterate_at
from thresreg.solver.penalties import Penalty

LIKELY = 0.95  # a column whose gradient is this share of its threshold is expected to enter
POSSIBLE = 0.85  # a new working set also takes those with this share, so that it lasts longer
LEAST_ENTRANTS = 64  # a new working set may add this many columns, or as many as are selected
EXTREME = 1e-6  # a row's variance, as a share of y's, that suggests separation
SATURATED = 1e-3  # of the empty model's deviance


class ProximalNewton:
    """Holds one fit, which `solve` moves to each alpha in turn."""

    def __init__(self, problem: LikelihoodProblem, penalty: Penalty, max_steps: int) -> None:
        self.problem, self.penalty, self.max_steps = problem, penalty, max_steps
        self.store = ColumnStore(problem.columns, problem.basis[:0])
        self.fitter = SupportFitter(problem, 0.0)
        # A column's threshold is at least this multiple of that of a column with the least factor.
        self.reach = problem.factors if penalty.convex else np.sqrt(problem.factors)
        empty = self.fitter.empty
        eta = problem.offset + empty.unpenalised @ problem.basis
        self.start_from(iterate_at(problem, empty.columns, empty.values, empty.unpenalised, eta))

    def start_from(self, iterate: Iterate) -> None:
        members = iterate.columns[iterate.beta != 0]
        self.working = WorkingSet(self.problem, self.penalty, self.store, members, iterate)
        self.gradient_bounds = self.problem.columns.product_bounds(iterate.residual)

    def solve(self, alpha: float) -> LikelihoodFit:
        steps, progress = 0, Progress.STUCK
        nearness = self._nearness(alpha)
        must_renew = self._any_outside(nearness > LIKELY)
        while steps < self.max_steps:
            if must_renew:
                self._renew_working_set(nearness)
            progress = self.working.solve(alpha, self.max_steps - steps)
            steps, self.working.steps = steps + self.working.steps, 0
            if progress is Progress.CONVERGED and self._any_outside(self.problem.scale > 0):
                residual = self.working.iterate.residual
                self.gradient_bounds = self.problem.columns.product_bounds(residual)
                nearness = self._nearness(alpha)
            must_renew = progress is Progress.SLOW or self._any_outside(nearness > 1)
            if progress is Progress.STUCK or not must_renew:
                break
        return self._fit(alpha, progress is Progress.CONVERGED and not must_renew, steps)

    def _nearness(self, alpha: float) -> Floats:
        """Each column's gradient over its threshold, as last seen."""
        penalty = replace(self.penalty, curvature=self.working.quadratic.unit)
        thresholds = self.reach * penalty.threshold(alpha) + self.working.tolerance
        return self.gradient_bounds / thresholds

    def _any_outside(self, marked: Bools) -> bool:
        return bool(marked.sum() > marked[self.working.iterate.columns].sum())

    def _renew_working_set(self, nearness: Floats) -> None:
        iterate = self.working.iterate
        members = iterate.columns[iterate.beta != 0]
        is_entrant = nearness > POSSIBLE
        is_entrant[members] = False
        entrants = np.flatnonzero(is_entrant)
        # The nearest come first. The others wait until these have been fitted.
        entrants = entrants[np.argsort(-nearness[entrants], kind="stable")]
        columns = np.sort(np.concatenate([members, entrants[: self._room_for_entrants(nearness)]]))
        del self.working  # frees its memory first
        self.working = WorkingSet(self.problem, self.penalty, self.store, columns, iterate)

    def _room_for_entrants(self, nearness: Floats) -> int:
        """Enough that some are new, if those that are near but unselected fill the working set."""
        iterate = self.working.iterate
        waiting = np.count_nonzero((iterate.beta == 0) & (nearness[iterate.columns] > 1))
        return max(LEAST_ENTRANTS, int(np.count_nonzero(iterate.beta))) + int(waiting)

    def _fit(self, alpha: float, converged: bool, steps: int) -> LikelihoodFit:
        iterate = self.working.iterate
        selected = iterate.beta != 0
        columns, values = iterate.columns[selected], iterate.beta[selected]
        loss = iterate.loss + self.penalty.shrinkage * values @ values / 2
        fit = LikelihoodFit(columns, values, iterate.unpenalised, loss)
        return fit._replace(unbounded=self._separates(fit, alpha), converged=converged, steps=steps)

    def _separates(self, fit: LikelihoodFit, alpha: float) -> bool:
        problem, empty = self.problem, self.fitter.empty
        if empty.unbounded:
            return True
        if problem.family.variance(self.working.iterate.mean).min() > EXTREME * problem.curvature:
            return False
        is_held_back = self.penalty.shrinkage > 0 or (self.penalty.convex and alpha > 0)
        if is_held_back and fit.loss > SATURATED * empty.loss:
            return False
        return self.fitter.fit(fit.columns, empty).unbounded


def proximal_fits(
    problem: LikelihoodProblem,
    penalty: Penalty,
    alphas: Floats,
    warm_starts: Floats,
    max_steps: int,
) -> Iterator[LikelihoodFit]:
    """Each of the decreasing alphas, from the fit at the nearest of the warm starts above it."""
    walk, aside, passed = ProximalNewton(problem, penalty, max_steps), None, 0
    for alpha in alphas.tolist():
        while passed < len(warm_starts) and warm_starts[passed] > alpha * (1 + 1e-9):
            walk.solve(float(warm_starts[passed]))
            passed += 1
        if passed < len(warm_starts) and warm_starts[passed] >= alpha * (1 - 1e-9):
            passed += 1
            yield walk.solve(alpha)
        else:
            aside = aside or ProximalNewton(problem, penalty, max_steps)
            aside.start_from(walk.working.iterate)
            yield aside.solve(alpha)
