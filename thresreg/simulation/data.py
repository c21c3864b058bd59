"""The `data` that a method and its measures are given, whether they are ours or a user's."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.simulation.draws import frozen, stream
from thresreg.simulation.fit import Fit, as_fit
from thresreg.simulation.sample import Sample, Simulated
from thresreg.simulation.setting import Method
from thresreg.solver.problem import Models

T = TypeVar("T")
Trials = dict[str, Callable[[], Any]]  # by config key: the method's result with that limit widened


class Data:
    """One method's view of a replicate. docs/studies.md lists the attributes that are public."""

    def __init__(self, sample: Sample, method: Method, trials: Trials) -> None:
        setting = sample.setting
        self.X, self.y, self.X_val, self.y_val = sample.X, sample.y, sample.X_val, sample.y_val
        self.fit_intercept, self.grid = setting.fit_intercept, setting.grid
        self.family, self.distribution = setting.family.name, setting.family
        self.tuning, self.folds = method.tuning or setting.tuning, setting.folds
        self.criterion_options = method.criterion_options
        self.formula_values = {"n": setting.n, "p": setting.p, "sigma": sample.sigma}
        self._sample, self._trials, self._shared = sample, trials, sample.shared
        self._screened: Ints | None = None
        self.problems_of_X = sample.problems_of_X

    @cached_property
    def rng(self) -> np.random.Generator:
        """Each method gets the same fresh stream, whichever others ran before it."""
        return stream(self._sample.setting.seed, self._sample.replicate, "method")

    def on_all_columns(self, result: Any) -> Fit:
        """What a method returned for this view, as a fit on all of the replicate's columns."""
        fit = as_fit(result, self.X, self.distribution)
        return fit if self._screened is None else fit.among(self._sample.setting.p, self._screened)

    def prediction_error(self, fit: Any) -> float:
        return self._sample.prediction_error(self.on_all_columns(fit))

    def test_rows(self) -> tuple[Floats, Floats]:
        return self._sample.test

    def shared(self, function: Callable[[Self], T]) -> T:
        """`function(data)`, computed once for all the methods that ask for it."""
        if function not in self._shared:
            self._shared[function] = function(self)
        return self._shared[function]

    def limited_by(self, key: str, wider: Callable[[], Any]) -> None:
        """Say that tuning met the limit `key`. `wider()` is the method's result without it."""
        self._trials[key] = lambda: self.on_all_columns(wider())

    def _with_arrays(self, *arrays: Floats) -> Self:
        view = copy(self)
        view.X, view.y, view.X_val, view.y_val = (frozen(a, a.shape, "design") for a in arrays)
        view.rng, view._shared, view.problems_of_X = self.rng, {}, []
        return view

    def split(self, training: Ints, validation: Ints) -> Self:
        """The same view with some of the training rows to fit on, and others to validate on."""
        X, y = self.X, self.y
        fold = self._with_arrays(X[training], y[training], X[validation], y[validation])
        fold._trials = {}
        return fold

    def screened(self, columns: Ints) -> Self:
        """The same view with only these columns, which must be in increasing order."""
        view = self._with_arrays(self.X[:, columns], self.y, self.X_val[:, columns], self.y_val)
        view._screened = columns
        return view


class SimulatedData(Data):
    """Adds the truth."""

    _sample: Simulated

    def __init__(self, sample: Simulated, method: Method, trials: Trials) -> None:
        super().__init__(sample, method, trials)
        self.beta, self.weak = sample.beta, sample.weak

    def screened(self, columns: Ints) -> Self:
        view = super().screened(columns)
        view.beta, view.weak = self.beta[columns], self.weak[columns]
        return view

    @property
    def noise_variance(self) -> float:
        return self._sample.noise_variance

    @property
    def signal_variance(self) -> float:
        return self._sample.signal_variance

    def excess_risk(self, fit: Any) -> float:
        """The mean of (true mean - prediction)² at a new row."""
        return self._sample.risk(self.on_all_columns(fit))

    def excess_risks(self, models: Models) -> Floats:
        if self._screened is not None:
            models = models._replace(columns=self._screened[models.columns])
        return self._sample.excess_risks(models)

    def slope_error(self, models: Models) -> float:
        return float(self._sample.variances(self._sample.differences(models))[0])


def view_of(sample: Sample, method: Method, trials: Trials) -> Data:
    if isinstance(sample, Simulated):
        return SimulatedData(sample, method, trials)
    return Data(sample, method, trials)
