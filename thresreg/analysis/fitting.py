"""Fits of a dataset, their error on unseen rows, and selection frequencies."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.model_selection import GroupKFold, GroupShuffleSplit, KFold
from threadpoolctl import threadpool_limits

from thresreg.analysis.choices import Choices, Estimator, ModelChoice
from thresreg.analysis.model_frame import ModelFrame
from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.estimators.splits import split_fitter
from thresreg.estimators.training_data import Split
from thresreg.evidence.selection import frequencies
from thresreg.progress import progress_bar
from thresreg.solver.progress import in_threads, watching

VALIDATION_SHARE = 0.1  # of each random split, about as in the paper


@dataclass(frozen=True)
class FittedModel:
    method: ModelChoice
    model: Estimator
    held_out: Floats  # each row's prediction by a model that was tuned and fitted without it


@dataclass(frozen=True)
class Analysis:
    results: list[FittedModel]  # of the methods that were asked for
    yardstick: FittedModel | None  # the Lasso, unless it is among those
    baseline: Floats  # each row's prediction by the mean of the other folds
    selection: pd.DataFrame | None
    warnings: list[str]


def _units(data: ModelFrame) -> Any:
    """What a split never divides: groups, or else rows."""
    return np.arange(len(data.y)) if data.groups is None else data.groups


def _folds(data: ModelFrame, rows: Ints, choices: Choices) -> list[Split]:
    groups = None if data.groups is None else data.groups[rows]
    count = min(choices.folds, len(rows) if groups is None else len(np.unique(groups)))
    kind = KFold if groups is None else GroupKFold
    return list(kind(count, shuffle=True, random_state=choices.seed).split(rows, groups=groups))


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

        with watching(lambda _: self.bar.update(0)):  # its clock shows that a long fit is alive
            return in_threads(counted, items, self.threads)

    def _fit(self, method: ModelChoice, X: Floats, rows: Ints) -> Estimator:
        data = self.data
        model = method.estimator(
            _folds(data, rows, self.choices),
            len(data.terms),
            n_jobs=max(1, self.threads // len(self.outer)),
            keep=data.keep,
            weighting=data.weighting,
        )
        weights = None if data.weights is None else data.weights[rows]
        return model.fit(X if len(rows) == len(X) else X[rows], data.y[rows], weights)

    def result(self, method: ModelChoice) -> FittedModel:
        held_out = np.empty(len(self.data.y))

        def fit(split: Split | None) -> Estimator | None:
            if split is None:
                return self._fit(method, self.data.X, self.everything)
            train, test = split
            X = self.data.filled_from(train)
            held_out[test] = self._fit(method, X, train).predict(X[test])
            return None

        return FittedModel(method, self._run(fit, [None, *self.outer])[0], held_out)

    def baseline(self) -> Floats:
        data, means = self.data, np.empty(len(self.data.y))
        for train, test in self.outer:
            weights = None if data.weights is None else data.weights[train]
            means[test] = np.average(data.y[train], weights=weights)
        return means

    def selection(self, result: FittedModel) -> pd.DataFrame:
        """The paper's procedure: on each split, the fit that does best on the rows left out."""
        data, method = self.data, result.method

        def on(X: Floats) -> Callable[[Ints, Ints], Floats]:
            if method.is_tuned:
                return split_fitter(result.model, X, data.y, data.weights)
            return lambda train, _: self._fit(method, X, train).coef_

        on_all = on(data.X)

        def coefficients(split: Split) -> Floats:
            return (on(data.filled_from(split[0])) if data.gaps else on_all)(*split)

        splitter = GroupShuffleSplit(
            self.choices.splits, test_size=VALIDATION_SHARE, random_state=self.choices.seed
        )
        coefs = self._run(coefficients, splitter.split(self.everything, groups=_units(data)))
        return frequencies(method.label, data.terms, np.array(coefs))


def analyse(data: ModelFrame, choices: Choices) -> Analysis:
    units = len(np.unique(_units(data)))
    if units < 3 or choices.folds > max(units, 5):
        kind = "rows" if data.groups is None else "groups"
        raise InputError(f"there are only {units} {kind}: too few for {choices.folds} folds")
    if (size := choices.methods[0].size or 0) > (free := len(data.terms) - len(data.keep)):
        raise InputError(f"--size is {size}, but there are only {free:,} predictors to choose from")
    methods, fits = choices.methods, 1 + min(choices.folds, units)
    needs_yardstick = all(method.penalty != "lasso" for method in methods)
    total = len(methods) * (fits + choices.splits) + (fits if needs_yardstick else 0)
    with (
        progress_bar("Fitting", total, delay=2) as bar,
        threadpool_limits(1),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", UserWarning)
        fitter = Fitter(data, choices, bar)
        results = [fitter.result(method) for method in methods]
        selection = pd.concat(map(fitter.selection, results)) if choices.splits else None
        messages = sorted({str(warning.message) for warning in caught})
        yardstick = fitter.result(ModelChoice("lasso")) if needs_yardstick else None
    return Analysis(results, yardstick, fitter.baseline(), selection, messages)
