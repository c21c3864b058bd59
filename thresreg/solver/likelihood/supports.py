"""Fits on given supports."""

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.likelihood.columns import ColumnStore
from thresreg.solver.likelihood.hessian import empty_hessian
from thresreg.solver.likelihood.neighbours import ColumnNeighbours
from thresreg.solver.likelihood.newton import (
    FLAT,
    Newton,
    evaluate,
    minimise,
    score_candidates,
    start_from_prediction,
)
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.linalg import aligned
from thresreg.solver.progress import check_in
from thresreg.solver.stepping.fits import Move, SupportFit

NO_COLUMNS = np.empty(0, np.int64)
TOLERANCE = 1e-10
NO_DIRECTION = 1e-12  # a smaller singular value is rounding


class SupportFitter:
    """At one shrinkage. `empty` is the fit with no penalised column.

    A `store` gives other columns in place of the problem's own.
    """

    def __init__(
        self,
        problem: LikelihoodProblem,
        shrinkage: float,
        tol: float | None = None,
        store: ColumnStore | None = None,
    ) -> None:
        self.problem, self.unpenalised = problem, len(problem.basis)
        self.store = store or problem.store
        tolerance = problem.tolerance(TOLERANCE if tol is None else tol)
        self.accuracy = min((tolerance / problem.curvature) ** 2, 10 * FLAT)
        self.newton = self._make_newton(shrinkage, room=self.unpenalised + 64)
        self._evaluated: SupportFit | None = None
        intercept = problem.level - problem.shares @ problem.offset
        guess = intercept * problem.basis @ problem.shares
        self.empty = self._minimise_from(SupportFit(NO_COLUMNS, np.empty(0), guess, np.nan))
        self._origin, self._eta_at_origin = self.empty, self.newton.eta.copy()  # of the last move
        self._evaluated = None  # its last step was not

    def _make_newton(self, shrinkage: float, room: int) -> Newton:
        problem, n = self.problem, len(self.problem.y)
        eta, residual, weights, move = aligned(4, n)
        coefficients, gradient, step, slopes = np.empty((4, room))
        return Newton(
            loss=problem.loss,
            n=n,
            offset=problem.offset,
            loss_scale=problem.curvature,
            accuracy=self.accuracy,
            matrix=self.store.matrix,
            listed=np.arange(room),
            unpenalised=self.unpenalised,
            shrinkage=shrinkage,
            coefficients=coefficients,
            eta=eta,
            residual=residual,
            weights=weights,
            mixing=np.empty(problem.loss.mixing_length),
            gradient=gradient,
            factor=np.zeros((room, room)),
            step=step,
            move=move,
            slopes=slopes,
            hessian=empty_hessian(residual, weights, room),
            contrasts=aligned(room, 1 if problem.loss.is_diagonal else n),
            in_order=np.arange(room),
        )

    def _list(self, columns: Ints) -> Newton:
        """After the unpenalised ones, with room for one more."""
        store, first = self.store, self.unpenalised
        rows = store.load(columns)
        if first + len(rows) >= len(self.newton.listed):
            self.newton = self._make_newton(self.newton.shrinkage, 2 * (first + len(rows)))
            self._evaluated = None
        if self.newton.matrix is not store.matrix:
            self.newton.matrix = store.matrix
        self.newton.listed[first : first + len(rows)] = rows
        return self.newton

    def _move_to(self, fit: SupportFit, candidates: Ints = NO_COLUMNS) -> Newton:
        """List the fit's columns and then the candidates, and evaluate the fit."""
        newton = self._list(np.concatenate([fit.columns, candidates]))
        if self._evaluated is not fit:
            self._set_coefficients(fit)
            evaluate(newton)
            self._evaluated = fit
        return newton

    def _set_coefficients(self, fit: SupportFit) -> None:
        first, count = self.unpenalised, self.unpenalised + len(fit.columns)
        self.newton.coefficients[:first] = fit.unpenalised
        self.newton.coefficients[first:count] = fit.values
        self.newton.count, self._evaluated = count, None

    def _minimise_from(self, start: SupportFit) -> SupportFit:
        self._move_to(start)
        return self._minimised(start.columns, np.inf)

    def _minimised(self, columns: Ints, goal: float) -> SupportFit:
        newton, first = self.newton, self.unpenalised
        minimise(newton, goal)
        check_in()
        found = newton.coefficients[: newton.count] + newton.step[: newton.count]
        outcome = newton.objective, newton.unbounded, newton.converged, newton.dependent
        self._evaluated = SupportFit(columns, found[first:], found[:first], *outcome)
        return self._evaluated

    def fit(self, columns: Ints, near: SupportFit) -> SupportFit:
        """The maximum likelihood on these columns, from the coefficients that `near` gives them."""
        if near.unbounded:  # its coefficients are far out, where the weights vanish
            near = self.empty
        values = (columns[:, None] == near.columns) @ near.values
        start = SupportFit(columns, values, near.unpenalised, np.nan)
        if not self._move_to(start).objective <= self.empty.loss:
            start = SupportFit(columns, np.zeros(len(columns)), self.empty.unpenalised, np.nan)
        fit = self._minimise_from(start)
        return fit._replace(unbounded=True) if self.empty.unbounded else fit

    def least_loss(self, columns: Ints) -> float:
        """For columns that are too nearly dependent to be fitted, from a basis of their span."""
        problem, root_shares = self.problem, self.problem.columns.root_shares
        rows = self.store.load(columns)
        both = np.vstack([problem.basis, self.store.matrix[rows]]) * root_shares
        _, singular, directions = np.linalg.svd(both, full_matrices=False)
        spanning = directions[singular > NO_DIRECTION * singular[0]] / root_shares
        newton = self._make_newton(0.0, len(spanning))
        newton.matrix, newton.count = np.ascontiguousarray(spanning), len(spanning)
        newton.coefficients[:] = (
            spanning * problem.shares @ (self.empty.unpenalised @ problem.basis)
        )
        evaluate(newton)
        minimise(newton, np.inf)
        return newton.objective if newton.converged else 0.0

    def residual(self, fit: SupportFit) -> Floats:
        """Its product with a column is minus the loss's gradient there."""
        return self._move_to(fit).residual

    def neighbours(self, fit: SupportFit, candidates: Ints) -> ColumnNeighbours:
        newton = self._move_to(fit, candidates)
        count, factor = newton.count, newton.factor
        scored = slice(count, count + len(candidates))
        score_candidates(newton, scored.stop)
        return ColumnNeighbours(
            fit,
            candidates,
            factor=factor[:count, :count].copy(),
            rows=factor[scored, :count].copy(),
            leftovers=factor.diagonal()[scored] ** 2,
            gradients=newton.gradient[scored].copy(),
        )

    def fit_after(self, near: ColumnNeighbours, move: Move, goal: float = np.inf) -> SupportFit:
        """`fit` on a neighbour, from the coefficients and the Hessian that are predicted for it.

        It is left unconverged once its loss is seen to stay above `goal`.
        """
        fit, columns, count = near.fit, near.support_after(move), len(near.factor)
        if self._origin is not fit:
            self._origin, self._eta_at_origin = fit, self._move_to(fit).eta.copy()
        newton = self._list(columns)
        self._set_coefficients(fit)
        newton.factor[:count, :count], gradient = near.factor, 0.0
        if move.into >= 0:
            newton.factor[count, :count] = near.rows[move.into]
            newton.factor[count, count] = np.sqrt(near.leftovers[move.into])
            newton.coefficients[count], newton.count = 0.0, count + 1
            gradient = near.gradients[move.into]
        if fit.unbounded or not np.isfinite(newton.factor.diagonal()[: newton.count]).all():
            return self.fit(columns, fit)
        out = self.unpenalised + move.out if move.out >= 0 else -1
        cost = start_from_prediction(newton, gradient, out, self._eta_at_origin)
        if not newton.objective <= fit.loss + 2 * cost:  # the approximation does not reach so far
            return self.fit(columns, fit)
        return self._minimised(columns, goal)
