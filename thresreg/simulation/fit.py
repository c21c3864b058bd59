"""What a method returns, in the one form that measures see."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.problem import Models


@dataclass(frozen=True, eq=False)
class Fit:
    """`coef`, `intercept`, `predict(X)` and `model`. Unless it is linear, `coef` is None."""

    p: int
    linear: Models | None = None
    model: Any = None  # what the method returned

    @cached_property
    def coef(self) -> Floats | None:
        return None if self.linear is None else self.linear.dense(self.p)[:, 0]

    @property
    def intercept(self) -> float:
        return np.nan if self.linear is None else float(self.linear.intercepts[0])

    def predict(self, X: Floats) -> Floats:
        if self.linear is not None:
            return self.linear.predict(X)[:, 0]
        return _finite(self.model.predict(X), len(X), "predictions")


def _finite(values: Any, length: int, what: str) -> Floats:
    array = np.asarray(values, dtype=float).ravel()
    if len(array) != length:
        raise ValueError(f"the method returned {len(array)} {what}, and {length} are needed")
    if not np.isfinite(array).all():
        raise ValueError(f"the method returned NaN or infinite {what}")
    return array


def as_fit(result: Any, X: Floats) -> Fit:
    """From coefficients, a pair (coefficients, intercept), or a fitted model with `predict`."""
    if isinstance(result, Fit):
        return result
    if hasattr(result, "predict"):
        return _from_model(result, X)
    if result is None:
        raise ValueError("the method returned nothing")
    coef, intercept = result if isinstance(result, tuple) and len(result) == 2 else (result, 0.0)
    return _linear(coef, intercept, X.shape[1], result)


def _linear(coef: Any, intercept: Any, p: int, model: Any) -> Fit:
    coef = _finite(coef, p, "coefficients")
    columns = np.flatnonzero(coef)
    return Fit(p, Models(columns, coef[columns, None], _finite(intercept, 1, "intercepts")), model)


def _from_model(model: Any, X: Floats) -> Fit:
    """Linear if `coef_` explains its predictions; a Poisson regression's, for one, does not."""
    opaque = Fit(X.shape[1], model=model)
    predictions, coef = opaque.predict(X), getattr(model, "coef_", None)
    if coef is not None and np.size(coef) == X.shape[1]:
        offsets = predictions - X @ np.ravel(coef)
        if np.ptp(offsets) <= 1e-6 * np.abs(predictions).max():
            return _linear(coef, offsets.mean(), X.shape[1], model)
    return opaque
