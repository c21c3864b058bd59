"""Block descent on a least-squares design: sweeps over some groups, with Anderson's acceleration.

A sweep minimises over each group in turn. Once the selected groups stay the same, a sweep is nearly
a linear map. The combination of its last few results whose changes best cancel then lies far
nearer to the minimum than any of them. It is taken unless the objective is higher there.
"""

import math

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.designs.base import Design, count_work
from thresreg.solver.groups.bases import spans
from thresreg.solver.groups.blocks import (
    Blocks,
    alpha_of,
    group_threshold,
    slope_at,
    times_matrix,
    value_at,
)
from thresreg.solver.jit.compiled import Matrix, Struct, compiled
from thresreg.solver.linalg import (
    aligned,
    assign,
    close_row,
    combine_rows,
    dot,
    solve_lower,
    solve_upper,
    subtract,
)
from thresreg.solver.penalties import PenaltyAtAlpha

MEMORY = 12  # sweeps
STEADYING = 1e-12  # of each change's squared norm, so that parallel changes can be combined
ROUNDING = 1e-14  # of the objective


class Sweeps(Struct):
    """A *point* is the coefficients of the listed columns, followed by the residual."""

    design: Design
    share: float  # the response is this multiple of the design's y
    blocks: Blocks
    penalty: PenaltyAtAlpha
    groups: Ints
    count: int
    columns: Ints  # of those groups
    width: int  # their number
    point: Floats
    support_changed: bool = False  # in the last sweep

    # The last sweeps, each in the row that is its number modulo MEMORY.
    points: Matrix  # where it ended
    changes: Matrix  # in θ
    products: Matrix  # of the changes with each other

    # Room to work in.
    factor: Matrix
    weights: Floats
    rows: Ints  # 0, 1, 2 and so on
    best: Floats  # for one group


@compiled
def _solve_unequal(sweeps: Sweeps, g: int, slope: float) -> None:
    """Minimise the loss plus slope × ‖θ‖ over one group, whose curvatures d differ.

    With z = dθ + gradient, the minimiser is z t/(d t + slope). Its norm t solves
    1/‖z/(d t + slope)‖ = 1, whose left side is concave, so Newton's method rises to the root.
    """
    blocks, z, shrinkage = sweeps.blocks, sweeps.best, sweeps.penalty.shrinkage
    size = blocks.starts[g + 1] - blocks.starts[g]
    curvatures = blocks.curvatures[blocks.starts[g] :]
    for i in range(size):
        z[i] = curvatures[i] * blocks.theta[i] + blocks.gradient[i]
    t = max(math.sqrt(dot(z, z, size)) - slope, 0.0) / (curvatures[size - 1] + shrinkage)
    for _ in range(100 if t > 0 else 0):
        squares = derivative = 0.0
        for i in range(size):
            divisor = (curvatures[i] + shrinkage) * t + slope
            squares += (z[i] / divisor) ** 2
            derivative += (z[i] / divisor) ** 2 * (curvatures[i] + shrinkage) / divisor
        step = squares * (math.sqrt(squares) - 1) / derivative
        t += step
        if step < 1e-8 * t:  # the next would be lost in rounding
            break
    for i in range(size):
        z[i] *= t / ((curvatures[i] + shrinkage) * t + slope) if t > 0 else 0.0


@compiled
def _solve_group(sweeps: Sweeps, g: int, margin: float) -> None:
    """Put the group's best θ in `best`, given its θ and its gradient.

    The penalty's rule applies to the norm, under the largest of the group's curvatures. If they
    differ, the penalty's tangent at that result is then minimised exactly.
    """
    blocks, penalty, best = sweeps.blocks, sweeps.penalty, sweeps.best
    size = blocks.starts[g + 1] - blocks.starts[g]
    curvatures = blocks.curvatures[blocks.starts[g] :]
    least, largest = curvatures[0], curvatures[size - 1]
    for i in range(size):
        best[i] = largest * blocks.theta[i] + blocks.gradient[i]
    length, whole, norm = math.sqrt(dot(best, best, size)), largest + penalty.shrinkage, 0.0
    if length > group_threshold(blocks, penalty, g, largest) + margin:
        step = penalty.factor * penalty.factors[g] / whole
        norm = penalty.rule(length / whole, alpha_of(blocks, penalty, g), penalty.a, step)
    if norm > 0 and least < largest:
        _solve_unequal(sweeps, g, slope_at(blocks, penalty, g, norm))
    else:
        assign(best, norm / length if norm > 0 else 0.0, best, size)


