"""What all the estimators share: checking input, the ridge refit, and the linear predictor."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.estimators.inputs import read_design
from thresreg.estimators.names import ColumnNames
from thresreg.solver.data.dataset import Dataset, make_dataset
from thresreg.solver.data.inputs import NonFiniteError, as_offset, refuse_non_finite
from thresreg.solver.data.separation import cause_of_separation
from thresreg.solver.families import Family
from thresreg.solver.problem import Problem
from thresreg.solver.result import RegularizationPath, warn_of_separation
from thresreg.solver.ridge import make_refit
from thresreg.tuning.ridge import plugin_ridge
from thresreg.tuning.training_data import Weights, read_weights

WITH_OFFSET = {"offset": True}


class Response(NamedTuple):
    y: Floats
    family: Family
    class_weights: Floats | None = None  # one for each row


# A dataclass, because its `__init__` only stores the arguments, as scikit-learn asks.
@dataclass(eq=False, repr=False, kw_only=True)
class LinearBase(BaseEstimator):
    size: int | None = None
    penalty_factors: Any = None
    weighting: str = "auto"
    search: str = "swap"
    a: float | None = None
    fit_intercept: bool = True
    keep: Any = None
    max_iter: int = 1000
    time_limit: float = 60.0
    tol: float | None = None
    column_groups: Any = None

    # With scikit-learn's metadata routing, an offset reaches these without being asked for.
    __metadata_request__fit = __metadata_request__predict = __metadata_request__score = WITH_OFFSET

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _family(self) -> Family:
        raise NotImplementedError

    def _read_response(self, y: Any, sample_weight: Any) -> Response:
        raise NotImplementedError  # responses.py has the regressors' and the classifiers'

    def _names(self) -> list[str]:
        given = getattr(self, "feature_names_in_", None)
        return [f"x{j}" for j in range(self.n_features_in_)] if given is None else list(given)

    def _read(self, X: Any, y: Any, sample_weight: Any, offset: Any) -> tuple[Dataset, Weights]:
        if self.size is not None and not (isinstance(self.size, Integral) and self.size >= 0):
            raise InputError(f"size must be a whole number, 0 or more; got {self.size!r}")
        y, family, class_weights = self._read_response(y, sample_weight)
        X = read_design(self, X, reset=True)
        names = ColumnNames(self._names, hasattr(self, "feature_names_in_"), self.column_groups)
        keep, factors = names.kept(self.keep), names.factors(self.penalty_factors)
        groups = names.groups
        weights = read_weights(sample_weight, X.shape[0], self.weighting, class_weights)
        dataset = make_dataset(
            X, y, self.fit_intercept, weights.values, keep, factors, family, offset, groups
        )
        self.weighting_ = weights.reading
        self._has_offset = offset is not None and bool(np.any(offset))
        return dataset, weights

    @contextmanager
    def _naming_columns(self, dataset: Dataset) -> Iterator[None]:
        """The solver finds a value that is not finite for free, but knows no names."""
        try:
            yield
        except NonFiniteError:
            self._refuse_non_finite(dataset.X)
            raise

    def _refuse_non_finite(self, X: Any) -> None:
        refuse_non_finite(X, "X", getattr(self, "feature_names_in_", None))

    def _adopt(
        self, dataset: Dataset, problem: Problem, path: RegularizationPath, index: int, ridge: Any
    ) -> None:
        """Take one model of the path, or its refit unless `ridge` is 0, as the result."""
        model = path.models.pick(index)
        self.size_ = int(path.sizes[index])
        self.n_iter_ = max(int(path.sweeps[index]), 1)  # a search by size counts as one
        self.ridge_, unbounded = 0.0, path.unbounded[[index]]
        if ridge != 0:
            refit = make_refit(problem, model.columns)
            self.ridge_ = plugin_ridge(refit) if ridge == "plugin" else float(ridge)
            model, unbounded = refit.quietly_at(np.array([self.ridge_]))
        self.coef_: Floats = model.dense(problem.scaling.p)[:, 0]
        self.intercept_ = float(model.intercepts[0])
        self.support_: Ints = np.flatnonzero(self.coef_)
        names = self._names()
        self.selected_features_ = [names[j] for j in self.support_]
        self.selected_groups_ = dataset.groups and dataset.groups.labels_of(self.support_)
        self.unbounded_ = bool(unbounded[0])
        if self.unbounded_:
            cause = cause_of_separation(dataset, self.support_, names.__getitem__)
            warn_of_separation(unbounded, problem.family, cause)

    def _linear_predictor(self, X: Any, offset: Any) -> Floats:
        check_is_fitted(self, "coef_")
        X = read_design(self, X, reset=False)
        self._refuse_non_finite(X)
        linear = X[:, self.support_] @ self.coef_[self.support_] + self.intercept_
        if offset is not None:
            return linear + as_offset(offset, len(linear))
        if getattr(self, "_has_offset", False):  # earlier pickles do not say
            warnings.warn(
                "the model was fitted with an offset, and is now used without one: give these "
                "rows' offset, or offset=0 if none is meant. A search or cross-validation passes "
                "it on only with sklearn.set_config(enable_metadata_routing=True), and only to "
                "the estimator's own score",
                stacklevel=3,
            )
        return linear
