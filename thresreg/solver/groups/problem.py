"""The standard problem of any family, with a basis for each group of its columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.designs.base import Design, least_singular_value_of
from thresreg.solver.designs.dense import WELL_CONDITIONED, Dense
from thresreg.solver.families import Family
from thresreg.solver.groups.bases import Bases, spans
from thresreg.solver.groups.labels import ColumnGroups
from thresreg.solver.likelihood.columns import ColumnStore, StandardColumns
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.problem import LeastSquaresProblem, Models, Output, Scaling
from thresreg.solver.stepping.fits import Findings, SupportFit, side_by_side

KEPT_COLUMNS = 1000  # up to which the Gram matrix of all directions is kept
SMALL_PASS = 500_000  # multiplications


class OrthonormalDesign:
    """What a design says of its columns, for the directions of the groups' bases."""

    def __init__(self, design: Design, bases: Bases) -> None:
        self.plain, self.bases, self.known = design, bases, design.known

    def gram_of_groups(self, groups: Ints) -> Floats:
        """Of their directions and, last, y."""
        if len(self.bases.columns) > KEPT_COLUMNS:
            return self._gram_of(groups)
        ranks = self.bases.ranks
        chosen = np.append(spans((ranks.cumsum() - ranks)[groups], ranks[groups]), -1)
        return self._whole_gram[chosen].take(chosen, axis=1)

    @cached_property
    def _whole_gram(self) -> Floats:
        return self._gram_of(self.bases.every)

    def _gram_of(self, groups: Ints) -> Floats:
        gram, basis = self.plain.gram(self.bases.columns_of(groups)), self.bases.basis_of(groups)
        for _ in range(2):  # the rows, and then the columns
            gram = np.concatenate([basis @ gram[:-1], gram[-1:]]).T
        return gram.T

    def gram(self, columns: Ints) -> Floats:
        """A column stands for the direction at its place, or else for one orthogonal to all."""
        bases, gram = self.bases, np.eye(len(columns) + 1)
        groups = bases.holding(columns)
        standing = np.append(bases.columns[bases.directions_of(groups)], self.plain.p)
        _, here, there = np.intersect1d(
            np.append(columns, self.plain.p), standing, return_indices=True
        )
        gram[np.ix_(here, here)] = self.gram_of_groups(groups)[np.ix_(there, there)]
        return gram

    def least_singular_value(self, columns: Ints) -> Callable[[Ints], float]:
        return lambda chosen: least_singular_value_of(self.gram(columns[chosen])[:-1, :-1])


class DirectionRows:
    """The directions' values in each row of the data, for a `ColumnStore`."""

    def __init__(self, columns: StandardColumns, bases: Bases) -> None:
        self.columns, self.bases = columns, bases
        self.n, self.p, self.is_sparse = columns.n, len(bases.columns), columns.is_sparse

    def of_groups(self, groups: Ints) -> Floats:
        rows = np.empty((self.bases.sizes[groups].sum(), self.n))
        self.columns.copy_to(rows, self.bases.columns_of(groups))
        return np.asarray(self.bases.basis_of(groups) @ rows)

    def copy_to(self, out: Any, columns: Ints) -> None:
        """These are the places of whole groups' directions."""
        owners = self.bases.starts.searchsorted(columns, side="right") - 1
        out[:] = self.of_groups(owners[columns == self.bases.starts[owners]])


@dataclass(frozen=True)
class GroupedProblem:
    plain: LeastSquaresProblem | LikelihoodProblem
    groups: ColumnGroups
    bases: Bases
    recoding: Any = None  # a sparse matrix, if `plain` has the columns of X times it
    findings: dict[float, Findings] | None = None

    @cached_property
    def scaling(self) -> Scaling:
        return replace(self.plain.scaling, group_ranks=self.bases.ranks)

    @cached_property
    def factors(self) -> Floats:
        """Of each group, over the least."""
        return self.scaling.factors[self.bases.columns[self.bases.starts[:-1]]]

    @property
    def family(self) -> Family:
        return self.plain.family

    @cached_property
    def design(self) -> OrthonormalDesign:
        return OrthonormalDesign(self.plain.design, self.bases)

    @property
    def is_small(self) -> bool:
        return self.plain.design.p * self.plain.design.column_work <= SMALL_PASS

    @cached_property
    def rounded(self) -> Design:
        """For least squares: the columns in single precision, where that is faster and harmless."""
        design, eigenvalues = self.plain.design, self.bases.eigenvalues
        magnifies_errors = ((eigenvalues > 0) & (eigenvalues < WELL_CONDITIONED)).any()
        if magnifies_errors or self.is_small or not isinstance(design, Dense):
            return design
        return design.rounded(self.spread or 1.0)

    @cached_property
    def store(self) -> ColumnStore:
        """Of a likelihood's directions, by their places."""
        assert isinstance(self.plain, LikelihoodProblem)
        return ColumnStore(DirectionRows(self.plain.columns, self.bases), self.plain.basis)

    @property
    def spread(self) -> float:
        return self.plain.spread

    @property
    def empty_intercept(self) -> float:
        return self.plain.empty_intercept

    @property
    def curvature(self) -> float:
        return self.plain.curvature

    def without_factors(self) -> Self:
        plain = self.plain.without_factors()
        return self if plain is self.plain else replace(self, plain=plain)

    def remembering(self, findings: dict[float, Any]) -> Self:
        return replace(self, findings=findings)

    def accurately(self, work: Callable[[Self], Output]) -> Output:
        """A group that would cost digits has been recoded."""
        return work(self)

    def in_columns(self, fit: SupportFit) -> SupportFit:
        """From a fit whose columns are directions, and whose values are θ."""
        beta = self.bases.basis_of(fit.members).T @ fit.values
        return fit._replace(columns=self.bases.columns_of(fit.members), values=beta)

    def models_of(self, fits: Sequence[SupportFit]) -> Models:
        """In the data's units, with the penalised columns first."""
        if isinstance(self.plain, LikelihoodProblem):
            return self._decoded(self.plain.models_of(fits))
        used, values = side_by_side(fits)
        return self._decoded(self.plain.in_data_units(used, values / (self.spread or 1.0)))

    def in_data_units(self, groups: Ints, thetas: Floats) -> Models:
        """For least squares, from a column of θ for each model of a y with norm 1."""
        assert isinstance(self.plain, LeastSquaresProblem)
        columns, betas = self.bases.columns_of(groups), self.bases.basis_of(groups).T @ thetas
        return self._decoded(self.plain.in_data_units(columns, betas))

    def _decoded(self, models: Models) -> Models:
        if self.recoding is None:
            return models
        count = len(models.columns) - len(self.kept)
        part = self.recoding[:, models.columns[:count]]
        used = np.unique(part.indices).astype(np.int64)
        values = np.vstack([part[used] @ models.values[:count], models.values[count:]])
        return Models(np.concatenate([used, self.kept]), values, models.intercepts)

    @property
    def kept(self) -> Ints:
        if isinstance(self.plain, LikelihoodProblem):
            return self.plain.keep
        return np.empty(0, np.int64) if self.plain.kept is None else self.plain.kept.columns
