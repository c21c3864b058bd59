"""A penalty with its shape and shrinkage, for Python and for kernels."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.solver import penalty_formulas as f
from thresreg.solver.jit.compiled import Singles, Struct, compiled
from thresreg.solver.problem import Problem

OfThree = Callable[[float, float, float], float]
OfFour = Callable[[float, float, float, float], float]
MAX_SHRINKAGE = 1e12


class PenaltyAtAlpha(Struct):
    """A penalty at one alpha, in the form that kernels take."""

    value: OfThree
    slope: OfThree
    rule: OfFour
    to_threshold: OfThree
    to_alpha: OfThree
    convex: bool
    any_route: bool  # whether the fit is the same however the descent gets there
    a: float
    shrinkage: float
    factor: float  # column j's penalty is factor * factors[j] * p
    factors: Floats  # the least is 1
    reach: Singles  # column j's threshold is at least reach[j] * threshold
    alpha: float = 0.0
    threshold: float = 0.0  # on |xᵀr|, for a column with the least factor


@compiled
def set_threshold(penalty: PenaltyAtAlpha, threshold: float, a: float) -> None:
    curvature = 1 + penalty.shrinkage
    penalty.alpha = penalty.to_alpha(threshold / curvature, a, penalty.factor / curvature)
    penalty.threshold, penalty.a = threshold, a


@compiled
def set_alpha(penalty: PenaltyAtAlpha, alpha: float) -> None:
    curvature = 1 + penalty.shrinkage
    penalty.threshold = curvature * penalty.to_threshold(
        alpha, penalty.a, penalty.factor / curvature
    )
    penalty.alpha = alpha


@compiled
def penalty_slopes(penalty: PenaltyAtAlpha, beta: Floats, count: int, out: Floats) -> None:
    """Of each column's penalty, at the size of its coefficient or just above 0."""
    for j in range(count):
        out[j] = (
            penalty.factor
            * penalty.factors[j]
            * penalty.slope(abs(beta[j]), penalty.alpha, penalty.a)
        )


@compiled
def threshold_of(penalty: PenaltyAtAlpha, j: int, square: float) -> float:
    """For column j, whose squared norm is `square`."""
    if penalty.factors[j] == 1 and square == 1:
        return penalty.threshold
    curvature = square + penalty.shrinkage
    step = penalty.factor * penalty.factors[j] / curvature
    return curvature * penalty.to_threshold(penalty.alpha, penalty.a, step)


@compiled
def bend_at(penalty: PenaltyAtAlpha, factor: float, t: float, slope: float) -> float:
    """The second derivative of factor * p at t, where its slope is known."""
    return (factor * penalty.slope(t * (1 + 1e-6), penalty.alpha, penalty.a) - slope) / (t * 1e-6)


@dataclass(frozen=True)
class Penalty:
    value: OfThree
    slope: OfThree
    rule: OfFour
    to_threshold: OfThree
    to_alpha: OfThree
    a: float = 0.0
    a_above: float | None = None  # the bound that a must exceed; None where there is no shape
    a_has_units: bool = False  # those of y
    convex: bool = False
    best_subset: bool = False  # whether its global minimisers are those of L0
    pilots: tuple[float, ...] = ()  # shapes passed through on the way from the Lasso to `a`
    is_start: bool = False  # whether its fits are the starts of a concave penalty's
    shrinkage: float = 0.0
    factor: float = 1.0  # the least of the columns' penalty factors
    curvature: float = 1.0  # of the loss along a standardised column

    @property
    def takes_shortcuts(self) -> bool:
        """Whether nothing depends on the route to the fit, or on the order of its columns."""
        return self.convex and not self.is_start

    def threshold(self, alpha: float) -> float:
        """The largest |xᵀr|/n at which a column with the least factor stays out."""
        curvature = self.curvature + self.shrinkage
        return curvature * self.to_threshold(alpha, self.a, self.factor / curvature)

    def alpha_at(self, threshold: float, factor: float = 1.0) -> float:
        """The inverse of `threshold`, for a column with `factor` times the least factor."""
        curvature = self.curvature + self.shrinkage
        return self.to_alpha(threshold / curvature, self.a, self.factor * factor / curvature)

    def as_lasso(self) -> "Penalty":
        """The Lasso with the same shrinkage, for the same problem."""
        lasso = replace(PENALTIES["lasso"], shrinkage=self.shrinkage)
        return replace(lasso, factor=self.factor, curvature=self.curvature)

    def in_units_of(self, unit: float) -> "Penalty":
        """The same penalty for y / unit, at thresholds that are divided likewise."""
        if not self.a_has_units:
            return self
        return replace(self, a=self.a / unit, pilots=tuple(pilot / unit for pilot in self.pilots))

    def for_kernels(self, factors: Floats) -> PenaltyAtAlpha:
        return PenaltyAtAlpha(
            value=self.value,
            slope=self.slope,
            rule=self.rule,
            to_threshold=self.to_threshold,
            to_alpha=self.to_alpha,
            convex=self.convex,
            any_route=self.convex,
            a=self.a,
            shrinkage=self.shrinkage,
            factor=self.factor,
            factors=factors,
            reach=np.minimum(factors if self.convex else np.sqrt(factors), 1e30).astype(np.float32),
        )


