"""Tuned fits of a dataset, their error on unseen rows, and selection frequencies."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.model_selection import GroupKFold, GroupShuffleSplit, KFold
from threadpoolctl import threadpool_limits

from thresreg.analysis.dataset import Dataset
from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.estimators.splits import split_fitter
from thresreg.estimators.tuned import ThresholdedRegressionCV
from thresreg.evidence.selection import frequencies
from thresreg.progress import progress_bar
from thresreg.solver.penalties import make_penalty

VALIDATION_SHARE = 0.1  # of each random split, about as in the paper


@dataclass(frozen=True)
class Choices:
    penalties: Sequence[str]  # the first gives the model
    criterion: str
    ridge: float | str
    folds: int
    splits: int
    seed: int

    def __post_init__(self) -> None:
        for penalty in self.penalties:
            make_penalty(penalty)
        ranges = {"folds": (2, 10_000), "splits": (0, 10_000), "seed": (0, 2**32 - 1)}
        for name, (least, most) in ranges.items():
            if not least <= getattr(self, name) <= most:
                raise InputError(f"--{name} must be from {least} to {most:,}")


@dataclass(frozen=True)
class Result:
    model: ThresholdedRegressionCV
    held_out: Floats  # each row's prediction by a model that was tuned and fitted without it


@dataclass(frozen=True)
class Analysis:
    results: dict[str, Result]
    baseline: Floats  # the same, by the mean of the other rows
    selection: pd.DataFrame | None
    warnings: list[str]


def _units(data: Dataset) -> Any:
    """What a split never divides: groups, or else rows."""
    return np.arange(len(data.y)) if data.groups is None else data.groups


def _folds(data: Dataset, rows: Ints, choices: Choices) -> list[tuple[Ints, Ints]]:
    groups = None if data.groups is None else data.groups[rows]
    count = min(choices.folds, len(set(_units(data)[rows])))
    splitter = (KFold if groups is None else GroupKFold)(
        count, shuffle=True, random_state=choices.seed
    )
    return list(splitter.split(rows, groups=groups))


def _tuned(data: Dataset, choices: Choices, penalty: str, rows: Ints) -> ThresholdedRegressionCV:
    options: dict[str, Any] = {
        "criterion": choices.criterion,
        "ridge": choices.ridge,
        "keep": data.keep,
    }
    model = ThresholdedRegressionCV(penalty, _folds(data, rows, choices), **options)
    return model.fit(
        data.filled_from(rows)[rows],
        data.y[rows],
        None if data.weights is None else data.weights[rows],
    )


def _run(calls: list[Callable[[], Any]], bar: Any) -> list[Any]:
    """On threads, since the kernels release the interpreter."""
    results = []
    for result in Parallel(-1, "threading", return_as="generator")(
        delayed(call)() for call in calls
    ):
        results.append(result)
        bar.update()
    return results


def analyse(data: Dataset, choices: Choices) -> Analysis:
    everything, units = np.arange(len(data.y)), len(set(_units(data)))
    if units < 3 or choices.folds > max(units, 5):
        kind = "rows" if data.groups is None else "groups"
        raise InputError(f"there are only {units} {kind}: too few for {choices.folds} folds")
    outer = _folds(data, everything, choices)
    baseline, weights = (
        np.empty(len(data.y)),
        np.ones(len(data.y)) if data.weights is None else data.weights,
    )
    for train, test in outer:
        baseline[test] = np.average(data.y[train], weights=weights[train])
    splitter = GroupShuffleSplit(
        choices.splits, test_size=VALIDATION_SHARE, random_state=choices.seed
    )
    total = len(choices.penalties) * (1 + len(outer) + choices.splits)
    results, tables = {}, []
    with (
        progress_bar("Fitting", total, delay=2) as bar,
        threadpool_limits(1),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", UserWarning)
        for penalty in choices.penalties:
            subsets = [everything, *(train for train, _ in outer)]
            model, *others = _run(
                [partial(_tuned, data, choices, penalty, rows) for rows in subsets], bar
            )
            held_out = np.empty(len(data.y))
            for other, (train, test) in zip(others, outer, strict=True):
                held_out[test] = other.predict(data.filled_from(train)[test])
            results[penalty] = Result(model, held_out)
            if choices.splits:
                splits = splitter.split(everything, groups=_units(data))
                on_split = split_fitter(model, data.X, data.y, data.weights)
                coefs = _run([partial(on_split, *split) for split in splits], bar)
                tables.append(frequencies(penalty, data.terms, np.array(coefs)))
    messages = sorted({str(warning.message) for warning in caught})
    return Analysis(results, baseline, pd.concat(tables) if tables else None, messages)
