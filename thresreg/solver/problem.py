"""The standard problem, and the way back to the user's units.

In the standard problem, y and every column have norm 1, and whatever is unpenalised (the
intercept, the kept columns) has been projected out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.designs.base import Design, PrecisionLost
from thresreg.solver.families import GAUSSIAN, Family

Output = TypeVar("Output")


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

    def dense(self, p: int) -> Floats:
        coefs = np.zeros((p, len(self.intercepts)))
        coefs[self.columns] = self.values
        return coefs


class Kept(NamedTuple):
    """The unpenalised columns, and the regressions on them of all columns and (last) of y."""

    columns: Ints
    slopes: Floats


@dataclass(frozen=True)
class Problem:
    """One thread at a time may use it, since a design loads columns as they are needed."""

    design: Design
    rows: int  # those with a positive weight
    total_weight: float  # the data's n
    unpenalised: int  # the degrees of freedom that were projected out
    x_center: Floats
    scale: Floats  # root mean squares before scaling; 0 for a column that cannot be selected
    y_center: float
    spread: float  # the same of y; 0 when nothing is left to explain
    kept: Kept | None = None
    given_factors: Floats | None = None
    from_rows: Callable[[], "Problem"] | None = None  # builds it again without a Gram matrix
    family: Family = GAUSSIAN

    @property
    def curvature(self) -> float:
        """Of the loss along a standardised column, at the model with an intercept alone."""
        return 1.0

    @property
    def p(self) -> int:
        return len(self.x_center)

    @property
    def rank(self) -> int:
        """No more columns than this can be independent."""
        return max(min(self.p, self.rows - self.unpenalised), 0)

    def largest_model(self, shrinkage: float) -> int:
        """Shrinkage acts like added rows, which make all columns independent."""
        return self.p if shrinkage else self.rank

    @cached_property
    def usable(self) -> int:
        return int(np.count_nonzero(self.scale))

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

    def without_factors(self) -> Self:
        return self if self.given_factors is None else replace(self, given_factors=None)

    def accurately(self, work: Callable[["Problem"], Output]) -> Output:
        """`work(self)`, done again from the rows if it turns out to need their precision."""
        try:
            return work(self)
        except PrecisionLost:
            return work(self._precise)

    @cached_property
    def _precise(self) -> "Problem":
        return self if self.from_rows is None else self.from_rows()

    def in_data_units(self, columns: Ints, standard: Floats) -> Models:
        """Map coefficients of the standard problem, one model per column, to the data's units."""
        values = standard * (self.spread / self.scale[columns])[:, None]
        if self.kept is not None:
            kept_values = self.kept.slopes[:, -1:] - self.kept.slopes[:, columns] @ values
            columns = np.concatenate([columns, self.kept.columns])
            values = np.vstack([values, kept_values])
        return Models(columns, values, self.y_center - self.x_center[columns] @ values)
