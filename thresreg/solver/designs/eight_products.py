"""The products of a dense matrix with eight vectors, in one pass over the matrix.

For so few vectors BLAS spends half its time on copying the matrix. Here entry i of the eight
vectors is one item of `Lanes`, and so are a row's or a column's eight products.
"""

from typing import Any

from thresreg.arrays import Ints
from thresreg.solver.jit.compiled import LaneVector, Matrix, Struct, compiled
from thresreg.solver.jit.lanes import WIDTH, repeated
from thresreg.solver.linalg import aligned

STRETCH = 2048  # columns whose products stay in the cache together


class EightProducts(Struct):
    vectors: LaneVector
    products: LaneVector
    vector_entries: Matrix  # the same memory, as numbers
    product_entries: Matrix

    def __reduce__(self) -> Any:
        """A copied array would lose its alignment, and the contents are only working space."""
        return empty_eight_products, (len(self.vectors), len(self.products))


def empty_eight_products(length: int, count: int) -> EightProducts:
    vectors, products = aligned(length, WIDTH), aligned(count + 3, WIDTH)
    return EightProducts(
        vectors=vectors, products=products, vector_entries=vectors, product_entries=products
    )


@compiled
def with_rows(eight: EightProducts, A: Matrix, rows: Ints, count: int, length: int) -> None:
    """products[m] = A[rows[m]] · vectors. Four rows at a time share the loads of the vectors."""
    vectors, products, last = eight.vectors, eight.products, count - 1
    for m in range(0, count, 4):
        a, b = A[rows[m]], A[rows[min(m + 1, last)]]
        c, d = A[rows[min(m + 2, last)]], A[rows[min(m + 3, last)]]
        sum_a, sum_b, sum_c, sum_d = repeated(0.0), repeated(0.0), repeated(0.0), repeated(0.0)
        for i in range(length):
            sum_a += a[i] * vectors[i]
            sum_b += b[i] * vectors[i]
            sum_c += c[i] * vectors[i]
            sum_d += d[i] * vectors[i]
        products[m], products[m + 1], products[m + 2], products[m + 3] = sum_a, sum_b, sum_c, sum_d


@compiled
def with_columns(eight: EightProducts, A: Matrix, count: int, length: int) -> None:
    """products[j] = column j of A · vectors. Five rows at a time share the stores of products."""
    vectors, products = eight.vectors, eight.products
    for start in range(0, count, STRETCH):
        end = min(start + STRETCH, count)
        for j in range(start, end):
            products[j] = repeated(0.0)
        for i in range(0, length - 4, 5):
            a, b, c, d, e = A[i], A[i + 1], A[i + 2], A[i + 3], A[i + 4]
            of_a, of_b, of_c = vectors[i], vectors[i + 1], vectors[i + 2]
            of_d, of_e = vectors[i + 3], vectors[i + 4]
            for j in range(start, end):
                total = products[j] + a[j] * of_a + b[j] * of_b
                products[j] = total + c[j] * of_c + d[j] * of_d + e[j] * of_e
        for i in range(length - length % 5, length):
            for j in range(start, end):
                products[j] = products[j] + A[i][j] * vectors[i]
