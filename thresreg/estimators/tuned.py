"""The estimator that tunes alpha, and then the ridge parameter."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.model_selection import GroupKFold, check_cv
from sklearn.utils.validation import check_is_fitted

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.estimators import plots, tuning
from thresreg.estimators.base import LinearBase, is_amount
from thresreg.estimators.choice import Rule, Tuning
from thresreg.solver.inputs import as_alphas, as_weights
from thresreg.solver.path import PathOptions, solve_path
from thresreg.solver.penalties import make_penalty
from thresreg.solver.problem import Problem

Splits = list[tuple[Ints, Ints]]


class ThresholdedRegressionCV(LinearBase):
    """`ThresholdedRegression` with alpha, and optionally the ridge parameter, tuned.

    Parameters
    ----------
    penalty : "hard", "l0", "sica", "lasso", "mcp" or "scad"
    cv : a number of folds (not shuffled), a scikit-learn splitter, or (train, test) pairs.
    criterion : "cv", the least mean error; "1se", the largest alpha within one standard error of
        it; "bic"; or "ebic", the extended BIC with `gamma`.
    ridge : 0 for no refit, a number, "plugin", "cv" to tune it on the folds, or values to try.
    alphas, n_alphas : as in `regularization_path`; the default grid starts with the empty model.
    alpha_min_ratio : by default 1e-4 when there are more rows than columns, and otherwise 1e-3.
    max_size : the largest model. By default it starts at 100 and rises while a larger model might
        score better, up to n/2, or to n/log(p) for a BIC on a wide table.
    search, a, fit_intercept, keep, max_iter, time_limit : as in `ThresholdedRegression`.

    Attributes
    ----------
    Those of `ThresholdedRegression`, and:
    alpha_ : the chosen alpha.
    path_, alphas_ : the path on all rows, and its alphas, decreasing.
    scores_ : the criterion at each alpha; NaN where a fold's path had ended.
    mse_path_ : each fold's error, of shape (n_alphas, n_folds).
    ridges_, ridge_mse_path_ : the same for the ridge parameter, at `alpha_`.
    With a BIC there are folds only if the ridge parameter is tuned.
    """

    def __init__(
        self,
        penalty: str = "hard",
        cv: Any = 5,
        *,
        criterion: str = "cv",
        gamma: float = 1.0,
        ridge: float | str | Sequence[float] = 0.0,
        alphas: Any = None,
        n_alphas: int = 100,
        alpha_min_ratio: float | None = None,
        max_size: int | None = None,
        search: str = "swap",
        a: float | None = None,
        fit_intercept: bool = True,
        keep: Any = None,
        max_iter: int = 1000,
        time_limit: float = 60.0,
    ) -> None:
        self.penalty = penalty
        self.cv = cv
        self.criterion = criterion
        self.gamma = gamma
        self.ridge = ridge
        self.alphas = alphas
        self.n_alphas = n_alphas
        self.alpha_min_ratio = alpha_min_ratio
        self.max_size = max_size
        self.search = search
        self.a = a
        self.fit_intercept = fit_intercept
        self.keep = keep
        self.max_iter = max_iter
        self.time_limit = time_limit

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """With `groups` and a number of folds, no group is split between folds."""
        rule = Rule(self.criterion, self.gamma)
        X, y = self._training_data(X, y)
        sample = tuning.Sample(
            X, y, as_weights(sample_weight, len(y)), self.fit_intercept, self._kept()
        )
        self.ridges_, tunes_ridge = self._ridge_grid(sample.size)
        splits = self._splits(sample, groups) if tunes_ridge or not rule.by_information else []
        problem = sample.problem()
        tuned = self._tune(sample, problem, splits, rule)

        self.path_, self.alphas_, best = tuned.path, tuned.path.alphas, tuned.best
        self.scores_, self.mse_path_ = tuned.scores, tuned.errors
        self.alpha_, self.n_iter_ = float(self.alphas_[best]), int(self.path_._sweeps[best])
        curves = [tuning.ridge_errors(sample, fold, best, self.ridges_) for fold in tuned.folds]
        self.ridge_mse_path_ = np.reshape(curves, (-1, len(self.ridges_))).T
        ridge = self.ridge
        if tunes_ridge:
            ridge = self.ridges_[self.ridge_mse_path_.mean(axis=1).argmin()]
        self._adopt(problem, self.path_._models.pick(best), ridge)
        self._standard_errors, self._options = tuned.standard_errors, tuned.options
        return self

    def _tune(self, sample: tuning.Sample, problem: Problem, splits: Splits, rule: Rule) -> Tuning:
        n, p, ratio = sample.size, problem.p, self.alpha_min_ratio
        ratio = (1e-4 if n > p else 1e-3) if ratio is None else ratio
        penalty = make_penalty(self.penalty, self.a, problem.spread)
        for cap in rule.size_caps(n, p) if self.max_size is None else [self.max_size]:
            options = PathOptions(
                self.search, self.n_alphas, ratio, cap, self.max_iter, self.time_limit
            )
            alphas = self.alphas
            if alphas is None:
                alphas = tuning.tuning_grid(sample, problem, penalty, options)
            alphas = np.unique(as_alphas(alphas))[::-1]
            path = solve_path(problem, penalty, options, alphas)
            folds = [
                tuning.score_fold(sample, *rows, penalty, options, path.alphas) for rows in splits
            ]
            tuned = rule.choose(sample, problem.spread, options, path, folds)
            if tuned and tuned.is_settled(len(alphas)):
                break
        if tuned is None:
            raise InputError(f"at every alpha, a fit has more than max_size={cap} columns")
        return tuned

    def _ridge_grid(self, n: float) -> tuple[Floats, bool]:
        """The values at which refits are scored, and whether the best of them is to be used."""
        ridge: Any = self.ridge
        if is_amount(ridge) or str(ridge) in ("cv", "plugin"):
            return np.r_[0, n * np.geomspace(1e-4, 1, 41)], ridge == "cv"
        if np.ndim(ridge) != 1 or not len(ridge) or not all(map(is_amount, ridge)):
            raise InputError(
                f'ridge must be "cv", "plugin" or numbers, none negative; got {ridge!r}'
            )
        return np.unique(np.array(ridge, dtype=float)), True

    def _splits(self, sample: tuning.Sample, groups: Any) -> Splits:
        cv, n = self.cv, len(sample.y)
        if isinstance(cv, Integral) and int(cv) > n:
            raise InputError(f"cv={cv} asks for more folds than there are rows (n_samples={n})")
        splitter = (
            GroupKFold(cv) if isinstance(cv, Integral) and groups is not None else check_cv(cv)
        )
        weights = np.ones(n) if sample.weights is None else sample.weights
        splits = splitter.split(sample.X, sample.y, groups)
        usable = [split for split in splits if all(weights[rows].any() for rows in split)]
        if not usable:
            raise InputError(
                "cv gives no split with both training and test rows of positive weight"
            )
        return usable

    def plot_path(self, ax: Any = None) -> Any:
        """Draw the coefficients against alpha, naming the largest selected. Returns the axes."""
        check_is_fitted(self, "coef_")
        return plots.path(self, ax)

    def plot_cv(self, ax: Any = None) -> Any:
        """Draw the criterion against alpha. Returns the axes."""
        check_is_fitted(self, "coef_")
        return plots.criterion(self, ax)

    def plot_ridge(self, ax: Any = None) -> Any:
        """Draw the cross-validated error against the ridge parameter. Returns the axes."""
        check_is_fitted(self, "coef_")
        if not self.ridge_mse_path_.size:
            raise InputError('with a BIC, the ridge curve needs ridge="cv"')
        return plots.ridge(self, ax)
