"""The paper's algorithm: coordinate descent down a grid of thresholds, with warm starts."""

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.fits import NEVER, Fits, empty_fits, record
from thresreg.solver.descent.state import State, copy_state, empty_state
from thresreg.solver.descent.sweeps import TOLERANCE, descend, restart
from thresreg.solver.grids import tier_tops
from thresreg.solver.jit.compiled import Struct, compiled
from thresreg.solver.penalties import Penalty, PenaltyAtAlpha, set_threshold
from thresreg.solver.problem import LeastSquaresProblem

PILOT_TOLERANCE = 1e-3  # a pilot is only a starting point


def largest_thresholds(problem: LeastSquaresProblem, penalty: Penalty) -> Floats:
    """The threshold at which each tier of the grid starts."""
    top = largest_threshold(problem, penalty)
    return tier_tops(problem.scaling, penalty, top, problem.design.largest_product)


def largest_threshold(problem: LeastSquaresProblem, penalty: Penalty) -> float:
    """The least threshold at which no column enters. Without factors it is max |Xᵀy|/n."""
    design, factors = problem.design, problem.scaling.factors
    if not problem.scaling.has_unequal_factors:
        return design.largest_product if design.largest_product > TOLERANCE else 0.0
    bounds = design.marginal_bounds / np.sqrt(factors)  # on the threshold at which each enters
    likeliest = np.array([bounds.argmax()])
    least = abs(design.exact_marginal(likeliest)[0]) / factors[likeliest[0]]
    contenders = np.flatnonzero(bounds >= max(least * (1 - 1e-6), TOLERANCE / factors.max()))
    products = np.abs(design.exact_marginal(contenders))
    if products.max(initial=0) <= TOLERANCE:
        return 0.0
    alphas = map(penalty.alpha_at, products.tolist(), factors[contenders].tolist())
    return penalty.threshold(max(alphas))


class Walker(Struct):
    """Fits each threshold from the nearest rung of `ladder` above it.

    A non-convex fit depends on its start. A ladder that depends on the data alone makes the fit at
    one threshold the same whichever others are asked for. With pilots it is the Lasso that goes
    down the ladder, and each fit passes from there through the pilot shapes.
    """

    start: State  # the warm start, which goes down the ladder under `start_penalty`
    fit: State  # a copy of it, which descends to one fit under `penalty`
    start_penalty: PenaltyAtAlpha
    penalty: PenaltyAtAlpha
    shapes: Floats
    shape_count: int
    ladder: Floats
    rung_count: int
    rung: int = 0
    max_sweeps: int
    tolerance: float = TOLERANCE
    start_limit: int = NEVER  # a Lasso start this large ends the path
    while_factored: bool = False  # whether `fill` returns once the factor is outgrown

    def set_tolerance(self, tolerance: float) -> None:
        """For models of every size."""
        self.tolerance = tolerance
        self.start.unfactored_tolerance = self.fit.unfactored_tolerance = tolerance

    def fill(self, fits: Fits, first: int, end: int) -> None:
        """Fit rows up to the one that meets the rule for stopping. Later calls must go on down."""
        self._run(fits, first, end, False)

    def refit(self, fits: Fits, first: int, end: int) -> None:
        """Fit the rows that have a support by least squares on it, and descend from there."""
        self._run(fits, first, end, True)

    def _run(self, fits: Fits, row: int, end: int, proposed: bool) -> None:
        p = self.start.design.p
        while row < end:
            fits.reserve(p + 32 * (end - row))
            row = _fit_rows(self, fits, row, end, proposed)


def make_walker(
    problem: LeastSquaresProblem,
    penalty: Penalty,
    ladder: Floats,
    max_sweeps: int,
    on_rungs: bool = False,
) -> Walker:
    """`on_rungs` promises that every threshold to be fitted is on the ladder."""
    design, scaling = problem.design, problem.scaling
    largest = scaling.largest_model(penalty.shrinkage)
    start = empty_state(design, largest)
    start_is_fit = on_rungs and not penalty.pilots
    for_kernels = start_penalty = penalty.for_kernels(scaling.factors)
    if penalty.pilots:
        start_penalty = penalty.as_lasso().for_kernels(scaling.factors)
    shapes = np.array([*penalty.pilots, penalty.a] if penalty.pilots else [], dtype=float)
    return Walker(
        start=start,
        fit=start if start_is_fit else empty_state(design, largest),
        start_penalty=start_penalty,
        penalty=for_kernels,
        shapes=shapes,
        shape_count=len(shapes),
        ladder=np.ascontiguousarray(ladder),
        rung_count=len(ladder),
        max_sweeps=max_sweeps,
    )


