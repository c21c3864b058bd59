"""A path, described so that any set of rows can fit it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.options import PathOptions
from thresreg.solver.path import default_alphas, solve_path, solve_sizes
from thresreg.solver.penalties import Penalty, for_problem, make_penalty
from thresreg.solver.problem import Problem
from thresreg.solver.result import RegularizationPath
from thresreg.tuning.scores import Scores


@dataclass(frozen=True)
class PathPlan:
    """At one shrinkage: over `sizes` if there are any, and otherwise over `alphas`.

    It holds plain values alone, so that a fitted estimator can be pickled with it.
    """

    penalty_name: str
    options: PathOptions
    a: float | None = None
    spread: float = 1.0  # of y on all rows, so that every fold has SICA's same shape
    shrinkage: float = 0.0
    alphas: Floats = field(default_factory=lambda: np.empty(0))  # decreasing
    sizes: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # increasing from 0
    pilots: tuple[float, ...] | None = None

    def __len__(self) -> int:
        return len(self.sizes) or len(self.alphas)

    @property
    def by_size(self) -> bool:
        return len(self.sizes) > 0

    def penalty(self) -> Penalty:
        return make_penalty(self.penalty_name, self.a, self.spread, self.pilots, self.shrinkage)

    def with_options(self, **changes: Any) -> "PathPlan":
        return replace(self, options=replace(self.options, **changes))

    def from_empty_model(self, problem: Problem, y: Floats, fit_intercept: bool) -> "PathPlan":
        """On the default grid, whose first alpha is one at which nothing can be selected.

        The path's own first alpha will not do: there a fold, or a search by swaps, may already
        hold a large model.
        """
        penalty = self.penalty()
        shorter = replace(self.options, n_alphas=max(self.options.n_alphas - 1, 1))
        alphas = default_alphas(problem, penalty, shorter)
        if alphas[0]:
            beyond_any_spread = np.ptp(y) if fit_intercept else 1.01 * np.abs(y).max()
            first = for_problem(penalty, problem).alpha_at(float(beyond_any_spread))
            alphas = np.append(first, alphas)
        return replace(self, alphas=np.unique(alphas)[::-1])

    def solve(self, problem: Problem, stops_early: bool = False) -> RegularizationPath:
        if self.by_size:
            return solve_sizes(problem, self.penalty(), self.options, self.sizes)
        return solve_path(problem, self.penalty(), self.options, self.alphas, stops_early)


@dataclass(frozen=True)
class Curve:
    """The scores along a path, and the place of the model that was chosen on it."""

    plan: PathPlan
    scores: Scores
    best: int

    @property
    def places(self) -> Floats:
        """The size or the alpha of each scored model."""
        places = self.plan.sizes if self.plan.by_size else self.plan.alphas
        return places[: len(self.scores.values)].astype(float)

    @property
    def error_at_best(self) -> float:
        """NaN if there were no folds."""
        errors = self.scores.fold_errors[self.best]
        return float(errors.mean()) if len(errors) else np.nan
