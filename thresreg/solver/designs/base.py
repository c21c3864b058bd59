"""What the searches need of the standardised columns, however they are stored.

The columns and y have norm 1. A *vector* is a combination of them, such as a residual, held in
whatever form suits the design. Its Euclidean norm bounds its product with any column.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.jit.compiled import Matrix, Singles, Struct, compiled
from thresreg.solver.jit.pointers import callback
from thresreg.solver.linalg import aligned
from thresreg.solver.progress import check_in

ROUNDING = 8 * np.finfo(float).eps  # variation below this share of a column's size is noise
CHECK_IN_WORK = 1e8  # multiplications between check-ins
_check_in = callback(check_in)


class PrecisionLost(Exception):
    """The design cannot give this fit to full accuracy."""


class Spectrum(NamedTuple):
    """Least squares on some columns, in the eigenvectors of their Gram matrix."""

    eigenvalues: Floats  # without the zeros
    directions: Floats  # the eigenvectors, as columns
    least_squares: Floats  # the fit along those directions
    loss: float


class KnownProducts(Struct):
    """Rows of XᵀX that are kept between searches: see least_squares/known_products.py."""

    room: int = 0
    largest_model: int = 0  # whose rows are worth keeping
    count: int = 0
    rows: Matrix  # the pages of unused rows are never touched
    place: Ints  # of each column's row, or -1
    listed: Ints  # room for the places of a model's columns


def empty_known_products(p: int, room: int) -> KnownProducts:
    return KnownProducts(
        room=room,
        largest_model=room // 2,
        rows=aligned(room, p),
        place=np.full(p, -1),
        listed=np.empty(room, np.int64),
    )


class Design(Struct):
    """The operations take the design itself first. `listed[:count]` are columns."""

    # (listed, count, vector, out): out[m] = the product of column listed[m] with the vector
    products: Callable[[Any, Ints, int, Floats, Floats], None]
    # (vector, out): the same for every column
    all_products: Callable[[Any, Floats, Floats], None]
    # (vector, out): upper bounds on the sizes of those, which may be cheaper
    bounds: Callable[[Any, Floats, Singles], None]
    # (listed, count, multiples, vector): vector -= Σ multiples[m] * column listed[m]
    subtract: Callable[[Any, Ints, int, Floats, Floats], None]
    # (listed, count, multiples, share, vector): the squared norm of the vector, which is
    # share * y - Σ multiples[m] * column listed[m]
    squared_norm: Callable[[Any, Ints, int, Floats, float, Floats], float]
    # (listed, first, end, vector, out): out[m][:m] = the products of column listed[m] with those
    # listed before it, for up to eight m from `first` to before `end`. The vector is overwritten.
    gram_rows: Callable[[Any, Ints, int, int, Floats, Matrix], None]
    y: Floats  # as a vector
    length: int  # of a vector
    p: int
    column_work: float  # multiplications in an operation on one column
    squares: Floats  # of the columns' norms: all 1, except in an approximation of a likelihood
    known: KnownProducts = empty_known_products(0, 0)
    least_pivot: float = 0.0  # a column with less variance of its own raises PrecisionLost...
    least_loss: float = -1.0  # ...and so does a better fit than this
    work: float = 0.0  # since the last check-in

    def gram(self, columns: Ints) -> Floats:
        """The products of these columns and, last, y with each other."""
        raise NotImplementedError

    def gram_in_passing(self, columns: Ints) -> Floats:
        """Without y, for columns that may never be needed again."""
        return self.gram(columns)[:-1, :-1]

    def cross(self, columns: Ints, multiples: Floats) -> Floats:
        """The products of every column with combinations of these: one in each row."""
        raise NotImplementedError

    def products_with_columns(self, columns: Ints) -> Floats:
        """Their rows of XᵀX, for up to eight columns. Only a design that keeps rows needs it."""
        raise NotImplementedError

    def least_singular_value(self, columns: Ints) -> Callable[[Ints], float]:
        """As a function of positions in `columns`, which holds no more of X than it needs."""
        raise NotImplementedError

    def triangle(self) -> Floats:
        """R of the QR decomposition of all the columns and, last, y."""
        raise PrecisionLost

    def room(self, largest: int) -> int:
        """How many columns are worth a Cholesky factor, if a model may have `largest`."""
        return min(largest, max(2 * self.length, 500))

    @cached_property
    def marginal(self) -> Floats:
        """Each column's product with y."""
        return self.every_product(self.y)

    @cached_property
    def marginal_bounds(self) -> Singles:
        return self.product_bounds(self.y)

    @cached_property
    def largest_product(self) -> float:
        """Of a column with y."""
        bounds = self.marginal_bounds
        least = abs(self.exact_marginal(np.array([bounds.argmax()]))[0])
        contenders = np.flatnonzero(bounds > max(least * (1 - 1e-6), 1e-30))
        return float(np.abs(self.exact_marginal(contenders)).max(initial=0))

    def product_bounds(self, vector: Floats) -> Singles:
        """Upper bounds on the size of each column's product with the vector."""
        out = np.empty(self.p, np.float32)
        _bounds_with(self, vector, out)
        return out

    def exact_marginal(self, columns: Ints) -> Floats:
        """`marginal` of a few columns, with no digits lost to a large mean."""
        return self.products_with(self.y, columns)

    def residual(self, columns: Ints, multiples: Floats, share: float) -> Floats:
        """The vector share * y, less these multiples of the columns."""
        vector = share * self.y[: self.length]
        _subtract_from(self, vector, columns, len(columns), multiples)
        return vector

    def every_product(self, vector: Floats) -> Floats:
        out = np.empty(self.p)
        _products_with(self, vector, np.empty(0, np.int64), -1, out)
        return out

    def products_with(self, vector: Floats, columns: Ints) -> Floats:
        out = np.empty(len(columns))
        _products_with(self, vector, columns, len(columns), out)
        return out

    def spectrum(self, columns: Ints) -> Spectrum:
        found = spectrum_of(self.gram(columns))
        if found.eigenvalues.min(initial=1) < self.least_pivot or found.loss < self.least_loss:
            raise PrecisionLost
        return found


