"""Proximal Newton steps on a working set of columns, with one Hessian.

A step minimises the penalty plus the quadratic approximation of the loss. A concave penalty can
make that step jump to where the approximation is poor. If the true objective does not fall, the
penalty is replaced by its tangent, which lies above it, and that step is halved until it does.
"""

import math
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.state import total_penalty
from thresreg.solver.jit.compiled import compiled
from thresreg.solver.likelihood.columns import ColumnStore
from thresreg.solver.likelihood.iterates import Iterate, PathPoint, iterate_at
from thresreg.solver.likelihood.losses import LossAt
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.likelihood.quadratic import Quadratic, make_quadratic
from thresreg.solver.linalg import largest_entry
from thresreg.solver.penalties import PENALTIES, Penalty, PenaltyAtAlpha, penalty_slopes, set_alpha
from thresreg.solver.progress import check_in

SLOW = 0.5  # a step that leaves more than this share of that distance calls for a new Hessian
USUAL_STEPS = 2  # at one alpha, with a new Hessian
FORCING = 0.02  # a step's own problem is solved to this share of the distance
SHORT_MOVE = 0.05  # in eta. Over a shorter one the trapezoid rule gives the change in the loss.
STEP_LENGTHS = 0.5 ** np.arange(40)


def _change_in_loss(start: Iterate, end: Iterate) -> float:
    move = end.eta - start.eta
    if largest_entry(move, len(move)) < SHORT_MOVE:  # no digits cancel in the trapezoid rule
        return -float(start.loss.residual @ move + end.loss.residual @ move) / 2
    return end.loss.value - start.loss.value


