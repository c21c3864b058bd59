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
from thresreg.solver.inputs import as_alphas, as_weights
from thresreg.solver.path import PathOptions, solve_path
from thresreg.solver.penalties import make_penalty

CRITERIA = ("cv", "1se", "bic", "ebic")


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
    max_size : the largest model; by default n/2, or n/log(p) for a BIC on a wide table.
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
        if self.criterion not in CRITERIA:
            raise InputError(
                f"criterion must be one of {', '.join(CRITERIA)}; got {self.criterion!r}"
            )
        if not is_amount(self.gamma):
            raise InputError(f"gamma must be 0 or more; got {self.gamma!r}")
        X, y = self._training_data(X, y)
        sample = tuning.Sample(
            X, y, as_weights(sample_weight, len(y)), self.fit_intercept, self._kept()
        )
        self.ridges_, tunes_ridge = self._ridge_grid(sample.size)
        by_information = self.criterion.endswith("bic")
        splits = self._splits(sample, groups) if tunes_ridge or not by_information else []

        problem, options = sample.problem(), self._options(sample)
        penalty = make_penalty(self.penalty, self.a, problem.spread)
        given = (
            tuning.tuning_grid(sample, problem, penalty, options)
            if self.alphas is None
            else self.alphas
        )
        self.path_ = path = solve_path(problem, penalty, options, np.unique(as_alphas(given))[::-1])
        self.alphas_ = path.alphas
        if not len(path.alphas):
            raise InputError(f"at every alpha, {path.stop_reason}")
        folds = [tuning.score_fold(sample, *rows, penalty, options, path.alphas) for rows in splits]
        self.mse_path_ = np.reshape([fold.errors for fold in folds], (-1, len(path.alphas))).T

        nothing = tuning.EXACT * (problem.spread or 1.0) ** 2
        best = (
            self._by_information(sample, nothing)
            if by_information
            else self._by_error(folds, nothing)
        )
        self.alpha_, self.n_iter_ = float(path.alphas[best]), int(path._sweeps[best])
        curves = [tuning.ridge_errors(sample, fold, best, self.ridges_) for fold in folds]
        self.ridge_mse_path_ = np.reshape(curves, (-1, len(self.ridges_))).T
        ridge = (
            self.ridges_[self.ridge_mse_path_.mean(axis=1).argmin()] if tunes_ridge else self.ridge
        )
        self._adopt(problem, path._models.pick(best), ridge)
        return self

    def _options(self, sample: tuning.Sample) -> PathOptions:
        n, p, ratio, cap = sample.size, sample.X.shape[1], self.alpha_min_ratio, self.max_size
        ratio = tuning.default_min_ratio(n, p) if ratio is None else ratio
        cap = tuning.default_max_size(n, p, self.criterion.endswith("bic")) if cap is None else cap
        return PathOptions(self.search, self.n_alphas, ratio, cap, self.max_iter, self.time_limit)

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

    def _splits(self, sample: tuning.Sample, groups: Any) -> list[tuple[Ints, Ints]]:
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

    def _by_error(self, folds: list[tuning.Fold], nothing: float) -> int:
        self.scores_ = self._reached(self.mse_path_.mean(axis=1))
        least = int(np.nanargmin(self.scores_))
        self._standard_errors = folds[0].standard_errors  # a single split has only its rows' spread
        if len(folds) > 1:
            self._standard_errors = self.mse_path_.std(axis=1, ddof=1) / np.sqrt(len(folds))
        slack = tuning.TIE * self.scores_[least] + nothing
        if self.criterion == "1se":
            return int(
                np.argmax(
                    self.scores_ <= self.scores_[least] + slack + self._standard_errors[least]
                )
            )
        return tuning.lowest(self.scores_, slack)

    def _by_information(self, sample: tuning.Sample, nothing: float) -> int:
        errors = np.maximum(sample.errors(self.path_._models, slice(None))[0], nothing)
        gamma, p = (
            self.gamma * (self.criterion == "ebic"),
            sample.X.shape[1] - len(set(sample.keep)),
        )
        self.scores_ = self._reached(
            tuning.information(errors, self.path_.sizes, sample.size, p, gamma)
        )
        self._standard_errors = np.zeros(len(errors))
        return tuning.lowest(self.scores_, tuning.TIE * sample.size)

    def _reached(self, scores: Floats) -> Floats:
        unreached = np.isnan(self.mse_path_).any(axis=1)
        if unreached.all():
            raise InputError("in some fold, every alpha gives a model above max_size: raise it")
        return np.where(unreached, np.nan, scores)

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
