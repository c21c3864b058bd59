"""Predictions for rows, each from a model that was tuned and fitted without it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import rankdata
from sklearn.metrics import roc_auc_score

from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.arrays import Floats, Ints
from thresreg.solver.data.deviances import Predicted, deviances, held_out_deviances
from thresreg.solver.data.risk_sets import RiskSets
from thresreg.solver.families.cox import STRATUM
from thresreg.tuning.folds import Part, Split


@dataclass(frozen=True)
class HeldOut:
    """In the order of the rows. A row whose count was dealt has an entry for each of its folds."""

    data: ModelFrame
    places: Ints  # in the model frame
    weights: Floats | None
    linear: Floats  # the linear predictors
    losses: Floats  # deviances, which for least squares are squared errors
    folds: Ints

    @property
    def y(self) -> Floats:
        return self.data.y[self.places]

    @property
    def concordance(self) -> float:
        """Among rows of one fold and stratum, since two folds' models have different scales."""
        y = self.y.copy()
        y[:, STRATUM] = y[:, STRATUM] * (self.folds.max() + 1) + self.folds
        return RiskSets(self.data.target.family, y, self.weights).concordance(self.linear)

    @property
    def auc(self) -> float:
        """Among rows of one fold, like the concordance. NaN if no fold has both classes."""
        weights = np.ones(len(self.y)) if self.weights is None else self.weights
        areas, pairs = [], []
        for rows in self.rows_by_fold:
            y, own = self.y[rows], weights[rows]
            if np.ptp(y):
                areas.append(roc_auc_score(y, self.linear[rows], sample_weight=own))
                pairs.append((own @ y) * (own @ (1 - y)))
        return float(np.average(areas, weights=pairs)) if areas else np.nan

    @property
    def rows_by_fold(self) -> list[Ints]:
        return [np.flatnonzero(self.folds == fold) for fold in np.unique(self.folds)]

    @property
    def ranks(self) -> Floats:
        """Of each prediction within its fold, from 0 to 1."""
        ranks = np.empty(len(self.y))
        for rows in self.rows_by_fold:
            ranks[rows] = (rankdata(self.linear[rows]) - 0.5) / len(rows)
        return ranks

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


class ScoredFold(NamedTuple):
    """Its test rows, with a linear predictor and a loss for each."""

    test: Part
    linear: Floats
    losses: Floats


def scored_fold(data: ModelFrame, fold: Split, linear: Floats) -> ScoredFold:
    """`linear` has the predictions of the fold's model for all rows.

    In Cox's model the losses' mean is what tuning scores a fold by, and their spread is that of
    the rows' parts in the whole table's deviance.
    """

    def predicted(part: Part) -> Predicted:
        return Predicted(data.y[part.rows], linear[part.rows, None], part.of(data.weights))

    family, test = data.target.family, predicted(fold.test)
    if family.has_times:
        parts = data.losses(linear)[fold.test.rows]
        mean = held_out_deviances(family, test, partial(predicted, fold.train))
        losses = parts - np.average(parts, weights=test.weights) + mean
    else:
        losses = deviances(family, test)[:, 0]
    return ScoredFold(fold.test, test.eta[:, 0], losses)


def pooled(data: ModelFrame, folds: Sequence[ScoredFold]) -> HeldOut:
    tests = [fold.test for fold in folds]
    order = np.argsort(np.concatenate([test.rows for test in tests]), kind="stable")

    def in_order(parts: Iterable[Any]) -> Any:
        return np.concatenate(list(parts))[order]

    return HeldOut(
        data,
        places=in_order(test.rows for test in tests),
        weights=None if data.weights is None else in_order(test.of(data.weights) for test in tests),
        linear=in_order(fold.linear for fold in folds),
        losses=in_order(fold.losses for fold in folds),
        folds=in_order(np.full(len(test.rows), number) for number, test in enumerate(tests)),
    )
