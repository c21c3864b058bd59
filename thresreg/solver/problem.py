"""Standardised problems, and the way back to the user's units."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.designs.base import Design, KnownProducts, PrecisionLost
from thresreg.solver.families import GAUSSIAN, Family

Output = TypeVar("Output")
PREDICTED_CELLS = 2_000_000


class Models(NamedTuple):
    """Several sparse linear models in the data's own units."""

    columns: Ints  # those that any of the models uses
    values: Floats  # (len(columns), number of models)
    intercepts: Floats

    def predict(self, X: Any) -> Floats:
        return X[:, self.columns] @ self.values + self.intercepts

    def pick(self, index: int) -> "Models":
        """One of the models, on its own support."""
        used = self.values[:, index] != 0
        return Models(self.columns[used], self.values[used][:, [index]], self.intercepts[[index]])

    def in_parts(self, rows: int) -> Iterator["Models"]:
        """So many at a time that their predictions for this many rows stay small."""
        step = max(PREDICTED_CELLS // rows, 1)
        for start in range(0, max(len(self.intercepts), 1), step):
            values = self.values[:, start : start + step]
            used = values.any(axis=1)
            yield Models(self.columns[used], values[used], self.intercepts[start : start + step])

    def dense(self, p: int) -> Floats:
        coefs = np.zeros((p, len(self.intercepts)))
        coefs[self.columns] = self.values
        return coefs


@dataclass(frozen=True)
class Scaling:
    """How the columns were standardised on some rows, and how each of them is penalised.

    A column is scaled after the intercept and the kept columns have been projected out of it.
    """

    rows: int  # those with a positive weight
    total_weight: float  # the data's n
    unpenalised: int  # the degrees of freedom that were projected out
    center: Floats
    scale: Floats  # root mean squares before scaling; 0 for a column that cannot be selected
    given_factors: Floats | None = None
    group_ranks: Ints | None = None  # of the groups that can be selected, if there are groups

    @property
    def p(self) -> int:
        return len(self.center)

    @property
    def rank(self) -> int:
        """No more columns than this can be independent."""
        return max(min(self.p, self.rows - self.unpenalised), 0)

    def largest_model(self, shrinkage: float) -> int:
        """Shrinkage acts like added rows, which make all columns independent."""
        return self.p if shrinkage else self.rank

    @cached_property
    def usable(self) -> int:
        """How many columns, or groups, there are to select."""
        return int(np.count_nonzero(self.scale if self.group_ranks is None else self.group_ranks))

    @property
    def mean_rank(self) -> float:
        """Of what there is to select."""
        return (
            1.0 if self.group_ranks is None or not self.usable else float(self.group_ranks.mean())
        )

    @cached_property
    def least_factor(self) -> float:
        if self.given_factors is None or not self.usable:
            return 1.0
        return float(self.given_factors[self.scale > 0].min())

    @cached_property
    def factors(self) -> Floats:
        """The penalty factors over the least of them."""
        if self.given_factors is None:
            return np.ones(self.p)
        return np.where(self.scale > 0, self.given_factors / self.least_factor, 1.0)

    @cached_property
    def has_unequal_factors(self) -> bool:
        return self.given_factors is not None and bool(self.factors.max() > 1)


class Columns(Protocol):
    """What is asked of a `Design` outside the searches."""

    known: KnownProducts

    def gram(self, columns: Ints) -> Floats: ...

    def least_singular_value(self, columns: Ints) -> Callable[[Ints], float]: ...


class Problem(Protocol):
    """A loss on standardised columns: `LeastSquaresProblem`, `LikelihoodProblem` or
    `GroupedProblem`.

    One thread at a time may use it, since columns are loaded as they are needed.
    """

    @property
    def scaling(self) -> Scaling: ...

    @property
    def family(self) -> Family: ...

    @property
    def design(self) -> Columns:
        """The standardised columns."""

    @property
    def spread(self) -> float:
        """The unit of the linear predictor."""

    @property
    def empty_intercept(self) -> float:
        """The intercept of the model with no columns and no offset."""

    @property
    def curvature(self) -> float:
        """Of the loss along a standardised column, at that model."""

    def without_factors(self) -> Self: ...

    def remembering(self, findings: dict[float, Any]) -> Self:
        """Its searches by size may leave their fits there, and go on from those that they find."""

    def accurately(self, work: Callable[[Self], Output]) -> Output:
        """`work(self)`, done again from the rows if it turns out to need their precision."""


class Kept(NamedTuple):
    """The unpenalised columns, and the regressions on them of all columns and (last) of y."""

    columns: Ints
    slopes: Floats


@dataclass(frozen=True)
class LeastSquaresProblem:
    """y and every column have norm 1, once whatever is unpenalised has been projected out."""

    design: Design
    scaling: Scaling
    empty_intercept: float  # the centre of y
    spread: float  # the scale of y; 0 when nothing is left to explain
    kept: Kept | None = None
    from_rows: Callable[[], "LeastSquaresProblem"] | None = None  # without a Gram matrix

    family: ClassVar[Family] = GAUSSIAN
    curvature: ClassVar[float] = 1.0

    def without_factors(self) -> Self:
        if self.scaling.given_factors is None:
            return self
        return replace(self, scaling=replace(self.scaling, given_factors=None))

    def remembering(self, findings: dict[float, Any]) -> Self:
        return self  # what is dear in its searches is kept as `design.known`

    def accurately(self, work: Callable[["LeastSquaresProblem"], Output]) -> Output:
        try:
            return work(self)
        except PrecisionLost:
            return work(self._precise)

    @cached_property
    def _precise(self) -> "LeastSquaresProblem":
        return self if self.from_rows is None else self.from_rows()

    def in_data_units(self, columns: Ints, standard: Floats) -> Models:
        """Map standardised coefficients, one model per column, to the data's units."""
        values = standard * (self.spread / self.scaling.scale[columns])[:, None]
        if self.kept is not None:
            kept_values = self.kept.slopes[:, -1:] - self.kept.slopes[:, columns] @ values
            columns = np.concatenate([columns, self.kept.columns])
            values = np.vstack([values, kept_values])
        intercepts = self.empty_intercept - self.scaling.center[columns] @ values
        return Models(columns, values, intercepts)
