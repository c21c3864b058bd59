"""Gram-Schmidt on the columns themselves, for when their Gram matrix would lose too many digits.

A variance that is left after regression on other columns has a rounding error near 1e-16 if it
comes from the Gram matrix, and near 1e-30 if it comes from the residual itself. Only the second
tells a nearly dependent column, which can still improve a fit, from one that adds nothing.
"""

import math

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.designs.base import Design
from thresreg.solver.jit.compiled import Matrix, Struct, compiled
from thresreg.solver.linalg import assign, dot, subtract

RELIABLE = 1e-4  # a leftover variance above this can be taken from the Gram matrix
SPANNED = 1e-24  # one below this is the rounding of the data


class Basis(Struct):
    """An orthonormal basis of the columns in `order`, built only as far as it is needed."""

    columns: Matrix  # one in each row and, last, y
    length: int  # of a column; 0 if the Gram matrix is reliable for every subset
    order: Ints
    vectors: Matrix
    size: int = 0  # how many of the vectors are up to date


def make_basis(design: Design, gram: Floats, shrinkage: float, room: int) -> Basis:
    """`gram` is of the columns and y, with the shrinkage on the usable columns' diagonal."""
    usable = np.flatnonzero(gram.diagonal()[:-1] > 0)
    rows = np.empty((0, design.p + 1))
    if not _eigenvalues_exceed(gram[np.ix_(usable, usable)], 2 * RELIABLE):
        rows = design.triangle()
        if shrinkage:  # it acts like one more row for each column
            rows = np.vstack([rows, math.sqrt(shrinkage) * np.eye(design.p + 1)[usable]])
    return Basis(
        columns=np.ascontiguousarray(rows.T),
        length=len(rows),
        order=np.zeros(room, np.int64),
        vectors=np.empty((room, len(rows))),
    )


def _eigenvalues_exceed(gram: Floats, limit: float) -> bool:
    try:
        np.linalg.cholesky(gram - limit * np.eye(len(gram)))
    except np.linalg.LinAlgError:
        return False
    return True


@compiled
def set_column(basis: Basis, place: int, j: int) -> None:
    basis.order[place], basis.size = j, min(basis.size, place)


@compiled
def orthogonalise(basis: Basis, place: int, j: int) -> float:
    """Make vectors[place] the direction of column j's residual on the columns before that place.

    Returns the residual's variance, or 0 if those columns span column j.
    """
    set_column(basis, place, j)
    length, variance = basis.length, 0.0
    for k in range(basis.size, place + 1):
        vector = basis.vectors[k]
        assign(vector, 1.0, basis.columns[basis.order[k]], length)
        for _ in range(2):  # the second pass removes the rounding errors of the first
            for i in range(k):
                subtract(vector, dot(vector, basis.vectors[i], length), basis.vectors[i], length)
        variance = dot(vector, vector, length)
        assign(vector, 1 / math.sqrt(variance + 1e-300), vector, length)
    basis.size = place + 1
    return variance if variance > SPANNED else 0.0