@compiled
def _largest_excess(
    penalty: PenaltyAtAlpha, unit: float, beta: Floats, gradient: Floats, count: int
) -> float:
    """Of a gradient over what the penalty, which is in that unit, allows at its coefficient."""
    largest = 0.0
    for j in range(count):
        slope = penalty.slope(abs(beta[j]), penalty.alpha, penalty.a)
        slope *= unit * penalty.factor * penalty.factors[j]
        own = gradient[j] - unit * penalty.shrinkage * beta[j]
        excess = abs(own) - slope if beta[j] == 0 else abs(own - math.copysign(slope, beta[j]))
        largest = max(largest, excess)
    return largest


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
        tolerance: float,
    ) -> None:
        self.problem, self.penalty, self.tolerance, self.steps = problem, penalty, tolerance, 0
        self.quadratic = self._approximation(start.loss, store, columns)
        self.extra_steps = 0  # that a newer Hessian would have spared
        self._take_over(start, gradient=np.empty(0))

    def _approximation(self, at: LossAt, store: ColumnStore, columns: Ints) -> Quadratic:
        return make_quadratic(self.problem, at, store, columns, self.penalty)

    def add(self, columns: Ints) -> None:
        self.quadratic.add(columns)
        self._take_over(self.iterate, self.gradient)

    def _take_over(self, start: Iterate, gradient: Floats) -> None:
        """`gradient` is that of the first columns."""
        problem, quadratic, residual = self.problem, self.quadratic, start.loss.residual
        columns = quadratic.columns.copy()
        self.iterate = start._replace(
            columns=columns, beta=start.every_beta(problem.scaling.p)[columns]
        )
        others = quadratic.Z[len(gradient) :] if len(gradient) else quadratic.Z
        self.gradient = np.concatenate([gradient, others @ residual])
        self.basis_gradient = problem.basis @ residual
        self.scaled_penalty = self._scaled(self.penalty, self._factors())
        self.penalty_value = np.nan
        self._every = np.arange(len(columns))

    def _factors(self) -> Floats:
        return self.problem.scaling.factors[self.iterate.columns]

    @property
    def gradient_sizes(self) -> Floats:
        """What each column's threshold is compared with."""
        return np.abs(self.gradient)

    @property
    def is_stale(self) -> bool:
        return self.extra_steps > self.quadratic.cost

    def _scaled(self, penalty: Penalty, factors: Floats) -> PenaltyAtAlpha:
        """The penalty in the units of the quadratic approximation."""
        unit = self.quadratic.unit
        scaled = replace(penalty, shrinkage=penalty.shrinkage / unit, factor=penalty.factor / unit)
        for_kernels = scaled.for_kernels(factors)
        for_kernels.reach[:] = 0  # the columns' norms differ, so the descent may skip none
        return for_kernels

    def solve(self, alpha: float, max_steps: int, guess: PathPoint | None = None) -> Progress:
        set_alpha(self.scaled_penalty, alpha)
        distance, self.penalty_value = np.inf, self._penalty_of(self.iterate.beta)
        for step in range(max_steps):
            before, distance = distance, self._distance_from_optimality()
            # A concave penalty needs one step in any case, since a column may gain by a jump.
            if distance <= self.tolerance and (self.penalty.convex or step > 0):
                return Progress.CONVERGED
            if step >= USUAL_STEPS and distance > SLOW * before:
                return Progress.SLOW
            self.steps += 1
            self.extra_steps += step >= USUAL_STEPS
            accuracy = max(self.tolerance / 4, FORCING * distance)
            has_moved = guess is not None and not step and self._step_by(guess, accuracy, max_steps)
            if not (has_moved or self._step(accuracy, max_steps)):
                return Progress.CONVERGED if distance <= self.tolerance else Progress.STUCK
            check_in()
        return Progress.STUCK

    def _distance_from_optimality(self) -> float:
        """As it is for centred columns, whether or not X is sparse."""
        iterate, gradient, means = self.iterate, self.gradient, self.problem.columns.means
        if means is not None:
            gradient = gradient - means[iterate.columns] * iterate.loss.residual.sum()
        return max([self._excess(gradient), *map(abs, self.basis_gradient.tolist())])

    def _excess(self, gradient: Floats) -> float:
        unit, beta = self.quadratic.unit, self.iterate.beta
        return _largest_excess(self.scaled_penalty, unit, beta, gradient, len(beta))

    def _minimised(
        self, penalty: PenaltyAtAlpha, accuracy: float, max_sweeps: int
    ) -> tuple[Floats, Floats]:
        """The coefficients that the approximation leads to, and the unpenalised ones."""
        return self.quadratic.minimise(self.iterate.beta, penalty, accuracy, max_sweeps)

    def _step_by(self, guess: PathPoint, accuracy: float, max_sweeps: int) -> bool:
        """From the approximation at the guess, where an old Hessian has less far to reach."""
        quadratic, start, residual = self.quadratic, self.iterate, guess.residual
        gradient = guess.gradient[start.columns]
        if len(unknown := np.flatnonzero(np.isnan(gradient))):
            gradient[unknown] = quadratic.Z[unknown] @ residual
        gradients = gradient, self.problem.basis @ residual
        quadratic.expand_at(guess.beta[start.columns], guess.unpenalised, residual, *gradients)
        return self._try(*self._minimised(self.scaled_penalty, accuracy, max_sweeps))

    def _step(self, accuracy: float, max_sweeps: int) -> bool:
        """False if no step lowers the objective."""
        quadratic, start, penalty = self.quadratic, self.iterate, self.scaled_penalty
        gradients = self.gradient, self.basis_gradient
        quadratic.expand_at(start.beta, start.unpenalised, start.loss.residual, *gradients)
        beta, unpenalised = self._minimised(penalty, accuracy, max_sweeps)
        if self._try(beta, unpenalised):
            return True
        lengths = STEP_LENGTHS[1:]
        if not self.penalty.convex:
            beta, unpenalised = self._minimised(self._tangent(), accuracy, max_sweeps)
            lengths = STEP_LENGTHS
        return any(
            self._try(
                (1 - length) * start.beta + length * beta,
                (1 - length) * start.unpenalised + length * unpenalised,
            )
            for length in lengths
        )

    def _slopes(self) -> Floats:
        """The factors with which a Lasso at an alpha of 1 has the scaled penalty's slopes."""
        beta, slopes = self.iterate.beta, np.empty(len(self.iterate.beta))
        penalty_slopes(self.scaled_penalty, beta, len(beta), slopes)
        return slopes

    def _tangent(self) -> PenaltyAtAlpha:
        lasso = replace(PENALTIES["lasso"], shrinkage=self.penalty.shrinkage)
        tangent = self._scaled(lasso, self.quadratic.unit * self._slopes())
        set_alpha(tangent, 1.0)
        return tangent

    def _try(self, beta: Floats, unpenalised: Floats) -> bool:
        """Move there if the objective is no higher."""
        problem, start, quadratic = self.problem, self.iterate, self.quadratic
        trial = iterate_at(problem, start.columns, beta, unpenalised, quadratic.combine(beta))
        before, after = self.penalty_value, self._penalty_of(beta)
        rounding = 1e-14 * (before + problem.curvature + problem.mean_y)
        if not _change_in_loss(start, trial) + after - before <= rounding:
            return False
        self.iterate, self.penalty_value = trial, after
        self.gradient = quadratic.Z @ trial.loss.residual
        self.basis_gradient = problem.basis @ trial.loss.residual
        return True

    def _penalty_of(self, beta: Floats) -> float:
        return self.quadratic.unit * total_penalty(
            self.scaled_penalty, self._every, len(beta), beta
        )
