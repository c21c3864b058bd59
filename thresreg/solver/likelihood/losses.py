"""What a search asks of a likelihood: its value, gradient and curvature at a linear predictor.

A loss is minus the log likelihood over the rows' total weight, less that of a perfect fit. That is
half the weighted mean deviance. It is given every row at once, so rows may depend on each other.

Its Hessian in eta is CᵀWC, for diagonal weights W and a linear map C, which turns a column into
*contrasts* between its rows. C is the identity here. partial.py has a loss for which it is not.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.families.base import LARGEST_ETA
from thresreg.solver.families.binomial import entropy
from thresreg.solver.jit.compiled import Struct, compiled

EXTREME = 1e-6  # a row's variance, as a share of y's, that suggests separation


class LossAt(NamedTuple):
    value: float
    residual: Floats  # minus the gradient in eta: shares * (y - mean)
    weights: Floats  # W: shares * variance
    mixing: Floats  # whatever C depends on


def _unchanged(loss: Any, mixing: Floats, column: Floats, out: Floats) -> None:
    """Never called, since a column of a diagonal loss serves as its own contrasts."""


class Loss(Struct):
    # (eta, residual, weights, mixing): returns the value, and writes the other parts of `LossAt`
    evaluate: Callable[[Any, Floats, Floats, Floats, Floats], float]
    # (mixing, column, out): out = C column
    contrast: Callable[[Any, Floats, Floats, Floats], None] = _unchanged
    mixing_length: int = 0  # 0 if C is the identity
    n: int
    y: Floats
    shares: Floats  # the rows' weights, which sum to 1

    @property
    def is_diagonal(self) -> bool:
        return not self.mixing_length

    def at(self, eta: Floats) -> LossAt:
        (residual, weights), mixing = np.empty((2, len(eta))), np.empty(self.mixing_length)
        return LossAt(_evaluate(self, eta, residual, weights, mixing), residual, weights, mixing)

    def contrasts(self, at: LossAt, columns: Floats, out: Floats | None = None) -> Floats:
        """Of the columns, one in each row."""
        if self.is_diagonal:
            return columns
        out = np.empty(columns.shape) if out is None else out
        for column, own in zip(columns, out, strict=True):
            _contrast(self, at.mixing, np.ascontiguousarray(column), own)
        return out

    def variances(self, at: LossAt) -> Floats:
        """The Hessian's diagonal."""
        return at.weights

    def may_separate(self, eta: Floats, at: LossAt, usual_variance: float) -> bool:
        """False if the fit plainly is not on its way to infinite coefficients."""
        return bool((at.weights / self.shares).min() <= EXTREME * usual_variance)


@compiled
def _evaluate(loss: Loss, eta: Floats, residual: Floats, weights: Floats, mixing: Floats) -> float:
    return loss.evaluate(loss, eta, residual, weights, mixing)


@compiled
def _contrast(loss: Loss, mixing: Floats, column: Floats, out: Floats) -> None:
    loss.contrast(loss, mixing, column, out)


class _Logistic(Loss):
    entropy: float


def _logistic(loss: _Logistic, eta: Floats, residual: Floats, weights: Floats, _: Floats) -> float:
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
    return total - loss.entropy


def logistic_loss(y: Floats, shares: Floats) -> Loss:
    least = float(shares @ entropy(y))
    return _Logistic(evaluate=_logistic, n=len(y), y=y, shares=shares, entropy=least)


class _Poisson(Loss):
    log_y: Floats


def _poisson(loss: _Poisson, eta: Floats, residual: Floats, weights: Floats, _: Floats) -> float:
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
