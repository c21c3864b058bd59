"""The fits of one table: on all rows, on folds for the error, and on random splits."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.model_selection import (
    GroupKFold,
    GroupShuffleSplit,
    KFold,
    StratifiedGroupKFold,
    StratifiedKFold,
)

from thresreg.analysis.choices import Choices, Estimator, ModelChoice
from thresreg.analysis.model_frame import ModelFrame
from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.estimators.splits import split_fitter
from thresreg.estimators.training_data import Split
from thresreg.evidence.selection import frequencies
from thresreg.solver.progress import in_threads, watching

VALIDATION_SHARE = 0.1  # of each random split, about as in the paper


@dataclass(frozen=True)
class FittedModel:
    method: ModelChoice
    model: Estimator
    held_out: Floats  # each row's linear predictor, from a model tuned and fitted without it


def _units(data: ModelFrame) -> Any:
    """What a split never divides: groups, or else rows."""
    return np.arange(len(data.y)) if data.groups is None else data.groups


def count_folds(data: ModelFrame, choices: Choices) -> int:
    """Fewer than were asked for in a tiny table or with a rare class. Too many are refused."""
    units = len(np.unique(_units(data)))
    if units < 3 or choices.folds > max(units, 5):
        kind = "rows" if data.groups is None else "groups"
        raise InputError(f"there are only {units} {kind}: too few for {choices.folds} folds")
    return len(_folds(data, np.arange(len(data.y)), choices))


def _folds(data: ModelFrame, rows: Ints, choices: Choices) -> list[Split]:
    y, groups = data.y[rows], None if data.groups is None else data.groups[rows]
    count = min(choices.folds, len(rows) if groups is None else len(np.unique(groups)))
    kind = KFold if groups is None else GroupKFold
    if data.target.classes:
        kind = StratifiedKFold if groups is None else StratifiedGroupKFold
        count = min(count, int(y.sum()), int(len(y) - y.sum()))
    if count < 2:
        raise InputError("too few rows or groups hold each class for cross-validation")
    splits = kind(count, shuffle=True, random_state=choices.seed).split(rows, y, groups)
    return [(train, test) for train, test in splits if len(test)]


class Fitter:
    """Runs a dataset's fits in threads, and counts them on a progress bar."""

    def __init__(self, data: ModelFrame, choices: Choices, bar: Any) -> None:
        self.data, self.choices, self.bar = data, choices, bar
        self.everything = np.arange(len(data.y))
        self.outer = _folds(data, self.everything, choices)
        self.threads = effective_n_jobs(choices.n_jobs)

    def _run(self, job: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        def counted(item: Any) -> Any:
            result = job(item)
            self.bar.update()
            return result

        with watching(lambda _: self.bar.update(0)):  # so the clock runs during a long fit
            return in_threads(counted, items, self.threads)

    def _fit(self, method: ModelChoice, X: Floats, rows: Ints) -> Estimator:
        data = self.data
        model = method.estimator(
            data.target.family,
            _folds(data, rows, self.choices),
            len(data.terms),
            n_jobs=max(1, self.threads // len(self.outer)),
            keep=data.keep,
            penalty_factors=data.penalty_factors,
            weighting=data.weighting,
        )
        weights, offset = (None if v is None else v[rows] for v in (data.weights, data.offset))
        return model.fit(
            X if len(rows) == len(X) else X[rows], data.y[rows], weights, offset=offset
        )

    def model(self, method: ModelChoice) -> Estimator:
        """Fitted on all rows."""
        return self._fit(method, self.data.X, self.everything)

    def result(self, method: ModelChoice) -> FittedModel:
        held_out = np.empty(len(self.data.y))

        def fit(split: Split | None) -> Estimator | None:
            if split is None:
                return self.model(method)
            train, test = split
            X = self.data.filled_from(train)
            held_out[test] = self.data.linear(self._fit(method, X, train), X)[test]
            return None

        return FittedModel(method, self._run(fit, [None, *self.outer])[0], held_out)

    def baseline(self) -> Floats:
        """As `held_out`, for the model that has only an intercept."""
        data, linear = self.data, np.empty(len(self.data.y))
        offset = np.zeros(len(data.y)) if data.offset is None else data.offset
        for train, test in self.outer:
            weights = None if data.weights is None else data.weights[train]
            mean, exposure = (
                np.average(v[train], weights=weights) for v in (data.y, np.exp(offset))
            )
            linear[test] = data.target.family.link(mean / exposure) + offset[test]
        return linear

    def selection(self, result: FittedModel) -> pd.DataFrame:
        """The paper's procedure: on each split, the fit that does best on the rows left out."""
        data, method = self.data, result.method

        def on(X: Floats) -> Callable[[Ints, Ints], Floats]:
            if method.is_tuned:
                return split_fitter(result.model, X, data.y, data.weights, data.offset)
            return lambda train, _: self._fit(method, X, train).coef_

        on_all = on(data.X)

        def coefficients(split: Split) -> Floats:
            return (on(data.filled_from(split[0])) if data.gaps else on_all)(*split)

        splitter = GroupShuffleSplit(
            self.choices.splits, test_size=VALIDATION_SHARE, random_state=self.choices.seed
        )
        coefs = self._run(coefficients, splitter.split(self.everything, groups=_units(data)))
        return frequencies(method.label, data.terms, np.array(coefs))
