"""One method on one replicate: the fit, its ridge refit and their measures."""

import time
import traceback
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation import measures
from thresreg.simulation.data import problem_of, view_of
from thresreg.simulation.fit import Fit
from thresreg.simulation.limits import (
    changed_measures,
    gain_beyond_ridge_grid,
    gain_in_risk,
)
from thresreg.simulation.sample import Sample, Simulated, WithErrors
from thresreg.simulation.seeding import seed_globals
from thresreg.simulation.setting import Method
from thresreg.simulation.uncertainty import Uncertainty
from thresreg.solver.families import Family
from thresreg.solver.problem import Models
from thresreg.solver.ridge import make_refit
from thresreg.theory.risk import refit_risk
from thresreg.tuning.ridge import best_ridge, plugin_ridge
from thresreg.tuning.scores import without_folds

NORMS = {"l2": 2, "l1": 1, "linf": np.inf}


class Fault(NamedTuple):
    """An error as plain values. The parent shows it, as only it has a notebook's source."""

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
    limits: dict[str, float] = field(default_factory=dict)  # see limits.py
    warning: str | None = None

    @property
    def columns(self) -> dict[str, float]:
        """The measures, with NAME.PART for each number of one that gives several."""
        columns: dict[str, float] = {}
        for name, value in self.measures.items():
            columns |= measures.as_columns(name, value)
        return columns


class NeedsModel(Exception):
    """A measure asked for what was not stored, so the method must be fitted again."""


class StoredFit(Fit):
    """A linear fit of an earlier run. Only its coefficients were stored."""

    def __init__(self, p: int, linear: Models, family: Family, is_built_in: bool) -> None:
        # A measure may catch the exception and carry on without the model, so `missed` keeps note.
        self.missed: list[str]
        vars(self).update(p=p, linear=linear, family=family, is_built_in=is_built_in)
        vars(self).update(best_losses={}, missed=[])

    def _missing(self, name: str) -> NoReturn:
        self.missed.append(name)
        raise NeedsModel

    @property
    def model(self) -> Any:
        self._missing("model")

    @property
    def alpha(self) -> float:
        self._missing("alpha")

    @property
    def seconds(self) -> float:
        self._missing("seconds")

    @property
    def chosen(self) -> Mapping[str, Any]:
        self._missing("chosen")

    @property
    def uncertainty(self) -> Uncertainty | None:
        self._missing("uncertainty")


