"""The best model of each size."""

import math
from typing import NamedTuple

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.fits import Fits, empty_fits, record
from thresreg.solver.descent.state import State, empty_state, refresh_residual
from thresreg.solver.descent.support_steps import extend_factor
from thresreg.solver.descent.warm_starts import largest_threshold, make_refitter, take_better
from thresreg.solver.designs.base import count_work
from thresreg.solver.jit.compiled import Struct, compiled
from thresreg.solver.least_squares.best_by_size import BestBySize
from thresreg.solver.least_squares.known_products import fetch, lacks, products_with_residual
from thresreg.solver.least_squares.moves import MARGIN
from thresreg.solver.least_squares.swap import STAGES, Pilots, SwapSearch, swap_room
from thresreg.solver.linalg import DEPENDENT, SMALL_PIVOT, assign, solve_lower, solve_upper
from thresreg.solver.penalties import Penalty, PenaltyAtAlpha
from thresreg.solver.problem import LeastSquaresProblem

# Each band of sizes has its own search, so a model is the same whichever others are asked for.
BANDS = (24, 50, 100, 200, 490)
OVERSHOOT = 10  # a good model is often found by dropping columns from a larger one


class Selection(NamedTuple):
    order: Ints  # of the columns, as they entered
    losses: Floats  # at each size from 0
    met_dependence: bool  # whether y is not yet fitted, and some column is too dependent to enter


class _Forward(Struct):
    state: State
    penalty: PenaltyAtAlpha
    leftover: Floats  # each column's variance that the members do not explain
    gradient: Floats
    losses: Floats  # at each size


@compiled
def _best_column(forward: _Forward) -> int:
    """The one that lowers the loss most, or -1 if none lowers it."""
    leftover, gradient, best, gain = forward.leftover, forward.gradient, -1, MARGIN
    for j in range(forward.state.design.p):
        if gradient[j] ** 2 > gain * leftover[j] and leftover[j] > DEPENDENT:
            best, gain = j, gradient[j] ** 2 / leftover[j] + MARGIN  # the first of equals
    return best


@compiled
def _add(forward: _Forward, best: int) -> None:
    """Add the column, unless it is dependent. Either way it is never chosen again."""
    state, leftover, gradient = forward.state, forward.leftover, forward.gradient
    design, k = state.design, state.size
    pivot = extend_factor(state, best, forward.penalty.shrinkage)
    if pivot > 0:
        # The fit moves along the new column's residual on the members, x - Xw.
        w, products, step = state.direction, state.gradient, gradient[best] / pivot
        assign(w, 1.0, state.factor[k], k)
        solve_upper(state.factor, w, k)
        w[k] = -1.0
        products_with_residual(design, state.members, k + 1, w, state.vector, products)
        forward.losses[k + 1] = forward.losses[k] - step * gradient[best]
        for j in range(design.p):
            leftover[j] -= products[j] * products[j] * (1 / pivot)
            gradient[j] -= step * products[j]
        for i in range(k):
            state.beta[state.members[i]] -= step * w[i]
        state.beta[best], state.size = step, k + 1
        state.least_pivot = min(state.least_pivot, pivot)
        count_work(design, design.p * design.column_work)
    leftover[best] = -math.inf


@compiled
def _refine(state: State, shrinkage: float) -> None:
    """Solve for the error that rounding has left in the coefficients, and remove it."""
    k, step = state.size, state.direction
    state.design.products(state.design, state.members, k, state.residual, step)
    for i in range(k):
        step[i] -= shrinkage * state.beta[state.members[i]]
    solve_lower(state.factor, step, k)
    solve_upper(state.factor, step, k)
    for i in range(k):
        state.beta[state.members[i]] += step[i]
    refresh_residual(state)


@compiled
def _select(forward: _Forward, sizes: Ints, count: int, fits: Fits) -> bool:
    """False if it has stopped for the products of the members and the column after them."""
    state = forward.state
    for row in range(count):
        if fits.sizes[row] >= 0:
            continue
        while state.size < sizes[row]:
            best = _best_column(forward)
            state.members[state.size] = best
            if best < 0:
                return True
            if lacks(state.design, state.members, state.size + 1):
                return False
            _add(forward, best)
        refresh_residual(state)
        for _ in range(3 if state.least_pivot < SMALL_PIVOT else 0):
            _refine(state, forward.penalty.shrinkage)
        record(fits, row, state, forward.penalty, True)
    return True


def forward_selection(
    problem: LeastSquaresProblem, penalty: Penalty, sizes: Ints, fits: Fits
) -> Selection:
    """Fill the rows whose size is reached."""
    state = empty_state(problem.design, problem.scaling.largest_model(penalty.shrinkage))
    largest = int(sizes.max(initial=0))
    state.factor = np.empty((largest + 1, largest + 1))
    forward = _Forward(
        state=state,
        penalty=penalty.for_kernels(problem.scaling.factors),
        leftover=np.full(problem.scaling.p, 1 + penalty.shrinkage),
        gradient=problem.design.marginal.copy(),
        losses=np.ones(largest + 1),
    )
    fits.reserve(int(sizes.sum()))
    while not _select(forward, sizes, len(sizes), fits):
        scores = forward.gradient * np.isfinite(forward.leftover), forward.leftover
        fetch(problem.design, state.members[: state.size + 1], *scores)
    losses, dependent = forward.losses[: state.size + 1], forward.leftover <= DEPENDENT
    met_dependence = losses[-1] > MARGIN and np.count_nonzero(dependent) > state.size
    return Selection(state.members[: state.size], losses, bool(met_dependence))


def swap_sizes(
    problem: LeastSquaresProblem, penalty: Penalty, sizes: Ints, fits: Fits
) -> Selection:
    """Fill `fits` with models that no swap improves. Returns forward selection's result."""
    rivals = empty_fits(fits.thresholds)
    forward = forward_selection(problem, penalty, sizes, rivals)
    reached, bands = np.arange(rivals.done()), np.searchsorted(BANDS, sizes)
    refitter = make_refitter(problem, penalty, 0)
    pilots = Pilots(problem, penalty.shrinkage, largest_threshold(problem, penalty))
    for band, largest in enumerate(BANDS):
        room = swap_room(problem, penalty.shrinkage, largest + OVERSHOOT)
        rows = reached[(bands[reached] == band) & (sizes[reached] <= room)]
        if not len(rows):
            continue
        best = _search_every_size(pilots, penalty, room)
        for row in rows[np.isfinite(best.losses[sizes[rows]])]:
            fits.propose(row, best.support(sizes[row]))
        refitter.refit(fits, rows[0], rows[-1] + 1)
    fits.objectives[fits.sizes != sizes] = np.inf  # a dependent column was dropped
    take_better(fits, rivals, reached, MARGIN / 2)
    return forward


def _search_every_size(pilots: Pilots, penalty: Penalty, room: int) -> BestBySize:
    problem, search = pilots.problem, SwapSearch(pilots, room)
    search.search(len(STAGES))
    order, losses, _ = forward_selection(
        problem, penalty, np.array([room]), empty_fits(np.zeros(1))
    )
    for size, loss in enumerate(losses):
        search.best.offer(order[:size], loss)
    search.settle_every_size()
    return search.best
