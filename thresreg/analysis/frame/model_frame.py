"""A user's table, ready to fit."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from thresreg.analysis.frame.subjects import Subjects
from thresreg.analysis.frame.target import Target
from thresreg.arrays import Bools, Floats, Ints
from thresreg.phrases import listed
from thresreg.reading.notes import Notes
from thresreg.reading.record import ReadingRecord
from thresreg.reading.terms import Variable
from thresreg.solver.families.cox import EVENT, TIME
from thresreg.tuning.folds import Part


def mean_or_zero(values: Floats, repeats: Floats | None) -> float:
    return float(np.average(values, weights=repeats)) if len(values) else 0.0


@dataclass(frozen=True)
class ModelFrame:
    target: Target
    variables: list[Variable]
    terms: list[str]
    X: Floats  # a missing number is its column's mean
    gaps: dict[int, Bools]  # the rows with such a number, for each term that has any
    y: Floats
    rows: Ints  # their numbers in the file
    offset: Floats | None  # the log of the exposure
    keep: list[int]
    penalty_factors: Floats | None
    weights: Floats | None
    weighting: str  # "counts" or "relative"
    deals_counts: bool  # whether a row's count is divided among the folds
    groups: Any
    missing: str
    record: ReadingRecord
    notes: Notes
    whole_factors: bool = False  # whether a categorical column's terms are selected together
    grouped_by: str | None = None  # the column that gave `groups`
    subjects: Subjects | None = None  # if they seem to repeat, and no groups are given
    incomplete_rows: int = 0  # that were left out for missing values
    row_names: dict[int, str] | None = None  # by the rows' numbers in the file

    @cached_property
    def spans(self) -> list[tuple[Variable, slice]]:
        """Each variable, with the places of its terms."""
        ends = accumulate((len(variable.terms) for variable in self.variables), initial=0)
        return list(zip(self.variables, (slice(*pair) for pair in pairwise(ends)), strict=True))

    @cached_property
    def owners(self) -> list[str]:
        """The column of each term."""
        return [variable.column for variable in self.variables for _ in variable.terms]

    @cached_property
    def unpenalised(self) -> set[int]:
        """The terms that are kept, or have a penalty factor of 0."""
        if self.penalty_factors is None:
            return set(self.keep)
        return {*self.keep, *np.flatnonzero(self.penalty_factors == 0).tolist()}

    def count_predictors(self, terms: Iterable[int]) -> int:
        """A whole factor is one predictor."""
        return len({self.owners[j] if self.whole_factors else j for j in terms})

    @property
    def repeats(self) -> Floats:
        """How many rows each row stands for: its count, where counts are dealt."""
        if self.deals_counts and self.weights is not None:
            return self.weights
        return np.ones(len(self.y))

    @property
    def row_count(self) -> int:
        """As the user would count them. A row of proportions stands here twice."""
        return len(np.unique(self.rows)) if self.target.trials else round(self.repeats.sum())

    @property
    def labels(self) -> Floats:
        """What folds are balanced on: y, or in Cox's model its events."""
        return self.y[:, EVENT] if self.target.follow_up else self.y

    @cached_property
    def horizon(self) -> float:
        """The median time of the events, at which a Cox model's predicted risks are scored."""
        weights = self.labels if self.weights is None else self.labels * self.weights
        return float(np.quantile(self.y[:, TIME], 0.5, weights=weights, method="inverted_cdf"))

    def known(self, term: int) -> tuple[Floats, Floats]:
        """A term's values without those that were filled in, and their repeats."""
        rows = ~self.gaps[term] if term in self.gaps else slice(None)
        return self.X[rows, term], self.repeats[rows]

    def filled_from(self, train: Part) -> Floats:
        """X with the means of the training rows alone, so that no held-out row shapes a fit."""
        if not self.gaps:
            return self.X
        X, repeats = self.X.copy(order="F"), np.asarray(train.of(self.repeats))
        for term, is_gap in self.gaps.items():
            is_known = ~is_gap[train.rows]
            X[is_gap, term] = mean_or_zero(X[train.rows[is_known], term], repeats[is_known])
        return X

    def take(self, places: Ints) -> "ModelFrame":
        """The frame of some rows, as if the file had no others."""
        return replace(
            self,
            X=self.filled_from(Part(places))[places],
            gaps={term: is_gap[places] for term, is_gap in self.gaps.items()},
            y=self.y[places],
            rows=self.rows[places],
            offset=None if self.offset is None else self.offset[places],
            weights=None if self.weights is None else self.weights[places],
            groups=None if self.groups is None else self.groups[places],
        )

    def linear(self, model: Any, X: Floats | None = None) -> Floats:
        """Each row's linear predictor by a fitted estimator. X may be filled in another way."""
        used = (self.X if X is None else X)[:, model.support_]
        linear = used @ model.coef_[model.support_] + model.intercept_
        return linear if self.offset is None else linear + self.offset

    def losses(self, linear: Floats) -> Floats:
        """Each row's deviance, which for least squares is its squared error."""
        from thresreg.solver.data.deviances import Predicted, deviances  # slow to import

        return deviances(self.target.family, Predicted(self.y, linear, self.weights))

    def mean_loss(self, linear: Floats) -> float:
        return float(np.average(self.losses(linear), weights=self.weights))

    def sd(self, values: Floats) -> float:
        return float(np.sqrt(np.cov(values, aweights=self.weights, bias=True)))

    def name_rows(self, places: Ints, limit: int = 10) -> str:
        """Such as "rows 7, 9". In a file with variables in rows, they are the file's columns."""
        noun = "column" if self.record.layout.transposed else "row"
        return f"{noun}{'s' if len(places) > 1 else ''} {listed(self.rows[places], limit)}"