@compiled
def _from_ladder(walker: Walker, fits: Fits, row: int) -> bool:
    start, start_penalty = walker.start, walker.start_penalty
    fit, penalty = walker.fit, walker.penalty
    threshold = fits.thresholds[row]
    # An earlier row may have taken this one's rung, if their thresholds all but agree.
    on_rung = walker.rung > 0 and walker.ladder[walker.rung - 1] <= threshold * (1 + 1e-9)
    converged = fits.converged[row - 1] if on_rung and row > 0 else True
    while walker.rung < walker.rung_count and walker.ladder[walker.rung] >= threshold * (1 - 1e-9):
        on_rung = walker.ladder[walker.rung] <= threshold * (1 + 1e-9)
        rung = threshold if on_rung else walker.ladder[walker.rung]
        set_threshold(start_penalty, rung, start_penalty.a)
        converged &= descend(start, start_penalty, walker.tolerance, walker.max_sweeps)
        walker.rung += 1
    if (on_rung and walker.shape_count == 0) or start.size >= walker.start_limit:
        return record(fits, row, start, start_penalty, converged)
    copy_state(start, fit)
    if not on_rung:
        set_threshold(start_penalty, threshold, start_penalty.a)
        converged &= descend(fit, start_penalty, walker.tolerance, walker.max_sweeps)
    for i in range(walker.shape_count):
        is_pilot = i < walker.shape_count - 1
        tolerance = max(walker.tolerance, PILOT_TOLERANCE if is_pilot else 0.0)
        set_threshold(penalty, threshold, walker.shapes[i])
        converged &= descend(fit, penalty, tolerance, walker.max_sweeps)
    return record(fits, row, fit, penalty, converged)


@compiled
def _from_support(walker: Walker, fits: Fits, row: int) -> None:
    state, penalty = walker.start, walker.penalty
    set_threshold(penalty, 0.0, penalty.a)
    restart(state, penalty, fits.columns[fits.starts[row] :], fits.sizes[row])
    set_threshold(penalty, fits.thresholds[row], penalty.a)
    converged = walker.max_sweeps == 0 or descend(
        state, penalty, walker.tolerance, walker.max_sweeps
    )
    record(fits, row, state, penalty, converged)


@compiled
def _fit_rows(walker: Walker, fits: Fits, first: int, end: int, proposed: bool) -> int:
    """Returns the row to go on from when `fits` has more room, or `end`."""
    for row in range(first, end):
        if fits.used + walker.start.design.p > fits.capacity:
            return row
        if proposed and fits.sizes[row] >= 0:
            _from_support(walker, fits, row)
        elif not proposed and _from_ladder(walker, fits, row):
            break
        if walker.while_factored and not walker.start.factored:
            break
    return end


def make_refitter(problem: LeastSquaresProblem, penalty: Penalty, max_sweeps: int) -> Walker:
    """For `Walker.refit`. With no sweeps it leaves the supports as they are."""
    return make_walker(problem, penalty, np.empty(0), max_sweeps, on_rungs=True)


def refitter_like(walker: Walker, problem: LeastSquaresProblem, penalty: Penalty) -> Walker:
    """A refitter with the walker's limit on sweeps, and at least its accuracy."""
    refitter = make_refitter(problem, penalty, walker.max_sweeps)
    if walker.start.unfactored_tolerance < refitter.start.unfactored_tolerance:
        refitter.set_tolerance(walker.tolerance)
    return refitter


def take_better(fits: Fits, rivals: Fits, rows: Ints, margin: float) -> None:
    """Replace each fit by its rival, unless its objective is at most `margin` higher."""
    if len(better := rows[~(fits.objectives[rows] <= rivals.objectives[rows] + margin)]):
        fits.take(rivals, better)


def try_second_start(walker: Walker, fits: Fits) -> None:
    """Replace each fit by the walker's, if its objective is lower."""
    rivals = empty_fits(fits.thresholds)
    count = int(np.count_nonzero((fits.sizes >= 0) & ~fits.ends_at()))
    walker.fill(rivals, 0, count)
    take_better(fits, rivals, np.arange(count), TOLERANCE)
