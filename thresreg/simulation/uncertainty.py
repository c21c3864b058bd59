"""Standard errors and intervals of coefficients: those that a method states, or the usual ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import stdtrit

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.data.risk_sets import RiskSets
from thresreg.solver.families import Family
from thresreg.solver.problem import Problem
from thresreg.solver.ridge import make_refit

DEPENDENT = 1e-10  # a ratio of singular values below which columns count as dependent
EXACT_FIT = 1e-20  # of y's mean square: a smaller squared error is rounding


@dataclass(frozen=True)
class Uncertainty:
    """Each array has an entry for every column. That of a column which is left out is 0."""

    se: Floats | None = None
    df: float = np.inf  # of Student's t, for an interval from `se`
    ends: tuple[Floats, Floats] | None = None

    def standard_error(self, column: int) -> float:
        return np.nan if self.se is None else float(self.se[column])

    def interval(self, column: int, estimate: float, level: float) -> tuple[float, float]:
        if self.ends is not None:
            return float(self.ends[0][column]), float(self.ends[1][column])
        half = float(stdtrit(self.df, (1 + level) / 2)) * self.standard_error(column)
        return estimate - half, estimate + half

    def among(self, p: int, columns: Ints) -> "Uncertainty":
        """From some of p columns, to all of them."""

        def widened(values: Floats) -> Floats:
            whole = np.zeros(p)
            whole[columns] = values
            return whole

        se = None if self.se is None else widened(self.se)
        ends = None if self.ends is None else (widened(self.ends[0]), widened(self.ends[1]))
        return Uncertainty(se, self.df, ends)


def stated_uncertainty(result: Mapping[str, Any], selected: Bools) -> Uncertainty:
    """From the dict that a method returned."""

    def entries(key: str) -> Floats:
        values = np.asarray(result[key], dtype=float).ravel()
        if len(values) != len(selected):
            raise ValueError(
                f"the method returned {len(values)} values of {key}, and {len(selected)} are "
                "needed: one for every column, with 0 or NaN for one that is left out"
            )
        return np.where(np.isnan(values) & ~selected, 0.0, values)

    if ("lower" in result) != ("upper" in result):
        raise ValueError("the method returned only one of lower and upper")
    se = entries("se") if "se" in result else None
    ends = (entries("lower"), entries("upper")) if "lower" in result else None
    df = result.get("df", np.inf)
    if se is not None and (se < 0).any():
        raise ValueError("the method returned a negative standard error")
    if ends is not None and (ends[0] > ends[1]).any():
        raise ValueError("the method returned an interval whose lower end is above its upper")
    if not (isinstance(df, Real) and float(df) > 0):
        raise ValueError(f"the method returned df={df!r}, which should be one positive number")
    return Uncertainty(se, float(df), ends)


def _information_root(
    family: Family, y: Floats, eta: Floats, Z: Floats, has_intercept: bool
) -> Floats:
    """Its Gram matrix is the information on Z's coefficients: ZᵀWZ, for the rows' variances W."""
    if family.has_times:
        return np.sqrt(len(y)) * RiskSets(family, y).information_root(eta, Z)
    weights = family.variance(family.mean(eta))
    if has_intercept:
        Z = Z - np.average(Z, axis=0, weights=weights)
    return np.sqrt(weights)[:, None] * Z


def usual_uncertainty(problem: Problem, X: Floats, y: Floats, support: Ints) -> Uncertainty:
    """What a program for linear or generalised linear models prints for these columns.

    It takes them as given, and so ignores the selection. The errors are NaN where that fit has no
    single finite solution, or leaves no residual from which to estimate σ.
    """
    family = problem.family
    has_intercept = problem.scaling.unpenalised > 0 and not family.has_times
    freedom, se = len(y) - len(support) - has_intercept, np.zeros(X.shape[1])
    se[support] = np.nan
    scales = problem.scaling.scale[support]
    if not len(support) or freedom <= 0 or not scales.all():
        return Uncertainty(se)
    model, unbounded = make_refit(problem, support).quietly_at(np.zeros(1))
    if unbounded.any():
        return Uncertainty(se)
    eta = model.predict(X)[:, 0]

    # The covariance is the dispersion times the inverse of the information.
    root = _information_root(family, y, eta, X[:, support] / scales, has_intercept)
    _, singular, directions = np.linalg.svd(root, full_matrices=False)
    if singular[-1] <= DEPENDENT * singular[0]:
        return Uncertainty(se)
    dispersion = np.sum((y - eta) ** 2) / freedom if family.is_least_squares else 1.0
    if family.is_least_squares and dispersion <= EXACT_FIT * np.mean(y**2):
        dispersion = 0.0
    se[support] = np.sqrt(dispersion * (singular**-2.0 @ directions**2)) / scales
    return Uncertainty(se, freedom if family.is_least_squares else np.inf)
