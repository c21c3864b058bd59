"""Small dense kernels, and a Cholesky factor that gains and loses columns.

A factor is the leading k × k lower triangle of a larger array.
"""

import math

from thresreg.arrays import Floats, Ints
from thresreg.solver.compiled import inner

# A unit column counts as dependent when less than this much of its variance is its own.
DEPENDENT = 1e-11


@inner
def dot(A: Floats, row: int, x: Floats, length: int) -> float:
    """A[row, :length] · x[:length]. Indexing spares the reference counting of a slice."""
    total = 0.0
    for i in range(length):
        total += A[row, i] * x[i]
    return total


@inner
def subtract(x: Floats, multiple: float, A: Floats, row: int, length: int) -> None:
    """x[:length] -= multiple * A[row, :length]."""
    for i in range(length):
        x[i] -= multiple * A[row, i]


@inner
def products(A: Floats, slot: Ints, listed: Ints, count: int, x: Floats, out: Floats) -> None:
    """out[m] = mean(A[slot[listed[m]]] * x). Four rows at a time share the loads of x."""
    n = len(x)
    for m in range(0, count - 3, 4):
        a, b, c, d = slot[listed[m]], slot[listed[m + 1]], slot[listed[m + 2]], slot[listed[m + 3]]
        sum_a = sum_b = sum_c = sum_d = 0.0
        for i in range(n):
            sum_a += A[a, i] * x[i]
            sum_b += A[b, i] * x[i]
            sum_c += A[c, i] * x[i]
            sum_d += A[d, i] * x[i]
        out[m], out[m + 1], out[m + 2], out[m + 3] = sum_a / n, sum_b / n, sum_c / n, sum_d / n
    for m in range(count - count % 4, count):
        out[m] = dot(A, slot[listed[m]], x, n) / n


@inner
def subtract_rows(x: Floats, beta: Floats, A: Floats, slot: Ints, listed: Ints, count: int) -> None:
    """x -= Σ beta[j] * A[slot[j]] over the listed j. Four rows at a time share the stores to x."""
    for m in range(0, count - 3, 4):
        j0, j1, j2, j3 = listed[m], listed[m + 1], listed[m + 2], listed[m + 3]
        a, b, c, d = slot[j0], slot[j1], slot[j2], slot[j3]
        beta_a, beta_b, beta_c, beta_d = beta[j0], beta[j1], beta[j2], beta[j3]
        for i in range(len(x)):
            x[i] -= beta_a * A[a, i] + beta_b * A[b, i] + beta_c * A[c, i] + beta_d * A[d, i]
    for m in range(count - count % 4, count):
        subtract(x, beta[listed[m]], A, slot[listed[m]], len(x))


@inner
def solve_lower(L: Floats, x: Floats, k: int) -> None:
    """Overwrite x with L⁻¹x."""
    for i in range(k):
        x[i] = (x[i] - dot(L, i, x, i)) / L[i, i]


@inner
def solve_upper(L: Floats, x: Floats, k: int) -> None:
    """Overwrite x with L⁻ᵀx."""
    for i in range(k - 1, -1, -1):
        x[i] /= L[i, i]
        subtract(x, x[i], L, i, i)


@inner
def append_row(L: Floats, k: int, diagonal: float) -> bool:
    """Extend the factor by the Gram row held in L[k, :k]; False if no positive pivot is left."""
    row = L[k]
    solve_lower(L, row, k)
    pivot = diagonal - dot(L, k, row, k)
    L[k, k] = math.sqrt(max(pivot, 0.0))
    return pivot > DEPENDENT


@inner
def delete_row(L: Floats, position: int, k: int) -> None:
    """Remove one variable: shift the later rows up and rotate them back to a triangle."""
    for i in range(position, k - 1):
        for j in range(i + 2):
            L[i, j] = L[i + 1, j]
    for j in range(position, k - 1):
        radius = math.sqrt(L[j, j] ** 2 + L[j, j + 1] ** 2)
        cosine, sine = L[j, j] / radius, L[j, j + 1] / radius
        for i in range(j, k - 1):
            left, right = L[i, j], L[i, j + 1]
            L[i, j] = cosine * left + sine * right
            L[i, j + 1] = cosine * right - sine * left