@compiled
def _sweep(sweeps: Sweeps, changes: Floats, tolerance: float) -> float:
    """Returns the largest change that a group's move made in its own gradient."""
    design = sweeps.design
    blocks = sweeps.blocks
    best = sweeps.best
    scratch = sweeps.blocks.gathered
    residual, first, largest = sweeps.point[sweeps.width :], 0, 0.0
    sweeps.support_changed = False
    for m in range(sweeps.count):
        g = sweeps.groups[m]
        size = blocks.starts[g + 1] - blocks.starts[g]
        curvatures = blocks.curvatures[blocks.starts[g] :]
        columns, beta, change = sweeps.columns[first:], sweeps.point[first:], changes[first:]
        first += size
        design.products(design, columns, size, residual, scratch)
        times_matrix(blocks, blocks.directions, g, scratch, blocks.gradient)
        times_matrix(blocks, blocks.coordinates, g, beta, blocks.theta)
        was_out = dot(blocks.theta, blocks.theta, size) == 0
        # Entering takes a margin, or rounding would toggle a group that sits on the threshold.
        _solve_group(sweeps, g, tolerance if was_out else 0.0)
        is_out, squares = dot(best, best, size) == 0, 0.0
        for i in range(size):
            change[i] = best[i] - blocks.theta[i]
            squares += ((curvatures[i] + sweeps.penalty.shrinkage) * change[i]) ** 2
        if was_out and is_out:
            continue
        largest = max(largest, math.sqrt(squares))
        sweeps.support_changed |= was_out != is_out
        assign(scratch, -1.0, beta, size)
        for i in range(size):
            subtract(scratch, -best[i], blocks.directions[blocks.corners[g] + i * size :], size)
        design.subtract(design, columns, size, scratch, residual)
        subtract(beta, -1.0, scratch, size)
    count_work(design, 2 * sweeps.width * design.column_work)
    return largest


@compiled
def objective(sweeps: Sweeps) -> float:
    design, blocks, point, width = sweeps.design, sweeps.blocks, sweeps.point, sweeps.width
    error = design.squared_norm(design, sweeps.columns, width, point, sweeps.share, point[width:])
    total, first = error / 2, 0
    for m in range(sweeps.count):
        g = sweeps.groups[m]
        size = blocks.starts[g + 1] - blocks.starts[g]
        times_matrix(blocks, blocks.coordinates, g, point[first:], blocks.theta)
        norm = math.sqrt(dot(blocks.theta, blocks.theta, size))
        total += value_at(blocks, sweeps.penalty, g, norm)
        first += size
    return total


@compiled
def _find_weights(sweeps: Sweeps, count: int) -> None:
    """Minus those that add up to 1 and give the changes their shortest combination."""
    factor, weights, total = sweeps.factor, sweeps.weights, 0.0
    for i in range(count):
        assign(factor[i], 1.0, sweeps.products[i], i)
        solve_lower(factor, factor[i], i)
        close_row(factor, i, sweeps.products[i][i] * (1 + STEADYING))
        weights[i] = 1.0
    solve_lower(factor, weights, count)
    solve_upper(factor, weights, count)
    for i in range(count):
        total += weights[i]
    assign(weights, -1 / total, weights, count)


@compiled
def _accelerate(sweeps: Sweeps, number: int) -> bool:
    """After the sweep of this number, counted from 0. False if the point had to stay."""
    row, count = number % MEMORY, min(number + 1, MEMORY)
    point, length = sweeps.point, sweeps.width + sweeps.design.length
    assign(sweeps.points[row], 1.0, point, length)
    for i in range(count):
        product = dot(sweeps.changes[i], sweeps.changes[row], sweeps.width)
        sweeps.products[i][row] = sweeps.products[row][i] = product
    if count == 1:
        return True
    before = objective(sweeps)
    _find_weights(sweeps, count)
    assign(point, 0.0, sweeps.points[row], length)
    combine_rows(sweeps.points, sweeps.rows, count, sweeps.weights, point, length)
    if objective(sweeps) <= before + ROUNDING * (abs(before) + sweeps.share**2):
        return True
    assign(point, 1.0, sweeps.points[row], length)
    return False


@compiled
def sweep_until(sweeps: Sweeps, tolerance: float, max_sweeps: int) -> int:
    """Returns the sweeps taken, or -1 if the last of them still moved a group."""
    remembered = 0
    for done in range(1, max_sweeps + 1):
        largest = _sweep(sweeps, sweeps.changes[remembered % MEMORY], tolerance)
        if largest <= tolerance:
            return done
        goes_on = not sweeps.support_changed and _accelerate(sweeps, remembered)
        remembered = remembered + 1 if goes_on else 0
    return -1


def make_sweeps(
    design: Design, share: float, blocks: Blocks, penalty: PenaltyAtAlpha, groups: Ints
) -> Sweeps:
    """Its point is yet to be filled."""
    starts = blocks.starts[groups]
    columns = blocks.columns[spans(starts, blocks.starts[groups + 1] - starts)]
    width = len(columns)
    points = aligned(MEMORY + 1, width + design.length)
    point, (products, factor) = points[MEMORY], np.empty((2, MEMORY, MEMORY))
    return Sweeps(
        design=design,
        share=share,
        blocks=blocks,
        penalty=penalty,
        groups=groups,
        count=len(groups),
        columns=columns,
        width=width,
        point=point,
        points=points,
        changes=aligned(MEMORY, max(width, 1)),
        products=products,
        factor=factor,
        weights=np.empty(MEMORY),
        rows=np.arange(MEMORY),
        best=np.empty_like(blocks.theta),
    )
