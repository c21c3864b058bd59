"""Steps that move all the selected coefficients at once.

A concave penalty lies below its tangent, so the Lasso-like problem with the current slopes bounds
the objective from above. One linear solve minimises that bound. For the Lasso, Hard and L0 the
bound is the objective itself, and the step lands on the solution.
"""

import math

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.state import State, drop_zeros, gather, objective, refresh_residual
from thresreg.solver.designs.base import PrecisionLost, count_work
from thresreg.solver.jit.compiled import compiled
from thresreg.solver.jit.lanes import WIDTH
from thresreg.solver.linalg import (
    DEPENDENT,
    SMALL_PIVOT,
    assign,
    close_row,
    dot,
    is_dependent,
    solve_from,
    solve_lower,
    solve_lower_for_four,
    solve_upper,
)
from thresreg.solver.penalties import PenaltyAtAlpha, bend_at

SHAKY = 1e-3  # after a smaller pivot, rounding may spoil a step
LEAST_CURVATURE = 1e-11  # along a direction with less, the objective counts as flat
BEYOND_CACHE = 200  # columns; a larger factor is slow to read, so several join it at once


@compiled
def _advance(state: State, direction: Floats, k: int, blocks: Floats, limit: float) -> float:
    """Move up to `limit`, stopping where a coefficient with blocks[i] != 0 reaches zero."""
    beta, members = state.beta, state.members
    length, blocker = limit, -1
    for i in range(k):
        value = beta[members[i]]
        # `&` makes one branch, seldom taken. A branch on the sign alone would be mispredicted.
        if (blocks[i] != 0) & (value * direction[i] < 0) & (-value / direction[i] <= length):
            length, blocker = -value / direction[i], i
    for i in range(k):
        beta[members[i]] += length * direction[i]
    if blocker >= 0:
        beta[members[blocker]] = 0.0
    return length


@compiled
def _find_negative_gradient(state: State, penalty: PenaltyAtAlpha, k: int) -> None:
    """Minus the objective's gradient on the first k members, given the penalty's `slopes`."""
    design, negative_gradient = state.design, state.negative_gradient
    design.products(design, state.members, k, state.residual, negative_gradient)
    for i in range(k):
        negative_gradient[i] -= state.slopes[i] + penalty.shrinkage * state.beta[state.members[i]]
    count_work(design, k * (design.column_work + k))


@compiled
def _linearise(state: State, penalty: PenaltyAtAlpha, k: int) -> None:
    """Set the penalty's signed `slopes`, and the `negative_gradient`."""
    for i in range(k):
        j = state.members[i]
        slope = penalty.slope(abs(state.beta[j]), penalty.alpha, penalty.a)
        state.slopes[i] = math.copysign(penalty.factor * penalty.factors[j] * slope, state.beta[j])
    _find_negative_gradient(state, penalty, k)


@compiled
def _gram_rows(state: State, count: int) -> None:
    """For the `count` columns after the members, put their products in the factor's next rows."""
    design, k = state.design, state.size
    design.gram_rows(design, state.members, k, k + count, state.vector, state.factor)
    count_work(design, count * k * (design.column_work + k))


@compiled
def _pivot(state: State, shrinkage: float) -> float:
    """Of the column after the members; 0 if it is dependent."""
    k, slopes = state.size, state.previous
    pivot = close_row(state.factor, k, state.design.squares[state.members[k]] + shrinkage)
    if DEPENDENT < pivot < state.design.least_pivot:
        raise PrecisionLost
    if min(pivot, state.least_pivot) < SMALL_PIVOT:
        assign(slopes, 1.0, state.factor[k], k)
        solve_upper(state.factor, slopes, k)
        if is_dependent(pivot, dot(slopes, slopes, k)):
            return 0.0
    return pivot


@compiled
def extend_factor(state: State, j: int, shrinkage: float) -> float:
    """Put column j after the members and in the factor's next row; return its pivot."""
    state.members[state.size] = j
    _gram_rows(state, 1)
    solve_lower(state.factor, state.factor[state.size], state.size)
    return _pivot(state, shrinkage)


@compiled
def _join(state: State, j: int, pivot: float) -> None:
    state.members[state.size], state.is_member[j] = j, True
    state.size += 1
    state.least_pivot = min(state.least_pivot, pivot)


@compiled
def _admit_several(state: State, penalty: PenaltyAtAlpha, listed: Ints, count: int) -> int:
    """Admit up to eight, or those before a dependent one, and return how many."""
    k, factor = state.size, state.factor
    for m in range(count):
        state.members[k + m] = listed[m]
    _gram_rows(state, count)
    for m in range(count):
        group = m - m % 4  # a full group of four is solved together, up to its own first row
        if group + 4 > count:
            solve_lower(factor, factor[k + m], k + m)
        elif m == group:
            solve_lower_for_four(factor, k + m)
        else:
            solve_from(factor, factor[k + m], k + group, k + m)
        pivot = _pivot(state, penalty.shrinkage)
        if not pivot > 0:
            return m
        _join(state, listed[m], pivot)
    return count


