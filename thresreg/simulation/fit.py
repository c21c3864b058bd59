"""What a method returns, in the one form that measures see."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.problem import Models


@dataclass(frozen=True, eq=False)
class Fit:
    """`coef`, `intercept` and `predict(X)`. A model that is not linear has `coef` None."""

    _p: int
    _linear: Models | None = None
    _predictor: Any = None

    @cached_property
    def coef(self) -> Floats | None:
        return None if self._linear is None else self._linear.dense(self._p)[:, 0]

    @property
    def intercept(self) -> float:
        return np.nan if self._linear is None else float(self._linear.intercepts[0])

    def predict(self, X: Floats) -> Floats:
        if self._linear is not None:
            return self._linear.predict(X)[:, 0]
        return _finite(self._predictor.predict(X), len(X), "predictions")


def _finite(values: Any, length: int, what: str) -> Floats:
    array = np.asarray(values, dtype=float).ravel()
    if len(array) != length:
        raise ValueError(f"the method returned {len(array)} {what}, and {length} are needed")
    if not np.isfinite(array).all():
        raise ValueError(f"the method returned NaN or infinite {what}")
    return array


def as_fit(result: Any, X: Floats) -> Fit:
    """From coefficients, a pair (coefficients, intercept), or a fitted model with `predict`."""
    p = X.shape[1]
    if isinstance(result, Fit):
        return result
    if isinstance(result, Models):
        return Fit(p, result)
    if hasattr(result, "predict"):
        return _from_model(result, X)
    if result is None:
        raise ValueError("the method returned nothing")
    coef, intercept = result if isinstance(result, tuple) and len(result) == 2 else (result, 0.0)
    coef = _finite(coef, p, "coefficients")
    columns = np.flatnonzero(coef)
    return Fit(p, Models(columns, coef[columns, None], _finite(intercept, 1, "intercepts")))


def _from_model(model: Any, X: Floats) -> Fit:
    """Linear if `coef_` explains its predictions; a Poisson regression's, for one, does not."""
    opaque = Fit(X.shape[1], _predictor=model)
    predictions, coef = opaque.predict(X), getattr(model, "coef_", None)
    if coef is not None and np.size(coef) == X.shape[1]:
        offsets = predictions - X @ np.ravel(coef)
        if np.ptp(offsets) <= 1e-6 * np.abs(predictions).max():
            return as_fit((coef, offsets.mean()), X)
    return opaque
