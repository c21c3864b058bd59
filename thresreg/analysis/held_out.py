"""Predictions for rows, each from a model that was tuned and fitted without it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thresreg.analysis.model_frame import ModelFrame
from thresreg.arrays import Floats, Ints
from thresreg.tuning.folds import Split


@dataclass(frozen=True)
class HeldOut:
    """In the order of the rows. A row whose count was dealt has an entry for each of its folds."""

    data: ModelFrame
    places: Ints  # in the model frame
    weights: Floats | None
    linear: Floats  # the linear predictors

    @property
    def y(self) -> Floats:
        return self.data.y[self.places]

    @property
    def losses(self) -> Floats:
        """Deviances, which for least squares are squared errors."""
        return np.asarray(self.data.target.family.deviance(self.y, self.linear))

    @property
    def mean_loss(self) -> float:
        return float(np.average(self.losses, weights=self.weights))

    def by_row(self, values: Floats) -> Floats:
        """From a value for each entry, their mean in each row of the frame."""
        return np.bincount(self.places, values) / np.bincount(self.places)

    def mean_with_error(self, values: Floats) -> tuple[float, float]:
        """Their weighted mean, and its standard error. A draw is whatever the folds keep whole."""
        weights = np.ones(len(values)) if self.weights is None else self.weights
        mean = float(np.average(values, weights=weights))
        # The variance of the mean is the sum of the squares of the draws' parts in its error.
        parts, draws = weights * (values - mean) / weights.sum(), float(len(values))
        if self.data.deals_counts:  # an entry stands for `weight` draws with equal parts
            parts, draws = parts / np.sqrt(weights), weights.sum()
        elif self.data.groups is not None:
            parts = np.bincount(np.unique(self.data.groups, return_inverse=True)[1], parts)
            draws = len(parts)
        return mean, float(np.hypot.reduce(parts) * np.sqrt(draws / (draws - 1)))


def pooled(data: ModelFrame, folds: Sequence[Split], linear: Sequence[Floats]) -> HeldOut:
    """`linear` has the predictions for each fold's test rows."""
    places = np.concatenate([fold.test.rows for fold in folds])
    order, weights = np.argsort(places, kind="stable"), None
    if data.weights is not None:
        weights = np.concatenate([np.asarray(fold.test.of(data.weights)) for fold in folds])[order]
    return HeldOut(data, places[order], weights, np.concatenate(linear)[order])
