"""The groups' bases as kernels take them, and the penalty's formulas for whole groups."""

import math

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.jit.compiled import Struct, compiled
from thresreg.solver.linalg import dot
from thresreg.solver.penalties import PenaltyAtAlpha


class Blocks(Struct):
    """Group g has the places from starts[g] to before starts[g + 1], and two square matrices.

    A place holds a column, and a direction of the group's basis. Directions beyond the rank are 0.
    The matrices lie flat, from corners[g] on, with a row for each direction.
    """

    starts: Ints
    corners: Ints
    ranks: Ints
    columns: Ints  # of the design
    curvatures: Floats  # of the loss along each direction; within a group, its Hessian is diagonal
    directions: Floats  # as combinations of the columns: β = directionsᵀ θ
    coordinates: Floats  # θ = coordinates β

    # Room to work in, for one group.
    gathered: Floats
    theta: Floats
    gradient: Floats

    def norms(self, groups: Ints, beta: Floats) -> Floats:
        """‖θ‖ of these groups, from the coefficients of all the design's columns."""
        out = np.empty(len(groups))
        _norms(self, self.coordinates, groups, len(groups), beta, out)
        return out

    def gradient_norms(self, groups: Ints, gradient: Floats) -> Floats:
        """Of the gradient in θ, from that in the coefficients."""
        out = np.empty(len(groups))
        _norms(self, self.directions, groups, len(groups), gradient, out)
        return out


@compiled
def times_matrix(blocks: Blocks, matrices: Floats, g: int, vector: Floats, out: Floats) -> None:
    size, matrix = blocks.starts[g + 1] - blocks.starts[g], matrices[blocks.corners[g] :]
    for i in range(size):
        out[i] = dot(matrix[i * size :], vector, size)


@compiled
def _in_basis(blocks: Blocks, matrices: Floats, g: int, by_column: Floats, out: Floats) -> float:
    """Returns the norm of `out`."""
    columns, size = blocks.columns[blocks.starts[g] :], blocks.starts[g + 1] - blocks.starts[g]
    for i in range(size):
        blocks.gathered[i] = by_column[columns[i]]
    times_matrix(blocks, matrices, g, blocks.gathered, out)
    return math.sqrt(dot(out, out, size))


@compiled
def _norms(
    blocks: Blocks, matrices: Floats, groups: Ints, count: int, by_column: Floats, out: Floats
) -> None:
    for m in range(count):
        out[m] = _in_basis(blocks, matrices, groups[m], by_column, blocks.theta)


@compiled
def alpha_of(blocks: Blocks, penalty: PenaltyAtAlpha, g: int) -> float:
    return penalty.alpha * math.sqrt(blocks.ranks[g])


@compiled
def value_at(blocks: Blocks, penalty: PenaltyAtAlpha, g: int, norm: float) -> float:
    """Of group g's penalty, with the shrinkage."""
    own = penalty.value(norm, alpha_of(blocks, penalty, g), penalty.a)
    return penalty.factor * penalty.factors[g] * own + penalty.shrinkage * norm * norm / 2


@compiled
def slope_at(blocks: Blocks, penalty: PenaltyAtAlpha, g: int, norm: float) -> float:
    """Without the shrinkage."""
    own = penalty.slope(norm, alpha_of(blocks, penalty, g), penalty.a)
    return penalty.factor * penalty.factors[g] * own


@compiled
def group_threshold(blocks: Blocks, penalty: PenaltyAtAlpha, g: int, curvature: float) -> float:
    """The largest norm of its gradient at which the group stays out."""
    whole = curvature + penalty.shrinkage
    step = penalty.factor * penalty.factors[g] / whole
    return whole * penalty.to_threshold(alpha_of(blocks, penalty, g), penalty.a, step)


@compiled
def fill_thresholds(
    blocks: Blocks, penalty: PenaltyAtAlpha, curvature: float, count: int, out: Floats
) -> None:
    for g in range(count):
        out[g] = group_threshold(blocks, penalty, g, curvature)


@compiled
def penalty_of_groups(
    blocks: Blocks, penalty: PenaltyAtAlpha, groups: Ints, count: int, beta: Floats
) -> float:
    total = 0.0
    for m in range(count):
        norm = _in_basis(blocks, blocks.coordinates, groups[m], beta, blocks.theta)
        total += value_at(blocks, penalty, groups[m], norm)
    return total


@compiled
def largest_excess(
    blocks: Blocks,
    penalty: PenaltyAtAlpha,
    groups: Ints,
    count: int,
    beta: Floats,
    gradient: Floats,
) -> float:
    """Of the gradient of minus the loss, over what the penalty allows: 0 at a stationary point."""
    largest, theta, own = 0.0, blocks.theta, blocks.gradient
    for m in range(count):
        g = groups[m]
        norm = _in_basis(blocks, blocks.coordinates, g, beta, theta)
        slope = slope_at(blocks, penalty, g, norm)
        excess = _in_basis(blocks, blocks.directions, g, gradient, own) - slope
        if norm > 0:
            excess = 0.0
            for i in range(blocks.starts[g + 1] - blocks.starts[g]):
                excess += (own[i] - (penalty.shrinkage + slope / norm) * theta[i]) ** 2
            excess = math.sqrt(excess)
        largest = max(largest, excess)
    return largest
