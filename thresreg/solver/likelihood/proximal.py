"""The Lasso, SICA, MCP and SCAD under a likelihood: from one alpha to the next.

Each fit is found on a working set of columns. The gradients of all the others are then checked, and
the working set is chosen anew if any of them should enter.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.likelihood.columns import ColumnStore
from thresreg.solver.likelihood.iterates import (
    Iterate,
    PathPoint,
    extrapolated,
    iterate_at,
    path_point,
)
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.likelihood.screening import Screen, make_screen
from thresreg.solver.likelihood.supports import SupportFitter
from thresreg.solver.likelihood.working_set import Progress, WorkingSet
from thresreg.solver.options import PathOptions
from thresreg.solver.penalties import Penalty
from thresreg.solver.stepping.fits import SupportFit
from thresreg.solver.stepping.search import SATURATED

TOLERANCE = 7e-7  # on each gradient's distance from optimality
LIKELY = 0.95  # a column whose gradient is this share of its threshold joins the working set
LEAST_ENTRANTS = 64  # this many may join at once, or as many as are selected
SPARE_SHARE = 8  # the Lasso takes in one column for so many members, as each new batch costs a pass


class ProximalNewton:
    """The `Descent` of a likelihood."""

    def __init__(self, problem: LikelihoodProblem, penalty: Penalty, options: PathOptions) -> None:
        self.problem, self.penalty, self.max_steps = problem, penalty, options.max_iter
        self.tolerance = problem.tolerance(options.tol or TOLERANCE)
        self.store = ColumnStore(problem.columns, problem.basis[:0])
        self.fitter = SupportFitter(problem, 0.0)
        # A column's threshold is at least this multiple of that of a column with the least factor.
        self.reach = problem.scaling.factors if penalty.convex else np.sqrt(problem.scaling.factors)
        empty = self.fitter.empty
        self._move_to(iterate_at(problem, empty.columns, empty.values, empty.unpenalised, 0.0))

    @cached_property
    def screen(self) -> Screen:
        return make_screen(self.problem, self.penalty.takes_shortcuts)

    def start_from(self, fit: SupportFit) -> None:
        combined = self.problem.combined(fit)
        self._move_to(iterate_at(self.problem, fit.columns, fit.values, fit.unpenalised, combined))

    def start_beside(self, other: Self) -> None:
        self._move_to(other.working.iterate)

    def _move_to(self, iterate: Iterate) -> None:
        self._renew(self._whole(iterate.columns[iterate.beta != 0]), iterate)
        self._measure_gradients(np.inf)
        self.last_fits: list[PathPoint] = []

    def _whole(self, columns: Ints) -> Ints:
        """With any columns that must be in the working set together with these."""
        return columns

    def _renew(self, columns: Ints, iterate: Iterate) -> None:
        self.working = WorkingSet(
            self.problem, self.penalty, self.store, columns, iterate, self.tolerance
        )

    def _measure_gradients(self, exact_above: Any) -> None:
        self.measured_at = self.working.iterate.loss.residual
        self.gradient_bounds = self.screen.bounds(self.measured_at, exact_above)

    def solve(self, alpha: float) -> SupportFit:
        steps, progress = 0, Progress.CONVERGED
        guess = extrapolated(self.last_fits, alpha)
        while steps < self.max_steps:
            must_renew = progress is Progress.SLOW or self.working.is_stale
            self._choose_working_set(self.gradient_bounds / self._thresholds(alpha), must_renew)
            progress = self.working.solve(alpha, self.max_steps - steps, None if steps else guess)
            steps, self.working.steps = steps + self.working.steps, 0
            if progress is Progress.STUCK:
                break
            if progress is Progress.CONVERGED and self._others_stay_out(alpha):
                if self.penalty.takes_shortcuts:
                    working, p = self.working, self.problem.scaling.p
                    point = path_point(alpha, working.iterate, working.gradient, p)
                    self.last_fits = [*self.last_fits[-2:], point]
                return self._fit(alpha, True, steps)
        return self._fit(alpha, False, steps)

    def _thresholds(self, alpha: float) -> Floats:
        penalty = replace(self.penalty, curvature=self.working.quadratic.unit)
        return self.reach * penalty.threshold(alpha) + self.tolerance

    def _others_stay_out(self, alpha: float) -> bool:
        """No gradient has moved by more than the residual has, which may spare a pass over X."""
        iterate, thresholds = self.working.iterate, self._thresholds(alpha)
        thresholds[iterate.columns] = np.inf
        moved = (iterate.loss.residual - self.measured_at) / self.problem.columns.root_shares
        if (self.gradient_bounds + np.sqrt(moved @ moved) <= thresholds).all():
            return True
        self._measure_gradients(LIKELY**2 * thresholds)  # those that may join at the next alpha
        self.gradient_bounds[iterate.columns] = self.working.gradient_sizes
        return bool((self.gradient_bounds <= thresholds).all())

    def _choose_working_set(self, nearness: Floats, must_renew: bool) -> None:
        """`nearness` is each column's gradient, as last measured, over its threshold."""
        iterate = self.working.iterate
        members, idle = iterate.columns[iterate.beta != 0], iterate.columns[iterate.beta == 0]
        idle, nearness[iterate.columns] = idle[nearness[idle] > LIKELY], 0
        entrants = np.flatnonzero(nearness > LIKELY)
        if not must_renew and nearness[entrants].max(initial=0) <= 1:
            return
        if self.penalty.takes_shortcuts and len(entrants) < (wanted := len(members) // SPARE_SHARE):
            entrants = np.argpartition(nearness, -wanted)[-wanted:]
            entrants = entrants[nearness[entrants] > 0]
        nearest_first = entrants[np.argsort(-nearness[entrants], kind="stable")]
        entrants = self._whole(np.sort(nearest_first[: max(LEAST_ENTRANTS, len(members))]))
        if not must_renew and len(entrants) <= self.working.quadratic.spare:
            self.working.add(entrants)
            return
        del self.working  # frees its memory first
        self._renew(self._whole(np.sort(np.concatenate([members, idle, entrants]))), iterate)

    def _fit(self, alpha: float, converged: bool, steps: int) -> SupportFit:
        iterate = self.working.iterate
        selected = iterate.beta != 0
        fit = SupportFit(
            iterate.columns[selected],
            iterate.beta[selected],
            iterate.unpenalised,
            iterate.loss.value,
            converged=converged,
            steps=steps,
        )
        is_suspect = self.problem.loss.may_separate(
            iterate.eta, iterate.loss, self.problem.curvature
        )
        if not (is_suspect or self.fitter.empty.unbounded):
            return fit
        return fit._replace(unbounded=self._separates(fit, alpha))

    def _separates(self, fit: SupportFit, alpha: float) -> bool:
        empty = self.fitter.empty
        if empty.unbounded:
            return True
        is_held_back = self.penalty.shrinkage > 0 or (self.penalty.convex and alpha > 0)
        if is_held_back and fit.loss > SATURATED * empty.loss:
            return False
        return self.fitter.fit(fit.columns, empty).unbounded
