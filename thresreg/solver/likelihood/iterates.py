"""Points on the way to a fit, and the guess at the next fit that the last three give."""

from typing import Any, NamedTuple

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.likelihood.losses import LossAt
from thresreg.solver.likelihood.problem import LikelihoodProblem

FURTHEST = 3  # a guess goes at most this many times as far as the last step in alpha


class Iterate(NamedTuple):
    """Coefficients, and what follows from them in each row."""

    columns: Ints
    beta: Floats
    unpenalised: Floats
    eta: Floats
    loss: LossAt

    def every_beta(self, p: int) -> Floats:
        beta = np.zeros(p)
        beta[self.columns] = self.beta
        return beta


def iterate_at(
    problem: LikelihoodProblem, columns: Ints, beta: Floats, unpenalised: Floats, combined: Any
) -> Iterate:
    """`combined` is the penalised columns' part of the linear predictor."""
    eta = problem.offset + np.dot(unpenalised, problem.basis) + combined
    return Iterate(columns, beta, unpenalised, eta, problem.loss.at(eta))


class PathPoint(NamedTuple):
    """A fit or a guess at one, in a form that can be mixed with others."""

    alpha: float
    beta: Floats  # of every column
    gradient: Floats  # of minus the loss; NaN outside the working set
    unpenalised: Floats
    residual: Floats


def path_point(alpha: float, iterate: Iterate, gradient: Floats, p: int) -> PathPoint:
    known = np.full(p, np.nan)
    known[iterate.columns] = gradient
    return PathPoint(
        alpha, iterate.every_beta(p), known, iterate.unpenalised, iterate.loss.residual
    )


def extrapolated(fits: list[PathPoint], alpha: float) -> PathPoint | None:
    """Along the parabola through the last three fits, by Lagrange's formula."""
    if len(fits) < 3:
        return None
    a, b, c = (fit.alpha for fit in fits[-3:])
    if not (a > b > c and c - alpha < FURTHEST * min(a - b, b - c)):
        return None
    of_a = (alpha - b) / (a - b) * (alpha - c) / (a - c)
    of_b = (alpha - a) / (b - a) * (alpha - c) / (b - c)
    of_c = 1 - of_a - of_b
    parts = zip(*fits[-3:], strict=True)
    return PathPoint(*(of_a * at_a + of_b * at_b + of_c * at_c for at_a, at_b, at_c in parts))
