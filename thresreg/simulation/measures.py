"""Measures: functions of (fit, data). NaN means that a measure does not apply."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation.data import Data, SimulatedData
from thresreg.simulation.fit import Fit
from thresreg.theory import optimal_ridge


def against_truth(measure: Callable[..., Any]) -> Callable[..., float]:
    """Hand `measure` the coefficients, where there are both coefficients and a truth."""

    @wraps(measure)
    def guarded(fit: Fit, data: Data, **options: Any) -> float:
        coef = fit.coef
        applies = coef is not None and isinstance(data, SimulatedData)
        return float(measure(coef, data, **options)) if applies else np.nan

    return guarded


def pe(fit: Fit, data: Data) -> float:
    return data.prediction_error(fit)


def pe_validation(fit: Fit, data: Data) -> float:
    return float(np.mean((data.y_val - fit.predict(data.X_val)) ** 2))


def size(fit: Fit, data: Data) -> float:
    return np.nan if fit.coef is None else float(np.count_nonzero(fit.coef))


def sigma_hat(fit: Fit, data: Data) -> float:
    freedom = len(data.y) - size(fit, data) - (fit.intercept != 0)
    rss = np.sum((data.y - fit.predict(data.X)) ** 2)
    return float(np.sqrt(rss / freedom)) if freedom > 0 else np.nan


@against_truth
def l2(coef: Floats, data: SimulatedData) -> Any:
    return np.linalg.norm(coef - data.beta)


@against_truth
def l1(coef: Floats, data: SimulatedData) -> Any:
    return np.abs(coef - data.beta).sum()


@against_truth
def linf(coef: Floats, data: SimulatedData) -> Any:
    return np.abs(coef - data.beta).max()


@against_truth
def fp(coef: Floats, data: SimulatedData) -> Any:
    return np.count_nonzero(coef[data.beta == 0])


@against_truth
def tn(coef: Floats, data: SimulatedData) -> Any:
    return np.count_nonzero(coef[data.beta == 0] == 0)


@against_truth
def fn_strong(coef: Floats, data: SimulatedData) -> Any:
    return np.count_nonzero(coef[(data.beta != 0) & ~data.weak] == 0)


@against_truth
def fn_weak(coef: Floats, data: SimulatedData) -> Any:
    return np.count_nonzero(coef[data.weak] == 0)


@against_truth
def lost(coef: Floats, data: SimulatedData) -> Any:
    """1 if any strong signal is missed."""
    return not coef[(data.beta != 0) & ~data.weak].all()


@against_truth
def recovered(coef: Floats, data: SimulatedData) -> Any:
    """1 if the support is exactly the true one."""
    return np.array_equal(coef != 0, data.beta != 0)


@against_truth
def f1(coef: Floats, data: SimulatedData) -> Any:
    selected, true = coef != 0, data.beta != 0
    total = selected.sum() + true.sum()
    return 2 * (selected & true).sum() / total if total else 1.0


def model_error(fit: Fit, data: Data) -> float:
    return data.excess_risk(fit) if isinstance(data, SimulatedData) else np.nan


def relative_risk(fit: Fit, data: Data) -> float:
    if not isinstance(data, SimulatedData) or data.signal_variance == 0:
        return np.nan
    return data.excess_risk(fit) / data.signal_variance


def relative_test_error(fit: Fit, data: Data) -> float:
    return pe(fit, data) / data.noise_variance if isinstance(data, SimulatedData) else np.nan


def variance_explained(fit: Fit, data: Data) -> float:
    if not isinstance(data, SimulatedData):
        return np.nan
    return 1 - pe(fit, data) / (data.signal_variance + data.noise_variance)


@against_truth
def theorem2(coef: Floats, data: SimulatedData, loss: str, part: str) -> Any:
    """A part of `optimal_ridge` for this replicate's design, whatever the fit."""
    if not 0 < np.count_nonzero(data.beta) <= len(data.y):
        return np.nan
    return getattr(optimal_ridge(data.X, data.beta, data.noise_variance**0.5, loss), part)
