"""Newton's method for the maximum likelihood on a given support, with or without shrinkage.

The objective is the loss plus shrinkage * ‖β‖²/2. The loss's gradient is -Zᵀ(y - mean), and its
Hessian is UᵀWU, where W holds each row's variance and U the contrasts of Z: see losses.py.
A Hessian costs several steps, so it serves for as long as the steps converge fast.
"""

import math

from thresreg.arrays import Floats, Ints
from thresreg.solver.jit.compiled import Matrix, Struct, compiled
from thresreg.solver.likelihood.hessian import Hessian, fill_hessian
from thresreg.solver.likelihood.losses import Loss
from thresreg.solver.linalg import (
    SMALL_PIVOT,
    assign,
    combine_rows,
    delete_row,
    dot,
    is_dependent,
    largest_entry,
    row_products,
    solve_lower,
    solve_upper,
    subtract,
)

MAX_STEPS = 100
# Both are on the Newton decrement, which is twice the gain that a step promises, over `loss_scale`.
CONVERGED, FLAT = 1e-10, 1e-9
ROUNDING = 1e-14  # of a loss
FLAT_COLUMN = 1e-12  # so that a column with no curvature but rounding counts as dependent
SLOW = 1e-2  # a step that leaves more than this share of the decrement calls for a new Hessian
# These are moves in eta. Over a move of m, a row's variance changes by a factor of e^m at most.
SHORT_MOVE = 0.02  # the Hessian is as it was
LONG_MOVE = 0.5  # a step this long on a flat loss shows that there is no maximum
FAR = 1.0  # the Hessian is no longer trusted


class Newton(Struct):
    loss: Loss
    n: int
    offset: Floats
    loss_scale: float  # a typical variance of y
    accuracy: float  # the decrement that may be left

    matrix: Matrix  # one column of the design in each row
    listed: Ints  # the rows of `matrix` that are in the model, then any candidates
    count: int = 0  # of those in the model
    unpenalised: int  # how many of them, from the first on, escape the shrinkage
    shrinkage: float
    coefficients: Floats

    objective: float = 0.0
    converged: bool = False
    unbounded: bool = False
    dependent: bool = False  # whether a column of the model was left out for that reason
    eta: Floats
    residual: Floats
    weights: Floats
    mixing: Floats
    gradient: Floats  # of minus the objective
    factor: Matrix  # Cholesky factor of the Hessian; a dependent column has an infinite diagonal
    drift: float = math.inf  # how far eta may have moved since that Hessian
    step: Floats
    last_decrement: float = math.inf
    last_move: float = math.inf  # the longest in eta

    # Room to work in.
    move: Floats  # minus the step's change in eta
    slopes: Floats  # one column's regression on the others
    hessian: Hessian
    contrasts: Matrix  # of the listed columns, unless the loss is diagonal
    in_order: Ints  # 0, 1, 2 and so on


@compiled
def _find_eta(newton: Newton) -> None:
    assign(newton.slopes, -1.0, newton.coefficients, newton.count)
    assign(newton.eta, 1.0, newton.offset, newton.n)
    combine_rows(newton.matrix, newton.listed, newton.count, newton.slopes, newton.eta, newton.n)


@compiled
def _objective_after(newton: Newton, length: float) -> float:
    """After this much of the step, where `eta` is. It leaves the residual and the weights there."""
    loss = newton.loss
    total = loss.evaluate(loss, newton.eta, newton.residual, newton.weights, newton.mixing)
    for m in range(newton.unpenalised, newton.count):
        total += newton.shrinkage * (newton.coefficients[m] + length * newton.step[m]) ** 2 / 2
    return total


@compiled
def evaluate(newton: Newton) -> None:
    """Find the objective at the coefficients."""
    _find_eta(newton)
    for m in range(newton.count):
        newton.step[m] = 0.0
    newton.objective = _objective_after(newton, 0.0)
    newton.drift = newton.last_decrement = newton.last_move = math.inf


@compiled
def _shrink_gradient(newton: Newton) -> None:
    for m in range(newton.unpenalised, newton.count):
        newton.gradient[m] -= newton.shrinkage * newton.coefficients[m]


@compiled
def _find_derivatives(newton: Newton, end: int) -> None:
    loss, Z, listed, gradient = newton.loss, newton.matrix, newton.listed, newton.gradient
    if not loss.mixing_length:
        fill_hessian(newton.hessian, Z, listed, newton.count, end, gradient, newton.factor)
        return
    U = newton.contrasts
    for m in range(end):
        loss.contrast(loss, newton.mixing, Z[listed[m]], U[m])
    fill_hessian(newton.hessian, U, newton.in_order, newton.count, end, gradient, newton.factor)
    row_products(Z, listed, end, newton.residual, newton.n, gradient)


@compiled
def _factorise(newton: Newton, end: int) -> None:
    """Find the gradient and factor the Hessian, going on for each candidate as if it were added.

    So a candidate's diagonal is the root of the curvature that the model leaves it.
    """
    factor, count = newton.factor, newton.count
    _find_derivatives(newton, end)
    _shrink_gradient(newton)
    for m in range(newton.unpenalised, end):
        factor[m][m] += newton.shrinkage
    newton.dependent, newton.drift = False, 0.0
    least_pivot = 1.0
    for m in range(end):
        row, k = factor[m], min(m, count)
        solve_lower(factor, row, k)
        leftover = row[m] - dot(row, row, k)
        pivot = leftover / max(row[m], FLAT_COLUMN * newton.loss_scale)
        if m < count:
            least_pivot = min(least_pivot, pivot)
        if not (pivot > SMALL_PIVOT and least_pivot > SMALL_PIVOT):
            assign(newton.slopes, 1.0, row, k)
            solve_upper(factor, newton.slopes, k)
            if is_dependent(pivot, dot(newton.slopes, newton.slopes, k)):
                leftover = math.inf  # so that its step and its gain are 0
                newton.dependent |= m < count
        row[m] = math.sqrt(leftover)


