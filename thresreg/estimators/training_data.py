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
from thresreg.solver.families import GAUSSIAN, Family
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
        """Of each model's mean deviance on the rows, from the spread of those rows."""
        deviances = self.data.deviances(models.predict(self.data.X[rows]), rows)
        weights = None if self.data.weights is None else self.data.weights[rows]
        mean = np.average(deviances, axis=0, weights=weights)
        variance = np.average((deviances - mean) ** 2, axis=0, weights=weights)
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
    family: Family = GAUSSIAN,
    offset: Any = None,
    class_weights: Floats | None = None,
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
    if class_weights is not None:  # they move weight between the classes, and leave n as it is
        weights = as_weights(class_weights * (1.0 if weights is None else weights), X.shape[0])
        assert weights is not None
        weights *= size / weights.sum()
    data = make_dataset(X, y, fit_intercept, weights, keep, factors, family, offset)
    splits = splitter(data) if splitter else []
    data.reduce_by_parts([test for _, test in splits], partial(each, n_jobs=n_jobs))
    return TrainingData(data, data.problem(), reading, size, splits)
