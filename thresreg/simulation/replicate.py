"""One method on one replicate: the fit, its ridge refit and their measures."""

import time
import traceback
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation import methods
from thresreg.simulation.data import Trials, view_of
from thresreg.simulation.fit import Fit, as_fit
from thresreg.simulation.limits import gain_beyond_ridge_grid, gains_beyond_limits
from thresreg.simulation.sample import Sample, Simulated
from thresreg.simulation.seeding import seed_globals
from thresreg.simulation.setting import Method
from thresreg.simulation.tuning import standard_problem
from thresreg.solver.problem import Models
from thresreg.solver.ridge import make_refit
from thresreg.theory.risk import plugin_for, refit_risk

NORMS = {"l2": 2, "l1": 1, "linf": np.inf}


class Fault(NamedTuple):
    """An error, to be shown by the process that has the source of a notebook's cells."""

    message: str
    frames: tuple[tuple[str, int, str], ...] = ()  # file, line and function, outermost first


def fault_of(error: BaseException) -> Fault:
    name = "MemoryError" if isinstance(error, MemoryError) else type(error).__name__
    steps = traceback.walk_tb(error.__traceback__)
    frames = tuple((frame.f_code.co_filename, line, frame.f_code.co_name) for frame, line in steps)
    return Fault(f"{name}: {error}", frames)


@dataclass
class Outcome:
    method: str
    measures: dict[str, Any] = field(default_factory=dict)  # a number, or a dict of them
    faults: dict[str, Fault] = field(default_factory=dict)  # of measures
    support: list[int] = field(default_factory=list)
    coefficients: list[float] = field(default_factory=list)
    intercept: float | None = None  # None unless the fit is linear
    curves: dict[str, Floats] = field(default_factory=dict)  # over the ridge grid
    limits: dict[str, float] = field(default_factory=dict)  # see `gains_beyond_limits`
    warning: str | None = None


class NeedsModel(BaseException):
    """Not an Exception, so that no measure can catch it and carry on without the model."""


class StoredFit(Fit):
    """A linear fit of an earlier run. The object that its method returned was not stored."""

    def __getattribute__(self, name: str) -> Any:
        if name == "model":
            raise NeedsModel
        return super().__getattribute__(name)


def _numbers(value: Any) -> float | dict[str, float]:
    """A measure gives a number, or named ones: a dict, a named tuple or a pandas Series."""
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping) or hasattr(value, "items"):
        return {str(name): float(number) for name, number in value.items()}
    return float(value)


class Evaluation:
    """With `strict`, a faulty measure raises. Otherwise it costs only its own numbers."""

    def __init__(
        self, method: Method, sample: Sample, measures: Collection[str], strict: bool = False
    ) -> None:
        self.method, self.sample, self.measures, self.strict = method, sample, measures, strict
        self.trials: Trials = {}
        self.data = view_of(sample, method, self.trials)
        self.seconds = 0.0  # that the method took

    def run(self, clock: Callable[[], float] = time.perf_counter) -> list[Outcome]:
        if type(self.method.fit).__module__ != methods.__name__:  # those draw nothing
            seed_globals(self.sample.setting.seed, self.sample.replicate, "method")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            start = clock()
            returned = self.method.fit(self.data)
            self.seconds = clock() - start
            self._fit = as_fit(returned, self.data.X)
            outcomes = self.measure(self._fit)
        if caught:
            outcomes[0].warning = f"{caught[0].category.__name__}: {caught[0].message}"
        return outcomes

    def gains_beyond_limits(self) -> dict[str, float]:
        """After `run`. It may fit the method several times more."""
        return gains_beyond_limits(self.trials, self._fit, self.sample, self.method.name)

    def measure(self, fit: Fit) -> list[Outcome]:
        """The fit's own row, and its refit's if the method has one."""
        own, *refit = self.method.row_names(self.sample.setting.ridge)
        return [self._measured(own, fit, {}), *(self._refitted(name, fit) for name in refit)]

    def _measured(self, row: str, fit: Fit, known: Mapping[str, float]) -> Outcome:
        outcome = Outcome(row)
        for name in self.measures:
            if name in known:
                outcome.measures[name] = known[name]
                continue
            try:
                outcome.measures[name] = _numbers(
                    self.sample.setting.measures[name](fit, self.data)
                )
            except (Exception, SystemExit) as error:
                if isinstance(fit, StoredFit) and isinstance(error, AttributeError):
                    raise NeedsModel from None  # or something that the method leaves on `data`
                if self.strict:
                    raise
                outcome.faults[name] = fault_of(error)
        if fit.linear is not None:
            outcome.support = fit.linear.columns.tolist()
            outcome.coefficients = fit.linear.values[:, 0].tolist()
            outcome.intercept = fit.intercept
        return outcome

    def _refitted(self, row: str, fit: Fit) -> Outcome:
        sample, setting = self.sample, self.sample.setting
        if fit.linear is None:
            raise ValueError("refit=true needs a method that returns a linear model")
        refit = make_refit(self.data.shared(standard_problem), fit.linear.columns)
        ridges, tuning = setting.ridge.values, setting.ridge.tuning
        models = refit.at(ridges)
        losses = _loss_curves(models, sample)
        if tuning == "plugin":
            ridge = plugin_for(refit)
        else:
            errors = losses["pe"] if tuning == "truth" else sample.validation_errors(models)
            ridge = ridges[errors.argmin()]
        # With the truth, each loss is at its own best ridge parameter, as in the paper's tables.
        best = {name: float(curve.min()) for name, curve in losses.items() if tuning == "truth"}
        outcome = self._measured(row, Fit(setting.p, refit.at(np.array([ridge]))), best)
        outcome.measures["ridge"] = float(ridge)
        if tuning != "plugin" and ridge == ridges[-1]:
            outcome.limits = gain_beyond_ridge_grid(refit, ridge, sample)
        outcome.curves = {name: losses[name] for name in ("pe", "l2") if name in losses}
        outcome.curves |= _exact_curves(sample)
        return outcome


def evaluate(method: Method, sample: Sample) -> list[Outcome]:
    """Every measure of the setting, with nothing caught."""
    evaluation = Evaluation(method, sample, sample.setting.measures, strict=True)
    outcomes = evaluation.run()
    outcomes[0].limits = evaluation.gains_beyond_limits()
    return outcomes


def _exact_curves(sample: Sample) -> dict[str, Floats]:
    """Theorem 2's risks over the ridge grid, where it applies."""
    setting = sample.setting
    if not (isinstance(sample, Simulated) and setting.fixed_design):
        return {}
    if not 0 < np.count_nonzero(sample.beta) < setting.n:
        return {}
    known = sample.X, sample.beta, sample.noise_variance**0.5, setting.ridge.values
    return {f"theorem2_{loss}": refit_risk(*known, loss) for loss in ("l2", "prediction")}


def _loss_curves(models: Models, sample: Sample) -> dict[str, Floats]:
    curves = {"pe": sample.prediction_errors(models)}
    if isinstance(sample, Simulated):
        delta = np.vstack([sample.differences(models).values, np.zeros(len(models.intercepts))])
        curves |= {name: np.linalg.norm(delta, order, axis=0) for name, order in NORMS.items()}
    return curves
