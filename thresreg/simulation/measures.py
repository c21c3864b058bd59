"""Measures: functions of (fit, data). NaN means that a measure does not apply."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from numbers import Real
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation.data import Data, SimulatedData
from thresreg.simulation.fit import Fit
from thresreg.simulation.formulas import Formula
from thresreg.solver.data.concordance import concordance_of
from thresreg.solver.data.deviances import Predicted, mean_deviances
from thresreg.solver.families.cox import EVENT
from thresreg.theory import optimal_ridge


def measured(name: str, measure: Callable[[Fit, Data], Any], fit: Fit, data: Data) -> Any:
    return fit.best_losses[name] if name in fit.best_losses else measure(fit, data)


def numbers(value: Any) -> float | dict[str, float]:
    """A measure gives a number, or named ones: a dict, a named tuple or a pandas Series."""
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping) or hasattr(value, "items"):
        return {str(name): float(number) for name, number in value.items()}
    return float(value)


def as_columns(name: str, value: float | dict[str, float]) -> dict[str, float]:
    """Under the name, or under NAME.PART for each of several numbers."""
    if isinstance(value, dict):
        return {f"{name}.{part}": number for part, number in value.items()}
    return {name: value}


@dataclass(frozen=True)
class FormulaMeasure:
    formula: Formula
    terms: Mapping[str, Callable[[Fit, Data], Any]]  # the measures that it names

    def __call__(self, fit: Fit, data: Data) -> float:
        values = dict(data.formula_values)
        for name, term in self.terms.items():
            values |= as_columns(name, numbers(measured(name, term, fit, data)))
        if absent := [name for name in self.formula.names if name not in values]:
            raise ValueError(f"there is no number {absent[0]}; there are {', '.join(values)}")
        return float(self.formula(values))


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
    if data.distribution.has_times:
        return np.nan
    return float(np.mean((data.y_val - fit.predict(data.X_val)) ** 2))


def deviance(fit: Fit, data: Data) -> float:
    """At a new row."""
    if data.distribution.is_least_squares:
        return pe(fit, data)
    y, eta = data.on_test_rows(fit.linear_predictor)
    return float(mean_deviances(data.distribution, Predicted(y, eta[:, None]))[0])


def concordance(fit: Fit, data: Data) -> float:
    """Harrell's, at new rows that are censored as the training rows are."""
    if not data.distribution.has_times:
        return np.nan
    y, eta = data.on_test_rows(fit.linear_predictor)
    return concordance_of(y, eta)


def censored(fit: Fit, data: Data) -> float:
    """The share of the training rows, whatever the fit."""
    return float(1 - data.y[:, EVENT].mean()) if data.distribution.has_times else np.nan


def misclassification(fit: Fit, data: Data) -> float:
    if not data.distribution.has_classes:
        return np.nan
    y, probabilities = data.on_test_rows(fit.predict)
    return float(np.mean((probabilities > 0.5) != y))


def auc(fit: Fit, data: Data) -> float:
    """The chance that a new 1 scores above a new 0, where a tie counts half."""
    if not data.distribution.has_classes:
        return np.nan
    y, scores = data.on_test_rows(fit.predict if fit.linear is None else fit.linear_predictor)
    zeros, ones = np.sort(scores[y == 0]), scores[y == 1]
    below = zeros.searchsorted(ones, "left") + zeros.searchsorted(ones, "right")
    return float(below.mean() / (2 * len(zeros))) if len(zeros) and len(ones) else np.nan


def alpha(fit: Fit, data: Data) -> float:
    return fit.alpha


def chosen(fit: Fit, data: Data, option: str) -> float | dict[str, float]:
    """What tuning chose for an option. An estimator that tunes itself has it as `option_`."""
    if option in fit.chosen:
        return fit.chosen[option]
    value = fit.alpha if option == "alpha" else getattr(fit.model, f"{option}_", None)
    return float(value) if isinstance(value, Real) else np.nan


def seconds(fit: Fit, data: Data) -> float:
    return fit.seconds


def size(fit: Fit, data: Data) -> float:
    return np.nan if fit.coef is None else float(np.count_nonzero(fit.coef))


def groups(fit: Fit, data: Data) -> float:
    """How many of the design's columns have any of their terms in the model."""
    return np.nan if fit.coef is None else float(len(np.unique(data.column_groups[fit.coef != 0])))


def sigma_hat(fit: Fit, data: Data) -> float:
    freedom = len(data.y) - size(fit, data) - (fit.intercept != 0)
    if not (freedom > 0 and data.distribution.is_least_squares):
        return np.nan
    return float(np.sqrt(np.sum((data.y - fit.predict(data.X)) ** 2) / freedom))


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
def tp(coef: Floats, data: SimulatedData) -> Any:
    return np.count_nonzero(coef[data.beta != 0])


@against_truth
def fn(coef: Floats, data: SimulatedData) -> Any:
    return np.count_nonzero(coef[data.beta != 0] == 0)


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


def slope_error(fit: Fit, data: Data) -> float:
    """δᵀΣδ, which leaves the intercept out."""
    if fit.linear is None or not isinstance(data, SimulatedData):
        return np.nan
    return data.slope_error(fit.linear)


def in_sample_error(fit: Fit, data: Data) -> float:
    """The model error on the training rows."""
    if not isinstance(data, SimulatedData):
        return np.nan
    return float(np.mean((fit.mean(data.X) - data.distribution.mean(data.X @ data.beta)) ** 2))


def relative_risk(fit: Fit, data: Data) -> float:
    if not isinstance(data, SimulatedData) or data.signal_variance == 0:
        return np.nan
    return data.excess_risk(fit) / data.signal_variance


def relative_test_error(fit: Fit, data: Data) -> float:
    if not (isinstance(data, SimulatedData) and 0 < data.noise_variance < np.inf):
        return np.nan
    return pe(fit, data) / data.noise_variance


def variance_explained(fit: Fit, data: Data) -> float:
    if not isinstance(data, SimulatedData):
        return np.nan
    total = data.signal_variance + data.noise_variance
    return 1 - pe(fit, data) / total if 0 < total < np.inf else np.nan


@against_truth
def theorem2(coef: Floats, data: SimulatedData, loss: str, part: str) -> Any:
    """A part of `optimal_ridge` for this replicate's design, whatever the fit."""
    has_sigma = data.distribution.is_least_squares and 0 < data.noise_variance < np.inf
    if not (has_sigma and 0 < np.count_nonzero(data.beta) <= len(data.y)):
        return np.nan
    return getattr(optimal_ridge(data.X, data.beta, data.noise_variance**0.5, loss), part)