@compiled
def _find_step(newton: Newton) -> float:
    """Returns the Newton decrement."""
    count, step = newton.count, newton.step
    assign(step, 1.0, newton.gradient, count)
    solve_lower(newton.factor, step, count)
    solve_upper(newton.factor, step, count)
    return dot(step, newton.gradient, count) / newton.loss_scale


@compiled
def _find_good_step(newton: Newton) -> float:
    """With a new Hessian if the old one no longer serves. Returns the Newton decrement."""
    if newton.drift <= FAR:
        row_products(
            newton.matrix, newton.listed, newton.count, newton.residual, newton.n, newton.gradient
        )
        _shrink_gradient(newton)
        decrement = _find_step(newton)
        if decrement <= SLOW * newton.last_decrement or newton.drift <= SHORT_MOVE:
            return decrement
    _factorise(newton, newton.count)
    return _find_step(newton)


@compiled
def _take_step(newton: Newton) -> float:
    """Halve the step until the objective falls. Returns the longest move in eta, or -1 for none."""
    for i in range(newton.n):
        newton.move[i] = 0.0
    combine_rows(newton.matrix, newton.listed, newton.count, newton.step, newton.move, newton.n)
    length, allowed = 1.0, newton.objective + ROUNDING * (newton.objective + newton.loss_scale)
    while True:
        subtract(newton.eta, length, newton.move, newton.n)
        objective = _objective_after(newton, length)
        if objective <= allowed:
            break
        length /= 2
        if length < 1e-12:
            evaluate(newton)
            return -1.0
        _find_eta(newton)
    subtract(newton.coefficients, -length, newton.step, newton.count)
    longest = length * largest_entry(newton.move, newton.n)
    newton.objective, newton.drift = objective, newton.drift + longest
    return longest


@compiled
def minimise(newton: Newton, goal: float) -> None:
    """Go from the coefficients, which have been evaluated, to the least objective.

    The last `step` is left for the caller to add, which spares a pass over the rows. The search
    gives up, unconverged, once the least objective is seen to lie above `goal`.
    """
    newton.converged, newton.unbounded = False, False
    for _ in range(MAX_STEPS):
        decrement = _find_good_step(newton)
        share_left, gain = decrement / newton.last_decrement, decrement * newton.loss_scale / 2
        is_fast = 0 < share_left <= SLOW
        is_rounding = share_left > SLOW and decrement < CONVERGED and newton.last_move <= SHORT_MOVE
        is_accurate = is_fast and decrement * share_left < newton.accuracy
        if is_accurate or is_rounding or decrement < CONVERGED**2:
            newton.objective, newton.converged = newton.objective - gain, True
            return
        if is_fast and newton.objective - 4 * gain * math.exp(newton.drift) > goal:
            break
        newton.last_move, newton.last_decrement = _take_step(newton), decrement
        newton.unbounded = decrement < FLAT and newton.last_move > LONG_MOVE
        if newton.unbounded or newton.last_move < 0:  # then rounding hides any gain that is left
            newton.converged = decrement < FLAT
            break
    for m in range(newton.count):
        newton.step[m] = 0.0


@compiled
def start_from_prediction(newton: Newton, gradient: float, out: int, origin: Floats) -> float:
    """Go to the minimum of the quadratic approximation at a fit, whose eta is `origin`.

    The coefficients and the factor come in as that fit's. Their last column may be new, with this
    `gradient`. The column in place `out`, unless that is -1, is held at 0 and then removed. Returns
    what that is predicted to cost.
    """
    count, coefficients, step, cost = newton.count, newton.coefficients, newton.step, 0.0
    for m in range(count):
        newton.gradient[m] = gradient if m == count - 1 else 0.0
    decrement = _find_step(newton)
    subtract(coefficients, -1.0, step, count)
    if out >= 0:
        for m in range(count):
            newton.gradient[m] = 1.0 if m == out else 0.0
        _find_step(newton)  # that column of the Hessian's inverse
        cost = coefficients[out] ** 2 / step[out] / 2
        subtract(coefficients, coefficients[out] / step[out], step, count)
        delete_row(newton.factor, out, count, newton.slopes, step)
        newton.count = count - 1
        for m in range(out, newton.count):
            coefficients[m] = coefficients[m + 1]
    evaluate(newton)
    for i in range(newton.n):
        newton.move[i] = origin[i] - newton.eta[i]
    newton.drift = newton.last_move = largest_entry(newton.move, newton.n)
    newton.last_decrement, newton.dependent = decrement + 2 * cost / newton.loss_scale, False
    return cost


@compiled
def score_candidates(newton: Newton, end: int) -> None:
    """Factor the Hessian with the candidates, and find their gradients at the exact minimum."""
    count, gradient, pending = newton.count, newton.gradient, newton.step
    _factorise(newton, end)
    assign(pending, 1.0, gradient, count)
    solve_lower(newton.factor, pending, count)
    for m in range(count, end):
        gradient[m] -= dot(newton.factor[m], pending, count)
