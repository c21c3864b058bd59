"""The swap search where penalty factors differ, so that a model's size does not give its penalty.

Two searches fill a pool of models. One is the search without factors, whole. The other goes down
the same kind of stages with the factors, from a beam at each stage's price. An alpha then climbs
from the pool's best model and from its coordinate fit.
"""

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.fits import Fits, empty_fits
from thresreg.solver.descent.warm_starts import Walker, refitter_like, take_better
from thresreg.solver.grids import ladder_from
from thresreg.solver.least_squares.beam import beam_search
from thresreg.solver.least_squares.moves import MARGIN, Moves, climb
from thresreg.solver.least_squares.swap import (
    BEAM_DEPTH,
    BEAM_WIDTH,
    STAGES,
    Pilots,
    SwapSearch,
    prices_at,
)
from thresreg.solver.least_squares.tableau import empty_tableau
from thresreg.solver.penalties import Penalty
from thresreg.solver.problem import LeastSquaresProblem


class _Pool:
    def __init__(
        self, problem: LeastSquaresProblem, shrinkage: float, tops: Floats, stop_size: int
    ) -> None:
        self.problem, self.shrinkage = problem, shrinkage
        top = problem.design.largest_product
        self.unweighted = SwapSearch(Pilots(problem.without_factors(), shrinkage, top), stop_size)
        self.room = self.unweighted.room
        self.tableau = empty_tableau(problem.design, shrinkage, problem.scaling.factors, self.room)
        self.thresholds, self.stages_done = ladder_from(tops, np.r_[1, STAGES]), 0
        self.prices = prices_at(self.thresholds, shrinkage)
        self.typical_factor = np.median(problem.scaling.factors)
        self.supports, self.losses, self.costs = [np.empty(0, np.int64)], [1.0], [0.0]

    def offer(self, support: Ints, loss: float) -> None:
        self.supports.append(support.copy())
        self.losses.append(loss)
        self.costs.append(self.problem.scaling.factors[support].sum())

    def best_at(self, price: float) -> Ints:
        """Of equals, the first that was offered."""
        objectives = self.losses + price * np.array(self.costs)
        return self.supports[(objectives <= objectives.min() + MARGIN).argmax()]

    def search_for(self, threshold: float) -> None:
        """Go through the stages that this threshold needs, which depend on it alone."""
        needed = int(np.count_nonzero(self.thresholds >= threshold * (1 + 1e-6))) + 1
        for stage in range(self.stages_done, min(needed, len(self.thresholds))):
            self._search_without_factors(stage)
            self._search_with_factors(stage)
            self.stages_done = stage + 1

    def _search_without_factors(self, stage: int) -> None:
        search, typical = self.unweighted, self.thresholds[[stage]] * np.sqrt(self.typical_factor)
        (needed,) = search.stages_needed(typical)
        if needed > search.stages_done:
            search.search(needed)
            for size in np.flatnonzero(np.isfinite(search.best.losses)).tolist():
                self.offer(search.best.support(size), search.best.losses[size])

    def _search_with_factors(self, stage: int) -> None:
        price = self.prices[stage]
        if len(self.best_at(price)) <= BEAM_DEPTH:
            depth = min(BEAM_DEPTH, self.room)
            for found in beam_search(self.problem, BEAM_WIDTH, depth, self.shrinkage, price):
                self.offer(*found)
        support = self.best_at(price)
        for higher in self.prices[stage::-1][:3]:  # rising, to drop the columns that noise let in
            loss = climb(self.tableau, support, len(support), higher, Moves())
            support = self.tableau.support()
            self.offer(support, loss)


def swap_path_with_factors(
    problem: LeastSquaresProblem, penalty: Penalty, walker: Walker, tops: Floats, fits: Fits
) -> None:
    """Fill `fits`, never with a higher objective than the coordinate fits of `walker`."""
    pool = _Pool(problem, penalty.shrinkage, tops, fits.stop_size)
    # Each kind of start has a tableau, since it changes little from one alpha to the next.
    from_coordinates = empty_tableau(
        problem.design, penalty.shrinkage, problem.scaling.factors, pool.room
    )
    coordinate_fits, climbed = empty_fits(fits.thresholds), empty_fits(fits.thresholds)
    refitter = refitter_like(walker, problem, penalty)
    for row, price in enumerate(prices_at(fits.thresholds, penalty.shrinkage)):
        pool.search_for(fits.thresholds[row])
        walker.fill(coordinate_fits, row, row + 1)
        starts = [(pool.tableau, pool.best_at(price))]
        if coordinate_fits.sizes[row] <= pool.room:
            starts.append((from_coordinates, coordinate_fits.support(row)))
        for tableau, start in starts:
            climb(tableau, start, len(start), price, Moves())
            climbed.propose(row, tableau.support())
            refitter.refit(climbed, row, row + 1)
            take_better(fits, climbed, np.array([row]), MARGIN / 2)
        take_better(fits, coordinate_fits, np.array([row]), MARGIN / 2)
        fits.converged[row] &= coordinate_fits.converged[row]
        if fits.ends_at()[row]:
            return
