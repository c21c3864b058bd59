"""Fitting paths on an estimator's folds, and scoring them and their refits on the rows held out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.designs.base import KnownProducts
from thresreg.solver.problem import Models
from thresreg.solver.result import Ending, RegularizationPath
from thresreg.solver.ridge import make_refit
from thresreg.tuning.conventions import Conventions
from thresreg.tuning.folds import Split
from thresreg.tuning.paths import Curve, PathPlan
from thresreg.tuning.scores import Scores, from_folds, without_folds
from thresreg.tuning.threads import each
from thresreg.tuning.training_data import TrainingData, weighted_for

KEPT_SHARE = 0.75  # of the size of X, that the folds' rows of XᵀX may take while they wait


@dataclass(frozen=True)
class Fold:
    """A path on the training rows, which are standardised on their own, scored on the others."""

    split: Split
    models: Models
    errors: Floats

    def model(self, index: int) -> Models:
        return self.models.pick(min(index, len(self.models.intercepts) - 1))


@dataclass(frozen=True)
class Tuning:
    """The outcome: `curve.best` is the chosen place in `path`, which is fitted on all rows."""

    path: RegularizationPath
    search: str  # that found it
    curve: Curve
    folds: list[Fold]
    curves: list[Curve]  # one for each shrinkage that was tried
    alpha: float
    at_size_limit: bool = False


@dataclass(frozen=True)
class CrossValidation:
    training: TrainingData
    conventions: Conventions
    n_jobs: int
    # Tuning comes back to a fold several times. Its rows of XᵀX wait here, under its number.
    _known: dict[int, KnownProducts] = field(default_factory=dict)
    _findings: dict[int, dict[float, Any]] = field(default_factory=dict)  # and so do its fits

    def folds(self, plans: Sequence[PathPlan]) -> list[list[Fold]]:
        """For each of the paths, its folds."""
        numbers = range(len(self.training.splits))
        by_split = each(lambda number: self._fit(number, plans), numbers, self.n_jobs)
        return [[own[index] for own in by_split] for index in range(len(plans))]

    def fitted(self, plan: PathPlan) -> "FittedPath":
        """The path on all rows is one more job for the threads."""

        def job(number: int | None) -> Any:
            if number is None:
                return plan.solve(self.training.problem, self.conventions.stops_early)
            return self._fit(number, [plan])[0]

        path, *folds = each(job, [None, *range(len(self.training.splits))], self.n_jobs)
        return FittedPath(self, path, folds)

    def scores(self, folds: list[Fold], count: int) -> Scores:
        """Of the first `count` models. A single split has only the spread of its rows to go by."""
        scores = self._mean_errors(folds, [fold.errors for fold in folds], count)
        if len(folds) != 1:
            return scores
        spreads = self.training.standard_errors(folds[0].models, folds[0].split.test)[:count]
        unreached = np.full(count - len(spreads), np.nan)
        return replace(scores, standard_errors=np.concatenate([spreads, unreached]))

    def ridge_scores(self, folds: list[Fold], index: int, ridges: Floats) -> Scores:
        """Of the refits of one model. A ridge of 0 is no refit."""
        positive = ridges > 0

        def job(fold: Fold) -> Floats:
            errors, support = np.full(len(ridges), fold.errors[index]), fold.model(index).columns
            if len(support) and positive.any():
                dataset, support = self.training.dataset.narrowed(support)
                train, narrow = fold.split.train, replace(self.training, dataset=dataset)
                refit = make_refit(weighted_for(train, dataset).problem(train.rows), support)
                models, _ = refit.quietly_at(ridges[positive])
                errors[positive] = narrow.held_out_errors(models, fold.split)
            return errors

        return self._mean_errors(folds, each(job, folds, self.n_jobs), len(ridges))

    def _mean_errors(self, folds: list[Fold], errors: list[Floats], count: int) -> Scores:
        if not folds:
            return without_folds(np.full(count, np.nan))
        rows = [len(fold.split.test.rows) for fold in folds]
        return from_folds(errors, count, rows, self.conventions)

    def _fit(self, number: int, plans: Sequence[PathPlan]) -> list[Fold]:
        dataset, split = self.training.dataset, self.training.splits[number]
        problem = weighted_for(split.train, dataset).problem(split.train.rows)
        problem = problem.remembering(self._findings.setdefault(number, {}))
        design, folds = problem.design, []
        design.known = self._known.pop(number, design.known)
        for plan in plans:
            path = plan.solve(problem)
            errors = self.training.held_out_errors(path.models, split)
            # Beyond the size cap nothing is known. Any other path ends when no model fits better.
            if path.ending is not Ending.MAX_SIZE and not self.conventions.stops_early:
                errors = np.pad(errors, (0, len(plan) - len(errors)), "edge")
            folds.append(Fold(split, path.models, errors))
        kept_rows = sum(known.count for known in [design.known, *self._known.values()])
        if design.known.count and kept_rows <= KEPT_SHARE * len(dataset.y):
            self._known[number] = design.known
        return folds


@dataclass(frozen=True)
class FittedPath:
    """A path on all rows and on each fold, as `Candidates`."""

    validation: CrossValidation
    path: RegularizationPath
    folds: list[Fold]

    def training_errors(self) -> Floats:
        return self.validation.training.dataset.errors(self.path.models)

    def cross_validated(self) -> Scores:
        return self.validation.scores(self.folds, len(self.path.sizes))

    def parameters(self) -> Floats:
        return self.path.ranks.astype(float)

    def sizes(self) -> Floats:
        return self.path.sizes.astype(float)
