"""Coordinate descent at one alpha: sweeps over a working set, with larger steps between them."""

import math

import numpy as np

from thresreg.arrays import Ints
from thresreg.solver.descent.conjugate_gradients import conjugate_gradients, follow_trend
from thresreg.solver.descent.state import (
    State,
    drop_zeros,
    gather,
    objective,
    refresh_residual,
    total_penalty,
)
from thresreg.solver.descent.support_steps import SHAKY, admit, solve_on_support
from thresreg.solver.designs.base import ROUNDING, count_work
from thresreg.solver.jit.compiled import compiled
from thresreg.solver.linalg import dot
from thresreg.solver.penalties import PenaltyAtAlpha, threshold_of

# On each coordinate's distance from optimality, where y has mean square 1.
TOLERANCE = 1e-10
NEAR = 0.9  # a column within this share of its threshold is likely to enter, so it is swept too
PATIENCE = 3  # steady sweeps before Newton steps, which cost a new factorisation, are worth it
REDUCTION = 0.05  # what conjugate gradients achieve between sweeps


@compiled
def _mark_doubtful(
    state: State, penalty: PenaltyAtAlpha, share: float, drift: float, tolerance: float
) -> int:
    """Mark the members and the columns that may be near their thresholds; count the latter."""
    near, least = np.float32(NEAR * penalty.threshold * (1 - 1e-6)), np.float32(tolerance / 2)
    scale, shift, count = (
        np.float32(share * (1 + 1e-6)),
        np.float32(drift * (1 + 1e-6)),
        np.int32(0),
    )
    for j in range(state.design.p):
        bound = scale * state.bound[j] + shift
        close = (bound > near * penalty.reach[j]) & (bound > least)
        state.doubtful[j] = close | state.is_member[j]
        count = np.int32(count + close)
    return int(count)


