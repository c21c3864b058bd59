"""Local search for the global minimum of Hard and L0, from several kinds of start."""

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.fits import Fits, empty_fits
from thresreg.solver.descent.warm_starts import Walker, make_walker, refitter_like, take_better
from thresreg.solver.designs.gram import Gram, make_gram
from thresreg.solver.designs.sparse import Sparse
from thresreg.solver.least_squares.beam import beam_search
from thresreg.solver.least_squares.best_by_size import empty_best_by_size, settle
from thresreg.solver.least_squares.moves import MARGIN, Moves, climb
from thresreg.solver.least_squares.tableau import empty_tableau
from thresreg.solver.penalties import Penalty, make_penalty
from thresreg.solver.problem import LeastSquaresProblem

# The search goes down in stages, each at this share of the largest alpha. An alpha is answered
# after a stage that depends on it alone, so the answer is the same in any grid.
STAGES = 10 ** (-np.arange(1, 19) / 3)
LOOK_AHEAD = 2  # stages below an alpha that are searched for it...
DEFAULT_DEPTH = 6  # ...unless that leaves the default grid
BEAM_WIDTH, BEAM_DEPTH = 16, 8
PILOT_STAGES = 4  # further down, pilots hold mostly noise
PILOT_SWEEPS = 2  # a rough pilot is as good a start as a converged one
MAX_SHORTLIST = 2000
# A move costs size × p, and larger models take more of them. Beyond, coordinate descent goes on.
MAX_SIZE = 500
MAX_SPARSE_CELLS = 10_000_000  # in the tableau of a sparse design, which is dense


def swap_room(problem: LeastSquaresProblem, shrinkage: float, wanted: int) -> int:
    """The largest model that is searched by swaps."""
    room = min(problem.scaling.largest_model(shrinkage), wanted, MAX_SIZE)
    if isinstance(problem.design, Sparse):
        return min(room, max(MAX_SPARSE_CELLS // problem.scaling.p, BEAM_DEPTH))
    return room


def prices_at(thresholds: Floats, shrinkage: float) -> Floats:
    """What a column with the least factor must take off the loss to be worth having."""
    return thresholds**2 / (1 + shrinkage)


class Pilots:
    """SICA fits at the first stages, from Lasso starts. Several searches may share them."""

    def __init__(self, problem: LeastSquaresProblem, shrinkage: float, top: float) -> None:
        self.problem, self.shrinkage, self.thresholds = problem, shrinkage, top * STAGES
        sica = make_penalty("sica", shrinkage=shrinkage)
        self.walker = make_walker(problem, sica, self.thresholds, PILOT_SWEEPS)
        self.walker.start_limit = MAX_SHORTLIST
        self.walker.start_penalty.any_route = False  # so few sweeps must move every coefficient
        self.fits = empty_fits(self.thresholds)
        self.shortlists: list[tuple[Ints, Gram]] = []

    def at(self, stage: int) -> tuple[Ints, Ints, Gram] | None:
        """The SICA fit's support, the columns that it or its Lasso start chose, and their design.

        None if the stage has no pilot. Stages must first be asked for in order.
        """
        lasso = self.walker.start
        if stage == len(self.shortlists) < PILOT_STAGES and lasso.size < MAX_SHORTLIST:
            self.walker.fill(self.fits, stage, stage + 1)
            if lasso.size < MAX_SHORTLIST:
                shortlist = np.union1d(self.fits.support(stage), lasso.members[: lasso.size])
                self.shortlists.append((shortlist, make_gram(self.problem.design.gram(shortlist))))
        if stage >= len(self.shortlists) or not len(self.shortlists[stage][0]):
            return None
        return self.fits.support(stage), *self.shortlists[stage]


class SwapSearch:
    """For columns that all have the same penalty factor."""

    def __init__(self, pilots: Pilots, stop_size: int) -> None:
        problem, shrinkage = pilots.problem, pilots.shrinkage
        self.pilots, self.thresholds, self.stages_done = pilots, pilots.thresholds, 0
        self.prices = prices_at(self.thresholds, shrinkage)
        self.room = swap_room(problem, shrinkage, stop_size)
        self.best = empty_best_by_size(self.room)
        for support, loss in beam_search(
            problem, BEAM_WIDTH, min(BEAM_DEPTH, self.room), shrinkage
        ):
            self.best.offer(support, loss)
        self.tableau = empty_tableau(problem.design, shrinkage, problem.scaling.factors, self.room)

    def stages_needed(self, thresholds: Floats) -> Ints:
        depth = np.searchsorted(-self.thresholds, -thresholds * (1 + 1e-6)) + 1
        return np.clip(np.minimum(depth + LOOK_AHEAD, DEFAULT_DEPTH), depth, len(STAGES))

    def search(self, stages: int) -> None:
        for stage in range(self.stages_done, stages):
            if pilot := self.pilots.at(stage):
                self._climb_from_pilot(stage, *pilot)
            settle(self.best, self.tableau, self.prices[stage], every_size=False)
            (size,) = self.best.winning_sizes(self.prices[[stage]])
            exhausted = size >= self.room or self.best.losses[size] <= MARGIN
            self.stages_done = len(STAGES) if exhausted else stage + 1
            if exhausted:
                return

    def settle_every_size(self) -> None:
        settle(self.best, self.tableau, 0.0, every_size=True)

    def _climb_from_pilot(self, stage: int, start: Ints, shortlist: Ints, design: Gram) -> None:
        tableau = empty_tableau(design, self.pilots.shrinkage, np.ones(design.p), self.room)
        members = np.searchsorted(shortlist, start)
        for price in self.prices[stage::-1]:  # rising, to drop the columns that noise let in
            loss = climb(tableau, members, len(members), price, Moves())
            members = tableau.support()
            self.best.offer(shortlist[members], loss)


def swap_path(
    problem: LeastSquaresProblem, penalty: Penalty, walker: Walker, top: float, fits: Fits
) -> None:
    """Fill `fits`, never with a higher objective than the coordinate fits of `walker`."""
    search = SwapSearch(Pilots(problem, penalty.shrinkage, top), fits.stop_size)
    rivals, prices = empty_fits(fits.thresholds), prices_at(fits.thresholds, penalty.shrinkage)
    refitter = refitter_like(walker, problem, penalty)
    limited = search.room < min(problem.scaling.largest_model(penalty.shrinkage), fits.stop_size)
    needed = search.stages_needed(fits.thresholds)
    for stages in np.unique(needed):
        search.search(stages)
        same_stage = np.flatnonzero(needed == stages)
        for rows in np.array_split(same_stage, -(-len(same_stage) // 8)):  # the path may end early
            walker.fill(rivals, rows[0], rows[-1] + 1)
            sizes = search.best.winning_sizes(prices[rows])
            if limited:  # where a larger coordinate fit is better, the search's model is not fitted
                offered = (search.best.losses[sizes] + prices[rows] * sizes) / 2
                sizes[(rivals.sizes[rows] > search.room) & (rivals.objectives[rows] < offered)] = -1
            for size in set(sizes.tolist()) - {-1}:
                fits.propose(rows[sizes == size], search.best.support(size))
            refitter.refit(fits, rows[0], rows[-1] + 1)
            take_better(fits, rivals, rows, MARGIN / 2)
            fits.converged[rows] &= rivals.converged[rows]
            if fits.ends_at()[rows].any():
                return
