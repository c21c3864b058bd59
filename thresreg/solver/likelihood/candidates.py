"""The columns that are worth trying in a model, and the starts that least squares suggests."""

import numpy as np

from thresreg.arrays import Ints
from thresreg.solver.least_squares.beam import beam_search
from thresreg.solver.least_squares.swap import BEAM_DEPTH, BEAM_WIDTH
from thresreg.solver.likelihood.neighbours import ColumnNeighbours
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.likelihood.supports import SupportFitter
from thresreg.solver.stepping.fits import Move, SupportFit
from thresreg.solver.stepping.stepwise import largest_positive

SHORTLIST = 16  # of the columns with the largest gradients, for which moves are scored
CORRELATED = 3  # for swaps, each member's most correlated columns are scored too


class ColumnSupports:
    """The `Supports` of a likelihood, whose members are single columns."""

    def __init__(self, problem: LikelihoodProblem, shrinkage: float, tol: float | None) -> None:
        self.problem, self.fitter = problem, SupportFitter(problem, shrinkage, tol)
        self.empty, self.costs = self.fitter.empty, problem.scaling.factors
        self._root_factors = np.sqrt(self.costs)
        self._correlated: dict[int, Ints] = {}
        self._from_beam: list[SupportFit] | None = None

    def neighbours(self, fit: SupportFit, for_swaps: bool) -> ColumnNeighbours:
        candidates = self._shortlist(fit)
        if for_swaps and len(candidates) + len(fit.columns) < self.problem.scaling.usable:
            others = [self._correlated_with(column) for column in fit.columns.tolist()]
            candidates = np.setdiff1d(np.concatenate([candidates, *others]), fit.columns)
        return self.fitter.neighbours(fit, candidates)

    def fit_after(self, near: ColumnNeighbours, move: Move, goal: float = np.inf) -> SupportFit:
        return self.fitter.fit_after(near, move, goal)

    def other_starts(self, largest: int, size: int | None) -> list[SupportFit]:
        """Least squares finds columns that hide each other."""
        if size is not None and size > BEAM_DEPTH:
            return []
        if self._from_beam is None:
            depth, plain = min(BEAM_DEPTH, largest), self.problem.least_squares.without_factors()
            supports = plain.accurately(lambda own: list(beam_search(own, BEAM_WIDTH, depth)))
            fits = [self.fitter.fit(support, self.empty) for support, _ in supports]
            self._from_beam = [fit for fit in fits if not fit.dependent]
        return [fit for fit in self._from_beam if size in (None, len(fit.columns))]

    def _shortlist(self, fit: SupportFit) -> Ints:
        are_few = self.problem.scaling.p <= 2 * SHORTLIST
        if are_few:
            scores = self.problem.scaling.scale.copy()
        else:
            scores = self.problem.columns.rough_sizes(self.fitter.residual(fit))
            scores /= self._root_factors
        scores[fit.columns] = 0
        return largest_positive(scores, 2 * SHORTLIST if are_few else SHORTLIST)

    def _correlated_with(self, column: int) -> Ints:
        """Their gradients are small while the column is in the model, yet they may replace it."""
        if column not in self._correlated:
            problem = self.problem
            (row,) = problem.store.load(np.array([column]))
            own = problem.beyond_basis(problem.store.matrix[row])
            products = problem.columns.rough_sizes(problem.shares * own)
            self._correlated[column] = largest_positive(products, CORRELATED + 1)
        return self._correlated[column]