PENALTIES: dict[str, Penalty] = {
    "lasso": Penalty(
        f.lasso_value, f.lasso_slope, f.soft_rule, f.soft_threshold, f.soft_alpha, convex=True
    ),
    "hard": Penalty(
        f.hard_value, f.hard_slope, f.hard_rule, f.hard_threshold, f.hard_alpha, best_subset=True
    ),
    "l0": Penalty(
        f.l0_value, f.l0_slope, f.hard_rule, f.hard_threshold, f.hard_alpha, best_subset=True
    ),
    "sica": Penalty(
        f.sica_value,
        f.sica_slope,
        f.sica_rule,
        f.sica_threshold,
        f.sica_alpha,
        a=1e-4,
        a_above=0,
        a_has_units=True,
        pilots=(1, 1 / 3, 0.1),
    ),
    "mcp": Penalty(
        f.mcp_value, f.mcp_slope, f.mcp_rule, f.mcp_threshold, f.mcp_alpha, a=3.0, a_above=1
    ),
    "scad": Penalty(
        f.scad_value, f.scad_slope, f.scad_rule, f.scad_threshold, f.scad_alpha, a=3.7, a_above=2
    ),
}


def make_penalty(
    name: str,
    a: float | None = None,
    spread: float = 1.0,
    pilots: tuple[float, ...] | None = None,
    shrinkage: float = 0.0,
) -> Penalty:
    """Look a penalty up. SICA's shapes have y's units, so unless given they scale with `spread`."""
    if not isinstance(name, str) or name not in PENALTIES:
        raise InputError(f"penalty must be one of {', '.join(PENALTIES)}; got {name!r}")
    if not isinstance(shrinkage, Real) or not 0 <= shrinkage <= MAX_SHRINKAGE:
        raise InputError(
            f"shrinkage must be a number from 0 to {MAX_SHRINKAGE:g}; got {shrinkage!r}"
        )
    penalty = replace(PENALTIES[name], shrinkage=float(shrinkage))
    if penalty.a_above is None:
        return penalty
    if a is not None and not (isinstance(a, Real) and penalty.a_above < a < math.inf):
        raise InputError(f"a must be above {penalty.a_above} for {name}; got {a!r}")
    unit = spread if penalty.a_has_units and a is None and spread > 0 else 1.0
    shape = unit * penalty.a if a is None else float(a)
    shapes = (unit * pilot for pilot in (penalty.pilots if pilots is None else pilots))
    wider_shapes = tuple(pilot for pilot in shapes if pilot > shape)
    return replace(penalty, a=shape, pilots=wider_shapes)


def for_problem(penalty: Penalty, problem: Problem) -> Penalty:
    """The penalty as it is fitted: with the problem's least factor, and its loss's curvature.

    Hard has L0's minimisers only for least squares with no shrinkage and no factors. Elsewhere L0
    takes its place.
    """
    scaling = problem.scaling
    has_factors = scaling.least_factor != 1 or scaling.has_unequal_factors
    is_plain = problem.family.is_least_squares and not (penalty.shrinkage or has_factors)
    if penalty.best_subset and not is_plain:
        penalty = replace(penalty, value=f.l0_value, slope=f.l0_slope)
    return replace(penalty, factor=scaling.least_factor, curvature=problem.curvature)
