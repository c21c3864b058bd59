"""A standard problem whose loss is a negative log likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.from_rows import CheckedInput, orthonormal
from thresreg.solver.likelihood.columns import ColumnStore, StandardColumns
from thresreg.solver.problem import Models, Output, Problem


class LikelihoodFit(NamedTuple):
    columns: Ints
    values: Floats  # of the standardised columns
    unpenalised: Floats  # the coefficients of the problem's `basis`
    loss: float  # half the weighted mean deviance, plus the shrinkage
    unbounded: bool = False  # whether larger coefficients would fit better still, without end
    converged: bool = True
    dependent: bool = False  # whether a column kept its starting value for that reason
    steps: int = 1
    gap: float = np.nan
    timed_out: bool = False


@dataclass(frozen=True, kw_only=True)
class LikelihoodProblem(Problem):
    """The inherited fields are those of least squares, which standardises the columns."""

    least_squares: Problem
    y: Floats
    shares: Floats  # the rows' weights, which sum to 1
    offset: Floats
    columns: StandardColumns
    keep: Ints
    basis: Floats  # of the intercept and the kept columns, one in each row, with mean square 1
    from_basis: Floats  # turns coefficients of the basis into the intercept and those columns'

    @cached_property
    def mean_y(self) -> float:
        return float(self.shares @ self.y)

    @property
    def curvature(self) -> float:
        return float(self.family.variance(self.mean_y))

    @cached_property
    def store(self) -> ColumnStore:
        """Shared by the searches over supports, which come back to the same columns."""
        return ColumnStore(self.columns, self.basis)

    def loss(self, eta: Floats) -> float:
        """Half the weighted mean deviance."""
        return float(self.shares @ self.family.deviance(self.y, eta)) / 2

    def accurately(self, work: Callable[[Problem], Output]) -> Output:
        """A likelihood always reads the rows."""
        return work(self)

    def models_of(self, fits: Sequence[LikelihoodFit]) -> Models:
        """In the data's units, with the penalised columns first."""
        used = np.unique(np.concatenate([np.empty(0, np.int64), *(fit.columns for fit in fits)]))
        values = np.zeros((len(used), len(fits)))
        unpenalised = np.zeros((len(self.basis), len(fits)))
        for place, fit in enumerate(fits):
            values[used.searchsorted(fit.columns), place] = fit.values / self.scale[fit.columns]
            unpenalised[:, place] = fit.unpenalised
        intercepts, kept = np.split(self.from_basis @ unpenalised, [1])
        columns, values = np.concatenate([used, self.keep]), np.vstack([values, kept])
        return Models(columns, values, intercepts[0] - self.columns.center[columns] @ values)


def with_likelihood(problem: Problem, data: CheckedInput, rows: Ints | None) -> LikelihoodProblem:
    """The problem of `data.family`, from that of least squares on the same rows."""
    rows = data.weighted_rows(rows)
    chosen = slice(None) if rows is None else rows
    y = np.ascontiguousarray(data.y[chosen])
    data.family.check_fittable(y)
    weights = np.ones(len(y)) if data.weights is None else data.weights[chosen]
    shares = weights / weights.sum()
    columns = StandardColumns(data.X, rows, shares, problem)
    unpenalised = np.vstack([np.full(len(y), data.fit_intercept), columns.centred(data.keep)])
    _, from_basis = orthonormal((unpenalised * columns.root_shares).T)
    # Coefficients on the scale of the link do not have y's units.
    spread = 1.0 if problem.spread or data.offset is not None else 0.0
    level = float(data.family.link(shares @ y)) if data.fit_intercept else 0.0
    inherited = {field.name: getattr(problem, field.name) for field in fields(Problem)}
    inherited.update(family=data.family, spread=spread, y_center=level)
    return LikelihoodProblem(
        **inherited,
        least_squares=problem,
        y=y,
        shares=shares,
        offset=np.zeros(len(y)) if data.offset is None else data.offset[chosen].copy(),
        columns=columns,
        keep=data.keep,
        basis=from_basis.T @ unpenalised,
        from_basis=from_basis,
    )
