"""What a search asks of a likelihood: its value, gradient and curvature at a linear predictor.

A loss is minus the log likelihood over the rows' total weight, less that of a perfect fit. That is
half the weighted mean deviance. It is given every row at once, so rows may depend on each other.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.families.poisson import LARGEST_ETA
from thresreg.solver.jit.compiled import Struct, compiled


class LossAt(NamedTuple):
    value: float
    residual: Floats  # minus the gradient in eta: shares * (y - mean)
    weights: Floats  # the curvature in eta: shares * variance


class Loss(Struct):
    # (eta, residual, weights): returns the value, and writes the other two parts of `LossAt`
    evaluate: Callable[[Any, Floats, Floats, Floats], float]
    n: int
    y: Floats
    shares: Floats  # the rows' weights, which sum to 1

    def at(self, eta: Floats) -> LossAt:
        residual, weights = np.empty((2, len(eta)))
        return LossAt(_evaluate(self, eta, residual, weights), residual, weights)


@compiled
def _evaluate(loss: Loss, eta: Floats, residual: Floats, weights: Floats) -> float:
    return loss.evaluate(loss, eta, residual, weights)


def _logistic(loss: Loss, eta: Floats, residual: Floats, weights: Floats) -> float:
    """A row's loss is log(1 + odds) + max(eta, 0) - y eta, with the odds of its less likely class.

    A logarithm is the dearest part, so each run of rows with one weight shares it.
    """
    n, y, shares, odds = loss.n, loss.y, loss.shares, weights
    total, product, share = 0.0, 1.0, shares[0]
    for i in range(n):
        odds[i] = math.exp(-abs(eta[i]))
    for i in range(n):
        if shares[i] != share or product > 1e300:
            total += share * math.log(product)
            product, share = 1.0, shares[i]
        product *= 1 + odds[i]
    total += share * math.log(product)
    for i in range(n):
        less_likely = odds[i] / (1 + odds[i])
        total += shares[i] * (max(eta[i], 0.0) - y[i] * eta[i])
        residual[i] = shares[i] * (y[i] - 1 + less_likely if eta[i] > 0 else y[i] - less_likely)
        weights[i] = shares[i] * less_likely * (1 - less_likely)
    return total


def logistic_loss(y: Floats, shares: Floats) -> Loss:
    return Loss(evaluate=_logistic, n=len(y), y=y, shares=shares)


class _Poisson(Loss):
    log_y: Floats


def _poisson(loss: _Poisson, eta: Floats, residual: Floats, weights: Floats) -> float:
    """A row's loss is y log(y / mean) - y + mean."""
    n, y, shares, mean = loss.n, loss.y, loss.shares, weights
    total = 0.0
    for i in range(n):
        mean[i] = math.exp(min(eta[i], LARGEST_ETA))
    for i in range(n):
        log_ratio = loss.log_y[i] - min(eta[i], LARGEST_ETA)
        total += shares[i] * (y[i] * log_ratio + (mean[i] - y[i]))
        residual[i] = shares[i] * (y[i] - mean[i])
        weights[i] = shares[i] * mean[i]
    return total


def poisson_loss(y: Floats, shares: Floats) -> Loss:
    log_y = np.log(np.maximum(y, 1e-300))  # so that 0 log 0 is 0
    return _Poisson(evaluate=_poisson, n=len(y), y=y, shares=shares, log_y=log_y)


LOSSES = {"binomial": logistic_loss, "poisson": poisson_loss}
