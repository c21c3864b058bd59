"""One replicate's rows, and the errors of fits on them."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from thresreg.arrays import Bools, Floats
from thresreg.simulation.fit import Fit, model_deviances
from thresreg.simulation.population.censoring import CensoringTimes, log_mean_for
from thresreg.simulation.population.draws import TEST_ROWS, Draws, frozen, stream
from thresreg.simulation.population.moments import (
    exact_means,
    exact_variances,
    normal_model_errors,
    normal_quadrature,
    normal_variances,
)
from thresreg.simulation.population.noise import variance_of
from thresreg.simulation.setting import Setting
from thresreg.simulation.uncertainty import EXACT_FIT
from thresreg.solver.problem import LeastSquaresProblem, Models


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
    sigma: float = np.nan

    def __init__(self, setting: Setting, replicate: int) -> None:
        self.setting, self.replicate, self.family = setting, replicate, setting.family
        self.shared: dict[Any, Any] = {}  # see Data.shared
        self.problems_of_X: list[LeastSquaresProblem] = []  # see data.standard_problem

    @cached_property
    def test(self) -> tuple[Floats, Floats]:
        raise NotImplementedError

    @cached_property
    def test_responses(self) -> Floats:
        """One or more responses for each test row: the first for all rows, then the second."""
        return self.test[1]

    @cached_property
    def negligible_error(self) -> float:
        """A smaller squared error is rounding. Only data without noise come down to it."""
        return EXACT_FIT * float(np.mean(self.y**2))

    def ridge_scores(self, models: Models) -> Floats:
        """By which a refit's parameter is chosen."""
        return model_deviances(models, self.family, self.X_val, self.y_val)

    def prediction_errors(self, models: Models) -> Floats:
        """The mean of (y - prediction)² at a new row."""
        X, y = self.test
        return np.mean((y[:, None] - self.family.mean(models.predict(X))) ** 2, axis=0)

    def prediction_error(self, fit: Fit) -> float:
        X, y = self.test
        return float(np.mean((y - fit.predict(X)) ** 2))

    def without_rounding(self, fit: Fit) -> Fit:
        return fit

    def risk(self, fit: Fit) -> float:
        """The excess risk where the truth is known, and otherwise the prediction error."""
        return self.prediction_error(fit)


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
    """Rows drawn from a known truth. A subclass says how y varies about its mean."""

    def __init__(self, setting: Setting, draws: Draws) -> None:
        super().__init__(setting, draws.replicate)
        self._draws, self.X, self.X_val = draws, draws.training, draws.validation
        self.problems_of_X = draws.problems_of_X
        self.beta, self.weak = true_coefficients(setting, draws.replicate)
        support = np.flatnonzero(self.beta)
        self._truth = Models(support, self.beta[support, None], np.zeros(1))
        self._has_covariance = hasattr(setting.design, "covariance") and not setting.fixed_design
        self.y = self._response(self.X, "errors")
        self.y_val = self._response(self.X_val, "validation errors")

    def _draw(self, rng: np.random.Generator, means: Floats) -> Floats:
        raise NotImplementedError

    @cached_property
    def noise_variance(self) -> float:
        """The variance of y about its mean, averaged over new rows."""
        raise NotImplementedError

    @cached_property
    def signal_variance(self) -> float:
        """The variance of y's mean over new rows."""
        raise NotImplementedError

    def excess_risks(self, models: Models) -> Floats:
        """The mean of (true mean - prediction)² at a new row."""
        raise NotImplementedError

    def _true_means(self, X: Floats) -> Floats:
        support = self._truth.columns
        return np.asarray(self.family.mean(X[:, support] @ self.beta[support]))

    def _response(self, X: Floats, role: str, repeats: int = 1) -> Floats:
        rng = stream(self.setting.seed, self.replicate, role)
        means = np.tile(self._true_means(X), repeats)
        y = self._draw(rng, means)
        return frozen(y, y.shape, "signal")

    @cached_property
    def test(self) -> tuple[Floats, Floats]:
        return self._draws.test, self._response(self._draws.test, "test errors")

    @cached_property
    def test_responses(self) -> Floats:
        """A fixed design has only its own n rows, so their responses are drawn many times."""
        if not self.setting.fixed_design:
            return self.test[1]
        return self._response(self.X, "test errors", repeats=math.ceil(TEST_ROWS / len(self.X)))

    def differences(self, models: Models) -> Models:
        """δ = β̂ - β, where either is not zero."""
        columns = np.union1d(models.columns, self._truth.columns)
        delta = np.repeat(-self.beta[columns, None], len(models.intercepts), axis=1)
        delta[np.searchsorted(columns, models.columns)] += models.values
        return Models(columns, delta, models.intercepts)

    def variances(self, models: Models) -> Floats:
        """bᵀΣb for each model's coefficients b. For a fixed design, Σ is XᵀX/n."""
        if self._has_covariance:
            return exact_variances(self.setting.design, models)
        terms = self._draws.test[:, models.columns] @ models.values
        return np.mean(terms**2, axis=0) if self.setting.fixed_design else np.var(terms, axis=0)

    def risk(self, fit: Fit) -> float:
        if fit.linear is not None:
            return float(self.excess_risks(fit.linear)[0])
        X = self._draws.test
        return float(np.mean((self._true_means(X) - fit.mean(X)) ** 2))

    def ridge_scores(self, models: Models) -> Floats:
        if self.setting.ridge.tuning != "truth":
            return super().ridge_scores(models)
        return (self.prediction_errors if self.setting.test_rows else self.excess_risks)(models)

    def _plus_noise(self, risks: Any) -> Any:
        """Errors with no variance leave no prediction error to report."""
        return risks + (self.noise_variance if np.isfinite(self.noise_variance) else np.nan)

    def prediction_errors(self, models: Models) -> Floats:
        if self.setting.test_rows:
            return super().prediction_errors(models)
        return self._plus_noise(self.excess_risks(models))

    def prediction_error(self, fit: Fit) -> float:
        if self.setting.test_rows:
            return super().prediction_error(fit)
        return self._plus_noise(self.risk(fit))


