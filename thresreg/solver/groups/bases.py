"""An orthonormal basis for each group, from the eigenvectors of its columns' Gram matrix.

Only those small matrices are kept, so X is not copied and a sparse X stays sparse. Where a group's
columns are dependent, its standardised coefficients are the shortest that give its fit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.designs.base import Design
from thresreg.solver.groups.blocks import Blocks
from thresreg.solver.progress import check_in

BATCH_COLUMNS = 64  # the Gram matrices of small groups are cut from one of about so many columns
ROUNDING = 1e-13  # a smaller share of a group's largest eigenvalue counts as 0
LEAST_CURVATURE = 1e-10
DENSE_SHARE = 0.1  # a matrix that is fuller than this is multiplied faster as a dense one


def spans(starts: Ints, lengths: Ints) -> Ints:
    """The numbers from each start on, one span after the other."""
    shifts = (starts - lengths.cumsum() + lengths).repeat(lengths)
    return shifts + np.arange(len(shifts))


def _grams(design: Design, columns: Ints) -> Floats:
    """For each row of `columns`."""
    count, size = columns.shape
    grams, step = np.empty((count, size, size)), max(BATCH_COLUMNS // size, 1)
    for first in range(0, count, step):
        some = columns[first : first + step]
        each = np.arange(len(some))
        whole = design.gram_in_passing(some.ravel()).reshape(len(some), size, len(some), size)
        grams[first : first + step] = whole[each, :, each]
        check_in()
    return grams


class _SameSize(NamedTuple):
    """Groups of one size, which NumPy can work on together."""

    groups: Ints
    places: Ints  # groups × size
    cells: Ints  # groups × size × size, in the flat matrices


@dataclass(frozen=True)
class Bases:
    """Of the groups that have a column to select, which are numbered anew. See `Blocks`."""

    numbers: Ints  # that they have in `ColumnGroups`
    owners: Ints  # the group of each of the design's columns, or -1
    sizes: Ints
    columns: Ints
    ranks: Ints
    eigenvalues: Floats  # at each place; 0 beyond the rank
    directions: Floats
    coordinates: Floats

    @cached_property
    def every(self) -> Ints:
        return np.arange(len(self.sizes))

    @cached_property
    def starts(self) -> Ints:
        return np.append(0, self.sizes.cumsum())

    @cached_property
    def corners(self) -> Ints:
        return np.append(0, (self.sizes**2).cumsum())

    def holding(self, columns: Ints) -> Ints:
        """The groups that have any of these columns."""
        counts = np.bincount(self.owners[columns] + 1, minlength=1)
        return np.flatnonzero(counts[1:])

    def places_of(self, groups: Ints) -> Ints:
        return spans(self.starts[groups], self.sizes[groups])

    def columns_of(self, groups: Ints) -> Ints:
        return self.columns[self.places_of(groups)]

    def directions_of(self, groups: Ints) -> Ints:
        """The places of those that are not 0."""
        return spans(self.starts[groups], self.ranks[groups])

    def matrix(self, g: int) -> Floats:
        """Group g's directions, of shape (rank, size)."""
        cells = self.directions[self.corners[g] : self.corners[g + 1]]
        return cells.reshape(-1, self.sizes[g])[: self.ranks[g]]

    def basis_of(self, groups: Ints) -> Any:
        """A block-diagonal matrix T, with a row for each direction and a column for each column.

        So β = Tᵀθ, and T times the columns' values or products gives those of the directions.
        """
        from scipy.sparse import csr_array  # slow to import

        sizes, ranks = self.sizes[groups], self.ranks[groups]
        cells = self.directions[spans(self.corners[groups], ranks * sizes)]
        firsts, lengths = (sizes.cumsum() - sizes).repeat(ranks), sizes.repeat(ranks)
        parts = cells, spans(firsts, lengths), np.append(0, lengths.cumsum())
        basis = csr_array(parts, shape=(len(lengths), sizes.sum()))
        return basis.toarray() if basis.nnz >= DENSE_SHARE * np.prod(basis.shape) else basis

    def by_size(self, groups: Ints) -> Iterator[_SameSize]:
        for size in np.unique(self.sizes[groups]).tolist():
            own, square = groups[self.sizes[groups] == size], np.arange(size**2).reshape(size, size)
            yield _SameSize(
                own, self.starts[own, None] + square[0], self.corners[own, None, None] + square
            )

    def blocks(self) -> Blocks:
        """For least squares, whose curvature is 1 in every direction."""
        gathered, theta, gradient = np.empty((3, self.sizes.max(initial=0)))
        return Blocks(
            starts=self.starts,
            corners=self.corners,
            ranks=self.ranks,
            columns=self.columns,
            curvatures=np.ones(len(self.columns)),
            directions=self.directions,
            coordinates=self.coordinates,
            gathered=gathered,
            theta=theta,
            gradient=gradient,
        )

    def blocks_to_turn(self) -> Blocks:
        """With copies of all that `turn` overwrites."""
        copies = {name: getattr(self, name).copy() for name in ("directions", "coordinates")}
        return replace(self, columns=self.columns.copy(), **copies).blocks()

    def turn(self, blocks: Blocks, groups: Ints, design: Design) -> None:
        """Rotate these groups' bases so that their own parts of the design's Hessian are diagonal.

        A rotation leaves ‖θ‖ as it is.
        """
        for _, places, cells in self.by_size(groups):
            directions = self.directions[cells]
            hessians = directions @ _grams(design, blocks.columns[places]) @ directions.mT
            diagonals = np.einsum("gii->gi", hessians)
            diagonals += (self.eigenvalues[places] == 0) * diagonals.max(axis=1, keepdims=True)
            curvatures, rotations = np.linalg.eigh(hessians)
            blocks.curvatures[places] = np.maximum(curvatures, LEAST_CURVATURE)
            blocks.directions[cells] = rotations.mT @ directions
            blocks.coordinates[cells] = rotations.mT @ self.coordinates[cells]


def find_bases(design: Design, of_column: Ints, usable: Ints, rows: int) -> Bases:
    """For the `usable` columns of a standardised design."""
    columns = usable[np.argsort(of_column[usable], kind="stable")]
    numbers, sizes = np.unique(of_column[columns], return_counts=True)
    directions, coordinates = np.empty((2, sizes @ sizes))
    ranks, eigenvalues = np.empty_like(sizes), np.empty(len(columns))
    owners = np.full(len(of_column), -1)
    owners[columns] = np.repeat(np.arange(len(sizes)), sizes)
    bases = Bases(numbers, owners, sizes, columns, ranks, eigenvalues, directions, coordinates)
    rounding = ROUNDING * max(rows / 10_000, 1)
    for groups, places, cells in bases.by_size(bases.every):
        values, vectors = np.linalg.eigh(_grams(design, columns[places]))
        values, vectors = values[:, ::-1], vectors.mT[:, ::-1]  # the largest first, and in rows
        is_real = values > rounding * values[:, :1]
        roots = np.sqrt(np.where(is_real, values, 1))[:, :, None]
        ranks[groups], eigenvalues[places] = is_real.sum(axis=1), values * is_real
        directions[cells] = is_real[:, :, None] * vectors / roots
        coordinates[cells] = is_real[:, :, None] * vectors * roots
    return bases
