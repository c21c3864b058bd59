"""Supports for Hard and L0: forward selection, and then adding, dropping and swapping columns.

A refit for every possible move would cost too much. So the quadratic approximation ranks the moves,
and those that look promising are fitted and judged on the true likelihood.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.least_squares.beam import beam_search
from thresreg.solver.least_squares.swap import BEAM_DEPTH, BEAM_WIDTH
from thresreg.solver.likelihood.problem import LikelihoodFit, LikelihoodProblem
from thresreg.solver.likelihood.supports import Changes, SupportFitter
from thresreg.solver.result import Ending

SHORTLIST = 16  # of the columns with the largest gradients, for which moves are scored
NEIGHBOURS = 3  # for swaps, each member's most correlated columns are scored too
DOUBT = 0.1, 0.5  # the least and the most by which a predicted change is taken to be wrong
MAX_TRIES = 10  # of the moves from one model
LOOK_AHEAD = 8  # sizes of forward selection beyond the best one so far
NO_GAIN = 1e-9  # as a share of the variance of y
SEPARATED = 1e-8  # a fit with no maximum and less loss than this leaves nothing to explain


def _largest(scores: Floats, count: int) -> Ints:
    """The positions of up to `count` of the largest positive scores."""
    if len(scores) <= count:
        return np.flatnonzero(scores > 0)
    best = np.sort(np.argpartition(scores, -count)[-count:])
    return best[scores[best] > 0]


class Stepwise:
    """The objective is the loss plus a price times the sum of the members' penalty factors."""

    def __init__(self, problem: LikelihoodProblem, shrinkage: float) -> None:
        self.problem, self.fitter = problem, SupportFitter(problem, shrinkage)
        self.largest = min(problem.scaling.largest_model(shrinkage), problem.scaling.usable)
        self.ending = Ending.RANK  # why no model is larger
        self.least_gain = NO_GAIN * problem.curvature
        self._root_factors = np.sqrt(problem.scaling.factors)
        self._forward = [self.fitter.empty]
        self._fits: dict[frozenset[int], LikelihoodFit] = {}
        self._moves: dict[bytes, tuple[Ints, Changes]] = {}
        self._neighbours: dict[int, Ints] = {}

    def objective(self, fit: LikelihoodFit, price: float) -> float:
        return fit.loss + price * self.problem.scaling.factors[fit.columns].sum()

    def _fit(self, columns: Ints, near: LikelihoodFit) -> LikelihoodFit:
        key = frozenset(columns.tolist())
        if key not in self._fits:
            self._fits[key] = self.fitter.fit(columns, near)
        return self._fits[key]

    def _shortlist(self, fit: LikelihoodFit) -> Ints:
        if self.problem.scaling.p <= 2 * SHORTLIST:
            scores = self.problem.scaling.scale.copy()
        else:
            scores = self.problem.columns.product_bounds(self.fitter.residual(fit))
            scores /= self._root_factors
        scores[fit.columns] = 0
        return _largest(
            scores, 2 * SHORTLIST if self.problem.scaling.p <= 2 * SHORTLIST else SHORTLIST
        )

    def forward(self, size: int) -> LikelihoodFit | None:
        """Forward selection by the score statistic. None if it ends before this size."""
        while len(self._forward) <= min(size, self.largest):
            last = self._forward[-1]
            candidates = self._shortlist(last)
            gains = self.fitter.gains(last, candidates)
            separates = last.unbounded and last.loss < SEPARATED
            if separates or not gains.max(initial=0) > self.least_gain:
                why_none = Ending.NO_GAIN if gains.all() else Ending.DEPENDENT
                self.largest = len(last.columns)
                self.ending = Ending.SEPARATED if separates else why_none
                break
            worth = np.where(
                gains > self.least_gain, gains / self.problem.scaling.factors[candidates], 0
            )
            best = candidates[np.argmax(worth >= worth.max() * (1 - 1e-9))]  # the first of equals
            self._forward.append(self.fitter.fit(np.append(last.columns, best), last))
        return self._forward[size] if size < len(self._forward) else None

    @cached_property
    def _from_beam(self) -> list[LikelihoodFit]:
        """Least squares finds columns that hide each other, which forward selection passes over."""
        depth = min(BEAM_DEPTH, self.largest)
        least_squares = self.problem.least_squares.without_factors()
        supports = least_squares.accurately(lambda own: list(beam_search(own, BEAM_WIDTH, depth)))
        fits = [self._fit(support, self.fitter.empty) for support, _ in supports]
        return [fit for fit in fits if not fit.dependent]

    def best_of_size(self, size: int) -> LikelihoodFit | None:
        """No worse than forward selection's model, and such that no swap that was tried pays."""
        if (forward := self.forward(size)) is None:
            return None
        starts = [forward, *(fit for fit in self._from_beam if len(fit.columns) == size)]
        return self._improve(min(starts, key=lambda fit: fit.loss), 0.0, resize=False, swap=True)

    def best_at_price(self, price: float, swap: bool) -> LikelihoodFit:
        best, size = self.fitter.empty, 1
        while size <= len(best.columns) + LOOK_AHEAD and (fit := self.forward(size)):
            best, size = min(best, fit, key=lambda fit: self.objective(fit, price)), size + 1
        if swap:
            best = min([best, *self._from_beam], key=lambda fit: self.objective(fit, price))
        return self._improve(best, price, resize=True, swap=swap)

    def _improve(self, fit: LikelihoodFit, price: float, resize: bool, swap: bool) -> LikelihoodFit:
        """Take the first promising move that lowers the true objective, until none does."""
        while True:
            goal = self.objective(fit, price) - self.least_gain
            tried = (self._fit(own, fit) for own in self._promising(fit, price, resize, swap))
            better = next((other for other in tried if self.objective(other, price) < goal), None)
            if better is None:
                return fit
            fit = better

    def _promising(
        self, fit: LikelihoodFit, price: float, resize: bool, swap: bool
    ) -> Iterator[Ints]:
        """Supports that are one move away, the most promising first."""
        candidates, changes = self._scored_moves(fit)
        members, prices = fit.columns, price * self.problem.scaling.factors
        # A row for each member that leaves, and a column for each candidate that enters. The last
        # of each stands for none.
        predicted = np.full((len(members) + 1, len(candidates) + 1), np.inf)
        if swap:
            predicted[:-1, :-1] = changes.swap
        if resize:
            predicted[:-1, -1] = changes.drop
            if len(members) < self.problem.scaling.largest_model(self.fitter.newton.shrinkage):
                predicted[-1, :-1] = changes.add
        predicted[:-1] -= prices[members, None]
        predicted[:, :-1] += prices[candidates]
        # The approximation's relative error grows with the root mean square of the move in eta.
        extent = np.append(changes.drop, 0)[:, None] - np.append(changes.add, 0)
        allowance = extent * np.clip(np.sqrt(2 * extent / self.problem.curvature) / 2, *DOUBT)
        leaving, entering = np.nonzero(predicted < allowance)
        for move in np.argsort(predicted[leaving, entering], kind="stable")[:MAX_TRIES]:
            out, into = leaving[move], entering[move]
            yield np.concatenate([members[:out], members[out + 1 :], candidates[into : into + 1]])

    def _scored_moves(self, fit: LikelihoodFit) -> tuple[Ints, Changes]:
        key = fit.columns.tobytes()
        if key not in self._moves:
            candidates = self._shortlist(fit)
            if len(candidates) + len(fit.columns) < self.problem.scaling.usable:
                near = [self._neighbours_of(column) for column in fit.columns.tolist()]
                candidates = np.setdiff1d(np.concatenate([candidates, *near]), fit.columns)
            self._moves[key] = candidates, self.fitter.changes(fit, candidates)
        return self._moves[key]

    def _neighbours_of(self, column: int) -> Ints:
        """Their gradients are small while the column is in the model, yet they may replace it."""
        if column not in self._neighbours:
            problem = self.problem
            (row,) = problem.store.load(np.array([column]))
            own = problem.store.matrix[row]
            own = own - problem.basis @ (problem.shares * own) @ problem.basis
            products = problem.columns.product_bounds(problem.shares * own)
            self._neighbours[column] = _largest(products, NEIGHBOURS + 1)
        return self._neighbours[column]
