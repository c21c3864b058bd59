"""Steps on the support without a Cholesky factor, for models that are too large for one.

Between `_begin` and `_end` the members' coefficients and factors are in `values` and `factors`,
side by side, since reaching for them among all p columns would take longer than the arithmetic.
"""

import math

from thresreg.solver.descent.state import State, drop_zeros, gather
from thresreg.solver.descent.support_steps import LEAST_CURVATURE
from thresreg.solver.designs.base import count_work
from thresreg.solver.jit.compiled import compiled
from thresreg.solver.linalg import assign, dot, subtract
from thresreg.solver.penalties import PenaltyAtAlpha, bend_at

MAX_STEPS = 200
LONGEST_STEP = 10  # over the step that the tangent bound allows, which is sure to go downhill


@compiled
def _begin(state: State, penalty: PenaltyAtAlpha) -> None:
    gather(state, state.members, state.size, state.values)
    for i in range(state.size):
        state.factors[i] = penalty.factor * penalty.factors[state.members[i]]
    _find_slopes(state, penalty)


@compiled
def _end(state: State) -> None:
    for i in range(state.size):
        state.beta[state.members[i]] = state.values[i]
    drop_zeros(state)


@compiled
def _find_slopes(state: State, penalty: PenaltyAtAlpha) -> None:
    for i in range(state.size):
        slope = penalty.slope(abs(state.values[i]), penalty.alpha, penalty.a)
        state.slopes[i] = math.copysign(state.factors[i] * slope, state.values[i])


@compiled
def _find_negative_gradient(state: State, penalty: PenaltyAtAlpha) -> None:
    """A coefficient that has reached zero stays there."""
    design, negative_gradient, values, shrinkage = (
        state.design,
        state.negative_gradient,
        state.values,
        penalty.shrinkage,
    )
    design.products(design, state.members, state.size, state.residual, negative_gradient)
    for i in range(state.size):
        negative_gradient[i] = (
            negative_gradient[i] - state.slopes[i] - shrinkage * values[i]
            if values[i] != 0
            else 0.0
        )
    count_work(design, 2 * state.size * design.column_work)


@compiled
def _search_line(state: State, penalty: PenaltyAtAlpha) -> None:
    """Take Newton's step along `direction`. A coefficient that would change sign stops at 0."""
    design, k, values, members = state.design, state.size, state.values, state.members
    direction, image = state.direction, state.vector
    for i in range(design.length):
        image[i] = 0.0
    design.subtract(design, members, k, direction, image)
    curvature = design.squared_norm(design, members, k, direction, 0.0, image)
    curvature += (penalty.shrinkage + LEAST_CURVATURE) * dot(direction, direction, k)
    if not curvature > 0:
        return
    bend = 0.0
    for i in range(0 if penalty.convex else k):
        if direction[i] != 0:
            own = bend_at(penalty, state.factors[i], abs(values[i]), abs(state.slopes[i]))
            bend += own * direction[i] ** 2
    length = dot(direction, state.negative_gradient, k) / max(
        curvature + bend, curvature / LONGEST_STEP
    )
    subtract(state.residual, -length, image, design.length)
    subtract(values, -length, direction, k)
    for i in range(k):
        if values[i] * state.slopes[i] < 0:
            values[i] *= -1
            design.subtract(design, members[i:], 1, values[i:], state.residual)
            values[i] = direction[i] = 0.0
    if not penalty.convex:
        _find_slopes(state, penalty)


@compiled
def follow_trend(state: State, penalty: PenaltyAtAlpha) -> None:
    """A Lasso path is nearly straight, so go on the way that the last alpha went."""
    _begin(state, penalty)
    for i in range(state.size):
        state.direction[i] = state.values[i] - state.earlier[state.members[i]]
    assign(state.earlier, 1.0, state.beta, state.design.p)
    _find_negative_gradient(state, penalty)
    _search_line(state, penalty)
    _end(state)


@compiled
def conjugate_gradients(
    state: State, penalty: PenaltyAtAlpha, reduction: float, tolerance: float
) -> None:
    """Go on until the gradient's norm is `reduction` of what it was, or within the tolerance."""
    k, negative_gradient, previous, direction = (
        state.size,
        state.negative_gradient,
        state.previous,
        state.direction,
    )
    _begin(state, penalty)
    goal, previous_squares = 0.0, math.inf
    for i in range(k):
        direction[i] = previous[i] = 0.0
    for step in range(MAX_STEPS):
        _find_negative_gradient(state, penalty)
        squares, beyond = dot(negative_gradient, negative_gradient, k), 0
        for i in range(k):
            beyond += abs(negative_gradient[i]) > tolerance
        if step == 0:
            goal = reduction**2 * squares
        if not (beyond and squares > goal):
            break
        # Polak and Ribière's choice, which starts afresh by itself when the problem has changed.
        carried = max((squares - dot(negative_gradient, previous, k)) / previous_squares, 0.0)
        for i in range(k):
            direction[i], previous[i] = (
                negative_gradient[i] + carried * direction[i],
                negative_gradient[i],
            )
        previous_squares = squares
        _search_line(state, penalty)
    _end(state)
