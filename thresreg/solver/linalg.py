"""Small dense kernels, and a Cholesky factor that gains and loses columns.

A factor is the leading k × k lower triangle of a larger matrix.
"""

import ctypes
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from thresreg.arrays import Floats, Ints
from thresreg.solver.jit.compiled import Matrix, address_of, compiled
from thresreg.solver.progress import check_in

DEPENDENT = 1e-14  # see `is_dependent`
SMALL_PIVOT = 1e-5  # until a model meets a smaller one, it is far from dependent
BLOCK_WORK = 2e10  # multiplications in one call of BLAS, which Ctrl-C cannot end
BLOCK_CELLS = 20_000_000


def aligned(rows: int, length: int, memory: Floats | None = None) -> Floats:
    """An empty matrix whose rows start on cache lines, so that no load straddles two."""
    width = (length + 7) // 8 * 8
    flat = np.empty(rows * width + 7) if memory is None else memory
    first = -address_of(flat) % 64 // 8
    return flat[first : first + rows * width].reshape(rows, width)[:, :length]


def reciprocals(scales: Floats) -> Floats:
    """0 for a scale of 0."""
    return np.divide(1, scales, out=np.zeros(len(scales)), where=scales > 0)


def qr_triangle(rows_at: Callable[[slice], Floats], n: int, width: int) -> Floats:
    """R of a matrix's QR decomposition, which has the same inner products in at most `width` rows.

    The matrix has n rows, and is read in blocks.
    """
    step = max(min(int(BLOCK_WORK / 4 / width**2), BLOCK_CELLS // width), width)
    triangle = np.empty((0, width))
    for start in range(0, n, step):
        stacked = np.vstack([triangle, rows_at(slice(start, start + step))])
        triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
        check_in()
    return triangle


@cache
def _dsyrk() -> Any:
    """NumPy's product cannot add to its output, and SciPy's own wrapper holds the GIL."""
    address = get_cython_function_address("scipy.linalg.cython_blas", "dsyrk")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 10)(address)


def add_products(sums: Floats, block: Floats) -> None:
    """Add blockᵀ block to the lower triangle of `sums`. The block's rows or columns are dense."""
    by_rows = block.strides[1] == 8 and block.strides[0] > 8
    sizes = *block.shape, block.strides[0 if by_rows else 1] // 8
    rows, columns, stride = (ctypes.byref(ctypes.c_int(size)) for size in sizes)
    one, order = ctypes.byref(ctypes.c_double(1)), b"N" if by_rows else b"T"
    source, target = block.ctypes.data, sums.ctypes.data
    _dsyrk()(b"U", order, columns, rows, one, source, stride, one, target, columns)


@compiled
def is_dependent(leftover: float, squared_slopes: float) -> bool:
    """Every search's rule for whether a column is too nearly a combination of a model's to join it.

    The column's regression x = Xw + e on the model has `leftover` = ‖e‖² and `squared_slopes` =
    ‖w‖². It is dependent if the combination (-w, 1) of the standardised columns, scaled to length
    1, has a variance below DEPENDENT. That is about the least that their Gram matrix can resolve.
    """
    return not leftover > DEPENDENT * (1 + squared_slopes)


@compiled
def dot(x: Floats, y: Floats, length: int) -> float:
    total = 0.0
    for i in range(length):
        total += x[i] * y[i]
    return total


@compiled
def subtract(x: Floats, multiple: float, y: Floats, length: int) -> None:
    """x -= multiple * y."""
    for i in range(length):
        x[i] -= multiple * y[i]


@compiled
def assign(x: Floats, multiple: float, y: Floats, length: int) -> None:
    """x = multiple * y."""
    for i in range(length):
        x[i] = multiple * y[i]


@compiled
def largest_entry(x: Floats, length: int) -> float:
    """The largest absolute value. Four at a time do not wait for each other."""
    a = b = c = d = 0.0
    for i in range(0, length - 3, 4):
        a, b = max(a, abs(x[i])), max(b, abs(x[i + 1]))
        c, d = max(c, abs(x[i + 2])), max(d, abs(x[i + 3]))
    for i in range(length - length % 4, length):
        a = max(a, abs(x[i]))
    return max(max(a, b), max(c, d))


@compiled
def row_products(A: Matrix, rows: Ints, count: int, x: Floats, length: int, out: Floats) -> None:
    """out[m] = A[rows[m]] · x. Four rows at a time share the loads of x."""
    for m in range(0, count - 3, 4):
        a, b, c, d = A[rows[m]], A[rows[m + 1]], A[rows[m + 2]], A[rows[m + 3]]
        sum_a = sum_b = sum_c = sum_d = 0.0
        for i in range(length):
            sum_a += a[i] * x[i]
            sum_b += b[i] * x[i]
            sum_c += c[i] * x[i]
            sum_d += d[i] * x[i]
        out[m], out[m + 1], out[m + 2], out[m + 3] = sum_a, sum_b, sum_c, sum_d
    for m in range(count - count % 4, count):
        out[m] = dot(A[rows[m]], x, length)


@compiled
def combine_rows(
    A: Matrix, rows: Ints, count: int, multiples: Floats, x: Floats, length: int
) -> None:
    """x -= Σ multiples[m] * A[rows[m]]. Four rows at a time share the stores to x."""
    for m in range(0, count - 3, 4):
        a, b, c, d = A[rows[m]], A[rows[m + 1]], A[rows[m + 2]], A[rows[m + 3]]
        of_a, of_b, of_c, of_d = multiples[m], multiples[m + 1], multiples[m + 2], multiples[m + 3]
        for i in range(length):
            x[i] -= of_a * a[i] + of_b * b[i] + of_c * c[i] + of_d * d[i]
    for m in range(count - count % 4, count):
        subtract(x, multiples[m], A[rows[m]], length)


@compiled
def solve_from(L: Matrix, x: Floats, first: int, k: int) -> None:
    """Go on overwriting x with L⁻¹x from entry `first`."""
    for i in range(first, k):
        x[i] = (x[i] - dot(L[i], x, i)) / L[i][i]


@compiled
def solve_lower(L: Matrix, x: Floats, k: int) -> None:
    """Overwrite x with L⁻¹x, four rows at a time."""
    for i in range(0, k - 3, 4):
        a, b, c, d = L[i], L[i + 1], L[i + 2], L[i + 3]
        x_a, x_b, x_c, x_d = x[i], x[i + 1], x[i + 2], x[i + 3]
        for j in range(i):
            x_a -= a[j] * x[j]
            x_b -= b[j] * x[j]
            x_c -= c[j] * x[j]
            x_d -= d[j] * x[j]
        x[i] = x_a = x_a * (1 / a[i])
        x[i + 1] = x_b = (x_b - b[i] * x_a) * (1 / b[i + 1])
        x[i + 2] = x_c = (x_c - c[i] * x_a - c[i + 1] * x_b) * (1 / c[i + 2])
        x[i + 3] = (x_d - d[i] * x_a - d[i + 1] * x_b - d[i + 2] * x_c) * (1 / d[i + 3])
    solve_from(L, x, k - k % 4, k)


@compiled
def solve_upper(L: Matrix, x: Floats, k: int) -> None:
    """Overwrite x with L⁻ᵀx, four rows at a time."""
    for i in range(k - 1, k - k % 4 - 1, -1):
        x[i] /= L[i][i]
        subtract(x, x[i], L[i], i)
    for i in range(k - k % 4 - 4, -1, -4):
        a, b, c, d = L[i], L[i + 1], L[i + 2], L[i + 3]
        x[i + 3] = x_d = x[i + 3] * (1 / d[i + 3])
        x[i + 2] = x_c = (x[i + 2] - d[i + 2] * x_d) * (1 / c[i + 2])
        x[i + 1] = x_b = (x[i + 1] - d[i + 1] * x_d - c[i + 1] * x_c) * (1 / b[i + 1])
        x[i] = x_a = (x[i] - d[i] * x_d - c[i] * x_c - b[i] * x_b) * (1 / a[i])
        for j in range(i):
            x[j] -= x_a * a[j] + x_b * b[j] + x_c * c[j] + x_d * d[j]


@compiled
def solve_lower_for_four(L: Matrix, k: int) -> None:
    """`solve_lower` on rows k to k + 3 of L itself, which reads the factor once for all four."""
    a, b, c, d = L[k], L[k + 1], L[k + 2], L[k + 3]
    for i in range(0, k - 1, 2):
        first, second = L[i], L[i + 1]
        a0, b0, c0, d0, a1, b1, c1, d1 = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for j in range(i):
            a0, a1 = a0 + first[j] * a[j], a1 + second[j] * a[j]
            b0, b1 = b0 + first[j] * b[j], b1 + second[j] * b[j]
            c0, c1 = c0 + first[j] * c[j], c1 + second[j] * c[j]
            d0, d1 = d0 + first[j] * d[j], d1 + second[j] * d[j]
        for x, sum0, sum1 in ((a, a0, a1), (b, b0, b1), (c, c0, c1), (d, d0, d1)):
            x[i] = (x[i] - sum0) / first[i]
            x[i + 1] = (x[i + 1] - sum1 - second[i] * x[i]) / second[i + 1]
    if k % 2:
        for row in range(k, k + 4):
            solve_from(L, L[row], k - 1, k)


@compiled
def close_row(L: Matrix, k: int, diagonal: float) -> float:
    """Give row k, which has been solved against those above it, its diagonal. Returns the pivot."""
    pivot = diagonal - dot(L[k], L[k], k)
    L[k][k] = math.sqrt(pivot) if pivot > 0 else 0.0
    return pivot


@compiled
def delete_row(L: Matrix, position: int, k: int, cosines: Floats, sines: Floats) -> None:
    """Remove one variable: shift the later rows up and rotate them back to a triangle."""
    for first in range(position, k - 1, 4):
        if first + 4 < k:  # a row's rotations wait on each other, so four rows go together
            a, b, c, d, e = L[first], L[first + 1], L[first + 2], L[first + 3], L[first + 4]
            for i in range(first, first + 4):
                assign(L[i], 1.0, L[i + 1], position)
            left_a, left_b, left_c, left_d = b[position], c[position], d[position], e[position]
            for j in range(position, first):
                cosine, sine = cosines[j], sines[j]
                a[j], left_a = cosine * left_a + sine * b[j + 1], cosine * b[j + 1] - sine * left_a
                b[j], left_b = cosine * left_b + sine * c[j + 1], cosine * c[j + 1] - sine * left_b
                c[j], left_c = cosine * left_c + sine * d[j + 1], cosine * d[j + 1] - sine * left_c
                d[j], left_d = cosine * left_d + sine * e[j + 1], cosine * e[j + 1] - sine * left_d
            b[first], c[first], d[first], e[first] = left_a, left_b, left_c, left_d
        start = first if first + 4 < k else position
        for i in range(first, min(first + 4, k - 1)):
            row, below = L[i], L[i + 1]
            if first + 4 >= k:
                assign(row, 1.0, below, position)
            left = below[start]
            for j in range(start, i):
                row[j] = cosines[j] * left + sines[j] * below[j + 1]
                left = cosines[j] * below[j + 1] - sines[j] * left
            row[i] = math.sqrt(left * left + below[i + 1] * below[i + 1])
            cosines[i], sines[i] = left / row[i], below[i + 1] / row[i]
