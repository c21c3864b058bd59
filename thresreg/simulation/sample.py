"""One replicate's rows, and the errors of fits on them."""

from functools import cached_property
from typing import Any

import numpy as np

from thresreg.arrays import Bools, Floats
from thresreg.simulation.draws import Draws, frozen, stream
from thresreg.simulation.fit import Fit, as_fit
from thresreg.simulation.setting import Setting
from thresreg.solver.problem import Models, Problem

EXACT_COLUMNS = 2000  # δᵀΣδ is summed in blocks of this many columns


def true_coefficients(setting: Setting, replicate: int) -> tuple[Floats, Bools]:
    """Beta and the mask of its weak entries."""
    drawn = setting.signal(stream(setting.seed, replicate, "signal"), setting.p)
    beta, weak = drawn if isinstance(drawn, tuple) else (drawn, np.zeros(setting.p))
    beta = frozen(beta, (setting.p,), "signal")
    return beta, (frozen(weak, (setting.p,), "signal") != 0) & (beta != 0)


class Sample:
    """Training, validation and test rows, which all methods share."""

    X: Floats
    y: Floats
    X_val: Floats
    y_val: Floats

    def __init__(self, setting: Setting, replicate: int) -> None:
        self.setting, self.replicate = setting, replicate
        self.shared: dict[Any, Any] = {}  # see Data.shared
        self.problems_of_X: list[Problem] = []  # see tuning.standard_problem

    def validation_errors(self, models: Models) -> Floats:
        return models.errors(self.X_val, self.y_val)

    def prediction_errors(self, models: Models) -> Floats:
        return models.errors(*self.test)

    @cached_property
    def test(self) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def risk(self, fit: Fit) -> float:
        """The error that a better fit could reduce, as nearly as that is known."""
        return self.prediction_error(fit)

    def prediction_error(self, fit: Fit) -> float:
        if fit.linear is not None:
            return float(self.prediction_errors(fit.linear)[0])
        X, y = self.test
        return float(np.mean((y - fit.predict(X)) ** 2))


class Observed(Sample):
    """A split of real data. Without test rows, the validation rows give the reported error."""

    def __init__(self, setting: Setting, replicate: int) -> None:
        super().__init__(setting, replicate)
        parts = setting.design.split(stream(setting.seed, replicate, "split"))
        training, validation, test = (
            (frozen(X, X.shape, "design"), frozen(y, y.shape, "design")) for X, y in parts
        )
        (self.X, self.y), (self.X_val, self.y_val) = training, validation
        self.test = test if len(test[1]) else validation


class Simulated(Sample):
    """Rows drawn from a known truth."""

    def __init__(self, setting: Setting, draws: Draws) -> None:
        super().__init__(setting, draws.replicate)
        self._draws, self.X, self.X_val = draws, draws.training, draws.validation
        self.problems_of_X = draws.problems_of_X
        self.beta, self.weak = true_coefficients(setting, draws.replicate)
        self._support = np.flatnonzero(self.beta)
        unit_variance = getattr(setting.errors, "variance", None)
        if unit_variance is None:
            sample = setting.errors(stream(setting.seed, 0, "error variance"), 1_000_000)
            unit_variance = float(np.mean(np.square(sample)))
        self._sigma = setting.sigma or np.sqrt(
            self.signal_variance / (setting.snr * unit_variance)  # type: ignore[operator]
        )
        self.noise_variance = float(self._sigma**2 * unit_variance)
        self.y = self._response(self.X, "errors")
        self.y_val = self._response(self.X_val, "validation errors")

    def _response(self, X: Floats, role: str) -> Floats:
        setting, support = self.setting, self._support
        errors = setting.errors(stream(setting.seed, self.replicate, role), len(X))
        noise = self._sigma * frozen(errors, (len(X),), "errors")
        return frozen(X[:, support] @ self.beta[support] + noise, (len(X),), "signal")

    @cached_property
    def test(self) -> tuple[Floats, Floats]:
        return self._draws.test, self._response(self._draws.test, "test errors")

    @cached_property
    def signal_variance(self) -> float:
        return self.risk(as_fit(np.zeros(self.setting.p), self.X))

    def differences(self, models: Models) -> Models:
        """δ = β̂ - β, where either is not zero."""
        columns = np.array(sorted({*models.columns.tolist(), *self._support.tolist()}), np.int64)
        delta = np.repeat(-self.beta[columns, None], len(models.intercepts), axis=1)
        delta[np.searchsorted(columns, models.columns)] += models.values
        return Models(columns, delta, models.intercepts)

    def excess_risks(self, models: Models) -> Floats:
        delta, setting = self.differences(models), self.setting
        if setting.fixed_design or not hasattr(setting.design, "covariance"):
            return np.mean(delta.predict(self._draws.test) ** 2, axis=0)
        sizes = np.abs(delta.values).max(axis=1, initial=0)
        matters = sizes > 1e-17 * sizes.max(initial=0)  # a decaying signal has a long, idle tail
        columns, values = delta.columns[matters], delta.values[matters]
        if len(columns) <= EXACT_COLUMNS:
            spread = np.sum(values * (setting.design.covariance(columns) @ values), axis=0)
            return spread + delta.intercepts**2
        blocks = np.array_split(np.arange(len(columns)), 2 * len(columns) // EXACT_COLUMNS + 1)
        total = delta.intercepts**2
        for i, left in enumerate(blocks):
            for j, right in enumerate(blocks[: i + 1]):
                both = setting.design.covariance(columns[np.union1d(right, left)])
                cross = both[-len(left) :, : len(right)] @ values[right]
                total = total + (1 if i == j else 2) * np.sum(values[left] * cross, axis=0)
        return total

    def prediction_errors(self, models: Models) -> Floats:
        if self.setting.test_rows:
            return super().prediction_errors(models)
        return self.noise_variance + self.excess_risks(models)

    def risk(self, fit: Fit) -> float:
        """E(xᵀβ - prediction)² at a new row."""
        if fit.linear is not None:
            return float(self.excess_risks(fit.linear)[0])
        return float(np.mean((self._draws.test @ self.beta - fit.predict(self._draws.test)) ** 2))

    def prediction_error(self, fit: Fit) -> float:
        if self.setting.test_rows:
            return super().prediction_error(fit)
        return self.noise_variance + self.risk(fit)


def make_sample(setting: Setting, draws: Draws) -> Sample:
    return Observed(setting, draws.replicate) if setting.observed else Simulated(setting, draws)