@compiled
def _admit_one(state: State, penalty: PenaltyAtAlpha, j: int) -> None:
    """Make column j a member. If the others already span it, trade until one reaches zero."""
    if state.size == state.room < state.largest:
        state.factored = False
    while state.beta[j] != 0:
        k = state.size
        pivot = extend_factor(state, j, penalty.shrinkage) if state.factored else 1.0
        if not state.factored or (pivot > 0 and k < state.largest):
            _join(state, j, pivot)
            return
        # Along (w, -1), where x_j = Xw, the fit stays put: go the way the objective falls.
        trade = state.factor[k]
        solve_upper(state.factor, trade, k)
        trade[k] = -1.0
        _linearise(state, penalty, k + 1)
        sign = math.copysign(1.0, state.beta[j])
        if sign * dot(trade, state.negative_gradient, k + 1) < -1e-13:
            for i in range(k):
                if sign * trade[i] * state.beta[state.members[i]] > 0 and abs(trade[i]) > 1e-6:
                    sign = -math.copysign(1.0, state.beta[j])
                    break
        assign(trade, sign, trade, k + 1)
        if not _advance(state, trade, k + 1, trade, math.inf) < math.inf:
            state.beta[j] = 0.0  # only rounding gets here, and the caller undoes the step
        drop_zeros(state)


@compiled
def admit(state: State, penalty: PenaltyAtAlpha, listed: Ints, count: int) -> int:
    """Make members of those listed that have a coefficient and are none yet; return how many."""
    entrants, waiting = state.entrants, 0
    for m in range(count):
        entrants[waiting] = listed[m]
        waiting += (state.beta[listed[m]] != 0) & (not state.is_member[listed[m]])
    m = 0
    while m < waiting:
        together, several = 0, min(waiting - m, WIDTH, state.room - state.size)
        if state.factored and several > 1 and state.size >= BEYOND_CACHE:
            together = _admit_several(state, penalty, entrants[m:], several)
        if not together:
            _admit_one(state, penalty, entrants[m])
        m += max(together, 1)
    return waiting


@compiled
def _second_order_direction(state: State, diagonal: Floats, negative_gradient: Floats) -> bool:
    """Overwrite the gradient with Newton's step; at a saddle, with a way down, and return False."""
    k, L, hessian = state.size, state.factor, state.hessian
    for i in range(k):
        row = hessian[i]
        for j in range(i):
            row[j] = dot(L[j], L[i], j + 1)
        count_work(state.design, i * i)
        solve_lower(hessian, row, i)
        if not close_row(hessian, i, diagonal[i]) > LEAST_CURVATURE:
            # The pivot that failed is the curvature along (w, -1), w being its row's regression.
            solve_upper(hessian, row, i)
            row[i] = -1.0
            sign = math.copysign(1.0, dot(row, negative_gradient, i + 1))
            for j in range(k):
                negative_gradient[j] = sign * row[j] if j <= i else 0.0
            return False
    solve_lower(hessian, negative_gradient, k)
    solve_upper(hessian, negative_gradient, k)
    return True


@compiled
def _newton_step(state: State, penalty: PenaltyAtAlpha) -> bool:
    """Where the penalty bends, try its second-order model. False if nothing was changed."""
    k, direction, before, diagonal = state.size, state.direction, state.previous, state.values
    gather(state, state.members, k, before)
    bends = False
    for i in range(k):
        j = state.members[i]
        factor = penalty.factor * penalty.factors[j]
        curvature = bend_at(penalty, factor, abs(before[i]), abs(state.slopes[i]))
        diagonal[i] = state.design.squares[j] + penalty.shrinkage + curvature
        direction[i] = state.negative_gradient[i]
        bends |= curvature < -1e-4  # below this, tangent steps converge as fast
    if not bends:
        return False
    convex = _second_order_direction(state, diagonal, direction)
    start = objective(state, penalty)
    _advance(state, direction, k, state.slopes, 1.0 if convex else 10.0)
    refresh_residual(state)
    if objective(state, penalty) <= start * (1 + 1e-14):
        return True
    for i in range(k):
        state.beta[state.members[i]] = before[i]
    return False


@compiled
def _step_to_minimum(state: State) -> None:
    """Go to where the gradient vanishes, dropping any member whose penalty would change sign."""
    k, slopes, negative_gradient, direction = (
        state.size,
        state.slopes,
        state.negative_gradient,
        state.direction,
    )
    length = 0.0
    while length < 1:
        assign(direction, 1.0, negative_gradient, k)
        solve_lower(state.factor, direction, k)
        solve_upper(state.factor, direction, k)
        length = _advance(state, direction, k, slopes, 1.0)
        left = 0
        for i in range(k):
            if state.beta[state.members[i]] != 0:
                slopes[left], negative_gradient[left] = (
                    slopes[i],
                    (1 - length) * negative_gradient[i],
                )
                left += 1
        drop_zeros(state)
        count_work(state.design, 2 * k * k)
        k = left
    refresh_residual(state)


@compiled
def solve_on_support(state: State, penalty: PenaltyAtAlpha, second_order: bool) -> None:
    """Minimise the bound over the members."""
    _linearise(state, penalty, state.size)
    if second_order and _newton_step(state, penalty):
        drop_zeros(state)
        return
    _step_to_minimum(state)
    if state.least_pivot < SHAKY:  # a second solve corrects the rounding error of the first
        _find_negative_gradient(state, penalty, state.size)
        _step_to_minimum(state)
