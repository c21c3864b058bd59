"""Fits on given groups, for Hard and L0. Their columns are directions, and their values are θ."""

from itertools import pairwise

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.groups.moves import GroupNeighbours, inverse_factor
from thresreg.solver.groups.problem import DirectionRows, GroupedProblem
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.likelihood.supports import NO_COLUMNS, SupportFitter
from thresreg.solver.progress import check_in
from thresreg.solver.stepping.fits import Move, SupportFit
from thresreg.solver.stepping.stepwise import largest_positive

SHORTLIST = 8  # of the groups with the largest gradients, for which moves are scored
CORRELATED = 1  # for swaps, so many of the groups most like each member are scored too
DIRECTIONS = 250  # a list of candidates ends with the group that brings it to so many
REFINEMENTS = 3  # each takes off most of what steadying the factor did to a fit


class GroupSupports:
    """The `Supports` whose members are groups. A subclass knows the family."""

    empty: SupportFit

    def __init__(self, problem: GroupedProblem, shrinkage: float) -> None:
        self.problem, self.bases, self.shrinkage = problem, problem.bases, shrinkage
        self.costs, self._blocks = problem.factors * self.bases.ranks, self.bases.blocks()
        self._squares: dict[bytes, Floats] = {}
        self._correlated: dict[int, Ints] = {}

    def fit_after(self, near: GroupNeighbours, move: Move, goal: float = np.inf) -> SupportFit:
        raise NotImplementedError

    def gradient(self, fit: SupportFit) -> Floats:
        """Of minus the loss, in the coefficient of every column."""
        raise NotImplementedError

    def _products_with(self, group: int, theta: Floats) -> Floats:
        """Of every column, with one group's part of the linear predictor."""
        raise NotImplementedError

    def _derivatives(self, fit: SupportFit, candidates: Ints) -> tuple[Floats, Floats]:
        """The loss's Hessian and minus its gradient, as `GroupNeighbours` orders them."""
        raise NotImplementedError

    def gradient_norms(self, fit: SupportFit) -> Floats:
        return self._blocks.gradient_norms(self.bases.every, self.gradient(fit))

    def other_starts(self, largest: int, size: int | None) -> list[SupportFit]:
        return []

    def neighbours(self, fit: SupportFit, for_swaps: bool) -> GroupNeighbours:
        candidates, ranks = self._candidates(fit, for_swaps), self.bases.ranks
        hessian, gradient = self._derivatives(fit, candidates)
        first = len(fit.unpenalised)
        np.einsum("ii->i", hessian)[first:] += self.shrinkage
        gradient[first : first + len(fit.values)] -= self.shrinkage * fit.values
        check_in()
        unit = self.problem.curvature + self.shrinkage
        return GroupNeighbours(
            fit, candidates, ranks[fit.members], ranks[candidates], hessian, gradient, unit
        )

    def _candidates(self, fit: SupportFit, for_swaps: bool) -> Ints:
        if self.bases.ranks.sum() - len(fit.values) <= DIRECTIONS:
            return np.delete(self.bases.every, fit.members)
        key = fit.members.tobytes()  # swaps mostly start from a fit of forward selection
        squares = self._squares.pop(key, None)
        squares = self.gradient_norms(fit) ** 2 if squares is None else squares
        if not for_swaps:
            self._squares[key] = squares
        squares[fit.members] = 0
        found = [self._best(squares / self.costs, SHORTLIST)]
        if for_swaps:  # at a given size, the cost does not count
            found.append(self._best(squares, SHORTLIST))
            ends = self.bases.ranks[fit.members].cumsum().tolist()
            thetas = (fit.values[start:end] for start, end in pairwise([0, *ends]))
            found += map(self._correlated_with, fit.members.tolist(), thetas)
        is_candidate = np.zeros(len(squares), bool)
        is_candidate[np.concatenate(found)], is_candidate[fit.members] = True, False
        return np.flatnonzero(is_candidate)

    def _best(self, scores: Floats, count: int) -> Ints:
        best = largest_positive(scores, count)
        best = best[np.argsort(-scores[best], kind="stable")]
        ranks = self.bases.ranks[best]
        return best[ranks.cumsum() - ranks < DIRECTIONS]

    def _correlated_with(self, group: int, theta: Floats) -> Ints:
        """Their gradients are small while the group is in the model, yet they may replace it."""
        if group not in self._correlated:
            norms = self._blocks.gradient_norms(self.bases.every, self._products_with(group, theta))
            norms[group] = 0
            self._correlated[group] = self._best(norms**2 / self.bases.ranks, CORRELATED)
        return self._correlated[group]


