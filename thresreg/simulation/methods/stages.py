"""Methods in stages, where a first fit gives a second its weights, its order or its columns.

A first stage is a `Method` of the study, fitted just as the study would fit it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic import InstanceOf, StrictBool

from thresreg.arrays import Floats, Ints
from thresreg.simulation.data import Data, standard_problem
from thresreg.simulation.fit import Fit, as_fit
from thresreg.simulation.formulas import Formula
from thresreg.simulation.methods.candidates import best_of
from thresreg.simulation.methods.no_selection import MaximumLikelihood, RidgeRegression
from thresreg.simulation.methods.penalised import Compiled, Penalised
from thresreg.simulation.options import checked
from thresreg.simulation.setting import Method
from thresreg.solver.data.deviances import plain_response

# First stages that take no options, and are tuned by the second stage's criterion.
Plain = Literal["maximum_likelihood", "ridge", "lasso"]


def first_fit(stage: Method | Plain, data: Data) -> Fit:
    """A linear fit to these rows. It is made once, however many candidates are built on it."""
    if stage not in data.first_fits:
        if isinstance(stage, Method):
            result = stage.fit(data.for_stage(stage))
        else:
            result = _plain_fit(stage, data)
        data.first_fits[stage] = as_fit(result, data.X, data.distribution)
    if isinstance(stage, Method) and data.first_fits[stage].linear is None:
        raise ValueError(f"the first stage, {stage.name}, must return coefficients")
    return data.first_fits[stage]


def _plain_fit(name: Plain, data: Data) -> Any:
    if name == "lasso":
        return best_of(Penalised("lasso").candidates(data, data.grid))
    if name == "ridge":
        return best_of(RidgeRegression().candidates(data))
    return MaximumLikelihood()(data)


def coefficients(fit: Fit) -> Floats:
    assert fit.coef is not None
    return fit.coef


@checked
class FromInitial(Compiled):
    """A method that builds on a first estimate. Each fold makes its own, unless `initial_once`."""

    initial: Plain | InstanceOf[Method] | None = None
    initial_once: StrictBool = False

    def default_initial(self, data: Data) -> Method | Plain:
        raise NotImplementedError

    def initial_fit(self, data: Data) -> Fit:
        rows = data.unsplit if self.initial_once else data
        return first_fit(self.initial or self.default_initial(data), rows)

    def compile(self) -> None:
        Penalised("lasso").compile()


def most_correlated(data: Data, count: int) -> Ints:
    """Fan and Lv's sure independence screening."""
    X = data.X - data.X.mean(axis=0)
    norms = np.linalg.norm(X, axis=0) * (np.ptp(X, axis=0) > 0)
    strengths = np.abs(plain_response(data.distribution, data.y) @ X) / np.where(
        norms > 0, norms, np.inf
    )
    return np.sort(np.argsort(-strengths, kind="stable")[:count])


@dataclass(frozen=True)
class Screened:
    """A method on some of the columns. They are chosen once, before any folds."""

    method: Callable[[Data], Any]
    screen: Method | Formula  # those that it selects; or so many, rounded down, by correlation

    def __call__(self, data: Data) -> Any:
        if isinstance(self.screen, Method):
            columns = np.flatnonzero(coefficients(first_fit(self.screen, data)))
        else:
            columns = most_correlated(data, int(self.screen.number(data.formula_values)))
        if not len(columns):
            return np.zeros(data.X.shape[1]), data.shared(standard_problem).empty_intercept
        view = data.screened(columns)

        def widened(fit_to_view: Callable[[], Any]) -> Fit:
            return as_fit(fit_to_view(), view.X, data.distribution).among(data.X.shape[1], columns)

        fit = widened(partial(self.method, view))
        for key, wider in view.trials.items():
            data.limited_by(key, partial(widened, wider))
        return fit
