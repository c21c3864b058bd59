"""Supports for Hard and L0: forward selection, and then adding, dropping and swapping members.

A refit for every possible move would cost too much. So the quadratic approximation ranks the moves,
and those that look promising are fitted and judged on the true loss.
"""

from typing import Any, Protocol

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.problem import Problem
from thresreg.solver.result import Ending
from thresreg.solver.stepping.fits import Changes, Findings, Move, Neighbours, SupportFit

DOUBT = 0.1, 0.5  # the least and the most by which a likelihood's predicted change may be wrong
MAX_TRIES = 10  # of the moves from one model
LOOK_AHEAD = 8  # columns of forward selection beyond the best model so far
LEAST_AHEAD = 3  # groups
NO_GAIN = 1e-9  # as a share of the variance of y
SEPARATED = 1e-8  # a fit with no maximum and less loss than this leaves nothing to explain


def largest_positive(scores: Floats, count: int) -> Ints:
    """The positions of up to `count` of the largest positive scores."""
    if len(scores) <= count:
        return np.flatnonzero(scores > 0)
    best = np.sort(np.argpartition(scores, -count)[-count:])
    return best[scores[best] > 0]


class Supports(Protocol):
    """Fits on given members, at one shrinkage."""

    empty: SupportFit
    costs: Floats  # of each possible member, in units of the price

    def neighbours(self, fit: SupportFit, for_swaps: bool) -> Neighbours:
        """With the candidates that are likely to be added or, also, to replace a member."""

    def fit_after(self, near: Any, move: Move, goal: float = np.inf) -> SupportFit:
        """It may be left unconverged once its loss is seen to stay above `goal`."""

    def other_starts(self, largest: int, size: int | None) -> list[SupportFit]:
        """Fits that forward selection passes over: of this size, or of any."""


class Stepwise:
    """The objective is the loss plus a price times the sum of the members' costs."""

    def __init__(
        self, problem: Problem, supports: Supports, shrinkage: float, findings: Findings
    ) -> None:
        self.problem, self.supports, self.costs = problem, supports, supports.costs
        self._room = problem.scaling.largest_model(shrinkage)
        self.largest = min(self._room, problem.scaling.usable)
        self._ahead = max(round(LOOK_AHEAD / problem.scaling.mean_rank), LEAST_AHEAD)
        self.ending = Ending.RANK  # why no model is larger
        self.least_gain = NO_GAIN * problem.curvature * problem.spread**2
        self._forward, self._swapped = findings.forward, findings.swapped
        if not self._forward:
            self._forward.append(supports.empty)
        # Both are by support: the fits, and for those that were given up, a loss that they exceed.
        self._fits: dict[bytes, SupportFit] = {}
        self._floors: dict[bytes, float] = {}
        # The search at one price mostly retraces that at the last.
        self._scored: dict[bytes, Neighbours] = {}
        self._scored_before: dict[bytes, Neighbours] = {}

    def objective(self, fit: SupportFit, price: float) -> float:
        return fit.loss + price * self.costs[fit.members].sum()

    def forward(self, size: int) -> SupportFit | None:
        """Forward selection by the score statistic over the cost. None if it ends sooner."""
        while len(self._forward) <= min(size, self.largest):
            last = self._forward[-1]
            near = self.supports.neighbours(last, for_swaps=False)
            gains = near.gains
            separates = last.unbounded and last.loss < SEPARATED
            if separates or not gains.max(initial=0) > self.least_gain:
                why_none = Ending.NO_GAIN if gains.all() else Ending.DEPENDENT
                self.largest = len(last.members)
                self.ending = Ending.SEPARATED if separates else why_none
                break
            worth = np.where(gains > self.least_gain, gains / self.costs[near.candidates], 0)
            best = int(np.argmax(worth >= worth.max() * (1 - 1e-9)))  # the first of equals
            self._forward.append(self.supports.fit_after(near, Move(out=-1, into=best)))
        return self._forward[size] if size < len(self._forward) else None

    def best_of_size(self, size: int) -> SupportFit | None:
        """No worse than forward selection's model, and such that no swap that was tried pays."""
        if (forward := self.forward(size)) is None:
            return None
        if size not in self._swapped:
            starts = [forward, *self.supports.other_starts(self.largest, size)]
            start = min(starts, key=lambda fit: fit.loss)
            self._swapped[size] = self._improve(start, 0.0, resize=False, swap=True)
        return self._swapped[size]

    def best_at_price(self, price: float, swap: bool) -> SupportFit:
        best, size = self.supports.empty, 1
        while size <= len(best.members) + self._ahead and (fit := self.forward(size)):
            best, size = min(best, fit, key=lambda fit: self.objective(fit, price)), size + 1
        if swap:
            starts = [best, *self.supports.other_starts(self.largest, None)]
            best = min(starts, key=lambda fit: self.objective(fit, price))
        return self._improve(best, price, resize=True, swap=swap)

    def _improve(self, fit: SupportFit, price: float, resize: bool, swap: bool) -> SupportFit:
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

    def _try(self, near: Neighbours, move: Move, price: float, goal: float) -> SupportFit | None:
        """The fit after the move, if its objective is below the goal."""
        members = near.support_after(move)
        key = np.sort(members).tobytes()
        needed = goal - price * self.costs[members].sum()
        if key not in self._fits:
            if self._floors.get(key, -np.inf) >= needed:
                return None
            fit = self.supports.fit_after(near, move, needed)
            if not fit.converged and fit.loss > needed:
                self._floors[key] = needed
                return None
            self._fits[key] = fit
        return self._fits[key] if self._fits[key].loss < needed else None

    def _promising(self, near: Neighbours, price: float, resize: bool, swap: bool) -> list[Move]:
        """The most promising first."""
        fit, candidates, changes = near.fit, near.candidates, near.changes
        members, prices = fit.members, price * self.costs
        # A row for each member that leaves, and a column for each candidate that enters. The last
        # of each stands for none.
        predicted = np.full((len(members) + 1, len(candidates) + 1), np.inf)
        if swap:
            predicted[:-1, :-1] = changes.swap
        if resize:
            predicted[:-1, -1] = changes.drop
            if len(members) < self._room:
                predicted[-1, :-1] = changes.add
        predicted[:-1] -= prices[members, None]
        predicted[:, :-1] += prices[candidates]
        leaving, entering = np.nonzero(predicted < self._allowance(changes))
        order = np.argsort(predicted[leaving, entering], kind="stable")[:MAX_TRIES]
        leaving[leaving == len(members)], entering[entering == len(candidates)] = -1, -1
        return list(map(Move, leaving[order].tolist(), entering[order].tolist()))

    def _allowance(self, changes: Changes) -> Floats | float:
        """The approximation's relative error grows with the root mean square of the move in eta."""
        if self.problem.family.is_least_squares:
            return -self.least_gain
        extent = np.append(changes.drop, 0)[:, None] - np.append(changes.add, 0)
        return extent * np.clip(np.sqrt(2 * extent / self.problem.curvature) / 2, *DOUBT)

    def _neighbours(self, fit: SupportFit) -> Neighbours:
        key = fit.members.tobytes()
        near = self._scored_before.get(key) or self.supports.neighbours(fit, for_swaps=True)
        self._scored[key] = near
        return near