class SquaresSupports(GroupSupports):
    """For least squares, in y's own units."""

    def __init__(self, problem: GroupedProblem, shrinkage: float) -> None:
        super().__init__(problem, shrinkage)
        nothing = np.empty(0)
        self.empty = SupportFit(
            NO_COLUMNS, nothing, nothing, problem.spread**2 / 2, groups=NO_COLUMNS
        )

    def gradient(self, fit: SupportFit) -> Floats:
        fit = self.problem.in_columns(fit)
        design = self.problem.rounded if len(fit.columns) else self.problem.plain.design
        return design.every_product(design.residual(fit.columns, fit.values, self.problem.spread))

    def _products_with(self, group: int, theta: Floats) -> Floats:
        design, columns = self.problem.rounded, self.bases.columns_of(np.array([group]))
        return design.every_product(
            design.residual(columns, -theta @ self.bases.matrix(group), 0.0)
        )

    def _derivatives(self, fit: SupportFit, candidates: Ints) -> tuple[Floats, Floats]:
        gram = self.problem.design.gram_of_groups(np.concatenate([fit.members, candidates]))
        fitted = fit.values @ gram[: len(fit.values), :-1]
        return gram[:-1, :-1], self.problem.spread * gram[-1, :-1] - fitted

    def fit_after(self, near: GroupNeighbours, move: Move, goal: float = np.inf) -> SupportFit:
        """The loss is quadratic, so the derivatives at the neighbour say all."""
        count, groups = len(near.fit.values), near.support_after(move)
        chosen = near.coordinates_after(move)
        rows = near.hessian[chosen]
        hessian = rows.take(chosen, axis=1)
        at_zero = near.gradient[chosen] + rows[:, :count] @ near.fit.values
        inverse, theta = inverse_factor(hessian, near.unit), np.zeros(len(chosen))
        for _ in range(REFINEMENTS):
            theta += inverse @ (at_zero - hessian @ theta) @ inverse
        loss = max(self.empty.loss - float(theta @ (at_zero - hessian @ theta / 2)), 0.0)
        columns = self.bases.directions_of(groups)
        return self.empty._replace(columns=columns, values=theta, loss=loss, groups=groups)


class LikelihoodSupports(GroupSupports):
    """Newton's method is that of single columns."""

    def __init__(self, problem: GroupedProblem, shrinkage: float, tol: float | None) -> None:
        super().__init__(problem, shrinkage)
        assert isinstance(problem.plain, LikelihoodProblem)
        self.plain, self.store = problem.plain, problem.store
        self.fitter = SupportFitter(self.plain, shrinkage, tol, self.store)
        self.empty = self.fitter.empty._replace(groups=NO_COLUMNS)

    def _rows(self, groups: Ints) -> Floats:
        places = self.store.load(self.bases.directions_of(groups))
        return self.store.matrix[places]

    def gradient(self, fit: SupportFit) -> Floats:
        return self.plain.columns.products(self.fitter.residual(fit))

    def _products_with(self, group: int, theta: Floats) -> Floats:
        own = self.plain.beyond_basis(theta @ self._rows(np.array([group])))
        return self.plain.columns.products(self.plain.shares * own)

    def _derivatives(self, fit: SupportFit, candidates: Ints) -> tuple[Floats, Floats]:
        plain = self.plain
        # A sparse X keeps dense copies only of the groups that have been in a model.
        in_passing = DirectionRows(plain.columns, self.bases).of_groups
        others = in_passing(candidates) if plain.columns.is_sparse else self._rows(candidates)
        rows = np.vstack([plain.basis, self._rows(fit.members), others])
        coefficients = np.concatenate([fit.unpenalised, fit.values])
        at = plain.loss.at(plain.offset + coefficients @ rows[: len(coefficients)])
        gradient, contrasts = rows @ at.residual, plain.loss.contrasts(at, rows)
        contrasts *= np.sqrt(at.weights)
        return contrasts @ contrasts.T, gradient

    def fit_after(self, near: GroupNeighbours, move: Move, goal: float = np.inf) -> SupportFit:
        groups = near.support_after(move)
        return self.fitter.fit(self.bases.directions_of(groups), near.fit)._replace(groups=groups)
