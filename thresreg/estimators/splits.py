"""Splits of the rows: those that `cv` asks for, and the paper's procedure on any one split."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.estimators.folds import score_fold
from thresreg.estimators.training_data import Split
from thresreg.solver.dataset import Dataset


def make_splits(cv: Any, groups: Any, data: Dataset) -> list[Split]:
    n = len(data.y)
    if isinstance(cv, Integral) and int(cv) > n:
        raise InputError(f"cv={cv} asks for more folds than there are rows (n_samples={n})")
    stratified = data.family.has_classes
    if isinstance(cv, Integral) and groups is not None:
        splitter = StratifiedGroupKFold(cv) if stratified else GroupKFold(cv)
    else:
        splitter = check_cv(cv, data.y, classifier=stratified)
    positions = np.arange(n)  # a split may also be given as masks
    splits = [
        (positions[train], positions[test])
        for train, test in splitter.split(data.X, data.y, groups)
    ]
    weights = np.ones(n) if data.weights is None else data.weights
    usable = [split for split in splits if all(weights[rows].any() for rows in split)]
    if not usable:
        raise InputError("cv gives no split with both training and test rows of positive weight")
    data.family.check_fittable(data.y[weights > 0])
    for fold, (train, _) in enumerate(usable, 1):
        try:
            data.family.check_fittable(data.y[train][weights[train] > 0])
        except InputError as error:
            raise InputError(
                f"in the training rows of fold {fold}, {error}: use other folds, or more data"
            ) from None
    return usable


def split_fitter(
    model: Any, X: Any, y: Floats, weights: Floats | None = None, offset: Floats | None = None
) -> Callable[[Ints, Ints], Floats]:
    """The paper's procedure: a path on the training rows, and the point best on the others.

    The path is that of the fitted, tuned `model`, at its shrinkage.
    """
    sample = clone(model)._training_data(X, y, weights, offset)
    candidates = model.curve_.candidates

    def coefficients(train: Ints, test: Ints) -> Floats:
        fold = score_fold(sample, sample.data.problem(train), (train, test), candidates)
        if np.isnan(fold.errors).all():
            raise InputError("on a split of the rows, every fit has too many columns")
        best = int(np.nanargmin(fold.errors)) if model.size is None else len(candidates) - 1
        return fold.model(best).dense(X.shape[1])[:, 0]

    return coefficients