class WithErrors(Simulated):
    """y = xᵀβ + sigma × error."""

    @cached_property
    def _unit_variance(self) -> float:
        return variance_of(self.setting.errors, self.setting.seed)

    @cached_property
    def sigma(self) -> float:  # type: ignore[override]
        if self.setting.snr is None:
            return np.nan if self.setting.sigma is None else self.setting.sigma
        if self.signal_variance <= EXACT_FIT * np.mean(self._true_means(self.X) ** 2):
            raise ValueError("snr needs a signal that varies, and xᵀβ is the same in every row")
        return float(np.sqrt(self.signal_variance / (self.setting.snr * self._unit_variance)))

    def _draw(self, rng: np.random.Generator, means: Floats) -> Floats:
        errors = frozen(self.setting.errors(rng, len(means)), means.shape, "errors")
        return means + self.sigma * errors

    def without_rounding(self, fit: Fit) -> Fit:
        """With no noise, a fit that is exact but for rounding becomes the truth itself.

        Otherwise methods would be ranked by their sixteenth digits, and 1e-16 would be selected.
        """
        if self.sigma or fit.linear is None:
            return fit
        errors = np.append(self.differences(fit.linear).values, fit.intercept)
        is_exact = np.abs(errors).max() <= 1e-9 * np.abs(self.beta).max()
        return replace(fit, linear=self._truth) if is_exact else fit

    @cached_property
    def noise_variance(self) -> float:
        return float(self.sigma**2 * self._unit_variance) if self.sigma else 0.0

    @cached_property
    def signal_variance(self) -> float:
        if self._has_covariance:
            return float(self.variances(self._truth)[0])
        return float(np.var(self._true_means(self._draws.population)))

    def excess_risks(self, models: Models) -> Floats:
        delta = self.differences(models)
        if self._has_covariance:
            return self.variances(delta) + exact_means(self.setting.design, delta) ** 2
        return np.mean(delta.predict(self._draws.test) ** 2, axis=0)


class FromLikelihood(Simulated):
    """y is drawn from the family, with the linear predictor xᵀβ.

    Means over a new row are exact for a normal design, and otherwise found on test rows.
    """

    def _draw(self, rng: np.random.Generator, means: Floats) -> Floats:
        return self.family.draw(rng, means)

    @cached_property
    def _is_normal(self) -> bool:
        return self._has_covariance and getattr(self.setting.design, "is_normal", False)

    @cached_property
    def _signal_and_noise(self) -> tuple[float, float]:
        if self._is_normal:
            return normal_variances(self.family, float(self.variances(self._truth)[0]))
        means = self._true_means(self._draws.population)
        return float(np.var(means)), float(np.mean(self.family.variance(means)))

    @cached_property
    def signal_variance(self) -> float:
        return self._signal_and_noise[0]

    @cached_property
    def noise_variance(self) -> float:
        return self._signal_and_noise[1]

    def excess_risks(self, models: Models) -> Floats:
        if self._is_normal:
            truth, fits, deltas = map(
                self.variances, (self._truth, models, self.differences(models))
            )
            return normal_model_errors(self.family, truth[0], fits, deltas, models.intercepts)
        X = self._draws.test
        errors = self.family.mean(models.predict(X)) - self._true_means(X)[:, None]
        return np.mean(errors**2, axis=0)


class Censored(FromLikelihood):
    """y has a time and an event. The hazard is exp(xᵀβ) at all times.

    As in Fan and Li (2002), a fit b predicts the time exp(-xᵀb), before any censoring.
    """

    negligible_error = 0.0

    @cached_property
    def _censoring(self) -> tuple[float, float]:
        """The log of the mean censoring time is a line in xᵀβ: its intercept and slope."""
        given = self.setting.censoring
        if isinstance(given, CensoringTimes):
            rng = stream(self.setting.seed, self.replicate, "censoring")
            return given.log_mean(rng), given.slope
        if self._is_normal:
            nodes, weights = normal_quadrature(0.02, 9.0)
            etas = np.sqrt(self.variances(self._truth)[0]) * nodes
        else:
            etas = self._truth.predict(self._draws.population)[:, 0]
            weights = np.full(len(etas), 1 / len(etas))
        return log_mean_for(given, etas, weights), 0.0

    def _draw(self, rng: np.random.Generator, means: Floats) -> Floats:
        times, (intercept, slope) = self.family.draw(rng, means), self._censoring
        with np.errstate(over="ignore", divide="ignore"):
            ends = rng.exponential(size=len(means)) * np.exp(intercept) * means**-slope
        return np.column_stack([np.minimum(times, ends), times <= ends])

    def excess_risks(self, models: Models) -> Floats:
        return super().excess_risks(models._replace(intercepts=np.zeros(len(models.intercepts))))

    def prediction_errors(self, models: Models) -> Floats:
        """Test rows are censored, and so cannot give it."""
        return self._plus_noise(self.excess_risks(models))

    def prediction_error(self, fit: Fit) -> float:
        return self._plus_noise(self.risk(fit))


def make_sample(setting: Setting, draws: Draws) -> Sample:
    if setting.observed:
        return Observed(setting, draws.replicate)
    if setting.family.has_times:
        return Censored(setting, draws)
    return (WithErrors if setting.family.is_least_squares else FromLikelihood)(setting, draws)
