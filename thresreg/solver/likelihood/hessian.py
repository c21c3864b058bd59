"""The Hessian ZᵀWZ of a few columns, a block of rows at a time, so that Z is read from memory once.

For so few columns BLAS spends most of its time on copying them.
"""

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.jit.compiled import Matrix, Struct, compiled
from thresreg.solver.linalg import aligned

BLOCK_ROWS = 800


class Hessian(Struct):
    n: int
    residual: Floats
    weights: Floats
    weighted: Matrix  # the model's columns times the weights, on one block
    sums: Matrix  # 4 × 3


def empty_hessian(residual: Floats, weights: Floats, room: int) -> Hessian:
    weighted = aligned(room, min(len(weights), BLOCK_ROWS))
    return Hessian(
        n=len(weights), residual=residual, weights=weights, weighted=weighted, sums=np.empty((4, 3))
    )


@compiled
def _twelve_products(
    hessian: Hessian, Z: Matrix, four: Ints, last: int, j: int, count: int, start: int, length: int
) -> None:
    """Of four listed columns with weighted columns j to j + 2, which share their loads.

    Places beyond `last` in the list, and from `count` on among the weighted, repeat the one before.
    """
    a, b = Z[four[0]][start:], Z[four[min(1, last)]][start:]
    c, d = Z[four[min(2, last)]][start:], Z[four[min(3, last)]][start:]
    weighted, sums = hessian.weighted, hessian.sums
    u, v, w = weighted[j], weighted[min(j + 1, count - 1)], weighted[min(j + 2, count - 1)]
    au = av = aw = bu = bv = bw = cu = cv = cw = du = dv = dw = 0.0
    for i in range(length):
        au, av, aw = au + a[i] * u[i], av + a[i] * v[i], aw + a[i] * w[i]
        bu, bv, bw = bu + b[i] * u[i], bv + b[i] * v[i], bw + b[i] * w[i]
        cu, cv, cw = cu + c[i] * u[i], cv + c[i] * v[i], cw + c[i] * w[i]
        du, dv, dw = du + d[i] * u[i], dv + d[i] * v[i], dw + d[i] * w[i]
    sums[0][0], sums[0][1], sums[0][2] = au, av, aw
    sums[1][0], sums[1][1], sums[1][2] = bu, bv, bw
    sums[2][0], sums[2][1], sums[2][2] = cu, cv, cw
    sums[3][0], sums[3][1], sums[3][2] = du, dv, dw


@compiled
def fill_hessian(
    hessian: Hessian, Z: Matrix, listed: Ints, count: int, end: int, gradient: Floats, out: Matrix
) -> None:
    """out[m][j] for the rows listed[:end] of Z, where j = m, or j < m is among the first `count`.

    The same pass gives those rows' products with the residual.
    """
    for m in range(end):
        for j in range(min(m, count)):
            out[m][j] = 0.0
        out[m][m] = gradient[m] = 0.0
    for start in range(0, hessian.n, BLOCK_ROWS):
        length = min(BLOCK_ROWS, hessian.n - start)
        residual, weights = hessian.residual[start:], hessian.weights[start:]
        for first in range(0, end, 4):
            last = min(first + 4, end) - 1
            for m in range(first, last + 1):
                column, weighted = Z[listed[m]][start:], hessian.weighted[min(m, count)]
                square = product = 0.0
                for i in range(length):
                    weighted[i] = weights[i] * column[i]
                    square += weighted[i] * column[i]
                    product += residual[i] * column[i]
                out[m][m] += square
                gradient[m] += product
            known = min(last, count)
            for j in range(0, known, 3):
                _twelve_products(hessian, Z, listed[first:], last - first, j, known, start, length)
                for m in range(first, last + 1):
                    for place in range(j, min(j + 3, m, count)):
                        out[m][place] += hessian.sums[m - first][place - j]
