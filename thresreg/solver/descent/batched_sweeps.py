"""Sweeps of the Lasso over sparse columns, at eight thresholds at once.

A sparse column's time goes on fetching scattered rows of the residual, and eight residuals side by
side cost little more to fetch than one.
"""

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.designs.sparse import Sparse
from thresreg.solver.jit.compiled import Lanes, LaneVector, Matrix, ShortInts, Struct, compiled
from thresreg.solver.jit.lanes import WIDTH, clipped, largest_size, repeated
from thresreg.solver.linalg import aligned

OVERSHOOT = 1.5  # any value below 2 converges; this one about halves the sweeps in large models
SIGN = 1e200  # any coefficient but 0, times this, is beyond its threshold


class Batch(Struct):
    """What eight fits hold besides their coefficients. Residuals are as in sparse.py."""

    n: int
    length: int
    shrinkage: float
    thresholds: LaneVector
    residuals: LaneVector


class PackedColumns(Struct):
    """Some columns and their coefficients, copied so that a sweep reads straight through memory."""

    count: int
    starts: Ints
    rows: ShortInts
    values: Floats
    loadings: Matrix
    factors: Floats
    beta: LaneVector
    selected: Bools  # by any of the fits


def columns_of(sparse: Sparse, factors: Floats, beta: Floats) -> PackedColumns:
    """The design's own arrays, with the same coefficients in all lanes."""
    lanes = aligned(sparse.p, WIDTH)
    lanes[:] = beta[:, None]
    return PackedColumns(
        count=sparse.p,
        starts=sparse.starts,
        rows=sparse.rows[: sparse.starts[-1]],
        values=sparse.values[: sparse.starts[-1]],
        loadings=sparse.loadings,
        factors=factors,
        beta=lanes,
        selected=beta != 0,
    )


def room_for(columns: PackedColumns) -> PackedColumns:
    parts = "starts", "rows", "values", "loadings", "factors", "selected"
    arrays = {name: np.empty_like(getattr(columns, name)) for name in parts}
    return PackedColumns(count=0, beta=aligned(columns.count, WIDTH), **arrays)


@compiled
def copy_columns(
    batch: Batch, source: PackedColumns, listed: Ints, count: int, target: PackedColumns
) -> None:
    target.count, target.starts[0] = count, 0
    for m in range(count):
        j = listed[m]
        start, first = target.starts[m], source.starts[j]
        length = source.starts[j + 1] - first
        for i in range(length):
            target.rows[start + i] = source.rows[first + i]
            target.values[start + i] = source.values[first + i]
        target.starts[m + 1] = start + length
        for i in range(batch.length - batch.n):
            target.loadings[i][m] = source.loadings[i][j]
        target.factors[m], target.beta[m] = source.factors[j], source.beta[j]
        target.selected[m] = source.selected[j]


@compiled
def return_coefficients(copies: PackedColumns, listed: Ints, source: PackedColumns) -> None:
    for m in range(copies.count):
        source.beta[listed[m]], source.selected[listed[m]] = copies.beta[m], copies.selected[m]


@compiled
def _product(batch: Batch, columns: PackedColumns, j: int) -> Lanes:
    rows, values, residuals = columns.rows, columns.values, batch.residuals
    entry, end = columns.starts[j], columns.starts[j + 1]
    total, other = repeated(0.0), repeated(0.0)
    while entry + 1 < end:  # two sums, so that each waits for half as many additions
        total += values[entry] * residuals[rows[entry]]
        other += values[entry + 1] * residuals[rows[entry + 1]]
        entry += 2
    if entry < end:
        total += values[entry] * residuals[rows[entry]]
    total += other
    for i in range(batch.length - batch.n):
        total -= columns.loadings[i][j] * residuals[batch.n + i]
    return total


@compiled
def _subtract(batch: Batch, columns: PackedColumns, j: int, multiples: Lanes) -> None:
    rows, values, residuals = columns.rows, columns.values, batch.residuals
    for i in range(batch.length - batch.n):
        residuals[batch.n + i] -= columns.loadings[i][j] * multiples
    for entry in range(columns.starts[j], columns.starts[j + 1]):
        residuals[rows[entry]] -= values[entry] * multiples


@compiled
def sweep(batch: Batch, columns: PackedColumns, slack: float) -> float:
    """Move each column that is `slack` or more from optimal. Returns the largest distance."""
    step, worst = OVERSHOOT / (1 + batch.shrinkage), 0.0
    for j in range(columns.count):
        beta, limits = columns.beta[j], columns.factors[j] * batch.thresholds[0]
        negative_gradient = _product(batch, columns, j) - batch.shrinkage * beta
        # The penalty's subgradient that is nearest to the negative gradient: the limit with β's
        # sign where β is not 0, and otherwise the gradient, clipped. Adding SIGN * β gives both
        # cases at once, since the eight lanes cannot take different branches.
        subgradient = clipped(negative_gradient + SIGN * beta, limits)
        distance = largest_size(negative_gradient - subgradient)
        worst = max(worst, distance)
        if distance >= slack:
            free = beta + step * negative_gradient
            moved = free - clipped(free, step * limits)
            _subtract(batch, columns, j, moved - beta)
            columns.beta[j], columns.selected[j] = moved, largest_size(moved) > 0
    return worst
