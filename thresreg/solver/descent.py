"""Coordinate descent at one alpha: sweeps over a working set, with exact steps between them."""

import math

import numpy as np

from thresreg.arrays import Ints
from thresreg.solver.columns import Columns, bound_gradient, load
from thresreg.solver.compiled import as_bool, call, inner
from thresreg.solver.linalg import dot, products, subtract
from thresreg.solver.penalties import Level
from thresreg.solver.problem import Problem
from thresreg.solver.support import State, admit, drop_zeros, refresh_residual, solve_on_support

NEAR = 0.9  # a column within this share of the threshold is likely to enter, so it is swept too
PATIENCE = 3  # steady sweeps before Newton steps, which cost a new factorisation, are worth it


def empty_state(problem: Problem) -> State:
    p, room = problem.p, problem.rank + 1
    return State(
        problem.y,
        problem.columns.exact,
        problem.columns.slot,
        beta=np.zeros(p),
        residual=problem.y.copy(),
        size=np.zeros(1, np.int64),
        members=np.empty(room, np.int64),
        is_member=np.zeros(p, bool),
        factor=np.empty((room, room)),
        bound=np.full(p, np.inf, np.float32),
        bounded_at=np.zeros(len(problem.y)),
        working=np.empty(p, np.int64),
        gradient=np.empty(p),
        scratch=np.empty((5, room)),
        hessian=np.empty((room, room)),
        sweeps=np.zeros(1, np.int64),
    )


@inner
def copy_state(source: State, target: State) -> None:
    for i in range(target.size[0]):
        target.beta[target.members[i]] = 0.0
        target.is_member[target.members[i]] = False
    target.size[0] = source.size[0]
    for i in range(source.size[0]):
        j = target.members[i] = source.members[i]
        target.beta[j], target.is_member[j] = source.beta[j], True
        for m in range(i + 1):
            target.factor[i, m] = source.factor[i, m]
    for i in range(len(source.y)):
        target.residual[i], target.bounded_at[i] = source.residual[i], source.bounded_at[i]
    for j in range(len(source.bound)):
        target.bound[j] = source.bound[j]


@inner
def choose_working_set(columns: Columns, state: State, cutoff: float) -> tuple[int, float]:
    """List the support and every column with |xᵀr|/n > cutoff, in column order.

    Returns their count and the largest |xᵀr|/n among those outside the support. The bounds only
    save work: float64 products decide.
    """
    n, p = len(state.y), len(state.beta)
    bound, is_member, working = state.bound, state.is_member, state.working
    # No product has moved further than the residual has, so old bounds may still do.
    drift = 0.0
    for i in range(n):
        drift += (state.residual[i] - state.bounded_at[i]) ** 2 / n
    bar = np.float32(cutoff * (1 - 1e-6) - math.sqrt(drift))
    doubtful = 0
    for j in range(p):
        doubtful += bound[j] > bar
    if drift > 0 and doubtful > state.size[0] + p // 100:
        bound_gradient(columns, state.residual, bound)
        for i in range(n):
            state.bounded_at[i] = state.residual[i]
        bar = np.float32(cutoff * (1 - 1e-6))

    count, largest = 0, 0.0
    for j in range(p):
        if is_member[j] or bound[j] > bar:
            working[count] = j
            count += 1
    kept = 0
    for j in working[:count]:
        if not is_member[j]:
            if state.slot[j] < 0:
                load(columns, j)
            product = abs(dot(state.exact, state.slot[j], state.residual, n)) / n
            if product <= cutoff:
                continue
            largest = max(largest, product)
        working[kept] = j
        kept += 1
    return kept, largest


@inner
def _sweep(state: State, level: Level, count: int, tolerance: float) -> bool:
    """Minimise along each working coordinate in turn. False if all were optimal already."""
    n, beta, moved = len(state.y), state.beta, False
    products(state.exact, state.slot, state.working, count, state.residual, state.gradient)
    for i in range(count):
        j = state.working[i]
        z = beta[j] + (
            dot(state.exact, state.slot[j], state.residual, n) / n if moved else state.gradient[i]
        )
        # Entering takes a margin, or rounding would toggle a column that sits on the threshold.
        best = 0.0
        if abs(z) > level.threshold + (tolerance if beta[j] == 0 else 0.0):
            best = math.copysign(call(level.rule, abs(z), level.alpha, level.a), z)
        if abs(best - beta[j]) > tolerance or (best == 0) != (beta[j] == 0):
            subtract(state.residual, best - beta[j], state.exact, state.slot[j], n)
            beta[j], moved = best, True
    return moved


@inner
def descend(
    columns: Columns, state: State, level: Level, tolerance: float, max_sweeps: int
) -> bool:
    """Move `state` to a point that no coordinate can improve. False if the sweeps ran out."""
    cutoff = max(NEAR * level.threshold, tolerance)
    count, _ = choose_working_set(columns, state, cutoff)
    settled = True  # whether the working set was chosen at the present residual
    steady = 0  # sweeps since the support last changed
    if level.convex:  # every coefficient moves with alpha, and one step moves them all
        solve_on_support(state, level, steady >= PATIENCE)
        settled = False
    for sweep in range(max_sweeps):
        state.sweeps[0] = sweep + 1
        if _sweep(state, level, count, tolerance):
            size = state.size[0]
            drop_zeros(state)
            for j in state.working[:count]:
                if state.beta[j] != 0 and not state.is_member[j]:
                    admit(state, level, j)
                    size = -1
            steady = steady + 1 if state.size[0] == size else 0
            solve_on_support(state, level, steady >= PATIENCE)
            settled = False
        elif settled:
            return True
        else:
            count, largest = choose_working_set(columns, state, cutoff)
            if largest <= level.threshold + tolerance:
                return True
            settled = True
    return False


@inner
def restart(columns: Columns, state: State, unpenalised: Level, support: Ints) -> None:
    """Make `state` the least-squares fit on `support`, keeping what it can of the factor."""
    shared = 0
    for j in support:
        shared += state.is_member[j]
    if shared == len(support) == state.size[0]:
        return
    for i in range(state.size[0]):
        state.beta[state.members[i]] = 0.0
    for j in support:
        state.beta[j] = 1e-30  # any value but zero marks a column as selected
    drop_zeros(state)
    for j in support:
        load(columns, j)
        if not state.is_member[j]:
            admit(state, unpenalised, j)
    refresh_residual(state)
    solve_on_support(state, unpenalised, as_bool(False))
