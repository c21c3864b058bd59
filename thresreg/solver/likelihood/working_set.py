"""Proximal Newton steps on a working set of columns, with one Hessian.

A step minimises the penalty plus the quadratic approximation of the loss. A concave penalty can
make that step jump to where the approximation is poor. If the true objective does not fall, the
penalty is replaced by its tangent, which lies above it, and that step is halved until it does.
"""

from dataclasses import replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.state import total_penalty
from thresreg.solver.likelihood.columns import ColumnStore
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.likelihood.quadratic import make_quadratic
from thresreg.solver.penalties import PENALTIES, Penalty, PenaltyAtAlpha, penalty_slopes, set_alpha
from thresreg.solver.progress import check_in

TOLERANCE = 7e-7  # on each gradient's distance from optimality
SLOW = 0.5  # a step that leaves more than this share of that distance calls for a new Hessian
USUAL_STEPS = 2  # at one alpha, with a new Hessian
FORCING = 0.02  # a step's own problem is solved to this share of the distance
SHORT_MOVE = 0.05  # in eta. Over a shorter one the trapezoid rule gives the change in the loss.
STEP_LENGTHS = 0.5 ** np.arange(40)


class Iterate(NamedTuple):
    """Coefficients, and what follows from them in each row."""

    columns: Ints
    beta: Floats
    unpenalised: Floats
    eta: Floats
    mean: Floats
    residual: Floats  # shares * (y - mean)


def iterate_at(
    problem: LikelihoodProblem, columns: Ints, beta: Floats, unpenalised: Floats, combined: Any
) -> Iterate:
    """`combined` is the penalised columns' part of the linear predictor."""
    eta = problem.offset + np.dot(unpenalised, problem.basis) + combined
    mean = problem.family.mean(eta)
    return Iterate(columns, beta, unpenalised, eta, mean, problem.shares * (problem.y - mean))


def _change_in_loss(problem: LikelihoodProblem, start: Iterate, end: Iterate) -> float:
    move = end.eta - start.eta
    if max(move.max(), -move.min()) < SHORT_MOVE:  # cheaper, and no digits cancel
        return -float(start.residual @ move + end.residual @ move) / 2
    return problem.loss.at(end.eta).value - problem.loss.at(start.eta).value


class Progress(Enum):
    CONVERGED = auto()
    SLOW = auto()
    STUCK = auto()


class WorkingSet:
    """`columns` must include those that `start` has selected."""

    def __init__(
        self,
        problem: LikelihoodProblem,
        penalty: Penalty,
        store: ColumnStore,
        columns: Ints,
        start: Iterate,
    ) -> None:
        self.problem, self.penalty, self.steps = problem, penalty, 0
        self.tolerance = TOLERANCE * min(2 * problem.curvature**0.5, 1) + 1e-13 * problem.mean_y
        weights = problem.shares * problem.family.variance(start.mean)
        self.quadratic = make_quadratic(problem, weights, store, columns, penalty.shrinkage)
        self.extra_steps = 0  # that a newer Hessian would have spared
        self._take_over(start)

    def add(self, columns: Ints) -> None:
        self.quadratic.add(columns)
        self._take_over(self.iterate)

    def _take_over(self, start: Iterate) -> None:
        columns, beta = self.quadratic.columns.copy(), np.zeros(self.problem.scaling.p)
        beta[start.columns] = start.beta
        self._move_to(start._replace(columns=columns, beta=beta[columns]))
        self.scaled_penalty = self._scaled(self.penalty, self.problem.scaling.factors[columns])

    @property
    def is_stale(self) -> bool:
        return self.extra_steps > self.quadratic.cost

    def _move_to(self, iterate: Iterate) -> None:
        self.iterate, self.gradient = iterate, self.quadratic.Z @ iterate.residual
        self.basis_gradient = self.problem.basis @ iterate.residual

    def _scaled(self, penalty: Penalty, factors: Floats) -> PenaltyAtAlpha:
        """The penalty in the units of the quadratic approximation."""
        unit = self.quadratic.unit
        scaled = replace(penalty, shrinkage=penalty.shrinkage / unit, factor=penalty.factor / unit)
        for_kernels = scaled.for_kernels(factors)
        for_kernels.reach[:] = 0  # the columns' norms differ, so the descent may skip none
        return for_kernels

    def solve(self, alpha: float, max_steps: int) -> Progress:
        set_alpha(self.scaled_penalty, alpha)
        distance, slopes = np.inf, np.empty(len(self.gradient))
        for step in range(max_steps):
            penalty_slopes(self.scaled_penalty, self.iterate.beta, len(slopes), slopes)
            slopes *= self.quadratic.unit
            before, distance = distance, self._distance_from_optimality(slopes)
            # A concave penalty needs one step in any case, since a column may gain by a jump.
            if distance <= self.tolerance and (self.penalty.convex or step > 0):
                return Progress.CONVERGED
            if step >= USUAL_STEPS and distance > SLOW * before:
                return Progress.SLOW
            self.steps += 1
            self.extra_steps += step >= USUAL_STEPS
            if not self._step(slopes, max(self.tolerance / 4, FORCING * distance), max_steps):
                return Progress.CONVERGED if distance <= self.tolerance else Progress.STUCK
            check_in()
        return Progress.STUCK

    def _distance_from_optimality(self, slopes: Floats) -> float:
        beta = self.iterate.beta
        excess = np.abs(self.gradient - self.penalty.shrinkage * beta - np.sign(beta) * slopes)
        excess = np.where(beta == 0, excess - slopes, excess)
        return max(excess.max(initial=0), np.abs(self.basis_gradient).max(initial=0))

    def _step(self, slopes: Floats, accuracy: float, max_sweeps: int) -> bool:
        """False if no step lowers the objective."""
        quadratic, start = self.quadratic, self.iterate
        quadratic.expand_at(start.beta, start.residual, self.gradient, self.basis_gradient)
        beta, change = quadratic.minimise(self.scaled_penalty, accuracy, max_sweeps)
        if not self.penalty.convex:
            if self._try(beta, change):
                return True
            tangent = self._scaled(
                replace(PENALTIES["lasso"], shrinkage=self.penalty.shrinkage), slopes.copy()
            )
            set_alpha(tangent, 1.0)
            beta, change = quadratic.minimise(tangent, accuracy, max_sweeps)
        return any(
            self._try((1 - length) * start.beta + length * beta, length * change)
            for length in STEP_LENGTHS
        )

    def _try(self, beta: Floats, change: Floats) -> bool:
        problem, start = self.problem, self.iterate
        combined = self.quadratic.combine(beta)
        trial = iterate_at(problem, start.columns, beta, start.unpenalised + change, combined)
        before, after = self._penalty_of(start.beta), self._penalty_of(beta)
        rounding = 1e-14 * (before + problem.curvature + problem.mean_y)
        if is_lower := _change_in_loss(problem, start, trial) + after - before <= rounding:
            self._move_to(trial)
        return is_lower

    def _penalty_of(self, beta: Floats) -> float:
        k = len(beta)
        return self.quadratic.unit * total_penalty(self.scaled_penalty, np.arange(k), k, beta)
