"""The built-in methods that tune the model's size, and not a threshold."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from thresreg.simulation.data import Data
from thresreg.simulation.methods import Compiled, fit_tiny_path, without_cap
from thresreg.simulation.options import Count, Positive, checked
from thresreg.simulation.setting import Grid
from thresreg.simulation.tuning import CandidateFits, Linear, choose, hat_traces, standard_problem
from thresreg.solver.path import PathOptions, solve_sizes
from thresreg.solver.penalties import make_penalty
from thresreg.solver.problem import Models
from thresreg.solver.ridge import least_squares
from thresreg.solver.subsets.beam import beam_search

PROVED_COLUMNS = 24  # up to which best subset is exact by default


def _by_size(
    up_to: Callable[[Data, int], CandidateFits], data: Data, largest: int, key: str
) -> CandidateFits:
    """Models of each size, up to `largest`, which the option `key` sets, and the grid's cap."""

    def candidates(largest: int, grid: Grid) -> CandidateFits:
        cap = grid.max_size(len(data.y))
        depth = largest if cap is None else min(largest, cap)
        roomy = without_cap(grid, data) if depth == cap else {}
        keys = [*roomy, key] if depth == largest < min(data.X.shape) else list(roomy)
        # Where both limits end the list, both must be raised.
        further = 2 * largest if depth == largest else largest
        wider = dict.fromkeys(keys, partial(candidates, further, roomy.get("grid.size_cap", grid)))
        return replace(up_to(data, depth), wider=wider)

    return candidates(largest, data.grid)


def _one_of_each_size(
    models: Callable[[Data, int], Models], data: Data, depth: int
) -> CandidateFits:
    return CandidateFits(models(data, depth), on_fold=lambda fold: models(fold, depth))


@checked
class ForwardStepwise:
    steps: Count = 50

    def __call__(self, data: Data) -> Linear:
        up_to = partial(_one_of_each_size, self._models)
        return choose(_by_size(up_to, data, self.steps, "steps"), data)

    def _models(self, data: Data, depth: int) -> Models:
        problem = data.shared(standard_problem)
        supports = [support for support, _ in beam_search(problem, 1, depth)]
        order = supports[-1] if supports else np.empty(0, np.int64)
        nested = np.arange(len(order))[:, None] < np.arange(len(order) + 1)
        return least_squares(problem, order, nested)


@checked
class BestSubset(Compiled):
    max_size: Count = 50
    search: Literal["swap", "exact"] | None = None
    time_limit: Positive = 60.0

    def __call__(self, data: Data) -> Linear:
        up_to = partial(_one_of_each_size, self._models)
        return choose(_by_size(up_to, data, self.max_size, "max_size"), data)

    def compile(self) -> None:
        fit_tiny_path("l0", search=self.search or "exact", size=2)

    def _models(self, data: Data, depth: int) -> Models:
        problem = data.shared(standard_problem)
        search = self.search or ("exact" if problem.p <= PROVED_COLUMNS else "swap")
        options = PathOptions(search, time_limit=self.time_limit)
        sizes = np.arange(min(depth, problem.rank) + 1)
        return solve_sizes(problem, make_penalty("l0"), options, sizes).models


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
    """Hard with a ridge term in its objective, over the estimator's amounts of shrinkage."""

    max_size: Count = 50

    def __call__(self, data: Data) -> Linear:
        return choose(_by_size(self._candidates, data, self.max_size, "max_size"), data)

    def compile(self) -> None:
        for search in ("coordinate", "swap"):
            fit_tiny_path("l0", search=search, size=2)

    def _candidates(self, data: Data, depth: int) -> CandidateFits:
        from thresreg.estimators.by_size import shrunken_candidates  # other studies never load it

        shrinkages, paths = zip(
            *shrunken_candidates(data.shared(standard_problem), depth), strict=True
        )
        models = _side_by_side(list(paths))
        amounts = np.resize(shrinkages, len(models.intercepts))
        return CandidateFits(
            models,
            on_fold=lambda fold: self._candidates(fold, depth).models,
            parameters=lambda: hat_traces(data, models, lambda i, sizes: amounts[i] + 0 * sizes),
            counts_nonzeros=False,
            at_the_limit=len(paths),
        )
