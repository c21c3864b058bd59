"""The part of a sparse Lasso path that has outgrown the factor, eight alphas abreast.

A convex fit may start anywhere, so it need not wait for the one before it. Where plain sweeps
stall, the usual descent and its conjugate gradients go on.
"""

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.batched_sweeps import (
    Batch,
    columns_of,
    copy_columns,
    return_coefficients,
    room_for,
    sweep,
)
from thresreg.solver.descent.fits import Fits, empty_fits, record
from thresreg.solver.descent.state import State
from thresreg.solver.descent.warm_starts import Walker
from thresreg.solver.designs.sparse import Sparse
from thresreg.solver.jit.lanes import WIDTH
from thresreg.solver.linalg import aligned
from thresreg.solver.penalties import set_threshold
from thresreg.solver.progress import check_in

MAX_SWEEPS = 500  # by then they have cost about as much as conjugate gradients would
LEAST_RATIO = 0.5  # of a group's last threshold to its first, since all wait for the slowest
REDUCTION = 0.05  # what sweeps of the selected columns achieve between those of all


def fill_in_batches(walker: Walker, fits: Fits, sparse: Sparse) -> None:
    """Like `walker.fill` for all rows. The walker's ladder must end with their thresholds."""
    group, walker.while_factored = None, True
    for own in (empty_fits(walker.ladder[: -len(fits.thresholds)]), fits):
        while (row := own.done()) < len(own.thresholds) and not own.ends_at().any():
            if group is None and not walker.start.factored:
                group = _BatchWalker(walker, sparse)
            if group is None or group.stalled:
                walker.fill(own, row, len(own.thresholds))
            else:
                group.fill(own, row)


class _BatchWalker:
    """Eight fits, which move down the ladder and take the walker along."""

    def __init__(self, walker: Walker, sparse: Sparse) -> None:
        self.walker, self.stalled = walker, False
        start, penalty = walker.start, walker.start_penalty
        self.batch = Batch(
            n=sparse.n,
            length=sparse.length,
            shrinkage=penalty.shrinkage,
            thresholds=aligned(1, WIDTH),
            residuals=aligned(sparse.length, WIDTH),
        )
        self.batch.thresholds[:] = penalty.threshold
        self.batch.residuals[:] = start.residual[:, None]
        # In order of length, the processor foresees where each column ends.
        self.order = np.argsort(np.diff(sparse.starts), kind="stable")
        given = columns_of(sparse, penalty.factors, start.beta)
        self.every, self.working = room_for(given), room_for(given)
        copy_columns(self.batch, given, self.order, sparse.p, self.every)

    def fill(self, fits: Fits, first: int) -> None:
        """Fit some rows from `first` on, unless the sweeps stall."""
        left = fits.thresholds[first:]
        # Any short group comes first, so that the last and dearest one is full.
        odd = len(left) % WIDTH
        thresholds = left[:odd] if odd else left[:WIDTH]
        thresholds = thresholds[thresholds >= LEAST_RATIO * thresholds[0]]
        self._start_at(np.pad(thresholds, (0, WIDTH - len(thresholds)), "edge"))
        self.stalled = not self._descend()
        if not self.stalled:
            self._record(fits, first, thresholds)

    def _start_at(self, thresholds: Floats) -> None:
        """A Lasso path is nearly straight, so go on along the line through the first and last."""
        batch, every = self.batch, self.every
        first, last = batch.thresholds[0, [0, -1]]
        span = first - last
        onward = np.minimum(last - thresholds, 2 * span) / (span or 1.0)
        blend = np.zeros((WIDTH, WIDTH))
        blend[0], blend[-1] = -onward, 1 + onward
        used = np.flatnonzero(every.selected)
        every.beta[used] = every.beta.take(used, axis=0) @ blend
        batch.residuals[:], batch.thresholds[0] = batch.residuals @ blend, thresholds

    def _descend(self) -> bool:
        """Until a sweep of all columns moves nothing. False if the sweeps ran out."""
        batch, every, working = self.batch, self.every, self.working
        goal = self.walker.start.unfactored_tolerance
        sweeps, limit = 1, min(self.walker.max_sweeps, MAX_SWEEPS)
        while (worst := sweep(batch, every, goal)) >= goal and sweeps < limit:
            used = np.flatnonzero(every.selected)
            copy_columns(batch, every, used, len(used), working)
            enough = max(REDUCTION * worst, 0.7 * goal)
            while worst > enough and sweeps < limit:
                worst, sweeps = sweep(batch, working, 0.0), sweeps + 1
                check_in()
            return_coefficients(working, used, every)
            sweeps += 1
        self.walker.start.sweeps = sweeps
        return worst < goal

    def _record(self, fits: Fits, first: int, thresholds: Floats) -> None:
        walker, used = self.walker, np.flatnonzero(self.every.selected)
        columns, by_lane = self.order[used], self.every.beta.take(used, axis=0).T
        for lane, threshold in enumerate(thresholds):
            own = np.flatnonzero(by_lane[lane] != 0)
            _adopt(walker.start, columns[own], by_lane[lane][own], self.batch.residuals[:, lane])
            set_threshold(walker.start_penalty, threshold, walker.start_penalty.a)
            walker.rung = int(np.count_nonzero(walker.ladder >= threshold))
            fits.reserve(len(own))
            if record(fits, first + lane, walker.start, walker.start_penalty, True):
                return


def _adopt(state: State, members: Ints, values: Floats, residual: Floats) -> None:
    former = state.members[: state.size]
    state.beta[former], state.is_member[former] = 0.0, False
    state.beta[members], state.is_member[members] = values, True
    state.members[: len(members)], state.size, state.residual[:] = members, len(members), residual
