"""The `data` that a method and its measures are given, whether they are ours or a user's."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.simulation.draws import frozen, stream
from thresreg.simulation.fit import as_fit
from thresreg.simulation.sample import Sample, Simulated
from thresreg.simulation.setting import Method

T = TypeVar("T")
Trials = dict[str, Callable[[], Any]]  # by config key: the method's result with that limit widened


class Data:
    """One method's view of a replicate. Its public attributes are those of docs/studies.md."""

    def __init__(self, sample: Sample, method: Method, trials: Trials) -> None:
        setting = sample.setting
        self.X, self.y, self.X_val, self.y_val = sample.X, sample.y, sample.X_val, sample.y_val
        self.fit_intercept, self.grid = setting.fit_intercept, setting.grid
        self.tuning, self.folds = method.tuning or setting.tuning, setting.folds
        self._sample, self._trials, self._shared = sample, trials, sample.shared
        self.problems_of_X = sample.problems_of_X

    @cached_property
    def rng(self) -> np.random.Generator:
        """Each method gets the same fresh stream, whichever others ran before it."""
        return stream(self._sample.setting.seed, self._sample.replicate, "method")

    def prediction_error(self, fit: Any) -> float:
        return self._sample.prediction_error(as_fit(fit, self.X))

    def shared(self, function: Callable[[Self], T]) -> T:
        """`function(data)`, computed once for all the methods that ask for it."""
        if function not in self._shared:
            self._shared[function] = function(self)
        return self._shared[function]

    def limited_by(self, key: str, wider: Callable[[], Any]) -> None:
        """Say that tuning met the limit `key`. `wider()` is the method's result without it."""
        self._trials[key] = wider

    def split(self, training: Ints, validation: Ints) -> Self:
        """The same view with some of the training rows to fit on, and others to validate on."""
        fold = copy(self)
        fold.X, fold.y, fold.X_val, fold.y_val = (
            frozen(values, values.shape, "design")
            for rows in (training, validation)
            for values in (self.X[rows], self.y[rows])
        )
        fold.rng = self.rng
        fold._shared, fold._trials, fold.problems_of_X = {}, {}, []
        return fold


class SimulatedData(Data):
    """Adds the truth."""

    _sample: Simulated

    def __init__(self, sample: Simulated, method: Method, trials: Trials) -> None:
        super().__init__(sample, method, trials)
        self.beta: Floats = sample.beta
        self.weak, self.noise_variance = sample.weak, sample.noise_variance

    @property
    def signal_variance(self) -> float:
        return self._sample.signal_variance

    def excess_risk(self, fit: Any) -> float:
        """E(xᵀβ - prediction)² at a new row."""
        return self._sample.risk(as_fit(fit, self.X))


def view_of(sample: Sample, method: Method, trials: Trials) -> Data:
    if isinstance(sample, Simulated):
        return SimulatedData(sample, method, trials)
    return Data(sample, method, trials)
