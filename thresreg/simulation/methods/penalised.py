"""The built-in methods that tune a threshold. Like a user's, each takes `data`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, StrictBool

from thresreg.arrays import Floats, Ints
from thresreg.simulation.data import Data, problem_of, standard_problem
from thresreg.simulation.fit import Linear
from thresreg.simulation.methods.candidates import CandidateFits, Wider, choose
from thresreg.simulation.methods.expansion import hat_traces
from thresreg.simulation.methods.grouped import group_counts, group_hat_traces
from thresreg.simulation.options import Count, NonNegative, Positive, checked
from thresreg.simulation.setting import Grid
from thresreg.solver.data.deviances import plain_response
from thresreg.solver.options import PathOptions
from thresreg.solver.path import regularization_path
from thresreg.solver.penalties import Penalty, for_problem, make_penalty
from thresreg.solver.problem import Models
from thresreg.solver.result import Ending, RegularizationPath
from thresreg.solver.ridge import unpenalised_fits
from thresreg.tuning.conventions import STUDY
from thresreg.tuning.paths import PathPlan


class Compiled:
    """A method that can fill the cache of compiled kernels, so that workers need not each do so."""

    def compile(self) -> None:
        raise NotImplementedError


def fit_tiny_path(penalty: str, **options: Any) -> None:
    """This compiles the kernels that a real path with these options needs."""
    X = np.vander(np.arange(1.0, 9), 4)
    regularization_path(X, np.cos(X[:, 2]), penalty, **options)


def with_higher_cap(grid: Grid, data: Data) -> dict[str, Grid]:
    """By its config key, the grid with twice the size cap. Empty if the cap excludes no model."""
    cap = grid.max_size(len(data.y))
    if grid.size_cap is None or cap is None or cap >= min(data.X.shape):
        return {}
    return {"grid.size_cap": replace(grid, size_cap=max(2 * grid.size_cap, 0.5))}


def with_limits(
    fits: CandidateFits, grid: Grid, ending: Ending | None, remake: Callable[[Grid], CandidateFits]
) -> CandidateFits:
    """Adds how to make the candidates again with more room. `ending` says why their path ended."""
    grids = with_higher_cap(grid, fits.data)
    higher_cap = {key: partial(remake, own) for key, own in grids.items()}
    wider: Wider = higher_cap if ending is Ending.MAX_SIZE else {}
    if ending is Ending.LAST_ALPHA:
        points = min(2 * grid.points - 1, 10_000)  # the same thresholds, and as many again below
        longer = replace(grid, points=points, min_ratio=grid.min_ratio**2)
        wider = {"grid.min_ratio": partial(remake, longer)}
    return replace(fits, wider=wider, higher_cap=higher_cap)


def refuse_no_fit(models: Models, alpha: float | None) -> None:
    if not len(models.intercepts):
        raise ValueError(f"no fit at alpha={alpha:g}: the likelihood has no maximum")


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
    grouped: StrictBool = False  # whether each column's terms are selected together

    def __post_init__(self) -> None:
        if not make_penalty(self.penalty, self.a).best_subset and self.search == "exact":
            raise ValueError("search=exact is for the hard and l0 penalties")
        if self.grouped and self.search == "exact":
            raise ValueError("search=exact does not take grouped=true; use search=swap")

    def __call__(self, data: Data) -> Linear:
        amounts = np.atleast_1d(self.shrinkage).tolist()
        paths = [self.candidates(data, data.grid, amount) for amount in amounts]
        if self.alpha is not None and len(paths) == 1:
            return paths[0].pick(0)
        return choose(*paths)

    def compile(self) -> None:
        groups = [0, 0, 1, 1] if self.grouped else None
        fit_tiny_path(self.penalty, search=self.search, n_alphas=5, column_groups=groups)

    def candidates(self, data: Data, grid: Grid, shrinkage: float = 0.0) -> CandidateFits:
        problem, plan = problem_of(data, self.grouped), self._plan(data, grid, shrinkage)
        path = plan.solve(problem, STUDY.stops_early)

        def models_of(path: RegularizationPath, rows: Data) -> Models:
            refuse_no_fit(path.models, self.alpha)
            return _rescaled(path.models, 1 + shrinkage, rows) if self.rescale else path.models

        def on_fold(fold: Data) -> Models:
            as_far = replace(plan, alphas=path.alphas)
            return models_of(as_far.solve(problem_of(fold, self.grouped)), fold)

        # The empty model is reported at the threshold at which the first column enters.
        models, alphas = models_of(path, data), np.minimum(path.alphas, plan.alphas[:2].min())
        fitted_penalty = for_problem(plan.penalty(), problem)
        traces = partial(effective_parameters, data, models, alphas, fitted_penalty)
        options = {"shrinkage": np.full(len(alphas), shrinkage)}
        fits = CandidateFits(data, models, on_fold, traces, alphas=alphas, options=options)
        if path.by_group is not None:
            traces = partial(group_hat_traces, data, models, path.by_group, alphas, fitted_penalty)
            fits = replace(fits, hat_traces=traces, groups=group_counts(data, path, fitted_penalty))
        if self.alpha is not None:
            return fits
        remake = partial(self.candidates, data, shrinkage=shrinkage)
        return with_limits(fits, grid, path.ending, remake)

    def _plan(self, data: Data, grid: Grid, shrinkage: float) -> PathPlan:
        problem = problem_of(data, self.grouped)
        options = PathOptions(
            self.search,
            time_limit=self.time_limit,
            cap_pilots=self.cap_pilots,
            second_start=self.second_start,
        )
        plan = PathPlan(
            self.penalty, options, self.a, problem.spread, shrinkage, pilots=self.pilots
        )
        if self.alpha is not None:
            return replace(plan, alphas=np.array([self.alpha]))
        on_grid = plan.with_options(
            n_alphas=1 + grid.points,
            alpha_min_ratio=grid.min_ratio,
            max_size=grid.max_size(len(data.y)),
            warm_start_on_grid=True,
        )
        return on_grid.from_empty_model(
            problem, plain_response(data.distribution, data.y), data.fit_intercept
        )


def _rescaled(models: Models, factor: float, data: Data) -> Models:
    """Each model's prediction at the columns' centres stays as it was."""
    centers = data.shared(standard_problem).scaling.center[models.columns]
    intercepts = models.intercepts - (factor - 1) * centers @ models.values
    return Models(models.columns, factor * models.values, intercepts)


@checked
class RelaxedLasso(Compiled):
    """Each Lasso fit blended with the unpenalised fit on its support, at `blends` even weights."""

    blends: Count = 10
    alpha: NonNegative | None = None

    def __call__(self, data: Data) -> Linear:
        lasso = Penalised("lasso", alpha=self.alpha)
        return choose(self._relaxed(lambda: lasso.candidates(data, data.grid), data))

    def compile(self) -> None:
        Penalised("lasso").compile()

    def _relaxed(self, make_lasso: Callable[[], CandidateFits], data: Data) -> CandidateFits:
        lasso = make_lasso()

        def relaxed(wider: Wider) -> Wider:
            return {key: partial(self._relaxed, own, data) for key, own in wider.items()}

        return CandidateFits(
            data,
            self._blended(lasso.models, data),
            lambda fold: self._blended(lasso.on_fold(fold), fold),
            wider=relaxed(lasso.wider),
            higher_cap=relaxed(lasso.higher_cap),
            alphas=np.repeat(np.asarray(lasso.alphas), self.blends),
            options={"blend": np.tile(np.linspace(0, 1, self.blends), len(lasso))},
        )

    def _blended(self, lasso: Models, data: Data) -> Models:
        plain = unpenalised_fits(data.shared(standard_problem), lasso.columns, lasso.values != 0)
        weights = np.linspace(0, 1, self.blends)
        values = np.kron(lasso.values, weights) + np.kron(plain.values, 1 - weights)
        intercepts = np.kron(lasso.intercepts, weights) + np.kron(plain.intercepts, 1 - weights)
        return Models(lasso.columns, values, intercepts)
