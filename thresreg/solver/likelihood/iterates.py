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

    def beta_on(self, columns: Ints, p: int) -> Floats:
        beta = np.zeros(p)
        beta[self.columns] = self.beta
        return beta[columns]


def iterate_at(
    problem: LikelihoodProblem, columns: Ints, beta: Floats, unpenalised: Floats, combined: Any
) -> Iterate:
    """`combined` is the penalised columns' part of the linear predictor."""
    eta = problem.offset + np.dot(unpenalised, problem.basis) + combined
    return Iterate(columns, beta, unpenalised, eta, problem.loss.at(eta))


class Guess(NamedTuple):
    """Coefficients, and nearly the residual that they would have."""

    beta: Floats  # of every column
    unpenalised: Floats
    residual: Floats


def extrapolated(fits: list[tuple[float, Iterate]], alpha: float, p: int) -> Guess | None:
    """Along the parabola through the last three fits, each of which comes with its alpha."""
    if len(fits) < 3:
        return None
    (a, first), (b, second), (c, third) = fits[-3:]
    if not (a > b > c and c - alpha < FURTHEST * min(a - b, b - c)):
        return None
    beta, unpenalised, residual = np.zeros(p), 0.0, 0.0
    for iterate, own, one, other in (first, a, b, c), (second, b, a, c), (third, c, a, b):
        weight = (alpha - one) / (own - one) * (alpha - other) / (own - other)  # Lagrange's
        beta[iterate.columns] += weight * iterate.beta
        unpenalised = unpenalised + weight * iterate.unpenalised
        residual = residual + weight * iterate.loss.residual
    return Guess(beta, np.asarray(unpenalised), np.asarray(residual))
