"""The fits of one table: on all rows, on folds for the error, and on random splits."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.model_selection import GroupShuffleSplit, ShuffleSplit

from thresreg.analysis.choices import Choices, Estimator, ModelChoice
from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.analysis.held_out import HeldOut, pooled, scored_fold
from thresreg.analysis.separation import Separation, separation_by
from thresreg.analysis.whole_factors import WholeFactors
from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.estimators.cox import ProportionalHazards
from thresreg.evidence.selection import frequencies
from thresreg.solver.families.cox import STRATUM
from thresreg.solver.progress import in_threads, watching
from thresreg.tuning.folds import Part, Split, dealt_splits, make_splits, make_splitter

LEFT_OUT = 0.1  # of the rows, in each random split


@dataclass(frozen=True)
class FittedModel:
    method: ModelChoice
    model: Estimator
    held_out: HeldOut
    separation: Separation | None  # on all rows
    fold_separations: list[Separation | None]

    @property
    def predictors(self) -> int:
        return self.held_out.data.count_predictors(self.model.support_)


def _everything(data: ModelFrame) -> Part:
    return Part(np.arange(len(data.y)))


def _units(data: ModelFrame, part: Part) -> int:
    """How many there are of what a split never divides: groups, counted rows, or else rows."""
    if data.groups is not None:
        return len(np.unique(data.groups[part.rows]))
    return round(_repeats(data, part).sum())


def _repeats(data: ModelFrame, part: Part) -> Floats:
    return np.asarray(part.of(data.repeats)).round()


def count_folds(data: ModelFrame, choices: Choices) -> int:
    """Fewer than were asked for in a tiny table or with a rare class. Too many are refused."""
    units = _units(data, _everything(data))
    if units < 3 or choices.folds > max(units, 5):
        kind = "rows" if data.groups is None else "groups"
        raise InputError(f"there are only {units} {kind}: too few for {choices.folds} folds")
    return len(_folds(data, _everything(data), choices))


def _splitter(data: ModelFrame, part: Part, choices: Choices) -> Any:
    count, is_balanced = min(choices.folds, _units(data, part)), False
    if data.target.classes or data.target.follow_up:
        zeros, ones = np.bincount(data.labels[part.rows].astype(int), _repeats(data, part), 2)
        count = min(count, int(ones if data.target.follow_up else min(zeros, ones)))
        is_balanced = zeros >= count  # there may be hardly any censored rows
    if count < 2:
        held = "an event" if data.target.follow_up else "each class"
        raise InputError(f"too few rows or groups hold {held} for cross-validation")
    return make_splitter(count, is_balanced, data.groups is not None, choices.seed)


def _divided(data: ModelFrame, part: Part, splitter: Any) -> list[Split]:
    """As the splitter would divide the part's rows, written out. Rows count from its first."""
    y, groups = data.labels[part.rows], None if data.groups is None else data.groups[part.rows]
    if data.deals_counts:
        return dealt_splits(splitter, y, False, _repeats(data, part))
    splits = make_splits(splitter, y, y, False, groups)
    in_order = (Split(Part(np.sort(train.rows)), test) for train, test in splits)
    return [split for split in in_order if len(split.test.rows)]


def _folds(data: ModelFrame, part: Part, choices: Choices) -> list[Split]:
    return _divided(data, part, _splitter(data, part, choices))


def _empty_model(data: ModelFrame, train: Part) -> Floats:
    """Its linear predictor in every row."""
    offset = np.zeros(len(data.y)) if data.offset is None else data.offset
    if data.target.follow_up:
        return offset
    weights = train.of(data.weights)
    mean = np.average(data.y[train.rows], weights=weights)
    exposure = np.average(np.exp(offset[train.rows]), weights=weights)
    return data.target.family.link(mean / exposure) + offset


