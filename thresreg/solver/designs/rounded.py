"""Columns rounded to single precision, for the block descent on large dense data.

A sweep is bound by memory traffic, which this halves. Vectors and long sums stay in double
precision, so a gradient moves by only about 1e-8 of the response's norm.
"""

import math

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.designs.base import Design, gram_rows_singly
from thresreg.solver.jit.compiled import SingleMatrix, Singles
from thresreg.solver.linalg import aligned, dot

SUMMED_ROWS = 4096  # in single precision at a time


class Rounded(Design):
    """The loss is ‖y - Xβ‖²/2 - tiltᵀβ. With a tilt, a product is minus that loss's gradient."""

    rows: SingleMatrix  # one for each column
    every: Ints  # 0, 1, 2 and so on
    tilt: Floats
    unit: float  # about the size of a vector, which single precision might not reach
    single: Singles  # room for a vector in that unit

    def gram_in_passing(self, columns: Ints) -> Floats:
        rows = self.rows[columns].astype(float)
        return rows @ rows.T


def aligned_singles(rows: int, length: int) -> Singles:
    return aligned(rows, (length + 1) // 2).view(np.float32)[:, :length]


def make_rounded(p: int, y: Floats, unit: float) -> Rounded:
    """Its rows are yet to be filled."""
    return Rounded(
        products=_products,
        all_products=_all_products,
        bounds=_bounds,
        subtract=_subtract,
        squared_norm=_squared_norm,
        gram_rows=gram_rows_singly,
        y=y,
        length=len(y),
        p=p,
        column_work=len(y),
        squares=np.ones(p),
        rows=aligned_singles(p, len(y)),
        every=np.arange(p),
        tilt=np.zeros(p),
        unit=unit,
        single=aligned_singles(1, len(y) + 5)[0],
    )


def _products(design: Rounded, listed: Ints, count: int, vector: Floats, out: Floats) -> None:
    """Four rows at a time are read faster. Beyond the list's end, its last row stands in."""
    n, rows, last = design.length, design.rows, count - 1
    for i in range(n):
        design.single[i] = vector[i] * (1 / design.unit)
    for m in range(count):
        out[m] = design.tilt[listed[m]]
    for m in range(0, count, 4):
        for start in range(0, n, SUMMED_ROWS):
            a, b = rows[listed[m]][start:], rows[listed[min(m + 1, last)]][start:]
            c, d = rows[listed[min(m + 2, last)]][start:], rows[listed[min(m + 3, last)]][start:]
            x, sum_a = design.single[start:], np.float32(0)
            sum_b = sum_c = sum_d = sum_a
            for i in range(min(SUMMED_ROWS, n - start)):
                sum_a, sum_b = sum_a + a[i] * x[i], sum_b + b[i] * x[i]
                sum_c, sum_d = sum_c + c[i] * x[i], sum_d + d[i] * x[i]
            sums = sum_a, sum_b, sum_c, sum_d
            for place in range(min(4, count - m)):
                out[m + place] += design.unit * np.float64(sums[place])


def _all_products(design: Rounded, vector: Floats, out: Floats) -> None:
    design.products(design, design.every, design.p, vector, out)


def _bounds(design: Rounded, vector: Floats, out: Singles) -> None:
    for j in range(design.p):
        out[j] = math.inf  # the block descent asks for none


def _subtract(design: Rounded, listed: Ints, count: int, multiples: Floats, vector: Floats) -> None:
    rows, last, of = design.rows, count - 1, design.single
    for m in range(0, count, 5):
        for place in range(5):
            of[place] = multiples[m + place] / design.unit if m + place < count else 0.0
        a, b, c = rows[listed[m]], rows[listed[min(m + 1, last)]], rows[listed[min(m + 2, last)]]
        d, e = rows[listed[min(m + 3, last)]], rows[listed[min(m + 4, last)]]
        of_a, of_b, of_c, of_d, of_e, unit = of[0], of[1], of[2], of[3], of[4], design.unit
        for i in range(design.length):
            combined = of_a * a[i] + of_b * b[i] + of_c * c[i] + of_d * d[i] + of_e * e[i]
            vector[i] -= unit * np.float64(combined)


def _squared_norm(
    design: Rounded, listed: Ints, count: int, multiples: Floats, share: float, vector: Floats
) -> float:
    total = dot(vector, vector, design.length)
    for m in range(count):
        total -= 2 * design.tilt[listed[m]] * multiples[m]
    return total
