"""What a config can add to any method: lists of values to tune over, formulas, and screening."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation.data import Data, SimulatedData
from thresreg.simulation.fit import Fit, as_fit
from thresreg.simulation.formulas import Formula, evaluated
from thresreg.simulation.tuning import Assessment, assess

Point = dict[str, Any]  # one value for each option that is tuned


def values_beyond(values: list[Any], chosen: Any) -> list[Any]:
    """If `chosen` is at an end of a list of numbers: half a step and a whole step further out."""
    if not all(type(value) in (int, float) and np.isfinite(value) for value in values):
        return []
    ordered = sorted(set(values))
    if len(ordered) < 2 or chosen == 0 or chosen not in (ordered[0], ordered[-1]):
        return []
    inner = ordered[1] if chosen == ordered[0] else ordered[-2]
    if chosen * inner > 0:
        further = [chosen * (chosen / inner) ** step for step in (0.5, 1)]
    else:
        further = [chosen + step * (chosen - inner) for step in (0.5, 1)]
    if all(type(value) is int for value in values):
        further = [round(value) for value in further]
    return [value for value in dict.fromkeys(further) if value not in (0, chosen)]


@dataclass(frozen=True)
class OneFit:
    """A single candidate, in the form that the criteria take."""

    fit: Fit
    make: Callable[[Data], Fit]

    def deviances(self, data: Data, X: Floats, y: Floats) -> Floats:
        return np.array([self.fit.deviance(X, y)])

    def fold_deviances(self, fold: Data) -> Floats:
        return np.array([self.make(fold).deviance(fold.X_val, fold.y_val)])

    def degrees_of_freedom(self, data: Data) -> int:
        return _complexity(self.fit, data)[0]

    def excess_risks(self, data: SimulatedData) -> Floats:
        return np.array([data.excess_risk(self.fit)])


def _complexity(fit: Fit, data: Data) -> tuple[int, float]:
    """The number of coefficients and, to break ties, the sum of their absolute values."""
    if fit.coef is None:
        raise ValueError(f"tuning={data.tuning} counts coefficients, so it needs a linear model")
    return int(np.count_nonzero(fit.coef)), float(np.abs(fit.coef).sum())


class Scored(NamedTuple):
    fit: Fit
    point: Point
    score: float
    margin: float


def _best(scored: Iterable[Scored], data: Data) -> Scored:
    if data.tuning != "1se":
        return min(scored, key=lambda one: one.score)
    ordered = sorted(scored, key=lambda one: _complexity(one.fit, data))
    scores, margins = np.transpose([(one.score, one.margin) for one in ordered])
    return ordered[Assessment(scores, margins).chosen]


@dataclass(frozen=True)
class Tuned:
    """A function, a class or a scikit-learn estimator, at the best combination in `tune`."""

    target: Any
    options: Point  # any of which may be a formula
    tune: dict[str, list[Any]]

    @property
    def points(self) -> list[Point]:
        return [dict(zip(self.tune, row, strict=True)) for row in product(*self.tune.values())]

    @property
    def is_estimator(self) -> bool:
        return inspect.isclass(self.target) and hasattr(self.target, "fit")

    def __call__(self, data: Data) -> Fit:
        if len(self.points) == 1:
            return self._fit(self.points[0], data)
        best = _best((self._scored(point, data) for point in self.points), data)
        for option, values in self.tune.items():
            if beyond := values_beyond(values, best.point[option]):
                others = [best.point | {option: value} for value in beyond]
                data.limited_by(f"tune.{option}", partial(self._wider, data, best, others))
        return best.fit

    def _wider(self, data: Data, best: Scored, others: list[Point]) -> Fit:
        scored = [best]
        for point in others:
            try:
                scored.append(self._scored(point, data))
            except ValueError:  # the list ends where the option's range does, as l1_ratio at 1
                break
        return _best(scored, data).fit

    def _scored(self, point: Point, data: Data) -> Scored:
        fit = self._fit(point, data)
        (score,), margins = assess(OneFit(fit, partial(self._fit, point)), data)
        if np.isnan(score):
            raise ValueError(f"the method predicts values that family={data.family} cannot have")
        return Scored(fit, point, score, 0.0 if margins is None else margins[0])

    def _fit(self, point: Point, data: Data) -> Fit:
        method = self.built(point, data.formula_values)
        result = _fitted(method, data) if self.is_estimator else method(data)
        fit = as_fit(result, data.X, data.distribution)
        alpha = evaluated(self.options | point, data.formula_values).get("alpha")
        return replace(fit, alpha=float(alpha)) if isinstance(alpha, Real) else fit

    def built(self, point: Point, formula_values: dict[str, float]) -> Any:
        """An estimator that is ready to fit, or a function of `data`."""
        options, point = (evaluated(own, formula_values) for own in (self.options, point))
        if self.is_estimator:
            from sklearn.base import clone  # slow to import

            return clone(self.target(**options)).set_params(**point)
        if inspect.isclass(self.target):
            return self.target(**options | point)
        return partial(self.target, **options | point)


def _fitted(estimator: Any, data: Data) -> Any:
    parameters = estimator.get_params()
    unseeded = (k for k, v in parameters.items() if k.endswith("random_state") and v is None)
    estimator.set_params(**{key: int(data.rng.integers(2**31)) for key in unseeded})
    estimator.fit(data.X.copy(order="K"), data.y.copy())
    return estimator


@dataclass(frozen=True)
class Screened:
    """A method on the columns most correlated with y. They are chosen once, before any folds."""

    method: Callable[[Data], Any]
    size: Formula  # rounded down

    def __call__(self, data: Data) -> Fit:
        X = data.X - data.X.mean(axis=0)
        norms = np.linalg.norm(X, axis=0) * (np.ptp(X, axis=0) > 0)
        strengths = np.abs(data.y @ X) / np.where(norms > 0, norms, np.inf)
        count = int(self.size.number(data.formula_values))
        view = data.screened(np.sort(np.argsort(-strengths, kind="stable")[:count]))
        return view.on_all_columns(self.method(view))
