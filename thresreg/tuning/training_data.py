"""The rows that an estimator learns from, how their weights count, and their folds."""

import warnings
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.solver.data.dataset import Dataset
from thresreg.solver.data.deviances import deviances, held_out_deviances
from thresreg.solver.data.inputs import as_weights
from thresreg.solver.problem import Models, Problem
from thresreg.tuning.conventions import Conventions
from thresreg.tuning.folds import Part, Split, can_deal, dealt_splits, fold_labels, make_splits
from thresreg.tuning.impossible_rows import kept_alone, possible_part
from thresreg.tuning.threads import each

WEIGHTINGS = ("auto", "counts", "relative")
EXACT = 1e-14  # an error below this share of y's variance counts as 0


class Weights(NamedTuple):
    values: Floats | None  # what each row weighs in the loss
    n: float  # of a BIC, of the size cap and of the ridge parameter
    reading: str | None  # "counts" or "relative"; None without weights
    counts: Floats | None = None  # the weights as given, if they were read as counts
    is_guess: bool = False  # whether they were read so only because they are whole


def read_weights(
    sample_weight: Any, rows: int, weighting: str, class_weights: Floats | None = None
) -> Weights:
    """Relative weights are scaled to average 1 here, so that nothing later sees their scale."""
    if not isinstance(weighting, str) or weighting not in WEIGHTINGS:
        raise InputError(f"weighting must be one of {', '.join(WEIGHTINGS)}; got {weighting!r}")
    given = as_weights(sample_weight, rows)
    if given is None:
        weights = Weights(None, float(rows), None)
    elif weighting == "counts" or (weighting == "auto" and (given == given.round()).all()):
        weights = Weights(given, float(given.sum()), "counts", given, weighting == "auto")
    else:
        n, scaled = float(np.count_nonzero(given)), given / given.max()  # their sum may overflow
        weights = Weights(scaled * (n / scaled.sum()), n, "relative")
    if class_weights is None:
        return weights
    # They move weight between the classes, and leave n as it is.
    both = as_weights(class_weights * (1.0 if weights.values is None else weights.values), rows)
    assert both is not None
    return weights._replace(values=both * (weights.n / both.sum()))


@dataclass(frozen=True)
class TrainingData:
    dataset: Dataset
    weights: Weights
    problem: Problem  # of all rows
    splits: list[Split] = field(default_factory=list)

    @property
    def negligible_error(self) -> float:
        return EXACT * (self.problem.spread or 1.0) ** 2

    @property
    def informative_n(self) -> float:
        """n, or in Cox's model the number of events."""
        return self.weights.n * (self.problem.curvature if self.dataset.family.has_times else 1)

    def as_ratios(self, errors: Floats) -> Floats:
        """Mean deviances, on a scale where their ratios mean something.

        A partial deviance's level grows with the size of the risk sets. Its exponential for each
        event falls by 1/n for a unit of χ², as a mean squared error does.
        """
        if not self.dataset.family.has_times:
            return np.maximum(errors, self.negligible_error)
        with np.errstate(over="ignore"):
            return np.exp(errors / self.problem.curvature)

    def held_out_errors(self, models: Models, split: Split) -> Floats:
        """Each model's mean deviance on the split's test rows."""
        family, (train, test) = self.dataset.family, split
        for_test = weighted_for(test, self.dataset)
        if not family.has_times:  # then the rows can be scored in blocks, which is faster
            return for_test.errors(models, test.rows)
        errors = []
        for some in models.in_parts(len(for_test.y)):
            trained = partial(weighted_for(train, self.dataset).predicted, some, train.rows)
            errors.append(held_out_deviances(family, for_test.predicted(some, test.rows), trained))
        return np.concatenate(errors)

    def standard_errors(self, models: Models, part: Part) -> Floats:
        """Of each model's mean deviance on some rows, from the spread of those rows."""
        dataset, rows = self.dataset, part.rows
        predicted = weighted_for(part, dataset).predicted(models, rows)
        losses, weights = deviances(dataset.family, predicted), predicted.weights
        mean = np.average(losses, axis=0, weights=weights)
        variance = np.average((losses - mean) ** 2, axis=0, weights=weights)
        count = float(len(rows))
        if part.shares is not None and self.weights.counts is not None:
            count = float(part.shares @ self.weights.counts[rows])
        return np.sqrt(variance / max(count - 1, 1))


