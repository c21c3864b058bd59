"""The paper's algorithm: coordinate descent down a grid of thresholds, with warm starts."""

from dataclasses import replace

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.columns import Columns
from thresreg.solver.compiled import call, inner, kernel
from thresreg.solver.descent import choose_working_set, copy_state, descend, empty_state
from thresreg.solver.fits import Fits, empty_fits, record
from thresreg.solver.penalties import PENALTIES, Level, Penalty
from thresreg.solver.problem import Problem
from thresreg.solver.support import State

TOLERANCE = 1e-10  # on each coordinate's distance from its optimum, where y has mean square 1
PILOT_TOLERANCE = 1e-3  # a pilot is only a starting point


def largest_threshold(problem: Problem) -> float:
    """max |Xᵀy|/n: at and above it, coordinate descent selects nothing."""
    return _largest_product(problem.columns, empty_state(problem))


@kernel
def _largest_product(columns: Columns, state: State) -> float:
    choose_working_set(columns, state, 2.0)  # fills the bounds
    cutoff = TOLERANCE
    for j in range(len(state.bound)):  # each bound is within twice its slack of the truth
        cutoff = max(cutoff, state.bound[j] - 2 * columns.slack[j])
    return choose_working_set(columns, state, cutoff)[1]


@inner
def moved(level: Level, threshold: float, a: float) -> Level:
    """The same penalty at another threshold and shape."""
    alpha = call(level.alpha_at, threshold, 0.0, a)
    return Level(
        level.value, level.slope, level.rule, level.alpha_at, alpha, a, threshold, level.convex
    )


@kernel
def _walk(
    columns: Columns,
    trail: State,
    branch: State,
    guide: Level,
    target: Level,
    shapes: Floats,
    ladder: Floats,
    fits: Fits,
    rows: Ints,
    max_sweeps: int,
    trail_stop: int,
) -> int:
    """Fit the given rows, moving `trail` down the ladder; return the number of rungs taken."""
    rung = 0
    for row in rows:
        threshold, on_rung, converged = fits.thresholds[row], False, True
        while rung < len(ladder) and ladder[rung] >= threshold * (1 - 1e-9):
            on_rung = ladder[rung] <= threshold * (1 + 1e-9)
            level = moved(guide, threshold if on_rung else ladder[rung], guide.a)
            converged &= descend(columns, trail, level, TOLERANCE, max_sweeps)
            rung += 1
        if (on_rung and len(shapes) == 0) or trail.size[0] >= trail_stop:
            stop = record(fits, row, trail, converged)
        else:
            copy_state(trail, branch)
            if not on_rung:
                level = moved(guide, threshold, guide.a)
                converged &= descend(columns, branch, level, TOLERANCE, max_sweeps)
            for a in shapes:
                tolerance = TOLERANCE if a == target.a else PILOT_TOLERANCE
                level = moved(target, threshold, a)
                converged &= descend(columns, branch, level, tolerance, max_sweeps)
            stop = record(fits, row, branch, converged)
        if stop:
            break
    return rung


class Walker:
    """Fits each threshold from the nearest rung of `ladder` above it.

    A non-convex fit depends on its start. A ladder that depends on the data alone makes the fit at
    one threshold the same whichever others are asked for. With pilots it is the Lasso that goes
    down the ladder, and each fit passes from there through the pilot shapes.
    """

    def __init__(self, problem: Problem, penalty: Penalty, ladder: Floats, max_sweeps: int) -> None:
        self.columns, self.ladder, self.max_sweeps = problem.columns, ladder, max_sweeps
        self.trail, self.branch = empty_state(problem), empty_state(problem)
        self.trail_stop = problem.p + 1  # a warm start this large ends the path
        self.target = penalty.at(0.0)
        self.guide = PENALTIES["lasso"].at(0.0) if penalty.pilots else self.target
        self.shapes = np.array([*penalty.pilots, penalty.a] if penalty.pilots else [], dtype=float)

    def fill(self, fits: Fits, rows: Ints) -> None:
        """Fit the given rows, which must lie below those of earlier calls."""
        states, levels = (self.trail, self.branch), (self.guide, self.target)
        limits = self.max_sweeps, self.trail_stop
        taken = _walk(self.columns, *states, *levels, self.shapes, self.ladder, fits, rows, *limits)
        self.ladder = self.ladder[taken:]


def try_without_pilots(
    problem: Problem, penalty: Penalty, ladder: Floats, max_sweeps: int, fits: Fits
) -> None:
    """Replace each fit by that of plain warm starts down the ladder, if its objective is lower."""
    rivals = empty_fits(problem, fits.thresholds, problem.p + 1, -1.0)
    rows = np.flatnonzero((fits.sizes >= 0) & ~fits.ends_at())
    Walker(problem, replace(penalty, pilots=()), ladder, max_sweeps).fill(rivals, rows)

    def objective(own: Fits, row: int) -> float:
        alpha, sizes = penalty.alpha_at(own.thresholds[row]), own.values[row, : own.sizes[row]]
        return own.losses[row] / 2 + sum(
            penalty.value(abs(t), alpha, penalty.a) for t in sizes.tolist()
        )

    better = [
        row for row in rows.tolist() if objective(rivals, row) < objective(fits, row) - TOLERANCE
    ]
    for part in ("sizes", "supports", "values", "losses", "converged", "sweeps"):
        getattr(fits, part)[better] = getattr(rivals, part)[better]
