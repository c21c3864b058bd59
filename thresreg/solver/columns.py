"""The standardised design, without a float64 copy of it.

Checking optimality needs Xᵀr over all columns, and that pass is bound by memory traffic. So the
pass reads an 8-bit sketch, whose known rounding error turns the result into a rigorous upper bound
on each |xᵀr|/n. Only the few columns that the bound cannot clear are standardised in float64.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from thresreg.arrays import Floats, Ints
from thresreg.solver.compiled import inner, kernel

TILE = 256  # columns standardised together, so that X is read from memory once
ROUNDING = 8 * np.finfo(float).eps  # variation below this share of a column's size is noise


class Columns(NamedTuple):
    raw: Floats  # the caller's X, flat: entry (i, j) is raw[i * row_step + j * column_step]
    row_step: int
    column_step: int
    center: Floats
    scale: Floats  # 0 for a constant column; not finite for one that cannot be standardised
    sketch: NDArray[np.int8]  # standardised values / unit, rounded
    unit: NDArray[np.float32]
    slack: NDArray[np.float32]  # the sketch's error in xᵀr/n is at most slack * rms(r)
    exact: Floats  # row slot[j] is column j; the pages of unused rows are never touched
    slot: Ints  # -1 until a column is loaded
    single: NDArray[np.float32]  # room for a residual
    loaded: Ints  # one number: the rows of `exact` in use


def make_columns(X: Floats, centered: bool) -> Columns:
    n, p = X.shape
    if not (X.flags.c_contiguous or X.flags.f_contiguous) or not X.flags.aligned:
        X = X.copy()
    # One flat, read-only type for every input, so that the kernels compile once.
    raw = X.ravel(order="K").view()
    raw.flags.writeable = False
    row_step, column_step = (p, 1) if X.flags.c_contiguous or n == 1 else (1, n)
    width = min(p, TILE)
    columns = Columns(
        raw,
        row_step,
        column_step,
        center=np.zeros(p),
        scale=np.zeros(p),
        sketch=np.empty((n, p), np.int8),
        unit=np.zeros(p, np.float32),
        slack=np.zeros(p, np.float32),
        exact=np.empty((p, n)),
        slot=np.full(p, -1),
        single=np.empty(n, np.float32),
        loaded=np.zeros(1, np.int64),
    )
    _build_sketch(columns, centered, np.empty((n, width)), np.empty((4, width)))
    return columns


@inner
def _copy_tile(columns: Columns, start: int, width: int, tile: Floats) -> None:
    """Read `width` columns in the order in which they lie in memory."""
    n = len(tile)
    if columns.column_step == 1:
        for i in range(n):
            row = columns.raw[i * columns.row_step + start :]
            for j in range(width):
                tile[i, j] = row[j]
    else:
        raw, step = columns.raw[start * n :], np.uint64(n)
        for first in range(0, width, 8):  # eight columns fill one cache line of the tile
            for i in range(n):
                for j in range(first, min(first + 8, width)):
                    tile[i, np.uint64(j)] = raw[np.uint64(j) * step + np.uint64(i)]


@kernel
def _build_sketch(columns: Columns, centered: bool, tile: Floats, work: Floats) -> None:
    n, p = columns.sketch.shape
    center, squares, largest, errors = work[0], work[1], work[2], work[3]
    for start in range(0, p, TILE):
        width = min(TILE, p - start)
        _copy_tile(columns, start, width, tile)
        for j in range(width):
            center[j] = squares[j] = largest[j] = errors[j] = 0.0
        if centered:
            for i in range(n):
                for j in range(width):
                    center[j] += tile[i, j] - tile[0, j]  # exact for a constant column
            for j in range(width):
                center[j] = tile[0, j] + center[j] / n
        for i in range(n):
            for j in range(width):
                tile[i, j] -= center[j]
                squares[j] += tile[i, j] ** 2
                largest[j] = max(largest[j], abs(tile[i, j]))
        to_units = largest
        for j in range(width):
            scale = math.sqrt(squares[j] / n)
            columns.center[start + j] = center[j]
            if scale < math.inf and largest[j] <= ROUNDING * abs(center[j]):
                to_units[j] = 0.0
                continue
            columns.scale[start + j] = scale if scale > 1e-150 else math.nan
            columns.unit[start + j] = largest[j] / (127 * scale)
            to_units[j] = 127 / largest[j]
        for i in range(n):
            sketch = columns.sketch[i, start:]
            for j in range(width):
                units = tile[i, j] * to_units[j]
                rounded = np.rint(units)
                errors[j] += (units - rounded) ** 2
                sketch[j] = np.int32(rounded)
        for j in range(width):
            # Cauchy-Schwarz on the rounding errors, plus the worst case of a float32 sum.
            rounding = columns.unit[start + j] * math.sqrt(errors[j] / n)
            columns.slack[start + j] = rounding + (n + 8) * 2.4e-7


@inner
def bound_gradient(columns: Columns, residual: Floats, bound: NDArray[np.float32]) -> None:
    """Fill bound[j] >= |x_jᵀr|/n for every column, in one pass over the sketch."""
    q = columns.sketch
    n, p = q.shape
    squares = 0.0
    for i in range(n):
        squares += residual[i] ** 2
    rms = max(math.sqrt(squares / n), 1e-300)
    r = columns.single
    for i in range(n):
        r[i] = residual[i] / (rms * n)
    for j in range(p):
        bound[j] = 0
    for block in range(n // 4):  # four rows for each load and store of the sums
        i = 4 * block
        r0, r1, r2, r3 = r[i], r[i + 1], r[i + 2], r[i + 3]
        for j in range(p):
            bound[j] += r0 * q[i, j] + r1 * q[i + 1, j] + r2 * q[i + 2, j] + r3 * q[i + 3, j]
    for i in range(n - n % 4, n):
        for j in range(p):
            bound[j] += r[i] * q[i, j]
    for j in range(p):
        bound[j] = (abs(bound[j]) * columns.unit[j] + columns.slack[j]) * np.float32(rms)


@kernel
def correlate(columns: Columns, vectors: Floats, out: Floats) -> None:
    """out[v, j] = x_jᵀvectors[v]/n in float64, from one product with the caller's own X."""
    n, p = columns.sketch.shape
    if columns.column_step == 1 and len(vectors) == 1:
        np.dot(vectors[0], columns.raw.reshape(n, p), out[0])
    elif columns.column_step == 1:
        np.dot(vectors, columns.raw.reshape(n, p), out)
    elif len(vectors) == 1:
        np.dot(columns.raw.reshape(p, n), vectors[0], out[0])
    else:
        np.dot(vectors, columns.raw.reshape(p, n).T, out)
    center, scale = columns.center, columns.scale
    for v in range(len(vectors)):
        total = 0.0
        for i in range(n):
            total += vectors[v, i]
        for j in range(p):
            product = (out[v, j] - center[j] * total) / (n * scale[j])
            out[v, j] = product if scale[j] > 0 else 0.0


@inner
def _standardise(columns: Columns, j: int, out: Floats, row: int) -> None:
    inverse = 1 / columns.scale[j] if columns.scale[j] > 0 else 0.0
    start = j * columns.column_step
    for i in range(out.shape[1]):
        out[row, i] = (columns.raw[start + i * columns.row_step] - columns.center[j]) * inverse


@inner
def load(columns: Columns, j: int) -> int:
    """Give column j a row of `exact`, unless it has one, and return that row."""
    if columns.slot[j] < 0:
        columns.slot[j] = columns.loaded[0]
        columns.loaded[0] += 1
        _standardise(columns, j, columns.exact, columns.slot[j])
    return columns.slot[j]


@kernel
def gather(columns: Columns, wanted: Ints) -> Floats:
    """The wanted standardised columns, as the rows of a new array."""
    out = np.empty((len(wanted), columns.exact.shape[1]))
    for row in range(len(wanted)):
        _standardise(columns, wanted[row], out, row)
    return out
