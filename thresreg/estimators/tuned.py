"""The estimators that tune alpha or the size, the shrinkage, and then the ridge parameter."""

import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from scipy.sparse import issparse
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import check_is_fitted

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.estimators import plots
from thresreg.estimators.base import LinearBase
from thresreg.estimators.inputs import as_amounts, is_amount
from thresreg.estimators.responses import Classifier, Regressor
from thresreg.estimators.stored_curves import as_plain, from_plain
from thresreg.pickles import public
from thresreg.solver.data.inputs import as_alphas, check_size_or_alphas
from thresreg.solver.options import PathOptions
from thresreg.solver.problem import Problem
from thresreg.tuning import by_alpha, by_size
from thresreg.tuning.conventions import ESTIMATOR
from thresreg.tuning.criteria import BY_FOLDS, Criterion
from thresreg.tuning.cross_validation import CrossValidation, Tuning
from thresreg.tuning.paths import PathPlan
from thresreg.tuning.ridge import best_ridge
from thresreg.tuning.training_data import TrainingData, with_folds

CRITERIA = ("cv", "1se", "bic", "ebic")
MAX_REFIT = 2000  # of sparse X, the most columns that are refitted for a curve nobody asked for


@dataclass(eq=False, repr=False)
class TunedFit(LinearBase):
    penalty: str = "hard"
    cv: Any = 5
    _: KW_ONLY
    criterion: str = "cv"
    gamma: float = 1.0
    ridge: float | str | Sequence[float] = 0.0
    shrinkage: float | str | Sequence[float] = 0.0
    alphas: Any = None
    n_alphas: int = 100
    alpha_min_ratio: float | None = None
    max_size: int | None = None
    n_jobs: int | None = None

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, offset: Any = None
    ) -> Self:
        """With `groups` and a number of folds, no group is split between folds."""
        self._check_options()
        n_jobs = effective_n_jobs(self.n_jobs)
        folds_tune_more = self._tunes_ridge() or self._tunes_shrinkage() or self.size is not None
        dataset, weights = self._read(X, y, sample_weight, offset)
        with self._naming_columns(dataset):
            if folds_tune_more or self.criterion in BY_FOLDS:
                training = with_folds(dataset, weights, self.cv, groups, ESTIMATOR, n_jobs)
            else:
                training = TrainingData(dataset, weights, dataset.problem())
        problem, plan, criterion = training.problem, self._plan(training), self._criterion(training)
        self.tuned_by_ = "size" if self._goes_by_size(plan, criterion) else "alpha"
        self.shrinkages_ = self._shrinkage_grid(problem)
        self.ridges_ = self._ridge_grid(weights.n * problem.curvature)
        validation = CrossValidation(training, ESTIMATOR, n_jobs)

        if self.size is not None:
            tuning = by_size.tune_at_size(validation, plan, self.shrinkages_, self.size)
        elif self.tuned_by_ == "size":
            tuning = by_size.tune_by_size(validation, plan, self.shrinkages_, criterion)
        else:
            tuning = by_alpha.tune_by_alpha(validation, plan, self.shrinkages_, criterion)
        self._record(tuning, problem)

        best = tuning.curve.best
        too_large = issparse(dataset.X) and tuning.path.sizes[best] > MAX_REFIT
        is_cheap = not (problem.family.tuning.fits_are_dear or too_large)
        folds = tuning.folds if self._tunes_ridge() or is_cheap else []
        ridge_scores = validation.ridge_scores(folds, best, self.ridges_)
        self.ridge_mse_path_ = ridge_scores.fold_errors
        ridge = best_ridge(self.ridges_, ridge_scores) if self._tunes_ridge() else self.ridge
        self._adopt(dataset, problem, tuning.path, best, ridge)
        return self

    def _check_options(self) -> None:
        """Also warn of names that mean something else in other libraries."""
        if self.criterion not in CRITERIA:
            known = ", ".join(CRITERIA)
            raise InputError(f"criterion must be one of {known}; got {self.criterion!r}")
        if not is_amount(self.gamma):
            raise InputError(f"gamma must be 0 or more; got {self.gamma!r}")
        if self.n_jobs is not None and not (isinstance(self.n_jobs, Integral) and self.n_jobs):
            raise InputError(f"n_jobs must be a whole number other than 0; got {self.n_jobs!r}")
        check_size_or_alphas(self.size, self.alphas, stacklevel=3)
        if self.gamma != 1 and self.criterion != "ebic":
            warnings.warn(
                f'gamma={self.gamma} is ignored, as it belongs to criterion="ebic": the shape of '
                f"MCP and SCAD is a={self.gamma}, and the weight of ‖β‖²/2 is shrinkage",
                stacklevel=3,
            )
        elif self.gamma > 1 and self.penalty in ("mcp", "scad") and self.a is None:
            warnings.warn(
                f"gamma={self.gamma} is read as the extended BIC's weight, which is usually at "
                f"most 1: for the shape of {self.penalty.upper()}, give a={self.gamma}",
                stacklevel=3,
            )

    def _criterion(self, training: TrainingData) -> Criterion:
        dataset = training.dataset
        return Criterion(
            self.criterion,
            ESTIMATOR,
            dataset.family,
            n=training.weights.n,
            p=dataset.choices,
            fit_intercept=dataset.fit_intercept and not dataset.family.has_times,
            gamma=self.gamma,
            negligible_error=training.negligible_error,
            events=training.informative_n if dataset.family.has_times else None,
        )

    def _plan(self, training: TrainingData) -> PathPlan:
        ratio = self.alpha_min_ratio
        if ratio is None:
            ratio = 1e-4 if training.weights.n > training.problem.scaling.p else 1e-3
        options = PathOptions(
            self.search,
            self.n_alphas,
            ratio,
            self.max_size,
            self.max_iter,
            self.time_limit,
            self.tol,
        )
        plan = PathPlan(self.penalty, options, self.a, training.problem.spread)
        if self.alphas is None:
            return plan
        return replace(plan, alphas=np.unique(as_alphas(self.alphas))[::-1])

    def _goes_by_size(self, plan: PathPlan, criterion: Criterion) -> bool:
        if self.size is not None:
            return True
        needs_alphas = (
            criterion.by_information or self.alphas is not None or self.penalty_factors is not None
        )
        return plan.penalty().best_subset and not is_amount(self._amounts()) and not needs_alphas

    def _amounts(self) -> Any:
        """`shrinkage`, with any default that depends on the other options."""
        return self.shrinkage

    def _shrinkage_grid(self, problem: Problem) -> Floats:
        amounts = self._amounts()
        if is_amount(amounts):
            return np.array([amounts], dtype=float)
        if isinstance(amounts, str) and amounts == "cv":
            if self.tuned_by_ == "alpha":
                return by_alpha.SHRINKAGES * problem.curvature
            return by_size.shrinkages_for(problem)
        return as_amounts(amounts, 'shrinkage must be "cv"')

    def _tunes_shrinkage(self) -> bool:
        amounts = self._amounts()
        if is_amount(amounts) or isinstance(amounts, str):
            return bool(amounts == "cv")
        return len(as_amounts(amounts, 'shrinkage must be "cv"')) > 1

    def _tunes_ridge(self) -> bool:
        return not is_amount(self.ridge) and str(self.ridge) != "plugin"

    def _ridge_grid(self, halving: float) -> Floats:
        """The values at which refits are scored, up to that which halves a lone coefficient."""
        if is_amount(self.ridge) or str(self.ridge) in ("cv", "plugin"):
            return np.r_[0, halving * np.geomspace(1e-4, 1, 41)]
        return as_amounts(self.ridge, 'ridge must be "cv", "plugin"')

    def _record(self, tuning: Tuning, problem: Problem) -> None:
        path, curve = tuning.path, tuning.curve
        self.path_ = path.without_rows(problem)
        self.alphas_, self.alpha_ = path.alphas, tuning.alpha
        self.scores_ = curve.scores.values[: len(path.sizes)]
        self.mse_path_ = curve.scores.fold_errors[: len(path.sizes)]
        self.shrinkage_, self.search_ = curve.plan.shrinkage, tuning.search
        self.shrinkage_mse_ = np.array([own.error_at_best for own in tuning.curves])
        self.best_index_, self.at_size_limit_ = curve.best, tuning.at_size_limit
        # For the plots and the `fit` command; these are not part of the public interface.
        self.curve_, self.curves_ = curve, tuning.curves

    def __getstate__(self) -> dict[str, Any]:
        """The curves become plain values, so that a pickle names no private class."""
        state = dict(super().__getstate__())
        if "curve_" in state:
            state["curve_"] = as_plain(self.curve_)
            state["curves_"] = list(map(as_plain, self.curves_))
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "curve_" in state:
            self.curve_ = from_plain(state["curve_"])
            self.curves_ = list(map(from_plain, state["curves_"]))

    def get_metadata_routing(self) -> Any:
        """Unless `set_fit_request` says otherwise, `groups` is requested if `cv` requests it."""
        routing = super().get_metadata_routing()
        if routing.fit.requests.get("groups") is None:
            requested = get_routing_for_object(self.cv).split.requests.get("groups", False)
            routing.fit.add_request(param="groups", alias=requested)
        return routing

    def plot_path(self, ax: Any = None, names: Sequence[str] | None = None) -> Any:
        """Draw the coefficients along the path, naming the largest selected. Returns the axes."""
        check_is_fitted(self, "coef_")
        return plots.path(self.path_, self.curve_, self._names() if names is None else names, ax)

    def plot_cv(self, ax: Any = None) -> Any:
        """Draw the criterion along the path, for a few of the shrinkages. Returns the axes."""
        check_is_fitted(self, "coef_")
        return plots.criterion(
            self.path_, self.curve_, self.curves_, self.criterion, self._family(), ax
        )

    def plot_ridge(self, ax: Any = None) -> Any:
        """Draw the cross-validated error against the ridge parameter. Returns the axes."""
        check_is_fitted(self, "coef_")
        if not self.ridge_mse_path_.size:
            raise InputError(
                'with a BIC, a likelihood or a large sparse model, the ridge curve needs ridge="cv"'
            )
        errors = self.ridge_mse_path_.mean(axis=1)
        return plots.ridge(self.ridges_, errors, self.ridge_, self._family(), ax)


