"""Steps on the support without a Cholesky factor, for models that are too large for one."""

import math

from thresreg.solver.compiled import compiled
from thresreg.solver.linalg import DEPENDENT, assign, dot, subtract
from thresreg.solver.penalties import Level
from thresreg.solver.state import State, drop_zeros
from thresreg.solver.support import bend_at, linearise

MAX_STEPS = 200
LONGEST_STEP = 10  # over the step that the tangent bound allows, which is sure to go downhill


@compiled
def _search_line(state: State, level: Level) -> None:
    """Take Newton's step along `direction`. A coefficient that would change sign stops at 0."""
    design, k, beta, members = state.design, state.size, state.beta, state.members
    direction, image = state.direction, state.vector
    for i in range(design.length):
        image[i] = 0.0
    design.subtract(design, members, k, direction, image)
    curvature = design.squared_norm(design, members, k, direction, 0.0, image)
    curvature += (level.shrinkage + DEPENDENT) * dot(direction, direction, k)
    if not curvature > 0:
        return
    if not level.convex:
        bend = 0.0
        for i in range(k):
            bend += bend_at(state, level, i) * direction[i] ** 2 if direction[i] else 0.0
        curvature = max(curvature + bend, curvature / LONGEST_STEP)
    length = dot(direction, state.force, k) / curvature
    subtract(state.residual, -length, image, design.length)
    for i in range(k):
        value = beta[members[i]] + length * direction[i]
        if value * state.slopes[i] < 0:
            state.values[0], value = -value, 0.0
            design.subtract(design, members[i:], 1, state.values, state.residual)
        beta[members[i]] = value


@compiled
def follow_trend(state: State, level: Level) -> None:
    """A Lasso path is nearly straight, so go on the way that the last alpha went."""
    for i in range(state.size):
        j = state.members[i]
        state.direction[i] = state.beta[j] - state.earlier[j]
    assign(state.earlier, 1.0, state.beta, state.design.p)
    linearise(state, level, state.size)
    _search_line(state, level)


@compiled
def conjugate_gradients(state: State, level: Level, reduction: float, tolerance: float) -> None:
    """Go on until the largest force is `reduction` of what it was, or within the tolerance."""
    k, force, previous, direction = state.size, state.force, state.previous, state.direction
    goal, previous_squares = tolerance, math.inf
    for i in range(k):
        direction[i] = previous[i] = 0.0
    for step in range(MAX_STEPS):
        linearise(state, level, k)
        largest = 0.0
        for i in range(k):
            if state.beta[state.members[i]] == 0:
                force[i] = direction[i] = 0.0
            largest = abs(force[i]) if abs(force[i]) > largest else largest
        if step == 0:
            goal = max(tolerance, reduction * largest)
        if not largest > goal:
            break
        # Polak and Ribière's choice, which starts afresh by itself when the problem has changed.
        squares = dot(force, force, k)
        carried = max((squares - dot(force, previous, k)) / previous_squares, 0.0)
        for i in range(k):
            direction[i], previous[i] = force[i] + carried * direction[i], force[i]
        previous_squares = squares
        _search_line(state, level)
    drop_zeros(state)
