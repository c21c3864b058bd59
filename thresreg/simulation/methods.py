"""Methods: callables from a replicate's data to a fit, tuned on the validation set."""

import inspect
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

import numpy as np

from thresreg.simulation.data import Data, Simulated
from thresreg.simulation.fit import Fit, as_fit
from thresreg.simulation.measures import pe_validation
from thresreg.simulation.options import Count, Positive, checked
from thresreg.solver.beam import beam_search
from thresreg.solver.path import PathOptions, regularization_path, solve_path
from thresreg.solver.penalties import make_penalty
from thresreg.solver.problem import Models
from thresreg.solver.ridge import least_squares, make_refit


def _validated(models: Models, data: Data) -> Models:
    return models.pick(int(data._validation_errors(models).argmin()))


@checked
class Penalised:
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

    def compile(self) -> None:
        """Fill the cache of compiled kernels, so that workers need not each compile them."""
        X = np.vander(np.arange(1.0, 9), 4)
        regularization_path(X, np.cos(X[:, 2]), self.penalty, search=self.search, n_alphas=5)

    def path(self, data: Data) -> Models:
        grid, problem = data._setting.grid, data._problem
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
        penalty = make_penalty(self.penalty, self.a, problem.spread, self.pilots)
        return solve_path(problem, penalty, options)._models

    def __call__(self, data: Data) -> Models:
        path = self.path(data)
        # A search by swaps can beat the empty model at the first alpha; it stays a candidate.
        values = np.c_[np.zeros(len(path.columns)), path.values]
        return _validated(
            Models(path.columns, values, np.r_[data._problem.y_center, path.intercepts]), data
        )


@checked
class Oracle:
    """Least squares on the true support."""

    def __call__(self, data: Simulated) -> Models:
        return make_refit(data._problem, np.flatnonzero(data.beta)).at(np.zeros(1))


@checked
class RelaxedLasso:
    """Each Lasso fit blended with least squares on its support, at `blends` even weights."""

    blends: Count = 10

    def __call__(self, data: Data) -> Models:
        lasso = Penalised("lasso").path(data)
        relaxed = least_squares(data._problem, lasso.columns, lasso.values != 0)
        weights = np.linspace(0, 1, self.blends)
        values = np.kron(weights, lasso.values) + np.kron(1 - weights, relaxed.values)
        intercepts = np.kron(weights, lasso.intercepts) + np.kron(1 - weights, relaxed.intercepts)
        return _validated(Models(lasso.columns, values, intercepts), data)


@checked
class ForwardStepwise:
    steps: Count = 50

    def __call__(self, data: Data) -> Models:
        cap = data._setting.grid.max_size(len(data.y))
        depth = self.steps if cap is None else min(self.steps, cap)
        supports = [support for support, _ in beam_search(data._problem, 1, depth)]
        order = supports[-1] if supports else np.empty(0, np.int64)
        nested = np.arange(len(order))[:, None] < np.arange(len(order) + 1)
        return _validated(least_squares(data._problem, order, nested), data)


@dataclass(frozen=True)
class Tuned:
    """A user's function or regressor, at the best combination of the values in `tune`."""

    target: Any
    options: dict[str, Any]
    tune: dict[str, list[Any]]

    def __call__(self, data: Data) -> Fit:
        grid = (
            dict(zip(self.tune, values, strict=True)) for values in product(*self.tune.values())
        )
        fits = (as_fit(self._fit(data, point), data.X) for point in grid)
        return min(fits, key=lambda fit: pe_validation(fit, data))

    def _fit(self, data: Data, point: dict[str, Any]) -> Any:
        if not inspect.isclass(self.target):
            return self.target(data, **self.options | point)
        if not hasattr(self.target, "fit"):
            method: Any = self.target(**self.options | point)
            return method(data)
        model = self.regressor(point)
        parameters = model.get_params()
        unseeded = (k for k, v in parameters.items() if k.endswith("random_state") and v is None)
        model.set_params(**{key: int(data.rng.integers(2**31)) for key in unseeded})
        model.fit(data.X.copy(order="K"), data.y.copy())
        return model

    def regressor(self, point: dict[str, Any]) -> Any:
        from sklearn.base import clone  # slow to import

        return clone(self.target(**self.options)).set_params(**point)
