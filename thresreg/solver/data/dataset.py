"""A user's X and y, which give the standard problem of any of their rows."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import partial
from threading import Lock
from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints, is_sparse
from thresreg.errors import InputError
from thresreg.solver.data.deviances import Predicted, mean_deviances, plain_response
from thresreg.solver.data.for_groups import Plain, with_groups
from thresreg.solver.data.for_likelihood import with_likelihood
from thresreg.solver.data.from_moments import (
    Moments,
    added,
    moments_of,
    problem_from_moments,
    typical_values,
)
from thresreg.solver.data.from_rows import CheckedInput, problem_from_rows, suits_gram
from thresreg.solver.data.inputs import (
    as_design,
    as_factors,
    as_offset,
    as_positions,
    as_response,
    as_weights,
    refuse_non_finite,
)
from thresreg.solver.families import GAUSSIAN, Family
from thresreg.solver.families.cox import latest_first
from thresreg.solver.groups.labels import ColumnGroups, as_groups
from thresreg.solver.problem import LeastSquaresProblem, Models, Problem
from thresreg.solver.progress import check_in

STORED_CELLS = 50_000_000  # in the Gram matrices of folds that are kept for another use
MAX_PARTS = 50  # with more, each has too few rows to be worth a matrix
BLOCK_CELLS = 250_000  # residuals are formed in blocks that stay in the cache


@dataclass
class _Store:
    lock: Any = field(default_factory=Lock)
    whole: Moments | None = None
    parts: dict[bytes, Moments] = field(default_factory=dict)  # by their rows, until used
    problems: dict[bytes | None, LeastSquaresProblem] = field(default_factory=dict)
    cells: int = 0

    def __reduce__(self) -> Any:
        return _Store, ()


@dataclass(frozen=True)
class Dataset(CheckedInput):
    """Several threads may use it at once."""

    groups: ColumnGroups | None = None
    _store: _Store = field(default_factory=_Store, init=False, repr=False)

    @property
    def choices(self) -> int:
        """How many columns, or groups, are not kept."""
        of_column = np.arange(self.X.shape[1]) if self.groups is None else self.groups.of_column
        return len(np.unique(np.delete(of_column, self.keep)))

    def problem(self, rows: Ints | None = None) -> Problem:
        """The standard problem of the rows at these positions; by default of all."""
        rows = None if rows is None else np.asarray(rows, dtype=np.int64)
        if self.groups is None or self.groups.are_single:
            return self._plain_problem(rows)

        def recoded(matrix: Any) -> Plain:
            return replace(self, X=self.X @ matrix)._plain_problem(rows)

        return with_groups(self._plain_problem(rows), self.groups, recoded)

    def _plain_problem(self, rows: Ints | None) -> Plain:
        # A stored problem that referred to the dataset would keep X alive in a reference cycle.
        table = CheckedInput(*(getattr(self, part.name) for part in fields(CheckedInput)))
        in_order = self._by_time(rows) if self.family.has_times else rows
        from_rows = partial(problem_from_rows, table, in_order)
        reduced = self._from_gram(rows) if self._suits_gram() else None
        problem = from_rows() if reduced is None else replace(reduced, from_rows=from_rows)
        return (
            problem if self.family.is_least_squares else with_likelihood(problem, table, in_order)
        )

    def _by_time(self, rows: Ints | None) -> Ints:
        rows = np.arange(len(self.y)) if rows is None else rows
        return rows[latest_first(self.outcomes[rows])]

    def narrowed(self, columns: Ints) -> tuple["Dataset", Ints]:
        """A dataset for refits on these columns alone, and their positions in it."""
        if self._suits_gram():  # its problems are stored
            return self, columns
        needed, groups = np.union1d(columns, self.keep), self.groups
        if groups is not None:
            is_needed = np.isin(groups.of_column, groups.of_column[columns])
            needed = np.union1d(needed, np.setdiff1d(np.flatnonzero(is_needed), self.left_out))
            groups = replace(groups, of_column=groups.of_column[needed])
        keep = needed.searchsorted(self.keep)
        narrow = replace(self, X=self.X[:, needed], keep=keep, factors=None, groups=groups)
        return narrow, needed.searchsorted(columns)

    def reduce_by_parts(self, parts: list[Ints], each: Callable[..., list[Moments]]) -> None:
        """If the folds' test rows hold each row once, one pass serves the whole and every fold.

        `each(job, parts)` may use threads.
        """
        p = self.X.shape[1]
        if not (self._suits_gram() and 2 <= len(parts) <= min(STORED_CELLS // p**2, MAX_PARTS)):
            return
        if (np.bincount(np.concatenate(parts), minlength=len(self.y)) != 1).any():
            return
        parts = [self.weighted_rows(np.sort(rows)) for rows in parts]
        shift = typical_values(self, self.weighted_rows(None))
        moments = each(partial(moments_of, self, shift=shift), parts)
        self._store.parts = dict(zip((rows.tobytes() for rows in parts), moments, strict=True))
        self._store.whole = added(moments)

    def _suits_gram(self) -> bool:
        n = len(self.y) if self.weights is None else int(np.count_nonzero(self.weights))
        return suits_gram(n, self.X.shape[1])

    def _from_gram(self, rows: Ints | None) -> LeastSquaresProblem | None:
        store, key = self._store, None if rows is None else rows.tobytes()
        with store.lock:
            if key is None and self.weights is not None and not self.weights.all():
                refuse_non_finite(self.X, "X")
            if store.whole is None:
                store.whole = moments_of(self, self.weighted_rows(None))
        if key in store.problems:
            return store.problems[key]
        problem = self._reduce(self.weighted_rows(rows), store.whole, is_whole=rows is None)
        if problem is not None and store.cells < STORED_CELLS:
            store.cells += problem.scaling.p**2 + len(self.y)
            store.problems[key] = problem
        return problem

    def _reduce(
        self, rows: Ints | None, whole: Moments, is_whole: bool
    ) -> LeastSquaresProblem | None:
        """A fold's Gram matrix is the whole one less that of the rows left out."""
        if is_whole or rows is None:
            return problem_from_moments(self, rows, whole)
        uses = np.bincount(rows, minlength=len(self.y))
        if uses.max() == 1 and 2 * len(rows) > whole.rows:
            unused = self.weighted_rows(np.flatnonzero(uses == 0))
            others = self._store.parts.pop(unused.tobytes(), None)
            others = others or moments_of(self, unused, whole.shift)
            if problem := problem_from_moments(self, rows, whole, others):
                return problem
        return problem_from_moments(self, rows, moments_of(self, rows))

    def predicted(self, models: Models, rows: Ints) -> Predicted:
        """Those rows, with each model's linear predictor."""
        eta = self.X[:, models.columns][rows] @ models.values + models.intercepts
        weights = None if self.weights is None else self.weights[rows]
        return Predicted(self.outcomes[rows], self._with_offset(eta, rows), weights)

    def _with_offset(self, eta: Floats, rows: Ints) -> Floats:
        return eta if self.offset is None else eta + self.offset[rows, None]

    def errors(self, models: Models, rows: Ints | None = None) -> Floats:
        """Each model's weighted mean deviance on the rows; by default on all."""
        rows = np.arange(len(self.y)) if rows is None else rows
        if (deviance := self.family.deviance) is None:
            parts = (self.predicted(some, rows) for some in models.in_parts(len(rows)))
            return np.concatenate([mean_deviances(self.family, part) for part in parts])
        weights = np.ones(len(rows)) if self.weights is None else self.weights[rows]
        X, count = self.X, len(models.intercepts)
        if is_sparse(X) or 10 * len(models.columns) < X.shape[1]:  # whole rows would be wasted
            X = X[:, models.columns].tocsr() if is_sparse(X) else X[:, models.columns]
            models = models._replace(columns=np.arange(len(models.columns)))
        cells_in_a_row = count + (1 if is_sparse(X) else X.shape[1])
        step = max(BLOCK_CELLS // max(cells_in_a_row, 1), 64)
        total = np.zeros(count)
        for start in range(0, len(rows), step):
            block = rows[start : start + step]
            eta = self._with_offset(models.predict(X[block]), block)
            total += weights[start : start + step] @ deviance(self.y[block, None], eta)
            check_in()
        return total / weights.sum()


def _factors_by_group(given: Any, groups: ColumnGroups, keep: Ints) -> Floats:
    """As one for each column."""
    p, count = len(groups.of_column), len(groups.labels)
    factors = as_factors(
        groups.for_columns(given), p, f", or for each of its {count} groups"
    ).copy()
    factors[keep] = 0
    groups.refuse_unequal(factors)
    return factors


def make_dataset(
    X: Any,
    y: Any,
    fit_intercept: bool = True,
    weights: Any = None,
    keep: Any = None,
    factors: Any = None,
    family: Family = GAUSSIAN,
    offset: Any = None,
    column_groups: Any = None,
) -> Dataset:
    """For Cox's model, y must already have its columns: see survival_inputs.py."""
    X = as_design(X)
    n, p = X.shape
    y = y if family.has_times else as_response(y, n)
    weights, keep = as_weights(weights, n), as_positions(keep, p)
    groups = None if column_groups is None else as_groups(column_groups, p)
    if factors is not None:
        factors = (
            as_factors(factors, p) if groups is None else _factors_by_group(factors, groups, keep)
        )
        keep = np.union1d(keep, np.flatnonzero(factors == 0))
    family.check_values(y)
    if weights is None and family.has_proportions(y):
        raise InputError(
            'family="binomial" needs a y of 0 and 1, or proportions with their numbers of trials '
            f"as sample_weight; row {np.argmax(y % 1 > 0)} has {y[y % 1 > 0][0]:g}"
        )
    offset = None if offset is None else as_offset(offset, n)
    if offset is not None and family.is_least_squares:
        y, offset = y - offset, None
    is_centred = bool(fit_intercept) or family.has_times
    plain = plain_response(family, y, weights)
    return Dataset(X, plain, y, is_centred, weights, keep, factors, family, offset, groups)


def make_problem(
    X: Any,
    y: Any,
    fit_intercept: bool = True,
    sample_weight: Any = None,
    keep: Any = None,
    factors: Any = None,
    family: Family = GAUSSIAN,
    offset: Any = None,
) -> Problem:
    return make_dataset(X, y, fit_intercept, sample_weight, keep, factors, family, offset).problem()
