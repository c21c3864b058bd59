"""Supports for Hard and L0: forward selection, and then adding, dropping and swapping columns.

A refit for every possible move would cost too much. So the quadratic approximation ranks the moves,
and those that look promising are fitted and judged on the true likelihood.
"""

from functools import cached_property

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.least_squares.beam import beam_search
from thresreg.solver.least_squares.swap import BEAM_DEPTH, BEAM_WIDTH
from thresreg.solver.likelihood.neighbours import Move, Neighbours
from thresreg.solver.likelihood.problem import Findings, LikelihoodFit, LikelihoodProblem
from thresreg.solver.likelihood.supports import SupportFitter
from thresreg.solver.result import Ending

SHORTLIST = 16  # of the columns with the largest gradients, for which moves are scored
CORRELATED = 3  # for swaps, each member's most correlated columns are scored too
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

    def __init__(
        self, problem: LikelihoodProblem, shrinkage: float, tol: float | None, findings: Findings
    ) -> None:
        self.problem, self.fitter = problem, SupportFitter(problem, shrinkage, tol)
        self.largest = min(problem.scaling.largest_model(shrinkage), problem.scaling.usable)
        self.ending = Ending.RANK  # why no model is larger
        self.least_gain = NO_GAIN * problem.curvature
        self._root_factors = np.sqrt(problem.scaling.factors)
        self._forward, self._swapped = findings.forward, findings.swapped
        if not self._forward:
            self._forward.append(self.fitter.empty)
        # Both are by support: the fits, and for those that were given up, a loss that they exceed.
        self._fits: dict[bytes, LikelihoodFit] = {}
        self._floors: dict[bytes, float] = {}
        # The search at one price mostly retraces that at the last.
        self._scored: dict[bytes, Neighbours] = {}
        self._scored_before: dict[bytes, Neighbours] = {}
        self._correlated: dict[int, Ints] = {}

    def objective(self, fit: LikelihoodFit, price: float) -> float:
        return fit.loss + price * self.problem.scaling.factors[fit.columns].sum()

    def _shortlist(self, fit: LikelihoodFit) -> Ints:
        if self.problem.scaling.p <= 2 * SHORTLIST:
            scores = self.problem.scaling.scale.copy()
        else:
            scores = self.problem.columns.rough_sizes(self.fitter.residual(fit))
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
            near = self.fitter.neighbours(last, candidates)
            gains = near.gains
            separates = last.unbounded and last.loss < SEPARATED
            if separates or not gains.max(initial=0) > self.least_gain:
                why_none = Ending.NO_GAIN if gains.all() else Ending.DEPENDENT
                self.largest = len(last.columns)
                self.ending = Ending.SEPARATED if separates else why_none
                break
            worth = np.where(
                gains > self.least_gain, gains / self.problem.scaling.factors[candidates], 0
            )
            best = int(np.argmax(worth >= worth.max() * (1 - 1e-9)))  # the first of equals
            self._forward.append(self.fitter.fit_after(near, Move(out=-1, into=best)))
        return self._forward[size] if size < len(self._forward) else None

    @cached_property
    def _from_beam(self) -> list[LikelihoodFit]:
        """Least squares finds columns that hide each other, which forward selection passes over."""
        depth = min(BEAM_DEPTH, self.largest)
        least_squares = self.problem.least_squares.without_factors()
        supports = least_squares.accurately(lambda own: list(beam_search(own, BEAM_WIDTH, depth)))
        fits = [self.fitter.fit(support, self.fitter.empty) for support, _ in supports]
        return [fit for fit in fits if not fit.dependent]

    def best_of_size(self, size: int) -> LikelihoodFit | None:
        """No worse than forward selection's model, and such that no swap that was tried pays."""
        if (forward := self.forward(size)) is None:
            return None
        if size not in self._swapped:
            from_beam = self._from_beam if size <= BEAM_DEPTH else []
            starts = [forward, *(fit for fit in from_beam if len(fit.columns) == size)]
            start = min(starts, key=lambda fit: fit.loss)
            self._swapped[size] = self._improve(start, 0.0, resize=False, swap=True)
        return self._swapped[size]

    def best_at_price(self, price: float, swap: bool) -> LikelihoodFit:
        best, size = self.fitter.empty, 1
        while size <= len(best.columns) + LOOK_AHEAD and (fit := self.forward(size)):
            best, size = min(best, fit, key=lambda fit: self.objective(fit, price)), size + 1
        if swap:
            best = min([best, *self._from_beam], key=lambda fit: self.objective(fit, price))
        return self._improve(best, price, resize=True, swap=swap)

    def _improve(self, fit: LikelihoodFit, price: float, resize: bool, swap: bool) -> LikelihoodFit:
        """Take the first promising move that lowers the true objective, until none does."""
        self._scored_before, self._scored = self._scored, {}
        while True:
            near, goal = self._neighbours(fit), self.objective(fit, price) - self.least_gain
            moves = self._promising(near, price, resize, swap)
            better = next(
                filter(None, (self._try(near, move, price, goal) for move in moves)), None
            )
            if better is None:
                return fit
            fit = better

    def _try(self, near: Neighbours, move: Move, price: float, goal: float) -> LikelihoodFit | None:
        """The fit after the move, if its objective is below the goal."""
        columns = near.support_after(move)
        key = np.sort(columns).tobytes()
        needed = goal - price * self.problem.scaling.factors[columns].sum()
        if key not in self._fits:
            if self._floors.get(key, -np.inf) >= needed:
                return None
            fit = self.fitter.fit_after(near, move, needed)
            if not fit.converged and fit.loss > needed:
                self._floors[key] = needed
                return None
            self._fits[key] = fit
        return self._fits[key] if self._fits[key].loss < needed else None

    def _promising(self, near: Neighbours, price: float, resize: bool, swap: bool) -> list[Move]:
        """The most promising first."""
        fit, candidates, changes = near.fit, near.candidates, near.changes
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
        order = np.argsort(predicted[leaving, entering], kind="stable")[:MAX_TRIES]
        leaving[leaving == len(members)], entering[entering == len(candidates)] = -1, -1
        return list(map(Move, leaving[order].tolist(), entering[order].tolist()))

    def _neighbours(self, fit: LikelihoodFit) -> Neighbours:
        key = fit.columns.tobytes()
        near = self._scored_before.get(key)
        if near is None:
            candidates = self._shortlist(fit)
            if len(candidates) + len(fit.columns) < self.problem.scaling.usable:
                others = [self._correlated_with(column) for column in fit.columns.tolist()]
                candidates = np.setdiff1d(np.concatenate([candidates, *others]), fit.columns)
            near = self.fitter.neighbours(fit, candidates)
        self._scored[key] = near
        return near

    def _correlated_with(self, column: int) -> Ints:
        """Their gradients are small while the column is in the model, yet they may replace it."""
        if column not in self._correlated:
            problem = self.problem
            (row,) = problem.store.load(np.array([column]))
            own = problem.store.matrix[row]
            own = own - problem.basis @ (problem.shares * own) @ problem.basis
            products = problem.columns.rough_sizes(problem.shares * own)
            self._correlated[column] = _largest(products, CORRELATED + 1)
        return self._correlated[column]