def spectrum_of(gram: Floats, rounding: float = 1e-13) -> Spectrum:
    """`gram` is that of some columns and, last, y. `rounding` is of its largest eigenvalue."""
    eigenvalues, directions = np.linalg.eigh(gram[:-1, :-1])
    real = eigenvalues > rounding * eigenvalues.max(initial=0)
    eigenvalues, directions = eigenvalues[real], directions[:, real]
    products = gram[-1, :-1] @ directions
    loss = max(gram[-1, -1] - products**2 @ (1 / eigenvalues), 0.0)
    return Spectrum(eigenvalues, directions, products / eigenvalues, loss)


def gram_rows_singly(
    design: Design, listed: Ints, first: int, end: int, vector: Floats, out: Matrix
) -> None:
    for m in range(first, end):
        for i in range(design.length):
            vector[i] = 0.0
        out[m][m] = -1.0  # a multiple for `subtract`
        design.subtract(design, listed[m:], 1, out[m][m:], vector)
        design.products(design, listed, m, vector, out[m])


def least_singular_value_of(gram: Floats) -> float:
    return float(np.sqrt(max(np.linalg.eigvalsh(gram)[0], 0.0)))


@compiled
def _products_with(design: Design, vector: Floats, listed: Ints, count: int, out: Floats) -> None:
    """With a negative count, for every column."""
    if count < 0:
        design.all_products(design, vector, out)
    else:
        design.products(design, listed, count, vector, out)


@compiled
def _subtract_from(
    design: Design, vector: Floats, listed: Ints, count: int, multiples: Floats
) -> None:
    design.subtract(design, listed, count, multiples, vector)


@compiled
def _bounds_with(design: Design, vector: Floats, out: Singles) -> None:
    design.bounds(design, vector, out)


@compiled
def count_work(design: Design, work: float) -> None:
    """Count multiplications, and check in after enough of them."""
    design.work += work
    if design.work > CHECK_IN_WORK:
        design.work = 0.0
        _check_in()
