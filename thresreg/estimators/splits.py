"""Splits of the rows: those that `cv` asks for, and the paper's procedure on any one split."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import GroupKFold, check_cv

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.estimators.folds import score_fold
from thresreg.estimators.training_data import Split, make_training_data
from thresreg.solver.dataset import Dataset


def make_splits(cv: Any, groups: Any, data: Dataset) -> list[Split]:
    n = len(data.y)
    if isinstance(cv, Integral) and int(cv) > n:
        raise InputError(f"cv={cv} asks for more folds than there are rows (n_samples={n})")
    splitter = GroupKFold(cv) if isinstance(cv, Integral) and groups is not None else check_cv(cv)
    positions = np.arange(n)  # a split may also be given as masks
    splits = [
        (positions[train], positions[test])
        for train, test in splitter.split(data.X, data.y, groups)
    ]
    weights = np.ones(n) if data.weights is None else data.weights
    usable = [split for split in splits if all(weights[rows].any() for rows in split)]
    if not usable:
        raise InputError("cv gives no split with both training and test rows of positive weight")
    return usable


def split_fitter(
    model: Any, X: Any, y: Floats, weights: Floats | None = None
) -> Callable[[Ints, Ints], Floats]:
    """The paper's procedure: a path on the training rows, and the point best on the others.

    The path is that of the fitted, tuned `model`, at its shrinkage. Its `keep` must be positions.
    """
    sample = make_training_data(
        X,
        y,
        weights,
        weighting=model.weighting,
        fit_intercept=model.fit_intercept,
        keep=model.keep,
        factors=model.penalty_factors,
    )
    candidates = model.curve_.candidates

    def coefficients(train: Ints, test: Ints) -> Floats:
        fold = score_fold(sample, sample.data.problem(train), (train, test), candidates)
        if np.isnan(fold.errors).all():
            raise InputError("on a split of the rows, every fit has too many columns")
        best = int(np.nanargmin(fold.errors)) if model.size is None else len(candidates) - 1
        return fold.model(best).dense(X.shape[1])[:, 0]

    return coefficients
