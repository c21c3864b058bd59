"""What a config can add to any method: lists of values to tune over, and formulas."""

import inspect
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation.data import Data, SimulatedData
from thresreg.simulation.fit import Fit, Linear, as_fit
from thresreg.simulation.formulas import Formula, evaluated
from thresreg.simulation.methods.candidates import criterion_of, fold_errors, on_folds, score
from thresreg.simulation.methods.expansion import implied_parameters
from thresreg.simulation.setting import Method
from thresreg.solver.problem import Models
from thresreg.tuning.criteria import BY_INFORMATION
from thresreg.tuning.scores import Scores, joined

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
class Entry:
    """The fit at one combination of a list's values, as a single candidate."""

    point: Point
    data: Data  # a view of its own, which holds the limits that this fit met
    fit: Fit
    on_fold: Callable[[Data], Fit]

    @cached_property
    def scores(self) -> Scores:
        scores = score(self, self.data)
        if not scores.reached:
            family = self.data.family
            raise ValueError(f"the method predicts values that family={family} cannot have")
        return scores

    def training_errors(self) -> Floats:
        return np.array([self.fit.deviance(self.data.X, self.data.y)])

    def validation_errors(self) -> Floats:
        return np.array([self.fit.deviance(self.data.X_val, self.data.y_val)])

    def cross_validated(self) -> Scores:
        def errors_on(fold: Data) -> Floats:
            fit = self.on_fold(fold)
            return fold_errors(fold, lambda X: fit.linear_predictor(X)[:, None])

        return on_folds(errors_on, 1, self.data)

    def parameters(self) -> Floats:
        known = self.known_parameters
        return np.array([len(self.linear.columns) if known is None else known], dtype=float)

    def sizes(self) -> Floats:
        if not self.data.is_grouped:
            return self.parameters()
        return np.array([len(np.unique(self.data.column_groups[self.linear.columns]))], dtype=float)

    def excess_risks(self) -> Floats:
        assert isinstance(self.data, SimulatedData)
        return np.array([self.data.excess_risk(self.fit)])

    @cached_property
    def known_parameters(self) -> float | None:
        """None if nothing better is known than the number of coefficients."""
        if isinstance(self.fit.model, Linear) and self.fit.model.parameters:
            return self.fit.model.parameters()
        return implied_parameters(self.data, self.linear) if self.data.tuning == "gcv" else None

    @property
    def linear(self) -> Models:
        if self.fit.linear is None:
            tuning = self.data.tuning
            raise ValueError(f"tuning={tuning} counts coefficients, so it needs a linear model")
        return self.fit.linear


def _as_measured(value: Any, entry: Any, entries: list[Any]) -> float | dict[str, float]:
    """An entry's value. Unless all are numbers, 1 for that entry and 0 for the others."""
    if all(isinstance(other, Real | Formula) for other in entries):
        return float(value)
    return {name_of(other): 0.0 for other in entries} | {name_of(entry): 1.0}


def name_of(entry: Any) -> str:
    if isinstance(entry, Formula):
        return entry.text
    return "null" if entry is None else entry.name if isinstance(entry, Method) else str(entry)


def _complexity(entry: Entry) -> tuple[int, float]:
    """The number of coefficients and, to break ties, the sum of their absolute values."""
    return len(entry.linear.columns), float(np.abs(entry.linear.values).sum())


def _best(entries: list[Entry], data: Data) -> Entry:
    if data.tuning == "1se":
        entries = sorted(entries, key=_complexity)
    return entries[criterion_of(data).choose(joined([entry.scores for entry in entries]))]


def _warn_if_all_count_alike(entries: list[Entry], data: Data) -> None:
    if data.tuning not in (*BY_INFORMATION, "gcv", "cp"):
        return
    p = data.X.shape[1]
    if all(e.known_parameters is None and len(e.linear.columns) == p for e in entries):
        warnings.warn(
            f"tuning={data.tuning} counts all {p} coefficients of every fit in the tune list, so "
            "it chose the closest fit to the training rows: use tuning=cv or validation",
            stacklevel=2,
        )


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
        entries = [self._entry(point, data) for point in self.points]
        best = _best(entries, data)
        _warn_if_all_count_alike(entries, data)
        data.adopt(best.data)
        for entry in entries:
            for key in entry.data.trials:
                data.limited_by(key, partial(self._beyond_limit, key, entries, data))
        for option, values in self.tune.items():
            if beyond := values_beyond(values, best.point[option]):
                points = [best.point | {option: value} for value in beyond]
                data.limited_by(f"tune.{option}", partial(self._beyond_list, points, entries, data))
        return best.fit

    def _beyond_limit(self, key: str, entries: list[Entry], data: Data) -> Fit:
        """The list's choice when each entry that met this limit has more room."""
        wider = [self._entry(e.point, data, key) if key in e.data.trials else e for e in entries]
        return _best(wider, data).fit

    def _beyond_list(self, points: list[Point], entries: list[Entry], data: Data) -> Fit:
        best = _best(entries, data)
        with suppress(ValueError):  # the list ends where the option's range does, as l1_ratio at 1
            for point in points:
                entries = [*entries, self._entry(point, data)]
                best = _best(entries, data)
        return best.fit

    def _entry(self, point: Point, data: Data, beyond: str | None = None) -> Entry:
        """Every fit gets the same random numbers, or tuning would pick the luckiest draw."""

        def fit_to(view: Data) -> Fit:
            fit = self._fit(point, view)
            if beyond is None or beyond not in view.trials:
                return fit
            return self._at_point(view.trials[beyond](), point, view)

        view = data.restarted()
        return Entry(point, view, fit_to(view), lambda fold: fit_to(fold.restarted()))

    def _fit(self, point: Point, data: Data) -> Fit:
        method = self.built(point, data.formula_values)
        result = _fitted(method, data) if self.is_estimator else method(data)
        return self._at_point(result, point, data)

    def _at_point(self, result: Any, point: Point, data: Data) -> Fit:
        """The result as a fit that knows the values of its options."""
        fit = as_fit(result, data.X, data.distribution)
        values = evaluated(self.options | point, data.formula_values)
        chosen = {
            option: _as_measured(values[option], point[option], self.tune[option])
            for option in point
        }
        fit = replace(fit, chosen={**fit.chosen, **chosen})
        alpha = values.get("alpha")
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
