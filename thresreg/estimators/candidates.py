"""The models that tuning chooses among, described so that any set of rows can fit them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.path import PathOptions, solve_path, solve_sizes
from thresreg.solver.penalties import Penalty, make_penalty
from thresreg.solver.problem import Problem
from thresreg.solver.result import Ending, RegularizationPath


@dataclass(frozen=True)
class Candidates:
    """One path at one shrinkage: over `sizes` if there are any, and otherwise over `alphas`.

    It holds plain values alone, so that a fitted estimator can be pickled with it.
    """

    penalty_name: str
    options: PathOptions
    a: float | None = None
    spread: float = 1.0  # of y on all rows, so that every fold has SICA's same shape
    shrinkage: float = 0.0
    alphas: Floats = field(default_factory=lambda: np.empty(0))  # decreasing
    sizes: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # increasing from 0

    def __len__(self) -> int:
        return len(self.sizes) or len(self.alphas)

    @property
    def by_size(self) -> bool:
        return len(self.sizes) > 0

    def penalty(self) -> Penalty:
        return make_penalty(self.penalty_name, self.a, self.spread, shrinkage=self.shrinkage)

    def with_options(self, **changes: Any) -> "Candidates":
        return replace(self, options=replace(self.options, **changes))

    def solve(self, problem: Problem) -> RegularizationPath:
        if self.by_size:
            return solve_sizes(problem, self.penalty(), self.options, self.sizes)
        return solve_path(problem, self.penalty(), self.options, self.alphas)

    def padded(self, errors: Floats, ending: Ending | None) -> Floats:
        """An error for every candidate, from those of a path that may have ended early.

        Beyond the size cap nothing is known. Any other path ends when no model could fit better,
        so its last model stands for the later ones.
        """
        filler = np.nan if ending is Ending.MAX_SIZE else errors[-1]
        return np.r_[errors, np.full(len(self) - len(errors), filler)]


@dataclass(frozen=True)
class Curve:
    """The held-out errors of some candidates, and the criterion that is made of them."""

    candidates: Candidates
    errors: Floats  # candidates × folds; NaN where a fold's path had ended
    scores: Floats
    standard_errors: Floats
    best: int

    @property
    def places(self) -> Floats:
        """The size or the alpha of each scored candidate."""
        own = self.candidates
        return (own.sizes if own.by_size else own.alphas)[: len(self.scores)].astype(float)

    @property
    def error_at_best(self) -> float:
        """NaN if there were no folds."""
        return float(self.errors[self.best].mean()) if self.errors.size else np.nan