class Evaluation:
    """With `strict`, a faulty measure raises. Otherwise it costs only its own numbers."""

    def __init__(
        self, method: Method, sample: Sample, measures: Collection[str], strict: bool = False
    ) -> None:
        self.method, self.sample, self.measures, self.strict = method, sample, measures, strict
        self.data = view_of(sample, method)
        self.seconds = 0.0  # that the method took

    def run(self, clock: Callable[[], float] = time.perf_counter) -> list[Outcome]:
        seed_globals(self.sample.setting.seed, self.sample.replicate, "method")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            start = clock()
            returned = self.method.fit(self.data)
            self.seconds = clock() - start
            self._fit = self._as_fit(returned)
            outcomes = self.measure(self._fit)
        self._outcome = outcomes[0]
        self._outcome.limits = dict.fromkeys(self.limits_met, np.nan)
        if caught:
            outcomes[0].warning = f"{caught[0].category.__name__}: {caught[0].message}"
        return outcomes

    def _as_fit(self, returned: Any) -> Fit:
        fit = self.sample.without_rounding(self.data.on_all_columns(returned))
        return replace(fit, seconds=self.seconds, is_built_in=self.method.is_built_in)

    @property
    def limits_met(self) -> dict[str, Callable[[], Any]]:
        """After `run`, by each limit's config key: what fits the method with more room."""
        own = f"method.{self.method.name}."
        trials = self.data.trials.items()
        return {key if key.startswith("grid.") else own + key: wider for key, wider in trials}

    def try_beyond_limits(self) -> None:
        """After `run`, add to its first outcome what more room would change. See limits.py.

        If a trial fails, the fit is kept, and the outcome gets a warning.
        """
        outcome = self._outcome
        for key, fit_wider in self.limits_met.items():
            try:
                with warnings.catch_warnings(action="ignore"):
                    wider = self._as_fit(fit_wider())
                    outcome.limits[key] = gain_in_risk(self._fit, wider, self.sample)
                    after = self._measured(outcome.method, wider)
                outcome.limits |= changed_measures(key, outcome.columns, after.columns)
            except Exception as error:
                if self.strict:
                    raise
                cause = fault_of(error).message
                outcome.warning = f"LimitUntested: {key} was met, and beyond it: {cause}"

    def measure(self, fit: Fit) -> list[Outcome]:
        """The fit's own row, and its refit's if the method has one."""
        own, *refit = self.method.row_names(self.sample.setting.ridge)
        return [self._measured(own, fit), *(self._refitted(name, fit) for name in refit)]

    def _measured(self, row: str, fit: Fit) -> Outcome:
        outcome = Outcome(row)
        for name in self.measures:
            measure = self.sample.setting.measures[name]
            try:
                value = measures.measured(name, measure, fit, self.data)
                outcome.measures[name] = measures.numbers(value)
            except (Exception, SystemExit) as error:
                if isinstance(fit, StoredFit) and isinstance(error, AttributeError):
                    raise NeedsModel from None  # it may read what the method puts on `data`
                if self.strict:
                    raise
                outcome.faults[name] = fault_of(error)
        if isinstance(fit, StoredFit) and fit.missed:
            raise NeedsModel
        if fit.linear is not None:
            outcome.support = fit.linear.columns.tolist()
            outcome.coefficients = fit.linear.values[:, 0].tolist()
            outcome.intercept = fit.intercept
        return outcome

    def _refitted(self, row: str, fit: Fit) -> Outcome:
        sample, setting = self.sample, self.sample.setting
        if fit.linear is None:
            raise ValueError("refit=true needs a method that returns a linear model")
        refit = make_refit(problem_of(self.data, self.method.is_grouped), fit.linear.columns)
        ridges, tuning = setting.ridge.values, setting.ridge.tuning
        models, _ = refit.quietly_at(ridges)  # only the chosen fit's separation matters
        losses = _loss_curves(models, sample)
        if tuning == "plugin":
            ridge = plugin_ridge(refit)
        else:
            by_truth = tuning == "truth" and "pe" in losses
            errors = losses["pe"] if by_truth else sample.ridge_scores(models)
            ridge = best_ridge(ridges, without_folds(errors))
        best = {name: float(curve.min()) for name, curve in losses.items() if tuning == "truth"}
        chosen = refit.at(np.array([ridge]))
        refitted = Fit(setting.p, chosen, family=setting.family, is_built_in=True, best_losses=best)
        if not isinstance(fit, StoredFit):
            inherited = {name: getattr(fit, name) for name in ("alpha", "chosen", "seconds")}
            refitted = replace(refitted, **inherited)
        outcome = self._measured(row, sample.without_rounding(refitted))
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
    evaluation.try_beyond_limits()
    return outcomes


def _exact_curves(sample: Sample) -> dict[str, Floats]:
    """Theorem 2's risks over the ridge grid, where it applies."""
    setting = sample.setting
    if not (isinstance(sample, WithErrors) and setting.fixed_design):
        return {}
    if not (0 < np.count_nonzero(sample.beta) < setting.n and 0 < sample.noise_variance < np.inf):
        return {}
    known = sample.X, sample.beta, sample.noise_variance**0.5, setting.ridge.values
    return {f"theorem2_{loss}": refit_risk(*known, loss) for loss in ("l2", "prediction")}


def _loss_curves(models: Models, sample: Sample) -> dict[str, Floats]:
    errors = sample.prediction_errors(models)
    curves = {} if np.isnan(errors).all() else {"pe": errors}
    if isinstance(sample, Simulated):
        delta = np.vstack([sample.differences(models).values, np.zeros(len(models.intercepts))])
        curves |= {name: np.linalg.norm(delta, order, axis=0) for name, order in NORMS.items()}
    return curves