@public
@dataclass(eq=False, repr=False)
class ThresholdedRegressionCV(Regressor, TunedFit):
    """`ThresholdedRegression` with alpha tuned, and optionally the shrinkage and the ridge.

    Parameters
    ----------
    penalty : "hard", "l0", "sica", "lasso", "mcp" or "scad"
    cv : a number of folds (not shuffled), a scikit-learn splitter, or (train, test) pairs.
    criterion : "cv", the least mean error; "1se", the largest alpha within one standard error of
        it; "bic"; or "ebic", the extended BIC with `gamma`.
    ridge : 0 for no refit, a number, "plugin", "cv" to tune it on the folds, or values to try.
    shrinkage : a number, "cv" to tune it on the folds, or values to try. Hard and L0 then tune it
        together with the model's size in place of alpha, which is what predicts best.
    size : fixes the size, so that only the shrinkage and the ridge parameter are tuned.
    alphas, n_alphas : as in `regularization_path`; the default grid starts with the empty model.
    alpha_min_ratio : by default 1e-4 when there are more rows than columns, and otherwise 1e-3.
    max_size : the largest model. By default it starts at 100 and rises while a larger model might
        score better, up to n/2, or to n/log(p) for a BIC on a wide table.
    n_jobs : the threads that run the folds; -1 for one on each core. Results do not depend on it.
    penalty_factors, column_groups, weighting, family, search, a, fit_intercept, keep, max_iter,
        tol, time_limit : as in `ThresholdedRegression`.

    Attributes
    ----------
    Those of `ThresholdedRegression`, and:
    tuned_by_ : "alpha" or "size", whichever the path runs over.
    search_ : the search that gave the model. By size, swaps are used only if the folds show a gain.
    alpha_ : the chosen alpha; by size, the one that comes nearest to choosing that size.
    path_, alphas_ : the path on all rows, and its alphas, decreasing (NaN by size).
    scores_ : the criterion for each model of the path; NaN where a fold's path had ended.
    best_index_ : the chosen model's place in the path.
    mse_path_ : each fold's mean squared error or deviance, of shape (n_models, n_folds).
    ridges_, ridge_mse_path_ : the same for the ridge parameter, at the chosen model.
    shrinkages_, shrinkage_mse_ : the amounts tried, and the mean error of each one's choice.
    at_size_limit_ : whether the cap on size kept every larger model from being scored.
    With a BIC there are folds only if the ridge parameter or the shrinkage is tuned.
    """


@public
@dataclass(eq=False, repr=False, kw_only=True)
class ThresholdedClassifierCV(Classifier, TunedFit):
    """`ThresholdedClassifier`, tuned as `ThresholdedRegressionCV` is, with the same attributes.

    By default it tunes the size and the shrinkage, which also keeps the coefficients finite where
    the classes can be separated. A number of folds is stratified, and folds are scored by deviance.
    """

    shrinkage: float | str | Sequence[float] = "cv"
