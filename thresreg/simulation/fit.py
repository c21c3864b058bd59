"""What a method returns, in the one form that measures see."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.simulation.uncertainty import Uncertainty, stated_uncertainty
from thresreg.solver.data.deviances import Predicted, mean_deviances
from thresreg.solver.families import GAUSSIAN, Family
from thresreg.solver.problem import Models

CERTAIN = 36.0  # the log odds at which a probability rounds to 1
DICT_KEYS = ("coef", "intercept", "se", "df", "lower", "upper")


class Linear(tuple[Floats, float]):
    """Coefficients and intercept, as any method may return them, with what a built-in one knows."""

    alpha: float = np.nan
    chosen: Mapping[str, float] = MappingProxyType({})  # the other options that it tuned
    parameters: Callable[[], float] | None = None  # as the study's criterion counts them

    def __getstate__(self) -> dict[str, Any]:
        """A user's measure may pickle it, and `parameters` holds the whole replicate."""
        return {"alpha": self.alpha, "chosen": dict(self.chosen)}

    @classmethod
    def of(cls, models: Models, p: int, index: int = 0) -> Self:
        return cls((models.pick(index).dense(p)[:, 0], float(models.intercepts[index])))


@dataclass(frozen=True, eq=False)
class Fit:
    """`coef`, `intercept`, `predict(X)` and `model`. Unless it is linear, `coef` is None."""

    p: int
    linear: Models | None = None
    model: Any = None  # what the method returned
    family: Family = GAUSSIAN
    alpha: float = np.nan
    seconds: float = np.nan  # that the method took
    screened: Ints | None = None  # the columns that `model` was given, if not all
    # By option: the value that tuning chose, or for one that is no number, 1 or 0 for each value.
    chosen: Mapping[str, float | dict[str, float]] = field(default_factory=dict)
    uncertainty: Uncertainty | None = None  # as the method stated it
    is_built_in: bool = False  # then it gets the usual standard errors: see estimands.py
    # Of a refit that knows the truth: each loss at its own best ridge parameter, as in the paper.
    best_losses: dict[str, float] = field(default_factory=dict)

    @cached_property
    def coef(self) -> Floats | None:
        return None if self.linear is None else self.linear.dense(self.p)[:, 0]

    @property
    def intercept(self) -> float:
        return np.nan if self.linear is None else float(self.linear.intercepts[0])

    def predict(self, X: Floats) -> Floats:
        """The mean of y, or in Cox's model the log relative hazard."""
        return self.linear_predictor(X) if self.family.has_times else self.mean(X)

    def mean(self, X: Floats) -> Floats:
        """For two classes it is a probability, and in Cox's model a time."""
        if self.linear is not None or self.family.has_times:
            return np.asarray(self.family.mean(self.linear_predictor(X)))
        return self._from_model(X)

    def _from_model(self, X: Floats) -> Floats:
        X = X if self.screened is None else X[:, self.screened]
        if self.family.has_classes and hasattr(self.model, "predict_proba"):
            return _finite(self.model.predict_proba(X)[:, -1], len(X), "probabilities")
        return _finite(self.model.predict(X), len(X), "predictions")

    def linear_predictor(self, X: Floats) -> Floats:
        """NaN for a prediction that is not a possible mean of the family."""
        if self.linear is not None:
            return self.linear.predict(X)[:, 0]
        if self.family.has_times:
            return self._from_model(X)
        with np.errstate(divide="ignore", invalid="ignore"):
            eta = self.family.link(self.predict(X))
        return np.asarray(np.nan_to_num(eta, nan=np.nan, posinf=CERTAIN, neginf=-CERTAIN))

    def deviance(self, X: Floats, y: Floats) -> float:
        """The mean over these rows. For least squares it is the mean squared error."""
        return float(
            mean_deviances(self.family, Predicted(y, self.linear_predictor(X)[:, None]))[0]
        )

    def among(self, p: int, columns: Ints) -> "Fit":
        """A fit that was made on some of p columns, as a fit on all of them."""
        if self.linear is None:
            given = columns if self.screened is None else columns[self.screened]
            return replace(self, p=p, screened=given)
        linear = self.linear._replace(columns=columns[self.linear.columns])
        uncertainty = self.uncertainty and self.uncertainty.among(p, columns)
        return replace(self, p=p, linear=linear, uncertainty=uncertainty)


def model_deviances(models: Models, family: Family, X: Floats, y: Floats) -> Floats:
    return mean_deviances(family, Predicted(y, models.predict(X)))


def _finite(values: Any, length: int, what: str) -> Floats:
    array = np.asarray(values, dtype=float).ravel()
    if len(array) != length:
        raise ValueError(f"the method returned {len(array)} {what}, and {length} are needed")
    if not np.isfinite(array).all():
        raise ValueError(f"the method returned NaN or infinite {what}")
    return array


def as_fit(result: Any, X: Floats, family: Family = GAUSSIAN) -> Fit:
    """From coefficients, (coefficients, intercept), a dict, or a fitted model with `predict`."""
    if isinstance(result, Fit):
        return result
    if result is None:
        raise ValueError("the method returned nothing")
    alpha = getattr(result, "alpha_", getattr(result, "alpha", None))
    fit = Fit(X.shape[1], None, result, family, float(alpha) if isinstance(alpha, Real) else np.nan)
    if hasattr(result, "predict"):
        return _linear_if_possible(fit, X)
    if isinstance(result, Mapping):
        return _from_dict(fit, result)
    if isinstance(result, Linear):
        fit = replace(fit, chosen=dict(result.chosen))
    coef, intercept = result if isinstance(result, tuple) and len(result) == 2 else (result, 0.0)
    return _with_coefficients(fit, coef, intercept)


def _from_dict(fit: Fit, result: Mapping[str, Any]) -> Fit:
    for key in result:
        if key not in DICT_KEYS:
            raise ValueError(f"the method returned {key!r}; a dict may have {', '.join(DICT_KEYS)}")
    if "coef" not in result:
        raise ValueError("the method returned a dict without coef")
    fit = _with_coefficients(fit, result["coef"], result.get("intercept", 0.0))
    assert fit.coef is not None
    return replace(fit, uncertainty=stated_uncertainty(result, fit.coef != 0))


def _with_coefficients(fit: Fit, coef: Any, intercept: Any) -> Fit:
    coef = _finite(coef, fit.p, "coefficients")
    columns = np.flatnonzero(coef)
    intercepts = np.zeros(1) if fit.family.has_times else _finite(intercept, 1, "intercepts")
    return replace(fit, linear=Models(columns, coef[columns, None], intercepts))


def _linear_if_possible(fit: Fit, X: Floats) -> Fit:
    """A model is linear if its `coef_` and some intercept give its predictions, in this family."""
    predictions, coef = fit.predict(X), getattr(fit.model, "coef_", None)
    if coef is None or np.size(coef) != fit.p:
        return fit
    family = GAUSSIAN if fit.family.has_times else fit.family  # it predicts eta itself
    slope_terms, precisions = X @ np.ravel(coef), family.variance(predictions)
    if np.min(precisions) < 0 or not np.any(precisions):
        return fit
    intercept = np.average(fit.linear_predictor(X) - slope_terms, weights=precisions)
    differences = predictions - family.mean(slope_terms + intercept)
    is_linear = np.ptp(differences) <= 1e-6 * np.abs(predictions).max()
    return _with_coefficients(fit, coef, intercept) if is_linear else fit
