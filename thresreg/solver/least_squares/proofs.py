"""The exact search: from the fits of the swap search to proved ones, or to their gaps."""

import time

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.fits import Fits, empty_fits
from thresreg.solver.descent.warm_starts import make_refitter
from thresreg.solver.least_squares.branch_and_bound import Goals, explore, lower_bounds, make_tree
from thresreg.solver.least_squares.swap import prices_at
from thresreg.solver.penalties import Penalty
from thresreg.solver.problem import LeastSquaresProblem
from thresreg.solver.progress import check_in

MAX_COLUMNS = 2000
PROVED = 1e-9  # a smaller gap, as a share of y's variance, is rounding
SLICE = 5e6  # multiplications between looks at the clock


def prove(
    problem: LeastSquaresProblem,
    penalty: Penalty,
    fits: Fits,
    time_limit: float,
    max_sweeps: int,
    sizes: Ints | None = None,
) -> None:
    """Improve on `fits` until each is proved optimal or `time_limit` seconds have passed.

    With `sizes`, each row is compared only with models of its size. A row that has no fit yet
    gets one if some model of its size has a lower loss than `fits.losses` gives for the row.
    """
    count, rank = len(fits.thresholds), problem.scaling.largest_model(penalty.shrinkage)
    if not count:
        return
    prices = prices_at(fits.thresholds, penalty.shrinkage)
    goals = Goals(
        count=count,
        prices=prices,
        smallest=np.zeros(count, np.int64) if sizes is None else sizes,
        largest=np.full(count, rank) if sizes is None else sizes,
        best=_objectives(problem, fits, prices),
        best_size=np.full(count, -1),
        best_support=np.empty((count, rank), np.int64),
        best_dependent=np.full(count, np.inf),
    )
    tree = make_tree(problem, penalty.shrinkage, goals)
    explore(tree, SLICE)  # compiles, before the clock starts
    deadline = time.monotonic() + time_limit
    while tree.depth >= 0 and time.monotonic() < deadline:
        check_in()
        explore(tree, SLICE)

    found, refitter = empty_fits(fits.thresholds), make_refitter(problem, penalty, max_sweeps)
    for row in np.flatnonzero(goals.best_size >= 0).tolist():
        found.propose(row, goals.best_support[row, : goals.best_size[row]])
        refitter.refit(found, row, row + 1)
    # On nearly dependent columns, the coefficients may fall short of the loss that the tree found.
    better = _objectives(problem, found, prices) < _objectives(problem, fits, prices)
    fits.take(found, np.flatnonzero(better if sizes is None else better & (found.sizes == sizes)))
    gaps = _objectives(problem, fits, prices) - lower_bounds(tree)
    fits.gaps[:], fits.timed_out = np.where(gaps > PROVED, gaps / 2, 0.0), tree.depth >= 0


def _objectives(problem: LeastSquaresProblem, fits: Fits, prices: Floats) -> Floats:
    costs = np.zeros(len(prices))
    for row in np.flatnonzero(fits.sizes > 0).tolist():
        costs[row] = problem.scaling.factors[fits.support(row)].sum()
    return fits.losses + prices * costs
