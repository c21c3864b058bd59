"""A design held as its Gram matrix. A vector is its products with the columns and, last, y."""

from collections.abc import Callable
from functools import partial

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.designs.base import Design, gram_rows_singly, least_singular_value_of
from thresreg.solver.jit.compiled import Matrix, Singles
from thresreg.solver.linalg import assign, combine_rows


class Gram(Design):
    matrix: Matrix  # of the columns and, last, y

    def gram(self, columns: Ints) -> Floats:
        chosen = np.append(columns, self.p)
        return self.matrix[chosen].take(chosen, axis=1)

    def cross(self, columns: Ints, multiples: Floats) -> Floats:
        return multiples @ self.matrix[columns, :-1]

    def least_singular_value(self, columns: Ints) -> Callable[[Ints], float]:
        if 2 * len(columns) > self.p:  # a copy would save little
            return partial(_least_singular_value, self.matrix, columns)
        return partial(_least_singular_value, self.gram(columns), np.arange(len(columns)))


def _least_singular_value(matrix: Floats, columns: Ints, chosen: Ints) -> float:
    return least_singular_value_of(matrix[np.ix_(columns[chosen], columns[chosen])])


def make_gram(matrix: Floats, least_pivot: float = 0.0, least_loss: float = -1.0) -> Gram:
    return Gram(
        products=_products,
        all_products=_all_products,
        bounds=_bounds,
        subtract=_subtract,
        squared_norm=_squared_norm,
        gram_rows=gram_rows_singly,
        y=matrix[-1],
        length=len(matrix),
        p=len(matrix) - 1,
        column_work=len(matrix),
        squares=np.ones(len(matrix) - 1),
        least_pivot=least_pivot,
        least_loss=least_loss,
        matrix=matrix,
    )


def _products(gram: Gram, listed: Ints, count: int, vector: Floats, out: Floats) -> None:
    for m in range(count):
        out[m] = vector[listed[m]]


def _all_products(gram: Gram, vector: Floats, out: Floats) -> None:
    assign(out, 1.0, vector, gram.p)


def _bounds(gram: Gram, vector: Floats, out: Singles) -> None:
    for j in range(gram.p):
        out[j] = abs(vector[j]) * (1 + 1e-6)


def _subtract(gram: Gram, listed: Ints, count: int, multiples: Floats, vector: Floats) -> None:
    combine_rows(gram.matrix, listed, count, multiples, vector, gram.length)


def _squared_norm(
    gram: Gram, listed: Ints, count: int, multiples: Floats, share: float, vector: Floats
) -> float:
    total = share * vector[gram.p]
    for m in range(count):
        total -= multiples[m] * vector[listed[m]]
    return total