@compiled
def choose_working_set(state: State, penalty: PenaltyAtAlpha, tolerance: float) -> bool:
    """List the members and every column near its threshold, in column order.

    Returns whether any other than a member is above its threshold. The bounds only save work:
    float64 products decide.
    """
    design, working = state.design, state.working
    # The residual is a share of the old one plus a drift, so the old bounds may still do.
    old, length, drift = state.bounded_at, design.length, 0.0
    share = dot(state.residual, old, length) / (dot(old, old, length) + 1e-300)
    for i in range(length):
        drift += (state.residual[i] - share * old[i]) ** 2
    doubtful = _mark_doubtful(state, penalty, abs(share), math.sqrt(drift), tolerance)
    if drift > 0 and doubtful > max(state.size, state.working_size) + design.p // 16:
        design.bounds(design, state.residual, state.bound)
        count_work(design, design.p * design.column_work)
        for i in range(design.length):
            state.bounded_at[i] = state.residual[i]
        _mark_doubtful(state, penalty, 1.0, 0.0, tolerance)
    count = 0  # most columns are unmarked, so the marks are tested eight at a time
    for eight in range(design.p // 8 + 1):
        if state.doubtful_by_eights[eight]:
            for j in range(8 * eight, 8 * eight + 8):
                working[count] = j
                count += state.doubtful[j]

    others = 0
    for m in range(count):
        state.entrants[others] = working[m]
        others += not state.is_member[working[m]]
    if state.factored:
        design.products(design, state.entrants, others, state.residual, state.gradient)
    else:  # a sparse design would set these columns aside for a list that will not come again
        for m in range(others):
            design.products(design, state.entrants[m:], 1, state.residual, state.gradient[m:])

    kept, other, violated = 0, 0, False
    for m in range(count):
        j = working[m]
        working[kept] = j  # it stays there only if `kept` then grows
        if state.is_member[j]:
            kept += 1
            continue
        product, threshold = abs(state.gradient[other]), threshold_of(penalty, j, design.squares[j])
        other += 1
        violated |= product > threshold + tolerance
        if product > max(NEAR * threshold, tolerance):
            kept += 1
    state.working_size = kept
    return violated


@compiled
def _sweep(state: State, penalty: PenaltyAtAlpha, tolerance: float) -> bool:
    """Minimise along each working coordinate in turn. False if all were optimal already."""
    design, beta, working, gradient = state.design, state.beta, state.working, state.gradient
    moved = False
    if state.factored:  # then often nothing moves, and products are cheaper together
        design.products(design, working, state.working_size, state.residual, gradient)
    for i in range(state.working_size):
        j = working[i]
        if moved and beta[j] != 0 and penalty.any_route and state.factored:
            continue  # the exact step that follows moves the members better
        if moved or not state.factored:
            design.products(design, working[i:], 1, state.residual, gradient[i:])
        square = design.squares[j]
        z, curvature = square * beta[j] + gradient[i], square + penalty.shrinkage
        # Entering takes a margin, or rounding would toggle a column that sits on the threshold.
        best = 0.0
        if abs(z) > threshold_of(penalty, j, square) + (tolerance if beta[j] == 0 else 0.0):
            step = penalty.factor * penalty.factors[j] / curvature
            size = penalty.rule(abs(z) / curvature, penalty.alpha, penalty.a, step)
            best = math.copysign(size, z)
        if curvature * abs(best - beta[j]) > tolerance or (best == 0) != (beta[j] == 0):
            gradient[i] = best - beta[j]
            design.subtract(design, working[i:], 1, gradient[i:], state.residual)
            beta[j], moved = best, True
    count_work(design, 2 * state.working_size * design.column_work)
    return moved


@compiled
def _return_to_saved(state: State) -> None:
    """Go back to the coefficients before a step, and go on without the factor."""
    state.factored, state.size = False, 0
    for m in range(state.working_size):
        j = state.working[m]
        state.members[state.size] = j
        state.beta[j], state.is_member[j] = state.saved[m], state.saved[m] != 0
        state.size += state.is_member[j]
    refresh_residual(state)


@compiled
def _step(state: State, penalty: PenaltyAtAlpha, steady: int, tolerance: float) -> bool:
    """Bring the members up to date and move them together. Returns whether they are the same.

    `steady` counts the sweeps since they last changed, and is -1 before the first at this alpha.
    Among nearly dependent columns rounding can make this step go uphill. It is then undone, so a
    descent never ends above its start.
    """
    design, working, count, saved = state.design, state.working, state.working_size, state.saved
    gather(state, working, count, saved)
    error = design.squared_norm(design, working, count, saved, 1.0, state.residual)
    size = state.size
    drop_zeros(state)
    same = admit(state, penalty, working, count) == 0 and state.size == size
    if state.factored:
        solve_on_support(state, penalty, same and steady + 1 >= PATIENCE)
    else:
        if steady < 0:
            follow_trend(state, penalty)
        conjugate_gradients(state, penalty, REDUCTION, tolerance / 2)
    if state.least_pivot < SHAKY or not state.factored:
        start = error / 2 + total_penalty(penalty, working, count, saved)
        if not objective(state, penalty) <= start + 1e-11:
            _return_to_saved(state)
    return same


@compiled
def _attainable(state: State, tolerance: float) -> float:
    """The tolerance, raised to the accuracy that this fit can have."""
    if not state.factored:
        return max(tolerance, state.unfactored_tolerance)
    # Nearly dependent columns can have huge coefficients, whose rounding stays in the residual.
    total = 0.0
    for i in range(state.size if state.least_pivot < SHAKY else 0):
        total += abs(state.beta[state.members[i]])
    return max(tolerance, ROUNDING / 4 * total)


@compiled
def descend(state: State, penalty: PenaltyAtAlpha, tolerance: float, max_sweeps: int) -> bool:
    """Move `state` to a point that no coordinate can improve. False if the sweeps ran out."""
    choose_working_set(state, penalty, tolerance)
    settled = True  # whether the working set was chosen at the present residual
    steady = 0  # sweeps since the support last changed
    if penalty.convex:  # every coefficient moves with alpha, and one step moves them all
        _step(state, penalty, -1, _attainable(state, tolerance))
        settled = False
    for sweep in range(max_sweeps):
        state.sweeps, tolerance = sweep + 1, _attainable(state, tolerance)
        if _sweep(state, penalty, tolerance):
            steady = steady + 1 if _step(state, penalty, steady, tolerance) else 0
            settled = False
        elif settled or not choose_working_set(state, penalty, tolerance):
            return True
        else:
            settled = True
    return False


@compiled
def restart(state: State, unpenalised: PenaltyAtAlpha, support: Ints, count: int) -> None:
    """Make `state` the least-squares fit on `support`, keeping what it can of the factor."""
    shared = 0
    for m in range(count):
        shared += state.is_member[support[m]]
    if shared == count == state.size:
        return
    for i in range(state.size):
        state.beta[state.members[i]] = 0.0
    if not state.factored:
        drop_zeros(state)
        state.factored = True
    for m in range(count):
        state.beta[support[m]] = 1e-30  # any value but zero marks a column as selected
    drop_zeros(state)
    admit(state, unpenalised, support, count)
    refresh_residual(state)
    if state.factored:
        solve_on_support(state, unpenalised, False)
    else:
        conjugate_gradients(state, unpenalised, 0.0, TOLERANCE)
