"""Local search for the global minimum of Hard and L0, from several kinds of start."""

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.beam import beam_search
from thresreg.solver.columns import Columns, make_columns
from thresreg.solver.compiled import kernel
from thresreg.solver.coordinate import TOLERANCE, Walker, moved
from thresreg.solver.descent import descend, empty_state, restart
from thresreg.solver.fits import Fits, empty_fits, record
from thresreg.solver.moves import MARGIN, climb, empty_tableau
from thresreg.solver.penalties import Level, Penalty, make_penalty
from thresreg.solver.problem import Problem
from thresreg.solver.records import Records, empty_records, offer, settle, winning_size
from thresreg.solver.support import State

# The search goes down in stages, each at this share of the largest alpha. An alpha is answered
# after a stage that depends on it alone, so the answer is the same in any grid.
STAGES = 10 ** (-np.arange(1, 19) / 3)
LOOK_AHEAD = 2  # stages below an alpha that are searched for it...
DEFAULT_DEPTH = 6  # ...unless that leaves the default grid
BEAM_WIDTH, BEAM_DEPTH = 16, 8
PILOT_STAGES = 4  # further down, pilots hold mostly noise
PILOT_SWEEPS = 2  # a rough pilot is as good a start as a converged one


class SwapSearch:
    def __init__(self, problem: Problem, top: float, stop_size: int) -> None:
        self.problem, self.stop_size = problem, stop_size
        self.alphas, self.stages_done = top * STAGES, 0
        self.room = min(problem.rank, stop_size)
        self.records = empty_records(self.room)
        for support, loss in beam_search(problem, BEAM_WIDTH, min(BEAM_DEPTH, self.room)):
            offer(self.records, support, -1, -1, loss)
        self.tableau = empty_tableau(problem.columns, problem.y, self.room)
        self.pilots = Walker(problem, make_penalty("sica"), self.alphas, PILOT_SWEEPS)
        self.pilot_fits = empty_fits(problem, self.alphas, problem.p + 1, -1.0)

    def stages_needed(self, alphas: Floats) -> Ints:
        depth = np.searchsorted(-self.alphas, -alphas * (1 + 1e-6)) + 1
        return np.clip(np.minimum(depth + LOOK_AHEAD, DEFAULT_DEPTH), depth, len(STAGES))

    def search(self, stages: int) -> None:
        for stage in range(self.stages_done, stages):
            if stage < PILOT_STAGES:
                self._start_from_pilot(stage)
            settle(self.records, self.tableau, self.alphas[stage])
            size = winning_size(self.records, self.alphas[stage])
            exhausted = size >= self.stop_size or self.records.losses[size] <= MARGIN
            self.stages_done = len(STAGES) if exhausted else stage + 1
            if exhausted:
                return

    def _start_from_pilot(self, stage: int) -> None:
        """Climb from the SICA fit, among the columns that it and its Lasso start have chosen."""
        self.pilots.fill(self.pilot_fits, np.array([stage]))
        start, lasso = self.pilot_fits.support(stage), self.pilots.trail
        shortlist = np.union1d(start, lasso.members[: lasso.size[0]])
        if not len(shortlist):
            return
        columns = make_columns(self.problem.standardised(shortlist).T, centered=False)
        tableau = empty_tableau(columns, self.problem.y, self.room)
        members = np.searchsorted(shortlist, start)
        for alpha in self.alphas[stage::-1]:  # rising, to shed what noise let in
            loss = climb(tableau, members, alpha)
            members = tableau.members[: tableau.size[0]].copy()
            offer(self.records, shortlist[members], -1, -1, loss)


@kernel
def _propose_winners(records: Records, fits: Fits, rows: Ints) -> None:
    for row in rows:
        size = fits.sizes[row] = winning_size(records, fits.thresholds[row])
        for i in range(size):
            fits.supports[row, i] = records.supports[size, i]


@kernel
def finish(
    columns: Columns, state: State, level: Level, fits: Fits, rows: Ints, max_sweeps: int
) -> None:
    """Turn the supports proposed in `fits` into least-squares fits that meet Lemma 1 in full."""
    for row in rows:
        restart(columns, state, moved(level, 0.0, level.a), fits.supports[row, : fits.sizes[row]])
        at_row = moved(level, fits.thresholds[row], level.a)
        record(fits, row, state, descend(columns, state, at_row, TOLERANCE, max_sweeps))


def swap_path(problem: Problem, penalty: Penalty, walker: Walker, top: float, fits: Fits) -> None:
    """Fill `fits`, never with a higher objective than the coordinate fits of `walker`."""
    search = SwapSearch(problem, top, fits.stop_size)
    rivals = empty_fits(problem, fits.thresholds, problem.p + 1, -1.0)
    state, level = empty_state(problem), penalty.at(0.0)
    needed = search.stages_needed(fits.thresholds)
    for stages in np.unique(needed):
        search.search(stages)
        same_stage = np.flatnonzero(needed == stages)
        for rows in np.array_split(same_stage, -(-len(same_stage) // 8)):  # the path may end early
            walker.fill(rivals, rows)
            _propose_winners(search.records, fits, rows)
            finish(problem.columns, state, level, fits, rows, walker.max_sweeps)
            beaten = rows[rivals.l0_objectives()[rows] < fits.l0_objectives()[rows] - MARGIN]
            if len(beaten):
                fits.sizes[beaten], fits.supports[beaten] = (
                    rivals.sizes[beaten],
                    rivals.supports[beaten],
                )
                finish(problem.columns, state, level, fits, beaten, walker.max_sweeps)
            fits.converged[rows] &= rivals.converged[rows]
            if fits.ends_at()[rows].any():
                return
