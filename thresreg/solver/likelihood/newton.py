"""Newton's method for the maximum likelihood on a given support, with or without shrinkage.

The loss is half the weighted mean deviance, plus shrinkage * ‖β‖²/2. Its gradient is -Zᵀ(y - mean),
and its Hessian is ZᵀWZ, where W holds each row's variance.
"""

import math
from collections.abc import Callable

from thresreg.arrays import Floats, Ints
from thresreg.solver.jit.compiled import Matrix, Struct, compiled
from thresreg.solver.linalg import (
    assign,
    combine_rows,
    dot,
    is_dependent,
    row_products,
    solve_lower,
    solve_upper,
    subtract,
)

MAX_STEPS = 100
# Both are on the Newton decrement, which is twice the gain that a step promises, over `loss_scale`.
CONVERGED, FLAT = 1e-10, 1e-9
ROUNDING = 1e-14  # of a loss
LONG_MOVE = 0.5  # in eta. A step this long on a flat loss shows that there is no maximum.


class Newton(Struct):
    deviance: Callable[[float, float], float]
    mean: Callable[[float], float]
    variance: Callable[[float], float]
    n: int
    y: Floats
    shares: Floats
    offset: Floats
    loss_scale: float  # a typical variance of y

    matrix: Matrix  # one column of the design in each row
    listed: Ints  # the rows of `matrix` that are in the model, then any candidates
    count: int = 0  # of those in the model
    unpenalised: int  # how many of them, from the first on, escape the shrinkage
    shrinkage: float
    coefficients: Floats

    loss: float = 0.0
    converged: bool = False
    unbounded: bool = False
    dependent: bool = False  # whether a column of the model was left out for that reason
    eta: Floats
    residual: Floats  # shares * (y - mean)
    weights: Floats  # shares * variance
    gradient: Floats  # of minus the loss
    factor: Matrix  # Cholesky factor of the Hessian; a dependent column has an infinite diagonal
    step: Floats
    move: Floats  # minus the step's change in eta
    slopes: Floats  # room for one column's regression on the others
    weighted: Floats  # room for one weighted column


@compiled
def _loss_after(newton: Newton, length: float) -> float:
    """The loss after this much of the step. It leaves the residual and the weights there."""
    total = 0.0
    for i in range(newton.n):
        eta, y, share = newton.eta[i] - length * newton.move[i], newton.y[i], newton.shares[i]
        mean = newton.mean(eta)
        total += share * newton.deviance(y, eta)
        newton.residual[i], newton.weights[i] = share * (y - mean), share * newton.variance(mean)
    for m in range(newton.unpenalised, newton.count):
        total += newton.shrinkage * (newton.coefficients[m] + length * newton.step[m]) ** 2
    return total / 2


@compiled
def evaluate(newton: Newton) -> None:
    """Find the loss at the coefficients."""
    for m in range(newton.count):
        newton.step[m] = -newton.coefficients[m]
    for i in range(newton.n):
        newton.eta[i], newton.move[i] = newton.offset[i], 0.0
    combine_rows(newton.matrix, newton.listed, newton.count, newton.step, newton.eta, newton.n)
    newton.loss = _loss_after(newton, 0.0)


@compiled
def _factor_row(newton: Newton, m: int, k: int) -> float:
    """Solve listed column m's Hessian row against the first k.

    Returns the curvature that those leave it, or infinity if it is dependent on them.
    """
    column, weighted, row = newton.matrix[newton.listed[m]], newton.weighted, newton.factor[m]
    for i in range(newton.n):
        weighted[i] = newton.weights[i] * column[i]
    row_products(newton.matrix, newton.listed, k, weighted, newton.n, row)
    solve_lower(newton.factor, row, k)
    diagonal = dot(weighted, column, newton.n) + (
        newton.shrinkage if m >= newton.unpenalised else 0
    )
    leftover = diagonal - dot(row, row, k)
    assign(newton.slopes, 1.0, row, k)
    solve_upper(newton.factor, newton.slopes, k)
    if is_dependent(leftover / diagonal, dot(newton.slopes, newton.slopes, k)):
        return math.inf  # so that its step and its gain are 0
    return leftover


@compiled
def _factorise(newton: Newton) -> None:
    newton.dependent = False
    for m in range(newton.count):
        newton.factor[m][m] = math.sqrt(_factor_row(newton, m, m))
        newton.dependent |= newton.factor[m][m] == math.inf


@compiled
def _find_step(newton: Newton) -> float:
    """Returns the Newton decrement."""
    count, gradient, step = newton.count, newton.gradient, newton.step
    row_products(newton.matrix, newton.listed, count, newton.residual, newton.n, gradient)
    for m in range(newton.unpenalised, count):
        gradient[m] -= newton.shrinkage * newton.coefficients[m]
    assign(step, 1.0, gradient, count)
    solve_lower(newton.factor, step, count)
    solve_upper(newton.factor, step, count)
    return dot(step, gradient, count)


@compiled
def _take_step(newton: Newton) -> float:
    """Halve the step until the loss falls. Returns the longest move in eta, or -1 for no step."""
    for i in range(newton.n):
        newton.move[i] = 0.0
    combine_rows(newton.matrix, newton.listed, newton.count, newton.step, newton.move, newton.n)
    length, allowed = 1.0, newton.loss + ROUNDING * (newton.loss + newton.loss_scale)
    loss = _loss_after(newton, length)
    while not loss <= allowed:
        length /= 2
        if length < 1e-12:
            evaluate(newton)
            return -1.0
        loss = _loss_after(newton, length)
    subtract(newton.coefficients, -length, newton.step, newton.count)
    subtract(newton.eta, length, newton.move, newton.n)
    newton.loss, longest = loss, 0.0
    for i in range(newton.n):
        longest = max(longest, length * abs(newton.move[i]))
    return longest


@compiled
def minimise(newton: Newton) -> None:
    """Go from the coefficients, which have been evaluated, to the least loss."""
    newton.converged, newton.unbounded = True, False
    longest = math.inf
    for _ in range(MAX_STEPS):
        if longest > 0.02:  # after a shorter move the weights, and so the Hessian, are as they were
            _factorise(newton)
        decrement = _find_step(newton) / newton.loss_scale
        if decrement < CONVERGED**2:
            return
        longest = _take_step(newton)
        newton.unbounded = decrement < FLAT and longest > LONG_MOVE
        if decrement < CONVERGED or newton.unbounded:
            return
        if longest < 0:  # rounding hides any gain that is left
            newton.converged = decrement < FLAT
            return
    newton.converged = False


@compiled
def score_candidates(newton: Newton, end: int) -> None:
    """Find the gradient of each candidate, and in `step` the curvature that the model leaves it."""
    count = newton.count
    _factorise(newton)
    row_products(newton.matrix, newton.listed, end, newton.residual, newton.n, newton.gradient)
    for m in range(count, end):
        newton.step[m] = _factor_row(newton, m, count)
