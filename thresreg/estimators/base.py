"""What both estimators share: checking input, the ridge refit, and predicting."""

from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError, suggestion
from thresreg.solver.inputs import densify, refuse_non_finite
from thresreg.solver.problem import Models, Problem
from thresreg.solver.ridge import make_refit
from thresreg.theory.risk import plugin_for


def is_amount(value: Any) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < np.inf


class LinearBase(RegressorMixin, BaseEstimator):
    keep: Any

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _names(self) -> list[str]:
        given = getattr(self, "feature_names_in_", None)
        return [f"x{j}" for j in range(self.n_features_in_)] if given is None else list(given)

    def _training_data(self, X: Any, y: Any) -> tuple[Floats, Floats]:
        if y is not None and np.asarray(y).dtype.kind == "f":  # scikit-learn names no place
            refuse_non_finite(np.asarray(y).ravel(), "y")
        X, y = validate_data(
            self, densify(X), y, dtype=np.float64, ensure_all_finite=False, y_numeric=True
        )
        refuse_non_finite(X, "X", getattr(self, "feature_names_in_", None))
        return X, y

    def _kept(self) -> list[Any]:
        """`keep` as positions."""
        entries: Any = [] if self.keep is None else np.atleast_1d(np.array(self.keep, dtype=object))
        names = self._names() if len(entries) else []
        for entry in entries:
            if isinstance(entry, str) and entry not in names:
                raise InputError(f"keep names {entry!r}, which X lacks{suggestion(entry, names)}")
        return [names.index(entry) if isinstance(entry, str) else entry for entry in entries]

    def _adopt(self, problem: Problem, model: Models, ridge: Any) -> None:
        """Take `model`, or its refit unless `ridge` is 0, as the result."""
        self.ridge_ = 0.0
        if ridge != 0:
            refit = make_refit(problem, model.columns)
            self.ridge_ = plugin_for(refit) if ridge == "plugin" else float(ridge)
            model = refit.at(np.array([self.ridge_]))
        self.coef_: Floats = model.dense(problem.p)[:, 0]
        self.intercept_ = float(model.intercepts[0])
        self.support_: Ints = np.flatnonzero(self.coef_)
        names = self._names()
        self.selected_features_ = [names[j] for j in self.support_]

    def predict(self, X: Any) -> Floats:
        check_is_fitted(self, "coef_")
        options = {"accept_sparse": "csr", "dtype": np.float64, "ensure_all_finite": issparse(X)}
        X = validate_data(self, X, reset=False, **options)
        if not issparse(X):
            refuse_non_finite(X, "X", getattr(self, "feature_names_in_", None))
        return X[:, self.support_] @ self.coef_[self.support_] + self.intercept_
