"""Where the searches put their results."""

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.descent.state import State, squared_error, total_penalty
from thresreg.solver.designs.base import PrecisionLost
from thresreg.solver.jit.compiled import Struct, compiled
from thresreg.solver.linalg import dot
from thresreg.solver.penalties import PenaltyAtAlpha

NEVER = 2**62  # a size that no fit reaches


class Fits(Struct):
    """Fits of the standard problem, one row for each threshold, and the rule for stopping."""

    thresholds: Floats  # decreasing
    sizes: Ints  # -1 for a row that has no fit yet
    starts: Ints  # of each row's stretch of `columns` and `values`
    losses: Floats  # ‖r‖² + shrinkage ‖β‖²
    objectives: Floats
    converged: Bools
    sweeps: Ints
    gaps: Floats  # how far the objective may be above the global minimum, where that is known
    timed_out: bool = False  # whether the exact search met its time limit
    columns: Ints
    values: Floats
    used: int = 0
    capacity: int = 0
    stop_size: int  # a search stops at a fit this large...
    stop_loss: float  # ...or this good

    def support(self, row: int) -> Ints:
        return self.columns[self.starts[row] :][: self.sizes[row]]

    def entries(self, rows: Ints) -> Ints:
        """The places in `columns` and `values` of these rows, one after the other."""
        sizes = self.sizes[rows]
        return np.arange(sizes.sum()) + np.repeat(self.starts[rows] + sizes - sizes.cumsum(), sizes)

    def table(self, rows: Ints, p: int) -> tuple[Ints, Floats]:
        """The columns that these rows use, and a matrix of those columns × the rows."""
        places = np.zeros(p, np.int64)
        columns = np.empty(_number_columns(self, rows, len(rows), places, p), np.int64)
        values = np.zeros((len(columns), len(rows)))
        _spread_out(self, rows, len(rows), places, columns, values.ravel())
        return columns, values

    def ends_at(self) -> Bools:
        """Which rows meet the rule for stopping."""
        return (self.sizes >= self.stop_size) | (self.losses <= self.stop_loss)

    def done(self) -> int:
        return int(np.count_nonzero(self.sizes >= 0))

    def reserve(self, entries: int) -> None:
        if self.used + entries > self.capacity:
            self.capacity = 2 * (self.used + entries)
            columns, values = np.empty(self.capacity, np.int64), np.empty(self.capacity)
            columns[: self.used] = self.columns[: self.used]
            values[: self.used] = self.values[: self.used]
            self.columns, self.values = columns, values

    def propose(self, rows: Ints | int, support: Ints) -> None:
        """Give rows a support, whose coefficients are yet to be found."""
        self.reserve(len(support))
        self.starts[rows], self.sizes[rows] = self.used, len(support)
        self.columns[self.used :][: len(support)] = support
        self.used += len(support)

    def take(self, other: "Fits", rows: Ints) -> None:
        """Replace these rows by the other's."""
        entries, sizes = other.entries(rows), other.sizes[rows]
        self.reserve(len(entries))
        self.starts[rows] = self.used + sizes.cumsum() - sizes
        self.columns[self.used :][: len(entries)] = other.columns[entries]
        self.values[self.used :][: len(entries)] = other.values[entries]
        self.used += len(entries)
        for part in ("sizes", "losses", "objectives", "converged", "sweeps"):
            getattr(self, part)[rows] = getattr(other, part)[rows]


def empty_fits(thresholds: Floats, stop_size: int = NEVER, stop_loss: float = -1.0) -> Fits:
    count = len(thresholds)
    return Fits(
        thresholds=np.ascontiguousarray(thresholds),
        sizes=np.full(count, -1),
        starts=np.zeros(count, np.int64),
        losses=np.full(count, np.inf),
        objectives=np.full(count, np.inf),
        converged=np.zeros(count, bool),
        sweeps=np.zeros(count, np.int64),
        gaps=np.full(count, np.nan),
        columns=np.empty(0, np.int64),
        values=np.empty(0),
        stop_size=stop_size,
        stop_loss=stop_loss,
    )


@compiled
def _number_columns(fits: Fits, rows: Ints, count: int, places: Ints, p: int) -> int:
    """Number from 0 the columns that the rows use, and return how many there are."""
    for m in range(count):
        for i in range(fits.sizes[rows[m]]):
            places[fits.columns[fits.starts[rows[m]] + i]] = 1
    used = 0
    for j in range(p):
        places[j], used = used, used + places[j]
    return used


@compiled
def _spread_out(
    fits: Fits, rows: Ints, count: int, places: Ints, columns: Ints, out: Floats
) -> None:
    for m in range(count):
        start = fits.starts[rows[m]]
        for entry in range(start, start + fits.sizes[rows[m]]):
            j = fits.columns[entry]
            columns[places[j]], out[places[j] * count + m] = j, fits.values[entry]


@compiled
def record(fits: Fits, row: int, state: State, penalty: PenaltyAtAlpha, converged: bool) -> bool:
    """Store the state's fit, for which there must be room; say whether the search should stop."""
    error, k, values = squared_error(state), state.size, state.values
    if error < state.design.least_loss:
        raise PrecisionLost
    fits.starts[row], fits.sizes[row] = fits.used, k
    fits.converged[row], fits.sweeps[row] = converged, state.sweeps
    fits.losses[row] = error + penalty.shrinkage * dot(values, values, k)
    fits.objectives[row] = error / 2 + total_penalty(penalty, state.members, k, values)
    start = fits.used
    for i in range(k):
        fits.columns[start + i], fits.values[start + i] = state.members[i], values[i]
    fits.used += k
    return k >= fits.stop_size or fits.losses[row] <= fits.stop_loss
