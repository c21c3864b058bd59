"""Predictions for rows, each from a model that was tuned and fitted without it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import exprel
from scipy.stats import rankdata

from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.arrays import Floats, Ints
from thresreg.solver.data.deviances import Predicted, deviances, held_out_deviances
from thresreg.solver.data.risk_sets import RiskSets
from thresreg.solver.families.base import LARGEST_ETA
from thresreg.solver.families.cox import EVENT, STRATUM, TIME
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
    expected: Floats  # the means; in Cox's model, the events expected in each row's follow-up
    risks: Floats  # in Cox's model, the chances of the event by `data.horizon`; else the means

    @property
    def y(self) -> Floats:
        return self.data.y[self.places]

    @property
    def shares(self) -> Floats:
        """The weights, with relative ones scaled to count as many rows as there are."""
        if self.weights is None:
            return np.ones(len(self.places))
        return (
            self.weights if self.data.weighting == "counts" else self.weights / self.weights.mean()
        )

    @property
    def times_by_fold(self) -> Floats:
        """y as in Cox's model, with each fold a stratum, since each fold's model has its own scale.

        Two classes are events and censored rows at one time.
        """
        zeros = np.zeros(len(self.places))
        y = self.y if self.data.target.follow_up else np.column_stack([zeros, self.y, zeros])
        y[:, STRATUM] = y[:, STRATUM] * (self.folds.max() + 1) + self.folds
        return y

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
    """Its test rows, with what `HeldOut` has for each."""

    test: Part
    linear: Floats
    losses: Floats
    expected: Floats
    risks: Floats


def _by_baselines(data: ModelFrame, fold: Split, linear: Floats) -> tuple[Floats, Floats]:
    """The test rows' expected events and risks. NaN in a stratum that the training rows lack."""
    train, y, eta = fold.train, data.y[fold.test.rows], linear[fold.test.rows]
    risk_sets = RiskSets(data.target.family, data.y[train.rows], train.of(data.weights))
    times = np.array([np.nextafter(y[:, TIME], -np.inf), y[:, TIME], np.full(len(y), data.horizon)])
    log_hazards = np.full(times.shape, np.nan)
    for stratum, baseline in risk_sets.baselines(linear[train.rows]).items():
        rows = y[:, STRATUM] == stratum
        log_hazards[:, rows] = baseline.log_hazards_at(times[:, rows])
    before, through, at_horizon = np.exp(np.minimum(log_hazards + eta, LARGEST_ETA))
    # An event in a tie was at risk of only part of its hazard h: on average, 1 - h/(exp(h) - 1).
    expected = np.where(y[:, EVENT] > 0, before + 1 - 1 / exprel(through - before), through)
    return expected, -np.expm1(-at_horizon)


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
        expected, risks = _by_baselines(data, fold, linear)
    else:
        losses = deviances(family, test)[:, 0]
        expected = risks = np.asarray(family.mean(test.eta[:, 0]))
    return ScoredFold(fold.test, test.eta[:, 0], losses, expected, risks)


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
        expected=in_order(fold.expected for fold in folds),
        risks=in_order(fold.risks for fold in folds),
    )
