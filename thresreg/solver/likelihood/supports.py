"""Fits on given supports, and what the quadratic approximation at a fit says of its neighbours."""

from typing import NamedTuple

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.likelihood.newton import Newton, evaluate, minimise, score_candidates
from thresreg.solver.likelihood.problem import LikelihoodFit, LikelihoodProblem
from thresreg.solver.progress import check_in

NO_COLUMNS = np.empty(0, np.int64)
NO_DIRECTION = 1e-12  # a smaller singular value is rounding


class Changes(NamedTuple):
    """Predicted changes in the loss: score statistics for adding, and Wald's for dropping."""

    add: Floats  # for each candidate
    drop: Floats  # for each member
    swap: Floats  # members × candidates


class SupportFitter:
    """At one shrinkage. `empty` is the fit with no penalised column."""

    def __init__(self, problem: LikelihoodProblem, shrinkage: float) -> None:
        self.problem, self.unpenalised = problem, len(problem.basis)
        self.newton = self._make_newton(shrinkage, room=self.unpenalised + 64)
        self._evaluated: LikelihoodFit | None = None
        intercept = problem.family.link(problem.mean_y) - problem.shares @ problem.offset
        guess = intercept * problem.basis @ problem.shares
        self.empty = self._minimise_from(LikelihoodFit(NO_COLUMNS, np.empty(0), guess, np.nan))

    def _make_newton(self, shrinkage: float, room: int) -> Newton:
        problem = self.problem
        eta, residual, weights, move, weighted = np.empty((5, len(problem.y)))
        coefficients, gradient, step, slopes = np.empty((4, room))
        return Newton(
            deviance=problem.family.deviance,
            mean=problem.family.mean,
            variance=problem.family.variance,
            n=len(problem.y),
            y=problem.y,
            shares=problem.shares,
            offset=problem.offset,
            loss_scale=problem.curvature,
            matrix=problem.store.matrix,
            listed=np.arange(room),
            unpenalised=self.unpenalised,
            shrinkage=shrinkage,
            coefficients=coefficients,
            eta=eta,
            residual=residual,
            weights=weights,
            gradient=gradient,
            factor=np.empty((room, room)),
            step=step,
            move=move,
            slopes=slopes,
            weighted=weighted,
        )

    def _move_to(self, fit: LikelihoodFit, candidates: Ints = NO_COLUMNS) -> Newton:
        """List the fit's columns and then the candidates, and evaluate the fit."""
        store, first = self.problem.store, self.unpenalised
        rows = store.load(np.concatenate([fit.columns, candidates]))
        if first + len(rows) > len(self.newton.listed):
            self.newton = self._make_newton(self.newton.shrinkage, 2 * (first + len(rows)))
            self._evaluated = None
        newton, count = self.newton, first + len(fit.columns)
        if newton.matrix is not store.matrix:
            newton.matrix = store.matrix
        newton.listed[first : first + len(rows)] = rows
        if self._evaluated is not fit:
            newton.coefficients[:first] = fit.unpenalised
            newton.coefficients[first:count] = fit.values
            newton.count, self._evaluated = count, fit
            evaluate(newton)
        return newton

    def _minimise_from(self, start: LikelihoodFit) -> LikelihoodFit:
        newton, first = self._move_to(start), self.unpenalised
        minimise(newton)
        check_in()
        found = newton.coefficients[: newton.count].copy()
        outcome = newton.loss, newton.unbounded, newton.converged, newton.dependent
        self._evaluated = LikelihoodFit(start.columns, found[first:], found[:first], *outcome)
        return self._evaluated

    def fit(self, columns: Ints, near: LikelihoodFit) -> LikelihoodFit:
        """The maximum likelihood on these columns, from the coefficients that `near` gives them."""
        if near.unbounded:  # its coefficients are far out, where the weights vanish
            near = self.empty
        values = (columns[:, None] == near.columns) @ near.values
        start = LikelihoodFit(columns, values, near.unpenalised, np.nan)
        if not self._move_to(start).loss <= self.empty.loss:
            start = LikelihoodFit(columns, np.zeros(len(columns)), self.empty.unpenalised, np.nan)
        fit = self._minimise_from(start)
        return fit._replace(unbounded=True) if self.empty.unbounded else fit

    def least_loss(self, columns: Ints) -> float:
        """For columns that are too nearly dependent to be fitted, from a basis of their span."""
        problem, root_shares = self.problem, self.problem.columns.root_shares
        rows = problem.store.load(columns)
        both = np.vstack([problem.basis, problem.store.matrix[rows]]) * root_shares
        _, singular, directions = np.linalg.svd(both, full_matrices=False)
        spanning = directions[singular > NO_DIRECTION * singular[0]] / root_shares
        newton = self._make_newton(0.0, len(spanning))
        newton.matrix, newton.count = np.ascontiguousarray(spanning), len(spanning)
        newton.coefficients[:] = (
            spanning * problem.shares @ (self.empty.unpenalised @ problem.basis)
        )
        evaluate(newton)
        minimise(newton)
        return newton.loss if newton.converged else 0.0

    def residual(self, fit: LikelihoodFit) -> Floats:
        """Its product with a column is minus the loss's gradient there."""
        return self._move_to(fit).residual

    def gains(self, fit: LikelihoodFit, candidates: Ints) -> Floats:
        """What adding each candidate would take off the loss: half its score statistic."""
        newton = self._move_to(fit, candidates)
        scored = slice(newton.count, newton.count + len(candidates))
        score_candidates(newton, scored.stop)
        return newton.gradient[scored] ** 2 / newton.step[scored] / 2

    def changes(self, fit: LikelihoodFit, candidates: Ints) -> Changes:
        """As in least_squares/tableau.py, with the Hessian for the Gram matrix."""
        gains = self.gains(fit, candidates)
        newton, first, count = self.newton, self.unpenalised, self.newton.count
        scored = slice(count, count + len(candidates))
        inverse_factor = np.linalg.inv(np.tril(newton.factor[:count, :count]))[:, first:]
        regressions = inverse_factor.T @ newton.factor[scored, :count].T
        own_curvatures = 1 / np.maximum(np.sum(inverse_factor**2, axis=0), 1e-100)
        drop = own_curvatures * fit.values**2 / 2
        gradients = newton.gradient[scored] + (own_curvatures * fit.values)[:, None] * regressions
        leftovers = newton.step[scored] + own_curvatures[:, None] * regressions**2
        return Changes(-gains, drop, drop[:, None] - gradients**2 / leftovers / 2)