def weighted_for(part: Part, dataset: Dataset) -> Dataset:
    """The dataset in which the part's rows have the part's weights."""
    if part.shares is None:
        return dataset
    weights = np.zeros(len(dataset.y))
    weights[part.rows] = part.of(dataset.weights)
    return replace(dataset, weights=weights)


def with_folds(
    dataset: Dataset, weights: Weights, cv: Any, groups: Any, conventions: Conventions, n_jobs: int
) -> TrainingData:
    splits = _usable(_splits(dataset, weights, cv, groups, conventions), dataset)
    dataset.reduce_by_parts([split.test.rows for split in splits], partial(each, n_jobs=n_jobs))
    problem = dataset.problem()  # first, so that its errors name the columns of the whole X
    return TrainingData(dataset, weights, problem, _without_impossible_rows(splits, dataset))


def _without_impossible_rows(splits: list[Split], dataset: Dataset) -> list[Split]:
    """The splits stay whole if that would leave nothing to score."""
    if dataset.family.is_least_squares or not len(dataset.keep):
        return splits
    kept = kept_alone(dataset)
    trimmed = [
        split._replace(test=possible_part(weighted_for(split.train, kept), split))
        for split in splits
    ]
    return [split for split in trimmed if len(dataset.weighted_rows(split.test.rows))] or splits


def _splits(
    dataset: Dataset, weights: Weights, cv: Any, groups: Any, conventions: Conventions
) -> list[Split]:
    """Groups and given positions ask for whole rows, so only a splitter may deal counts.

    A proportion's trials stay together too: dealt, they would put the same y on both sides.
    """
    y, can_stratify = fold_labels(dataset.family, dataset.outcomes, cv)
    stratify = conventions.stratifies and can_stratify
    counts, is_splitter = weights.counts, hasattr(cv, "split") or can_deal(cv)
    keeps_rows = groups is not None or not is_splitter or dataset.family.has_proportions(y)
    if counts is not None and counts.max() > 1 and not keeps_rows:
        if can_deal(cv) and not weights.is_guess:
            return dealt_splits(cv, y, stratify, counts)
        warnings.warn(_why_not_dealt(weights, cv), stacklevel=4)
    return make_splits(cv, dataset.X, y, stratify, groups)


def _why_not_dealt(weights: Weights, cv: Any) -> str:
    """Survey weights are often whole, and dealing one would put a respondent on both sides."""
    if weights.is_guess:
        return (
            "sample_weight is all whole numbers, but each row stays whole in one fold, which "
            'misjudges a table of frequencies: give weighting="counts" to deal each count among '
            'the folds, or weighting="relative" for survey weights'
        )
    return (
        f'weighting="counts" cannot deal a count among the folds of {type(cv).__name__}, so each '
        "row stays whole, which misjudges a table of frequencies: give a number of folds"
    )


def _usable(splits: list[Split], dataset: Dataset) -> list[Split]:
    """Those with weight on both sides. Training rows that cannot be fitted are an error."""
    has_weight = np.ones(len(dataset.y), bool) if dataset.weights is None else dataset.weights > 0
    usable = [split for split in splits if all(has_weight[part.rows].any() for part in split)]
    if not usable:
        raise InputError("cv gives no split with both training and test rows of positive weight")
    dataset.family.check_fittable(dataset.outcomes[has_weight])
    for fold, (train, _) in enumerate(usable, 1):
        try:
            dataset.family.check_fittable(dataset.outcomes[train.rows][has_weight[train.rows]])
        except InputError as error:
            raise InputError(
                f"in the training rows of fold {fold}, {error}: use other folds, or more data"
            ) from None
    return usable
