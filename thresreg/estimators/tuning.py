"""Scoring paths and ridge refits on held-out rows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.dataset import make_problem
from thresreg.solver.path import PathOptions, default_alphas, solve_path
from thresreg.solver.penalties import Penalty
from thresreg.solver.problem import Models, Problem
from thresreg.solver.ridge import make_refit


@dataclass(frozen=True)
class Sample:
    X: Floats
    y: Floats
    weights: Floats | None
    fit_intercept: bool
    keep: list[int]

    @property
    def size(self) -> float:
        """The rows, counting whole-number weights as repeats."""
        if self.weights is None:
            return len(self.y)
        repeats = np.array_equal(self.weights, self.weights.round())
        return float(self.weights.sum() if repeats else np.count_nonzero(self.weights))

    def problem(self, rows: Any = slice(None)) -> Problem:
        weights = None if self.weights is None else self.weights[rows]
        return make_problem(self.X[rows], self.y[rows], self.fit_intercept, weights, self.keep)

    def narrowed(self, columns: Ints) -> "Sample":
        """With only these columns and the kept ones."""
        columns = np.union1d(columns, self.keep).astype(np.int64)
        keep = np.searchsorted(columns, self.keep).tolist()
        return Sample(self.X[:, columns], self.y, self.weights, self.fit_intercept, keep)

    def errors(self, models: Models, rows: Any) -> tuple[Floats, Floats]:
        """Each model's mean squared error on the rows, and its standard error."""
        squares = (self.y[rows, None] - models.predict(self.X[rows])) ** 2
        weights = None if self.weights is None else self.weights[rows]
        mean = np.average(squares, axis=0, weights=weights)
        variance = np.average((squares - mean) ** 2, axis=0, weights=weights)
        return mean, np.sqrt(variance / max(len(squares) - 1, 1))


@dataclass(frozen=True)
class Fold:
    """A path on the training rows, which are standardised on their own, scored on the others."""

    train: Ints
    test: Ints
    models: Models
    errors: Floats  # NaN at an alpha that the path never reached
    standard_errors: Floats


def tuning_grid(sample: Sample, problem: Problem, penalty: Penalty, options: PathOptions) -> Floats:
    """The path's default grid, led by an alpha at which nothing can be selected.

    At the path's own first alpha a fold, or a search by swaps, may already hold a large model.
    """
    alphas = default_alphas(
        problem, penalty, replace(options, n_alphas=max(options.n_alphas - 1, 1))
    )
    beyond_any_spread = np.ptp(sample.y) if sample.fit_intercept else 1.01 * np.abs(sample.y).max()
    return np.r_[penalty.alpha_at(float(beyond_any_spread)), alphas] if alphas[0] else alphas


def score_fold(
    sample: Sample, train: Ints, test: Ints, penalty: Penalty, options: PathOptions, alphas: Floats
) -> Fold:
    models = solve_path(sample.problem(train), penalty, options, alphas)._models
    errors, standard_errors = np.full((2, len(alphas)), np.nan)
    if reached := len(models.intercepts):
        errors[:reached], standard_errors[:reached] = sample.errors(models, test)
    return Fold(train, test, models, errors, standard_errors)


def ridge_errors(sample: Sample, fold: Fold, index: int, ridges: Floats) -> Floats:
    """The errors of the refits of one of the fold's models. A ridge of 0 means no refit."""
    errors, own = np.full(len(ridges), fold.errors[index]), fold.models.pick(index).columns
    if len(own):
        narrow = sample.narrowed(own)
        refit = make_refit(narrow.problem(fold.train), np.arange(narrow.X.shape[1]))
        errors[ridges > 0] = narrow.errors(refit.at(ridges[ridges > 0]), fold.test)[0]
    return errors
