"""The built-in methods. Like a user's, each takes `data` and returns coefficients and intercept."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.simulation.data import Data, SimulatedData
from thresreg.simulation.options import Count, Positive, checked
from thresreg.simulation.setting import Grid
from thresreg.simulation.tuning import (
    CandidateFits,
    Linear,
    choose,
    effective_parameters,
    standard_problem,
)
from thresreg.solver.path import PathOptions, RegularizationPath, regularization_path, solve_path
from thresreg.solver.penalties import make_penalty
from thresreg.solver.problem import Models
from thresreg.solver.result import Ending
from thresreg.solver.ridge import Refit, least_squares, make_refit

RIDGE_SHARES = np.geomspace(1e3, 1e-6, 181)  # ridge regression's parameters, over n


class Compiled:
    """A method that can fill the cache of compiled kernels, so that workers need not each do so."""

    def compile(self) -> None:
        raise NotImplementedError


def fit_tiny_path(penalty: str, **options: Any) -> None:
    """This compiles the kernels that a real path with these options needs."""
    X = np.vander(np.arange(1.0, 9), 4)
    regularization_path(X, np.cos(X[:, 2]), penalty, **options)


def _refit(data: Data, columns: Ints) -> Refit:
    return make_refit(data.shared(standard_problem), columns)


def _least_squares(data: Data, columns: Ints) -> Linear:
    fit = _refit(data, columns).at(np.zeros(1))
    return fit.dense(data.X.shape[1])[:, 0], float(fit.intercepts[0])


def _after_the_empty_model(models: Models, data: Data) -> Models:
    """A search by swaps can beat the empty model at the first alpha; it stays a candidate."""
    values = np.hstack([np.zeros((len(models.columns), 1)), models.values])
    mean = data.shared(standard_problem).y_center
    return Models(models.columns, values, np.append(mean, models.intercepts))


def without_cap(grid: Grid, data: Data) -> dict[str, Grid]:
    """The grid with twice the room, if its cap excludes any model."""
    cap = grid.max_size(len(data.y))
    if grid.size_cap is None or cap is None or cap >= min(data.X.shape):
        return {}
    return {"grid.size_cap": replace(grid, size_cap=max(2 * grid.size_cap, 0.5))}


def _wider_grids(grid: Grid, path: RegularizationPath, data: Data) -> dict[str, Grid]:
    """The grid without whichever of its limits ended the path."""
    if path.ending is Ending.MAX_SIZE:
        return without_cap(grid, data)
    if path.ending is not Ending.LAST_ALPHA:
        return {}
    points = min(2 * grid.points - 1, 10_000)  # the same thresholds, and as many again below them
    return {"grid.min_ratio": replace(grid, points=points, min_ratio=grid.min_ratio**2)}


@checked
class Penalised(Compiled):
    penalty: str
    search: Literal["coordinate", "swap", "exact"] = "swap"
    a: Positive | None = None
    pilots: tuple[Positive, ...] | None = None
    cap_pilots: bool = False
    second_start: bool = True
    time_limit: Positive = 60.0

    def __post_init__(self) -> None:
        if not make_penalty(self.penalty, self.a).best_subset and self.search == "exact":
            raise ValueError("search=exact is for the hard and l0 penalties")

    def __call__(self, data: Data) -> Linear:
        return choose(self.candidates(data, data.grid), data)

    def compile(self) -> None:
        fit_tiny_path(self.penalty, search=self.search, n_alphas=5)

    def candidates(self, data: Data, grid: Grid) -> CandidateFits:
        spread = data.shared(standard_problem).spread
        penalty = make_penalty(self.penalty, self.a, spread, self.pilots)
        options = PathOptions(
            self.search,
            grid.points,
            grid.min_ratio,
            grid.max_size(len(data.y)),
            time_limit=self.time_limit,
            warm_start_on_grid=True,
            cap_pilots=self.cap_pilots,
            second_start=self.second_start,
        )
        path = solve_path(data.shared(standard_problem), penalty, options)
        models = _after_the_empty_model(path.models, data)

        def on_fold(fold: Data) -> Models:
            own = solve_path(fold.shared(standard_problem), penalty, options, path.alphas)
            return _after_the_empty_model(own.models, fold)

        parameters = partial(effective_parameters, data, models, np.append(0, path.alphas), penalty)
        grids = _wider_grids(grid, path, data)
        wider = {key: partial(self.candidates, data, own) for key, own in grids.items()}
        return CandidateFits(models, on_fold, parameters, wider=wider)


@checked
class Oracle:
    """Least squares on the true support."""

    def __call__(self, data: SimulatedData) -> Linear:
        return _least_squares(data, np.flatnonzero(data.beta))


@checked
class LeastSquares:
    """On all columns. Where that leaves a choice, the fit of least norm on standardised ones."""

    def __call__(self, data: Data) -> Linear:
        return _least_squares(data, np.arange(data.X.shape[1]))


@checked
class RidgeRegression:
    """On all columns, standardised."""

    def __call__(self, data: Data) -> Linear:
        columns = np.arange(data.X.shape[1])
        refit, ridges = _refit(data, columns), len(data.y) * RIDGE_SHARES

        def on_fold(fold: Data) -> Models:
            return _refit(fold, columns).at(len(fold.y) * RIDGE_SHARES)

        def parameters() -> Floats:
            eigenvalues = refit.eigenvalues[:, None]
            return np.sum(eigenvalues / (eigenvalues + ridges), axis=0)

        return choose(CandidateFits(refit.at(ridges), on_fold, parameters, False), data)


@checked
class RelaxedLasso(Compiled):
    """Each Lasso fit blended with least squares on its support, at `blends` even weights."""

    blends: Count = 10

    def __call__(self, data: Data) -> Linear:
        return choose(
            self._relaxed(lambda: Penalised("lasso").candidates(data, data.grid), data), data
        )

    def compile(self) -> None:
        Penalised("lasso").compile()

    def _relaxed(self, make_lasso: Callable[[], CandidateFits], data: Data) -> CandidateFits:
        lasso = make_lasso()
        wider = {key: partial(self._relaxed, own, data) for key, own in lasso.wider.items()}
        return CandidateFits(
            self._blended(lasso.models, data),
            lambda fold: self._blended(lasso.on_fold(fold), fold),
            wider=wider,
        )

    def _blended(self, lasso: Models, data: Data) -> Models:
        plain = least_squares(data.shared(standard_problem), lasso.columns, lasso.values != 0)
        weights = np.linspace(0, 1, self.blends)
        values = np.kron(lasso.values, weights) + np.kron(plain.values, 1 - weights)
        intercepts = np.kron(lasso.intercepts, weights) + np.kron(plain.intercepts, 1 - weights)
        return Models(lasso.columns, values, intercepts)
