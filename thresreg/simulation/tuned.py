"""A user's function or regressor, tuned over the lists of values in its config."""

import inspect
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from thresreg.simulation.data import Data
from thresreg.simulation.fit import Fit, as_fit
from thresreg.simulation.measures import pe_validation
from thresreg.simulation.tuning import folds_of, penalised_error

Point = dict[str, Any]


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
class Tuned:
    target: Any
    options: Point
    tune: dict[str, list[Any]]

    def __call__(self, data: Data) -> Fit:
        points = [dict(zip(self.tune, row, strict=True)) for row in product(*self.tune.values())]
        if len(points) == 1:
            return self._fit(data, points[0])
        score, fit, point = min((self._scored(data, point) for point in points), key=_score)
        for option, values in self.tune.items():
            if others := [point | {option: v} for v in values_beyond(values, point[option])]:
                data.limited_by(f"tune.{option}", partial(self._wider, data, score, fit, others))
        return fit

    def _wider(self, data: Data, score: float, fit: Fit, others: list[Point]) -> Fit:
        tried = [self._scored(data, point)[:2] for point in others]
        return min([(score, fit), *tried], key=_score)[1]

    def _scored(self, data: Data, point: Point) -> tuple[float, Fit, Point]:
        fit = self._fit(data, point)
        if data.tuning == "validation":
            return pe_validation(fit, data), fit, point
        if data.tuning == "cv":
            squares = (
                len(fold.y_val) * pe_validation(self._fit(fold, point), fold)
                for fold in folds_of(data)
            )
            return sum(squares) / len(data.y), fit, point
        if fit.coef is None:
            raise ValueError(
                f"tuning={data.tuning} counts coefficients, so it needs a linear model"
            )
        training_error = np.mean((data.y - fit.predict(data.X)) ** 2)
        parameters = np.count_nonzero(fit.coef)
        return float(penalised_error(data, training_error, parameters)), fit, point

    def _fit(self, data: Data, point: Point) -> Fit:
        return as_fit(self._call(data, point), data.X)

    def _call(self, data: Data, point: Point) -> Any:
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

    def regressor(self, point: Point) -> Any:
        from sklearn.base import clone  # slow to import

        return clone(self.target(**self.options)).set_params(**point)


def _score(scored: tuple[Any, ...]) -> float:
    return float(scored[0])
