"""Held-out rows that no model of their fold could predict.

Kept columns may separate a fold's training rows, as when a site's only event is held out. Then
that event's loss is infinite in every model. What is computed in its place shows only where the
solver stopped, and it would outweigh all the other rows.
"""

from dataclasses import replace

import numpy as np

from thresreg.arrays import Bools
from thresreg.solver.data.dataset import Dataset
from thresreg.solver.data.deviances import Predicted
from thresreg.solver.families import Family
from thresreg.solver.families.cox import EVENT
from thresreg.solver.ridge import make_refit
from thresreg.tuning.folds import Part, Split

AS_IF_INFINITE = 10.0  # from the usual linear predictor; separated rows end up nearer 20


def kept_alone(dataset: Dataset) -> Dataset:
    columns = np.arange(len(dataset.keep))
    return replace(dataset, X=dataset.X[:, dataset.keep], keep=columns, factors=None, groups=None)


def possible_part(kept: Dataset, split: Split) -> Part:
    """Of the test rows. `kept` has the kept columns alone, and the training rows' weights."""
    train, (rows, shares) = split.train.rows, split.test
    model, unbounded = make_refit(kept.problem(train), np.arange(0)).quietly_at(np.zeros(1))
    if not unbounded[0]:
        return split.test
    trained = kept.predicted(model, kept.weighted_rows(train))
    is_possible = ~_are_impossible(kept.family, trained, kept.predicted(model, rows))
    return Part(rows[is_possible], None if shares is None else shares[is_possible])


def _are_impossible(family: Family, trained: Predicted, test: Predicted) -> Bools:
    if family.has_times:  # then only differences in eta mean anything
        usual = np.median(trained.eta[trained.y[:, EVENT] > 0])
        has_event, was_spared = test.y[:, EVENT] > 0, np.ones(len(test.y), bool)  # for a time
    else:
        usual = family.link(np.average(trained.y, weights=trained.weights))
        has_event, was_spared = test.y > 0, test.y < 1
    excess = test.eta[:, 0] - usual
    return (has_event & (excess < -AS_IF_INFINITE)) | (was_spared & (excess > AS_IF_INFINITE))
