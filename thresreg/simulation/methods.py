"""The built-in methods that tune a threshold or nothing. Like a user's, each takes `data`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, StrictBool

from thresreg.arrays import Floats, Ints
from thresreg.simulation.data import Data, SimulatedData
from thresreg.simulation.expansion import hat_traces
from thresreg.simulation.fit import Linear
from thresreg.simulation.options import Count, NonNegative, Positive, checked
from thresreg.simulation.setting import Grid
from thresreg.simulation.tuning import CandidateFits, choose, standard_problem
from thresreg.solver.path import PathOptions, regularization_path, solve_path
from thresreg.solver.penalties import Penalty, make_penalty
from thresreg.solver.problem import Models
from thresreg.solver.result import Ending
from thresreg.solver.ridge import LikelihoodRefit, Refit, least_squares, make_refit

RIDGE_SHARES = np.geomspace(1e3, 1e-6, 181)  # ridge regression's parameters, over n


class Compiled:
    """A method that can fill the cache of compiled kernels, so that workers need not each do so."""

    def compile(self) -> None:
        raise NotImplementedError


def fit_tiny_path(penalty: str, **options: Any) -> None:
    """This compiles the kernels that a real path with these options needs."""
    X = np.vander(np.arange(1.0, 9), 4)
    regularization_path(X, np.cos(X[:, 2]), penalty, **options)


def _refit(data: Data, columns: Ints) -> Refit | LikelihoodRefit:
    return make_refit(data.shared(standard_problem), columns)


def unpenalised_fit(data: Data, columns: Ints) -> Linear:
    return Linear.of(_refit(data, columns).at(np.zeros(1)), data.X.shape[1])


def with_empty_model_first(models: Models, data: Data) -> Models:
    """A path need not start with the empty model: swaps can beat it even at the first alpha."""
    values = np.hstack([np.zeros((len(models.columns), 1)), models.values])
    intercept = data.shared(standard_problem).y_center
    return Models(models.columns, values, np.append(intercept, models.intercepts))


def with_higher_cap(grid: Grid, data: Data) -> dict[str, Grid]:
    """By its config key, the grid with twice the size cap. Empty if the cap excludes no model."""
    cap = grid.max_size(len(data.y))
    if grid.size_cap is None or cap is None or cap >= min(data.X.shape):
        return {}
    return {"grid.size_cap": replace(grid, size_cap=max(2 * grid.size_cap, 0.5))}


def wider_grids(grid: Grid, ending: Ending | None, data: Data) -> dict[str, Grid]:
    """By its config key, the grid with more room at whichever limit ended the path."""
    if ending is Ending.MAX_SIZE:
        return with_higher_cap(grid, data)
    if ending is not Ending.LAST_ALPHA:
        return {}
    points = min(2 * grid.points - 1, 10_000)  # the same thresholds, and as many again below them
    return {"grid.min_ratio": replace(grid, points=points, min_ratio=grid.min_ratio**2)}


def slopes_at(penalty: Penalty, sizes: Floats, alpha: float) -> Floats:
    return np.array([penalty.slope(size, alpha, penalty.a) for size in sizes.tolist()])


def effective_parameters(data: Data, models: Models, alphas: Floats, penalty: Penalty) -> Floats:
    """Fan and Li's count, with D = diag(p'(|β|) / |β|) and any shrinkage."""

    def diagonal(position: int, columns: Ints, sizes: Floats) -> Floats:
        return slopes_at(penalty, sizes, alphas[position]) / sizes + penalty.shrinkage

    return hat_traces(data, models, diagonal)


@checked
class Penalised(Compiled):
    """A penalty's path, at each amount of `shrinkage`. A fixed `alpha` replaces the path's grid."""

    penalty: str
    search: Literal["coordinate", "swap", "exact"] = "swap"
    a: Positive | None = None
    pilots: tuple[Positive, ...] | None = None
    cap_pilots: bool = False
    second_start: bool = True
    time_limit: Positive = 60.0
    alpha: NonNegative | None = None
    shrinkage: NonNegative | Annotated[tuple[NonNegative, ...], Field(min_length=1)] = 0.0
    rescale: StrictBool = False  # by 1 + shrinkage, as in Zou and Hastie's elastic net

    def __post_init__(self) -> None:
        if not make_penalty(self.penalty, self.a).best_subset and self.search == "exact":
            raise ValueError("search=exact is for the hard and l0 penalties")

    def __call__(self, data: Data) -> Linear:
        amounts = np.atleast_1d(self.shrinkage).tolist()
        paths = [self.candidates(data, data.grid, amount) for amount in amounts]
        if self.alpha is not None and len(paths) == 1:
            return paths[0].pick(0, data)
        return choose(data, *paths)

    def compile(self) -> None:
        fit_tiny_path(self.penalty, search=self.search, n_alphas=5)

    def candidates(self, data: Data, grid: Grid, shrinkage: float = 0.0) -> CandidateFits:
        problem, is_fixed = data.shared(standard_problem), self.alpha is not None
        penalty = make_penalty(self.penalty, self.a, problem.spread, self.pilots, shrinkage)
        options = PathOptions(
            self.search,
            grid.points,
            grid.min_ratio,
            None if is_fixed else grid.max_size(len(data.y)),
            time_limit=self.time_limit,
            warm_start_on_grid=not is_fixed,
            cap_pilots=self.cap_pilots,
            second_start=self.second_start,
        )
        path = solve_path(problem, penalty, options, np.array([self.alpha]) if is_fixed else None)

        def finished(models: Models, rows: Data) -> Models:
            models = _rescaled(models, 1 + shrinkage, rows) if self.rescale else models
            if not is_fixed:
                return with_empty_model_first(models, rows)
            if not len(models.intercepts):
                raise ValueError(f"no fit at alpha={self.alpha:g}: the likelihood has no maximum")
            return models

        def on_fold(fold: Data) -> Models:
            if not len(path.alphas):
                return finished(path.models, fold)
            own = solve_path(fold.shared(standard_problem), penalty, options, path.alphas)
            return finished(own.models, fold)

        models = finished(path.models, data)
        alphas = path.alphas if is_fixed else np.append(path.alphas.max(initial=0), path.alphas)
        parameters = partial(effective_parameters, data, models, alphas, penalty)
        grids = {} if is_fixed else wider_grids(grid, path.ending, data)
        wider = {key: partial(self.candidates, data, own, shrinkage) for key, own in grids.items()}
        return CandidateFits(models, on_fold, parameters, wider=wider, alphas=alphas)


def _rescaled(models: Models, factor: float, data: Data) -> Models:
    """Each model's prediction at the columns' centres stays as it was."""
    centers = data.shared(standard_problem).x_center[models.columns]
    intercepts = models.intercepts - (factor - 1) * centers @ models.values
    return Models(models.columns, factor * models.values, intercepts)


@checked
class Oracle:
    """The unpenalised fit on the true support."""

    def __call__(self, data: SimulatedData) -> Linear:
        return unpenalised_fit(data, np.flatnonzero(data.beta))


@checked
class MaximumLikelihood:
    """On all columns. Where least squares has many solutions, the shortest, standardised."""

    def __call__(self, data: Data) -> Linear:
        return unpenalised_fit(data, np.arange(data.X.shape[1]))


@checked
class RidgeRegression:
    """On all columns, standardised. The penalty is alpha ‖β‖²/2."""

    alpha: NonNegative | None = None

    def __call__(self, data: Data) -> Linear:
        candidates = self.candidates(data)
        return choose(data, candidates) if self.alpha is None else candidates.pick(0, data)

    def candidates(self, data: Data) -> CandidateFits:
        alphas = RIDGE_SHARES if self.alpha is None else np.array([self.alpha])
        columns = np.arange(data.X.shape[1])
        refit = _refit(data, columns)
        models = refit.at(len(data.y) * alphas)

        def on_fold(fold: Data) -> Models:
            return _refit(fold, columns).at(len(fold.y) * alphas)

        def parameters() -> Floats:
            if isinstance(refit, LikelihoodRefit):
                return hat_traces(data, models, lambda i, _, sizes: np.full_like(sizes, alphas[i]))
            eigenvalues = refit.eigenvalues[:, None]
            return np.sum(eigenvalues / (eigenvalues + len(data.y) * alphas), axis=0)

        return CandidateFits(models, on_fold, parameters, counts_nonzeros=False, alphas=alphas)


def _unpenalised_on_supports(models: Models, data: Data) -> Models:
    selected = models.values != 0
    if data.distribution.is_least_squares:
        return least_squares(data.shared(standard_problem), models.columns, selected)
    coefs, intercepts = zip(
        *(unpenalised_fit(data, models.columns[s]) for s in selected.T), strict=True
    )
    return Models(models.columns, np.transpose(coefs)[models.columns], np.array(intercepts))


@checked
class RelaxedLasso(Compiled):
    """Each Lasso fit blended with the unpenalised fit on its support, at `blends` even weights."""

    blends: Count = 10
    alpha: NonNegative | None = None

    def __call__(self, data: Data) -> Linear:
        lasso = Penalised("lasso", alpha=self.alpha)
        return choose(data, self._relaxed(lambda: lasso.candidates(data, data.grid), data))

    def compile(self) -> None:
        Penalised("lasso").compile()

    def _relaxed(self, make_lasso: Callable[[], CandidateFits], data: Data) -> CandidateFits:
        lasso = make_lasso()
        wider = {key: partial(self._relaxed, own, data) for key, own in lasso.wider.items()}
        return CandidateFits(
            self._blended(lasso.models, data),
            lambda fold: self._blended(lasso.on_fold(fold), fold),
            wider=wider,
            alphas=np.repeat(np.asarray(lasso.alphas), self.blends),
        )

    def _blended(self, lasso: Models, data: Data) -> Models:
        plain = _unpenalised_on_supports(lasso, data)
        weights = np.linspace(0, 1, self.blends)
        values = np.kron(lasso.values, weights) + np.kron(plain.values, 1 - weights)
        intercepts = np.kron(lasso.intercepts, weights) + np.kron(plain.intercepts, 1 - weights)
        return Models(lasso.columns, values, intercepts)
