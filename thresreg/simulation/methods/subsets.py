"""The built-in methods that tune the model's size, and not a threshold."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.simulation.data import Data, standard_problem
from thresreg.simulation.fit import Linear
from thresreg.simulation.methods.candidates import CandidateFits, choose
from thresreg.simulation.methods.expansion import hat_traces
from thresreg.simulation.methods.penalised import Compiled, fit_tiny_path, with_higher_cap
from thresreg.simulation.options import Count, Positive, checked
from thresreg.simulation.setting import Grid
from thresreg.solver.path import PathOptions, solve_sizes
from thresreg.solver.penalties import make_penalty
from thresreg.solver.problem import Models
from thresreg.tuning.by_size import shrinkages_for
from thresreg.tuning.paths import PathPlan
from thresreg.tuning.size_trials import sizes_up_to

PROVED_COLUMNS = 24  # up to which best subset is exact by default


def _by_size(
    up_to: Callable[[Data, int], CandidateFits], data: Data, largest: int, key: str
) -> CandidateFits:
    """Models of each size within two limits: the grid's cap, and the option `key`'s `largest`."""

    def candidates(largest: int, grid: Grid) -> CandidateFits:
        cap = grid.max_size(len(data.y))
        depth = largest if cap is None else min(largest, cap)
        grids = with_higher_cap(grid, data) if depth == cap else {}
        keys = [*grids, key] if depth == largest < min(data.X.shape) else list(grids)
        # Where both limits end the list, both must be raised.
        further = 2 * largest if depth == largest else largest
        wider = dict.fromkeys(keys, partial(candidates, further, grids.get("grid.size_cap", grid)))
        return replace(up_to(data, depth), wider=wider)

    return candidates(largest, data.grid)


def _one_of_each_size(options: PathOptions, data: Data, depth: int) -> CandidateFits:
    def models(rows: Data) -> Models:
        problem = rows.shared(standard_problem)
        sizes = np.arange(min(depth, problem.scaling.rank) + 1)
        return solve_sizes(problem, make_penalty("l0"), options, sizes).models

    return CandidateFits(data, models(data), on_fold=models)


@checked
class ForwardStepwise(Compiled):
    steps: Count = 50

    def __call__(self, data: Data) -> Linear:
        up_to = partial(_one_of_each_size, PathOptions("coordinate"))
        return choose(_by_size(up_to, data, self.steps, "steps"))

    def compile(self) -> None:
        fit_tiny_path("l0", search="coordinate", size=2)


@checked
class BestSubset(Compiled):
    max_size: Count = 50
    search: Literal["swap", "exact"] | None = None
    time_limit: Positive = 60.0

    def __call__(self, data: Data) -> Linear:
        search = self.search or ("exact" if data.X.shape[1] <= PROVED_COLUMNS else "swap")
        up_to = partial(_one_of_each_size, PathOptions(search, time_limit=self.time_limit))
        return choose(_by_size(up_to, data, self.max_size, "max_size"))

    def compile(self) -> None:
        fit_tiny_path("l0", search=self.search or "exact", size=2)


def _side_by_side(paths: list[Models]) -> Models:
    """By size, and within a size by path. A path that ended early repeats its last model."""
    columns = np.unique(np.concatenate([path.columns for path in paths]))
    longest = max(len(path.intercepts) for path in paths)
    values = np.zeros((len(columns), longest, len(paths)))
    intercepts = np.zeros((longest, len(paths)))
    for i, path in enumerate(paths):
        picks = np.minimum(np.arange(longest), len(path.intercepts) - 1)
        values[np.searchsorted(columns, path.columns), :, i] = path.values[:, picks]
        intercepts[:, i] = path.intercepts[picks]
    return Models(columns, values.reshape(len(columns), intercepts.size), intercepts.ravel())


@checked
class Shrunken(Compiled):
    """Hard with a ridge term in its objective, over the estimator's amounts of shrinkage.

    The study's criterion chooses the size and the amount, and not the estimator's own rule.
    """

    max_size: Count = 50

    def __call__(self, data: Data) -> Linear:
        return choose(_by_size(self._candidates, data, self.max_size, "max_size"))

    def compile(self) -> None:
        for search in ("coordinate", "swap"):
            fit_tiny_path("l0", search=search, size=2)

    def _candidates(self, data: Data, depth: int) -> CandidateFits:
        problem = data.shared(standard_problem)
        shrinkages, paths = shrinkages_for(problem).tolist(), []
        sizes = sizes_up_to(min(depth, problem.scaling.usable))
        for amount in shrinkages:
            options = PathOptions("coordinate" if amount else "swap")
            plan = PathPlan("hard", options, shrinkage=amount, sizes=sizes)
            paths.append(plan.solve(problem).models)
        models = _side_by_side(paths)
        amounts = np.resize(shrinkages, len(models.intercepts))

        def diagonal(position: int, columns: Ints, sizes: Floats) -> Floats:
            return np.full_like(sizes, amounts[position])

        return CandidateFits(
            data,
            models,
            on_fold=lambda fold: self._candidates(fold, depth).models,
            hat_traces=partial(hat_traces, data, models, diagonal),
            counts_nonzeros=False,
            at_the_limit=len(paths),
            options={"shrinkage": amounts},
        )


@checked
class ShrunkenCV(Compiled):
    """The tuned estimator with shrinkage="cv", as a user would fit it. It tunes by its own rule."""

    def __call__(self, data: Data) -> Any:
        # scikit-learn is slow to import.
        from thresreg.estimators.cox import ThresholdedCoxCV
        from thresreg.estimators.tuned import ThresholdedClassifierCV, ThresholdedRegressionCV

        if data.distribution.has_times:
            return ThresholdedCoxCV(cv=data.folds).fit(data.X, data.y)
        options: dict[str, Any] = {"shrinkage": "cv", "fit_intercept": data.fit_intercept}
        if data.distribution.has_classes:
            return ThresholdedClassifierCV(cv=data.folds, **options).fit(data.X, data.y)
        return ThresholdedRegressionCV(cv=data.folds, family=data.family, **options).fit(
            data.X, data.y
        )

    def compile(self) -> None:
        Shrunken().compile()