class Fitter:
    """Runs a dataset's fits in threads, and counts them on a progress bar."""

    def __init__(self, data: ModelFrame, choices: Choices, bar: Any) -> None:
        self.data, self.choices, self.bar = data, choices, bar
        self.everything = _everything(data)
        self.outer = _folds(data, self.everything, choices)
        self.whole = WholeFactors(data) if data.whole_factors else None
        self.threads = effective_n_jobs(choices.n_jobs)

    def _run(self, job: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        def counted(item: Any) -> Any:
            result = job(item)
            self.bar.update()
            return result

        with watching(lambda _: self.bar.update(0)):  # so the clock runs during a long fit
            return in_threads(counted, items, self.threads)

    def _inner_cv(self, part: Part) -> Any:
        """An estimator deals counts with a splitter, and takes pairs of whole rows as they are."""
        if self.data.deals_counts:
            return _splitter(self.data, part, self.choices)
        return [(train.rows, test.rows) for train, test in _folds(self.data, part, self.choices)]

    def _fit(self, method: ModelChoice, X: Floats, part: Part) -> Estimator:
        data, rows = self.data, part.rows
        X = X if len(rows) == len(X) else X[rows]
        options = {"penalty_factors": data.penalty_factors}
        if self.whole:
            X, options = self.whole.with_references(X), self.whole.options
        model = method.estimator(
            data.target.family,
            self._inner_cv(part) if method.is_tuned else None,
            len(data.terms),
            n_jobs=max(1, self.threads // len(self.outer)),
            keep=data.keep,
            weighting=data.weighting,
            **options,
        )
        weights = _repeats(data, part) if data.deals_counts else part.of(data.weights)
        if isinstance(model, ProportionalHazards):
            model.fit(X, data.y[rows, :STRATUM], weights, strata=data.y[rows, STRATUM].astype(int))
        else:
            offset = None if data.offset is None else data.offset[rows]
            model.fit(X, data.y[rows], weights, offset=offset)
        return self.whole.against_references(model) if self.whole else model

    def model(self, method: ModelChoice) -> Estimator:
        """Fitted on all rows."""
        return self._fit(method, self.data.X, self.everything)

    def result(self, method: ModelChoice) -> FittedModel:
        data = self.data

        def job(fold: Split | None) -> Any:
            if fold is None:
                return self.model(method)
            X = data.filled_from(fold.train)
            model = self._fit(method, X, fold.train)
            scored = scored_fold(data, fold, data.linear(model, X))
            return scored, separation_by(data, model, fold.train.rows)

        model, *folds = self._run(job, [None, *self.outer])
        scored, separations = zip(*folds, strict=True)
        separation = separation_by(data, model, self.everything.rows)
        return FittedModel(method, model, pooled(data, scored), separation, list(separations))

    def baseline(self) -> HeldOut:
        """For the model that has no predictor."""
        data = self.data
        folds = [scored_fold(data, fold, _empty_model(data, fold.train)) for fold in self.outer]
        return pooled(data, folds)

    def selection(self, method: ModelChoice) -> pd.DataFrame:
        """On each random split's training rows, the model is tuned and fitted as it is on all."""
        data, choices = self.data, self.choices

        def coefficients(split: Split) -> Floats | InputError:
            try:
                return self._fit(method, data.filled_from(split.train), split.train).coef_
            except InputError as error:  # such as too few rows of a rare class
                return error

        kind = ShuffleSplit if data.groups is None else GroupShuffleSplit
        splitter = kind(choices.splits, test_size=LEFT_OUT, random_state=choices.seed)
        found = self._run(coefficients, _divided(data, self.everything, splitter))
        coefs = [own for own in found if not isinstance(own, InputError)]
        if errors := [own for own in found if isinstance(own, InputError)]:
            lost = f"{len(errors):,} of the {len(found):,} splits could not be fitted"
            if not coefs:
                raise InputError(f"{lost}: {errors[0]}")
            warnings.warn(f"{lost}, and are not in the frequencies: {errors[0]}", stacklevel=1)
        # The splits share most of their rows, so a mean over an SD is no t statistic.
        return frequencies(method.label, data.terms, np.array(coefs)).drop(columns="t")
