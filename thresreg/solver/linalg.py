"""Small dense kernels, and a Cholesky factor that gains and loses columns.

A factor is the leading k × k lower triangle of a larger matrix.
"""

import math

from thresreg.arrays import Floats, Ints
from thresreg.solver.compiled import Matrix, compiled

# A unit column counts as dependent when less than this much of its variance is its own.
DEPENDENT = 1e-11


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
    for i in range(k - k % 4, k):
        x[i] = (x[i] - dot(L[i], x, i)) / L[i][i]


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
def append_row(L: Matrix, k: int, diagonal: float) -> float:
    """Extend the factor by the Gram row held in L[k], and return the pivot."""
    solve_lower(L, L[k], k)
    pivot = diagonal - dot(L[k], L[k], k)
    L[k][k] = math.sqrt(pivot) if pivot > 0 else 0.0
    return pivot


@compiled
def delete_row(L: Matrix, position: int, k: int, cosines: Floats, sines: Floats) -> None:
    """Remove one variable: shift the later rows up and rotate them back to a triangle."""
    for i in range(position, k - 1):
        row, below = L[i], L[i + 1]
        assign(row, 1.0, below, position)
        left = below[position]
        for j in range(position, i):
            row[j] = cosines[j] * left + sines[j] * below[j + 1]
            left = cosines[j] * below[j + 1] - sines[j] * left
        row[i] = math.sqrt(left * left + below[i + 1] * below[i + 1])
        cosines[i], sines[i] = left / row[i], below[i + 1] / row[i]
