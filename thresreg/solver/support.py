"""A fit in progress, and exact steps on its support.

A concave penalty lies below its tangent, so the Lasso-like problem with the current slopes bounds
the objective from above. One linear solve minimises that bound. For the Lasso, Hard and L0 the
bound is the objective itself, and the step lands on the solution.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.compiled import call, inner
from thresreg.solver.linalg import (
    append_row,
    delete_row,
    dot,
    products,
    solve_lower,
    solve_upper,
    subtract_rows,
)
from thresreg.solver.penalties import Level


class State(NamedTuple):
    y: Floats
    exact: Floats  # with `slot`, the loaded columns: shared by all states of a problem
    slot: Ints
    beta: Floats
    residual: Floats
    size: Ints  # one number: how many columns the factor holds
    members: Ints  # those columns, in the factor's order
    is_member: Bools
    factor: Floats  # Cholesky factor of their Gram matrix
    bound: NDArray[np.float32]  # on |xᵀr|/n for each column, at the residual `bounded_at`
    bounded_at: Floats
    working: Ints  # the working set, and xᵀr/n on it
    gradient: Floats
    scratch: Floats  # five vectors as long as `members`
    hessian: Floats
    sweeps: Ints  # one number: how many the last descent took


@inner
def refresh_residual(state: State) -> None:
    residual, n = state.residual, len(state.y)
    for i in range(n):
        residual[i] = state.y[i]
    subtract_rows(residual, state.beta, state.exact, state.slot, state.members, state.size[0])


@inner
def drop_zeros(state: State) -> None:
    """Take the columns whose coefficients are zero out of the factor."""
    for position in range(state.size[0] - 1, -1, -1):
        if state.beta[state.members[position]] == 0:
            state.is_member[state.members[position]] = False
            delete_row(state.factor, position, state.size[0])
            state.size[0] -= 1
            for i in range(position, state.size[0]):
                state.members[i] = state.members[i + 1]


@inner
def _advance(state: State, direction: Floats, k: int, blocks: Floats, limit: float) -> float:
    """Move up to `limit`, stopping where a coefficient with blocks[i] != 0 reaches zero."""
    beta, members = state.beta, state.members
    length, blocker = limit, -1
    for i in range(k):
        value = beta[members[i]]
        if blocks[i] != 0 and value * direction[i] < 0 and -value / direction[i] <= length:
            length, blocker = -value / direction[i], i
    for i in range(k):
        beta[members[i]] += length * direction[i]
    if blocker >= 0:
        beta[members[blocker]] = 0.0
    return length


@inner
def _linearise(state: State, level: Level, k: int, slopes: Floats, force: Floats) -> None:
    """The penalty's signed slopes, and minus the objective's gradient, on the first k members."""
    products(state.exact, state.slot, state.members, k, state.residual, force)
    for i in range(k):
        j = state.members[i]
        slope = call(level.slope, abs(state.beta[j]), level.alpha, level.a)
        slopes[i] = math.copysign(slope, state.beta[j])
        force[i] -= slopes[i]


@inner
def admit(state: State, level: Level, j: int) -> None:
    """Put column j in the factor. If the members already span it, trade until one reaches zero."""
    L = state.factor
    column = state.exact[state.slot[j]]
    while state.beta[j] != 0:
        k = state.size[0]
        state.members[k] = j
        products(state.exact, state.slot, state.members, k, column, L[k])
        if append_row(L, k, 1.0) and k + 1 < len(L):
            state.is_member[j] = True
            state.size[0] += 1
            return
        # Along (w, -1), where x_j = Xw, the fit stays put: go the way the objective falls.
        trade, slopes, force = L[k], state.scratch[0], state.scratch[1]
        solve_upper(L, trade, k)
        trade[k] = -1.0
        _linearise(state, level, k + 1, slopes, force)
        sign = math.copysign(1.0, state.beta[j])
        if sign * dot(L, k, force, k + 1) < -1e-13:
            for i in range(k):
                if sign * trade[i] * state.beta[state.members[i]] > 0 and abs(trade[i]) > 1e-6:
                    sign = -math.copysign(1.0, state.beta[j])
                    break
        for i in range(k + 1):
            trade[i] *= sign
        _advance(state, trade, k + 1, trade, math.inf)
        drop_zeros(state)


@inner
def _objective(state: State, level: Level) -> float:
    total = 0.0
    for value in state.residual:
        total += value**2 / (2 * len(state.y))
    for i in range(state.size[0]):
        total += call(level.value, abs(state.beta[state.members[i]]), level.alpha, level.a)
    return total


@inner
def _second_order_direction(state: State, curvature: Floats, force: Floats) -> bool:
    """Overwrite `force` with Newton's step; or, returning False, with a way down from a saddle."""
    k, L, hessian = state.size[0], state.factor, state.hessian
    for i in range(k):
        row = L[i]
        for j in range(i):
            hessian[i, j] = dot(L, j, row, j + 1)
        if not append_row(hessian, i, 1 + curvature[i]):
            # The pivot that failed is the curvature along (w, -1), w being its row's regression.
            solve_upper(hessian, hessian[i], i)
            hessian[i, i] = -1.0
            sign = math.copysign(1.0, dot(hessian, i, force, i + 1))
            for j in range(k):
                force[j] = sign * hessian[i, j] if j <= i else 0.0
            return False
    solve_lower(hessian, force, k)
    solve_upper(hessian, force, k)
    return True


@inner
def _newton_step(state: State, level: Level, slopes: Floats, force: Floats) -> bool:
    """Where the penalty bends, try its second-order model. False if nothing was changed."""
    k = state.size[0]
    direction, before, curvature = state.scratch[2], state.scratch[3], state.scratch[4]
    bends = False
    for i in range(k):
        before[i], direction[i] = state.beta[state.members[i]], force[i]
        t = abs(before[i])
        further = call(level.slope, t * (1 + 1e-6), level.alpha, level.a)
        curvature[i] = (further - abs(slopes[i])) / (t * 1e-6)
        bends |= curvature[i] < -1e-4  # below this, tangent steps converge as fast
    if not bends:
        return False
    convex = _second_order_direction(state, curvature, direction)
    objective = _objective(state, level)
    _advance(state, direction, k, slopes, 1.0 if convex else 10.0)
    refresh_residual(state)
    if _objective(state, level) <= objective * (1 + 1e-14):
        return True
    for i in range(k):
        state.beta[state.members[i]] = before[i]
    return False


@inner
def solve_on_support(state: State, level: Level, second_order: bool) -> None:
    """Minimise over the members, dropping any whose penalty would change sign on the way."""
    k = state.size[0]
    slopes, force, direction = state.scratch[0], state.scratch[1], state.scratch[2]
    _linearise(state, level, k, slopes, force)
    if second_order and _newton_step(state, level, slopes, force):
        drop_zeros(state)
        return
    length = 0.0
    while length < 1:
        for i in range(k):
            direction[i] = force[i]
        solve_lower(state.factor, direction, k)
        solve_upper(state.factor, direction, k)
        length = _advance(state, direction, k, slopes, 1.0)
        left = 0
        for i in range(k):
            if state.beta[state.members[i]] != 0:
                slopes[left], force[left] = slopes[i], (1 - length) * force[i]
                left += 1
        drop_zeros(state)
        k = left
    refresh_residual(state)
