"""The rows that an estimator learns from, and how their weights count."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.estimators.threads import each
from thresreg.solver.dataset import Dataset, make_dataset
from thresreg.solver.inputs import as_weights
from thresreg.solver.problem import Models, Problem

WEIGHTINGS = ("auto", "counts", "relative")
Split = tuple[Ints, Ints]  # the positions of the training rows and of the test rows
Splitter = Callable[[Dataset], list[Split]]


@dataclass(frozen=True)
class TrainingData:
    data: Dataset
    problem: Problem  # of all rows
    weighting: str | None  # "counts" or "relative"; None without weights
    size: float  # the n of a BIC, of the size cap and of the ridge parameter
    splits: list[Split]

    def standard_errors(self, models: Models, rows: Ints) -> Floats:
        """Of each model's mean squared error on the rows, from the spread of those rows."""
        squares = (self.data.y[rows, None] - models.predict(self.data.X[rows])) ** 2
        weights = None if self.data.weights is None else self.data.weights[rows]
        mean = np.average(squares, axis=0, weights=weights)
        variance = np.average((squares - mean) ** 2, axis=0, weights=weights)
        return np.sqrt(variance / max(len(rows) - 1, 1))


def make_training_data(
    X: Any,
    y: Floats,
    sample_weight: Any,
    *,
    weighting: str,
    fit_intercept: bool,
    keep: Any,
    factors: Any,
    splitter: Splitter | None = None,
    n_jobs: int = 1,
) -> TrainingData:
    """Relative weights are scaled to average 1 here, so that nothing later sees their scale."""
    if not isinstance(weighting, str) or weighting not in WEIGHTINGS:
        raise InputError(f"weighting must be one of {', '.join(WEIGHTINGS)}; got {weighting!r}")
    weights = as_weights(sample_weight, X.shape[0])
    if weights is None:
        reading, size = None, float(X.shape[0])
    elif weighting == "counts" or (weighting == "auto" and (weights == weights.round()).all()):
        reading, size = "counts", float(weights.sum())
    else:
        reading, size = "relative", float(np.count_nonzero(weights))
        weights = weights / weights.max()  # first, so that their sum cannot overflow
        weights *= size / weights.sum()
    data = make_dataset(X, y, fit_intercept, weights, keep, factors)
    splits = splitter(data) if splitter else []
    data.reduce_by_parts([test for _, test in splits], partial(each, n_jobs=n_jobs))
    return TrainingData(data, data.problem(), reading, size, splits)
