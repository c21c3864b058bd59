"""Where the searches put their results."""

from typing import NamedTuple

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.compiled import inner
from thresreg.solver.problem import Problem
from thresreg.solver.support import State


class Fits(NamedTuple):
    """Fits of the standard problem, one row for each threshold, and the rule for stopping."""

    thresholds: Floats  # decreasing
    sizes: Ints  # -1 where the search has not been
    supports: Ints
    values: Floats
    losses: Floats  # mean squared residuals
    converged: Bools
    sweeps: Ints
    gaps: Floats  # how far the objective may be above the global minimum, where that is known
    stop_size: int  # a search stops at a fit this large...
    stop_loss: float  # ...or this good

    def support(self, row: int) -> Ints:
        return self.supports[row, : self.sizes[row]]

    def l0_objectives(self) -> Floats:
        """Twice the objective of Hard and L0."""
        return self.losses + self.thresholds**2 * self.sizes

    def ends_at(self) -> Bools:
        """Which rows meet the rule for stopping."""
        return (self.sizes >= self.stop_size) | (self.losses <= self.stop_loss)


def empty_fits(problem: Problem, thresholds: Floats, stop_size: int, stop_loss: float) -> Fits:
    count = len(thresholds)
    return Fits(
        thresholds,
        sizes=np.full(count, -1),
        supports=np.empty((count, problem.rank), np.int64),
        values=np.empty((count, problem.rank)),
        losses=np.zeros(count),
        converged=np.zeros(count, bool),
        sweeps=np.zeros(count, np.int64),
        gaps=np.full(count, np.nan),
        stop_size=int(stop_size),
        stop_loss=float(stop_loss),
    )


@inner
def record(fits: Fits, row: int, state: State, converged: bool) -> bool:
    """Store the state's fit, and say whether the search should stop."""
    fits.sizes[row], fits.converged[row], fits.sweeps[row] = (
        state.size[0],
        converged,
        state.sweeps[0],
    )
    for i in range(state.size[0]):
        fits.supports[row, i], fits.values[row, i] = state.members[i], state.beta[state.members[i]]
    squares = 0.0
    for i in range(len(state.y)):
        squares += state.residual[i] ** 2
    fits.losses[row] = squares / len(state.y)
    return fits.sizes[row] >= fits.stop_size or fits.losses[row] <= fits.stop_loss
