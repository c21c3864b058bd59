"""A standard problem whose loss is a negative log likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.designs.base import Design
from thresreg.solver.families import Family
from thresreg.solver.likelihood.columns import ColumnStore, StandardColumns
from thresreg.solver.likelihood.losses import Loss
from thresreg.solver.problem import LeastSquaresProblem, Models, Output, Scaling
from thresreg.solver.stepping.fits import Findings, SupportFit, side_by_side


@dataclass(frozen=True, kw_only=True)
class LikelihoodProblem:
    least_squares: LeastSquaresProblem  # it standardises the columns, and gives swaps their starts
    family: Family
    loss: Loss
    offset: Floats
    fit_intercept: bool
    columns: StandardColumns
    keep: Ints
    basis: Floats  # of the intercept and the kept columns, one in each row, with mean square 1
    from_basis: Floats  # turns coefficients of the basis into the intercept and those columns'
    is_plain: bool  # whether X is dense, and has no weights
    sketched_rows: float  # how many rows a plain X with the same content would sketch; 0 for none
    findings: dict[float, Findings] | None = None  # by shrinkage, if they are to be kept

    spread: ClassVar[float] = 1.0  # the scale of the link has no units

    @property
    def scaling(self) -> Scaling:
        return self.least_squares.scaling

    @property
    def design(self) -> Design:
        return self.least_squares.design

    @property
    def y(self) -> Floats:
        """For Cox's model, 1 for each event."""
        return self.loss.y

    @property
    def shares(self) -> Floats:
        return self.loss.shares

    @cached_property
    def mean_y(self) -> float:
        return float(self.shares @ self.y)

    @property
    def level(self) -> float:
        """The best constant linear predictor."""
        return 0.0 if self.family.has_times else float(self.family.link(self.mean_y))

    @property
    def empty_intercept(self) -> float:
        return self.level if self.fit_intercept else 0.0

    @property
    def curvature(self) -> float:
        """In Cox's model each event brings a column's variance, and a censored row nothing."""
        return self.mean_y if self.family.has_times else float(self.family.variance(self.mean_y))

    def tolerance(self, tol: float) -> float:
        """On a gradient. It is less where y varies little, and above large counts' rounding."""
        return tol * min(2 * self.curvature**0.5, 1) + 1e-13 * self.mean_y

    @cached_property
    def store(self) -> ColumnStore:
        """Shared by the searches over supports, which come back to the same columns."""
        return ColumnStore(self.columns, self.basis)

    def combined(self, fit: SupportFit) -> Floats:
        """The penalised columns' part of the linear predictor."""
        rows = self.store.load(fit.columns)
        return fit.values @ self.store.matrix[rows]

    def beyond_basis(self, values: Floats) -> Floats:
        """What the intercept and the kept columns leave of a value for each row."""
        return values - self.basis @ (self.shares * values) @ self.basis

    def without_factors(self) -> Self:
        if self.scaling.given_factors is None:
            return self
        return replace(self, least_squares=self.least_squares.without_factors())

    def remembering(self, findings: dict[float, Any]) -> Self:
        return replace(self, findings=findings)

    def accurately(self, work: Callable[[Self], Output]) -> Output:
        """A likelihood always reads the rows."""
        return work(self)

    def models_of(self, fits: Sequence[SupportFit]) -> Models:
        """In the data's units, with the penalised columns first."""
        used, values = side_by_side(fits)
        values /= self.scaling.scale[used, None]
        unpenalised = np.zeros((len(self.basis), len(fits)))
        for place, fit in enumerate(fits):
            unpenalised[:, place] = fit.unpenalised
        unpenalised -= self.columns.taken_off(used, values)
        intercepts, kept = np.split(self.from_basis @ unpenalised, [1])
        columns, values = np.concatenate([used, self.keep]), np.vstack([values, kept])
        if self.family.has_times:
            return Models(columns, values, np.zeros(len(fits)))
        return Models(columns, values, intercepts[0] - self.columns.center[columns] @ values)
