"""Fitting candidates on training rows, and scoring them and their refits on the others."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.estimators.candidates import Candidates, Curve
from thresreg.estimators.threads import each
from thresreg.estimators.training_data import Split, TrainingData
from thresreg.solver.designs.base import KnownProducts
from thresreg.solver.problem import Models, Problem
from thresreg.solver.result import RegularizationPath
from thresreg.solver.ridge import make_refit

KEPT_SHARE = 0.75  # of the size of X, that the folds' rows of XᵀX may take while they wait


@dataclass(frozen=True)
class Fold:
    """A path on the training rows, which are standardised on their own, scored on the others."""

    train: Ints
    test: Ints
    models: Models
    errors: Floats  # one for each candidate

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


def score_fold(
    sample: TrainingData, problem: Problem, split: Split, candidates: Candidates
) -> Fold:
    train, test = split
    path = candidates.solve(problem)
    errors = candidates.padded(sample.data.errors(path.models, test), path.ending)
    return Fold(train, test, path.models, errors)


@dataclass(frozen=True)
class CrossValidation:
    sample: TrainingData
    n_jobs: int
    # Tuning comes back to a fold several times. Its rows of XᵀX wait here, under its training rows.
    _known: dict[bytes, KnownProducts] = field(default_factory=dict)

    def folds(self, paths: Sequence[Candidates]) -> list[list[Fold]]:
        """For each of the paths, its folds."""
        by_split = each(lambda split: self._score(split, paths), self.sample.splits, self.n_jobs)
        return [[own[index] for own in by_split] for index in range(len(paths))]

    def path_and_folds(self, candidates: Candidates) -> tuple[RegularizationPath, list[Fold]]:
        """The path on all rows is one more job for the threads."""

        def job(split: Split | None) -> Any:
            if split is None:
                return candidates.solve(self.sample.problem)
            return self._score(split, [candidates])[0]

        path, *folds = each(job, [None, *self.sample.splits], self.n_jobs)
        return path, folds

    def standard_errors(self, folds: list[Fold]) -> Floats:
        """Of the mean error of each candidate. A single split has only the spread of its rows."""
        if len(folds) > 1:
            return np.std([fold.errors for fold in folds], axis=0, ddof=1) / np.sqrt(len(folds))
        reached = self.sample.standard_errors(folds[0].models, folds[0].test)
        return np.r_[reached, np.full(len(folds[0].errors) - len(reached), np.nan)]

    def ridge_errors(self, folds: list[Fold], index: int, ridges: Floats) -> Floats:
        """Ridges × folds: the errors of the refits of one candidate. A ridge of 0 is no refit."""
        if not folds:
            return np.empty((len(ridges), 0))
        positive = ridges > 0

        def job(fold: Fold) -> Floats:
            errors, support = np.full(len(ridges), fold.errors[index]), fold.model(index).columns
            if len(support) and positive.any():
                data, support = self.sample.data.narrowed(support)
                refit = make_refit(data.problem(fold.train), support)
                errors[positive] = data.errors(refit.at(ridges[positive]), fold.test)
            return errors

        return np.transpose(each(job, folds, self.n_jobs))

    def _score(self, split: Split, paths: Sequence[Candidates]) -> list[Fold]:
        problem, key = self.sample.data.problem(split[0]), split[0].tobytes()
        design = problem.design
        design.known = self._known.pop(key, design.known)
        folds = [score_fold(self.sample, problem, split, candidates) for candidates in paths]
        kept_rows = sum(known.count for known in [design.known, *self._known.values()])
        if design.known.count and kept_rows <= KEPT_SHARE * len(self.sample.data.y):
            self._known[key] = design.known
        return folds
