"""A dense design, without a float64 copy of it.

Checking optimality needs Xᵀr over all columns, and that pass is bound by memory traffic. So the
pass reads an 8-bit sketch, whose known rounding error turns the result into a rigorous upper bound
on each |xᵀr|. Only the few columns that the bound cannot clear are standardised in float64.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.designs.base import ROUNDING, Design, Spectrum, empty_known_products
from thresreg.solver.designs.eight_products import (
    EightProducts,
    empty_eight_products,
    with_columns,
    with_rows,
)
from thresreg.solver.designs.rounded import Rounded, make_rounded
from thresreg.solver.jit.compiled import ByteMatrix, Matrix, Singles, Struct, compiled
from thresreg.solver.jit.lanes import WIDTH
from thresreg.solver.linalg import (
    aligned,
    combine_rows,
    dot,
    qr_triangle,
    reciprocals,
    row_products,
)
from thresreg.solver.progress import check_in

TILE = 256  # columns standardised together, so that X is read from memory once
LEVELS = 127  # of the sketch, on each side of 0
SUM_ERROR = 2.4e-7  # the most that each term adds to the error of a sum in float32
WELL_CONDITIONED = 1e-2  # a least eigenvalue at which a Gram matrix is as good as its columns
COPIED_CELLS = 50_000  # at a time, so that they stay in the cache
BATCH_CELLS = 50_000_000  # standardised between check-ins


class Dense(Design):
    raw: Matrix  # the caller's X if `by_rows`, and otherwise its transpose
    by_rows: bool
    centered: bool
    center: Floats
    norm: Floats  # after centring: 0 for a constant column, not finite for an unusable one
    sketch: ByteMatrix  # standardised values / unit, rounded
    unit: Singles
    slack: Singles  # the sketch's error in xᵀr is at most slack * ‖r‖
    exact: Matrix  # row slot[j] is column j; the pages of unused rows are never touched
    eight: EightProducts
    slot: Ints  # -1 until a column is loaded
    slots: Ints  # room for those of a list of columns
    every: Ints  # the positions of the rows of `raw`
    loaded: int = 0  # the rows of `exact` in use

    @property
    def X(self) -> Floats:
        return self.raw if self.by_rows else self.raw.T

    def leave_out(self, columns: Ints) -> None:
        self.norm[columns] = self.unit[columns] = self.slack[columns] = 0

    def with_response(self, y: Floats) -> "Dense":
        """A design that shares this one's sketch, and has loaded no column yet."""
        fields: dict[str, Any] = {name: getattr(self, name) for name in self.annotations}
        fields |= {"y": y, "exact": aligned(self.p, self.length), "loaded": 0}
        fields |= {"slot": np.full(self.p, -1), "slots": np.empty_like(self.slots)}
        fields |= {"known": empty_known_products(self.p, self.known.room)}
        return Dense(**fields)

    def standardised(self, columns: Ints) -> Floats:
        """The columns, one in each row."""
        _load(self, np.ascontiguousarray(columns), len(columns))
        return self.exact[self.slot[columns]]

    def gram(self, columns: Ints) -> Floats:
        table = np.vstack([self.standardised(columns), self.y])
        return table @ table.T

    def _in_passing(self, columns: Ints | slice) -> Floats:
        """As `standardised`, but the columns are not kept."""
        table = self.X[:, columns] - self.center[columns]
        table *= self._inverse_norm[columns]
        return np.asarray(table.T)

    def gram_in_passing(self, columns: Ints) -> Floats:
        rows = self._in_passing(columns)
        return rows @ rows.T

    def rounded(self, unit: float) -> Rounded:
        copy, step = make_rounded(self.p, self.y, unit), max(COPIED_CELLS // self.length, 8)
        for start in range(0, self.p, step):
            copy.rows[start : start + step] = self._in_passing(slice(start, start + step))
        return copy

    @cached_property
    def _inverse_norm(self) -> Floats:
        return reciprocals(self.norm)

    def cross(self, columns: Ints, multiples: Floats) -> Floats:
        vectors = multiples @ self.standardised(columns)
        if self.centered:  # if the vectors' means are exactly 0, X itself need not be centred
            vectors -= vectors.mean(axis=1, keepdims=True)
        products = vectors @ self.X
        products *= self._inverse_norm
        return products

    def products_with_columns(self, columns: Ints) -> Floats:
        vectors = self.standardised(columns)
        if self.centered:
            vectors -= vectors.mean(axis=1, keepdims=True)
        self.eight.vectors[:] = np.resize(vectors, (WIDTH, self.length)).T
        _eight_products(self)
        return self.eight.products[: self.p, : len(columns)].T * self._inverse_norm

    def least_singular_value(self, columns: Ints) -> Callable[[Ints], float]:
        return partial(_least_singular_value, self.standardised(columns))

    def triangle(self) -> Floats:
        table = np.vstack([self.standardised(np.arange(self.p)), self.y]).T
        return qr_triangle(table.__getitem__, *table.shape)

    def spectrum(self, columns: Ints) -> Spectrum:
        """From the columns' Gram matrix, or from their SVD where that would lose digits."""
        rows = self.standardised(columns)
        if len(columns) < self.length:
            eigenvalues, directions = np.linalg.eigh(rows @ rows.T)
            if eigenvalues.min(initial=1) > WELL_CONDITIONED:
                fit = rows @ self.y @ directions / eigenvalues
                residual = self.y - directions @ fit @ rows
                return Spectrum(eigenvalues, directions, fit, residual @ residual)
        U, singular, Vt = np.linalg.svd(rows.T, full_matrices=False)
        rank = np.count_nonzero(singular > 1e-10 * singular.max(initial=0))
        projection = U[:, :rank].T @ self.y
        residual = self.y - U[:, :rank] @ projection
        singular = singular[:rank]
        return Spectrum(singular**2, Vt[:rank].T, projection / singular, residual @ residual)


def _least_singular_value(rows: Floats, chosen: Ints) -> float:
    return float(np.linalg.svd(rows[chosen], compute_uv=False)[-1])


def _room_for_products(n: int, p: int) -> int:
    """Rows of XᵀX pay if X is beyond the cache, and has many more rows than a model has columns."""
    return n // 2 if n >= 200 and n * p >= 2_000_000 else 0


def make_dense(X: Floats, y: Floats, centered: bool) -> Dense:
    """`y` has norm 1, and is centred if the columns are to be."""
    n, p = X.shape
    if not (X.flags.c_contiguous or X.flags.f_contiguous) or not X.flags.aligned:
        X = X.copy()
    memory = np.empty((n + 8) * (p + 8))  # holds the tile, and later the loaded columns
    dense = Dense(
        products=_products,
        all_products=_all_products,
        bounds=_bounds,
        subtract=_subtract,
        squared_norm=_squared_norm,
        gram_rows=_gram_rows,
        y=y,
        length=n,
        p=p,
        column_work=n,
        squares=np.ones(p),
        known=empty_known_products(p, _room_for_products(n, p)),
        raw=X if X.flags.c_contiguous else X.T,
        by_rows=X.flags.c_contiguous,
        centered=centered,
        center=np.zeros(p),
        norm=np.zeros(p),
        sketch=np.empty((n, p), np.int8),
        unit=np.zeros(p, np.float32),
        slack=np.zeros(p, np.float32),
        exact=aligned(p, n, memory),
        eight=empty_eight_products(n, p),
        slot=np.full(p, -1),
        slots=np.empty(p + 1, np.int64),
        every=np.arange(n if X.flags.c_contiguous else p),
    )
    # Rows a power of two apart would evict each other from the cache.
    tile = _Tile(values=aligned(n, min(p, TILE + 8), memory), sums=aligned(3, TILE))
    batch = max(BATCH_CELLS // (n * TILE), 1) * TILE
    for start in range(0, p, batch):
        _sketch(dense, tile, start, min(start + batch, p))
        check_in()
    return dense


class _Tile(Struct):
    values: Matrix
    sums: Matrix


@compiled
def _copy_tile(dense: Dense, tile: _Tile, start: int, width: int) -> None:
    """Read `width` columns in the order in which they lie in memory."""
    n, raw, values = dense.length, dense.raw, tile.values
    if dense.by_rows:
        for i in range(n):
            for j in range(width):
                values[i][j] = raw[i][start + j]
        return
    for j in range(0, width - 3, 4):
        a, b, c, d = raw[start + j], raw[start + j + 1], raw[start + j + 2], raw[start + j + 3]
        for i in range(n):
            row = values[i][j:]
            row[0], row[1], row[2], row[3] = a[i], b[i], c[i], d[i]
    for j in range(width - width % 4, width):
        for i in range(n):
            values[i][j] = raw[start + j][i]


@compiled
def _sketch(dense: Dense, tile: _Tile, first: int, end: int) -> None:
    n, values = dense.length, tile.values
    squares, largest, errors = tile.sums[0], tile.sums[1], tile.sums[2]
    for start in range(first, end, TILE):
        width, center = min(TILE, end - start), dense.center[start:]
        _copy_tile(dense, tile, start, width)
        for j in range(width):
            squares[j] = largest[j] = errors[j] = 0.0
        if dense.centered:
            for i in range(n):
                for j in range(width):
                    center[j] += values[i][j] - values[0][j]  # exact for a constant column
            for j in range(width):
                center[j] = values[0][j] + center[j] / n
        for i in range(n):
            for j in range(width):
                value = values[i][j] = values[i][j] - center[j]
                squares[j] += value * value
                largest[j] = abs(value) if abs(value) > largest[j] else largest[j]
        to_units = largest
        for j in range(width):
            norm = math.sqrt(squares[j])
            if norm < math.inf and largest[j] <= ROUNDING * abs(center[j]):
                to_units[j] = 0.0
                continue
            dense.norm[start + j] = norm if norm > 1e-150 * math.sqrt(n) else math.nan
            dense.unit[start + j] = largest[j] / (LEVELS * norm)
            to_units[j] = LEVELS / largest[j]
        for i in range(n):
            sketch = dense.sketch[i][start:]
            for j in range(width):
                units = values[i][j] * to_units[j]
                rounded = np.rint(units)
                errors[j] += (units - rounded) * (units - rounded)
                sketch[j] = np.int32(rounded)
        for j in range(width):
            # Cauchy-Schwarz on the rounding errors, plus the worst case of a float32 sum.
            rounding = dense.unit[start + j] * math.sqrt(errors[j])
            dense.slack[start + j] = rounding + (n + 8) * SUM_ERROR


def _bounds(dense: Dense, vector: Floats, out: Singles) -> None:
    n, p, sketch = dense.length, dense.p, dense.sketch
    norm = math.sqrt(dot(vector, vector, n)) + 1e-300
    for j in range(p):
        out[j] = 0
    for i in range(0, n - 3, 4):  # four rows for each load and store of the sums
        q0, q1, q2, q3 = sketch[i], sketch[i + 1], sketch[i + 2], sketch[i + 3]
        r0, r1 = np.float32(vector[i] / norm), np.float32(vector[i + 1] / norm)
        r2, r3 = np.float32(vector[i + 2] / norm), np.float32(vector[i + 3] / norm)
        for j in range(p):
            out[j] += r0 * q0[j] + r1 * q1[j] + r2 * q2[j] + r3 * q3[j]
    for i in range(n - n % 4, n):
        r0 = np.float32(vector[i] / norm)
        for j in range(p):
            out[j] += r0 * sketch[i][j]
    for j in range(p):
        out[j] = (abs(out[j]) * dense.unit[j] + dense.slack[j]) * np.float32(norm)


@compiled
def _load(dense: Dense, listed: Ints, count: int) -> None:
    """Give each column a row of `exact`, unless it has one, and list those rows in `slots`."""
    n, raw = dense.length, dense.raw
    for m in range(count):
        j = listed[m]
        if dense.slot[j] < 0:
            dense.slot[j] = dense.loaded
            dense.loaded += 1
            row, center = dense.exact[dense.slot[j]], dense.center[j]
            inverse = 1 / dense.norm[j] if dense.norm[j] > 0 else 0.0
            for i in range(n):
                row[i] = ((raw[i][j] if dense.by_rows else raw[j][i]) - center) * inverse
        dense.slots[m] = dense.slot[j]


def _products(dense: Dense, listed: Ints, count: int, vector: Floats, out: Floats) -> None:
    _load(dense, listed, count)
    row_products(dense.exact, dense.slots, count, vector, dense.length, out)


def _gram_rows(
    dense: Dense, listed: Ints, first: int, end: int, vector: Floats, out: Matrix
) -> None:
    n, eight, exact, slots = dense.length, dense.eight, dense.exact, dense.slots
    _load(dense, listed, end)
    if end == first + 1:
        row_products(exact, slots, first, exact[slots[first]], n, out[first])
        return
    for lane in range(WIDTH):
        column = exact[slots[min(first + lane, end - 1)]]
        for i in range(n):
            eight.vector_entries[i][lane] = column[i]
    with_rows(eight, exact, slots, end, n)
    for m in range(first, end):
        for i in range(m):
            out[m][i] = eight.product_entries[i][m - first]


@compiled
def _eight_products(dense: Dense) -> None:
    if dense.by_rows:
        with_columns(dense.eight, dense.raw, dense.p, dense.length)
    else:
        with_rows(dense.eight, dense.raw, dense.every, dense.p, dense.length)


def _subtract(dense: Dense, listed: Ints, count: int, multiples: Floats, vector: Floats) -> None:
    _load(dense, listed, count)
    combine_rows(dense.exact, dense.slots, count, multiples, vector, dense.length)


def _all_products(dense: Dense, vector: Floats, out: Floats) -> None:
    """Read from the unstandardised X, so that no column has to be loaded."""
    n, p, every = dense.length, dense.p, dense.every
    if dense.by_rows:
        for j in range(p):
            out[j] = 0.0
        combine_rows(dense.raw, every, n, vector, out, p)
    else:
        row_products(dense.raw, every, p, vector, n, out)
    sign, total = -1.0 if dense.by_rows else 1.0, 0.0
    for i in range(n):
        total += vector[i]
    for j in range(p):
        product = (sign * out[j] - dense.center[j] * total) / dense.norm[j]
        out[j] = product if dense.norm[j] > 0 else 0.0


def _squared_norm(
    dense: Dense, listed: Ints, count: int, multiples: Floats, share: float, vector: Floats
) -> float:
    return dot(vector, vector, dense.length)
