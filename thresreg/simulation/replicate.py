"""One method on one replicate: the fit, its ridge refit and their measures."""

import warnings
from dataclasses import dataclass, field

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation.data import Data, Trials, view_of
from thresreg.simulation.fit import Fit, as_fit
from thresreg.simulation.limits import gain_beyond_ridge_grid, gains_beyond_limits
from thresreg.simulation.sample import Sample, Simulated
from thresreg.simulation.setting import Method, Setting
from thresreg.simulation.tuning import standard_problem
from thresreg.solver.problem import Models
from thresreg.solver.ridge import make_refit
from thresreg.theory.risk import plugin_for, refit_risk

NORMS = {"l2": 2, "l1": 1, "linf": np.inf}


@dataclass
class Outcome:
    method: str
    measures: dict[str, float] = field(default_factory=dict)
    support: list[int] = field(default_factory=list)
    coefficients: list[float] = field(default_factory=list)
    curves: dict[str, list[float]] = field(default_factory=dict)  # over the ridge grid
    limits: dict[str, float] = field(default_factory=dict)  # see `gains_beyond_limits`
    warning: str | None = None
    error: str | None = None


def failure(setting: Setting, method: Method, message: str) -> list[Outcome]:
    return [Outcome(name, error=message) for name in method.row_names(setting.ridge)]


def evaluate(method: Method, sample: Sample) -> list[Outcome]:
    setting, trials = sample.setting, Trials()
    data, names = view_of(sample, method, trials), method.row_names(setting.ridge)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = as_fit(method.fit(data), data.X)
        outcomes = [_measured(names[0], fit, setting, data)]
        if len(names) > 1:
            outcomes.append(_refitted(names[1], fit, sample, data))
    if caught:
        outcomes[0].warning = f"{caught[0].category.__name__}: {caught[0].message}"
    outcomes[0].limits = gains_beyond_limits(trials, fit, sample, method.name)
    return outcomes


def _measured(name: str, fit: Fit, setting: Setting, data: Data) -> Outcome:
    outcome = Outcome(
        name, {key: float(measure(fit, data)) for key, measure in setting.measures.items()}
    )
    if fit.linear is not None:
        outcome.support = fit.linear.columns.tolist()
        outcome.coefficients = fit.linear.values[:, 0].tolist()
    return outcome


def _refitted(name: str, fit: Fit, sample: Sample, data: Data) -> Outcome:
    setting = sample.setting
    if fit.linear is None:
        raise ValueError("refit=true needs a method that returns a linear model")
    refit, ridges = (
        make_refit(data.shared(standard_problem), fit.linear.columns),
        setting.ridge.values,
    )
    models, tuning = refit.at(ridges), setting.ridge.tuning
    losses = _loss_curves(models, sample)
    if tuning == "plugin":
        ridge = plugin_for(refit)
    else:
        ridge = ridges[
            (losses["pe"] if tuning == "truth" else sample.validation_errors(models)).argmin()
        ]
    outcome = _measured(name, Fit(setting.p, refit.at(np.array([ridge]))), setting, data)
    outcome.measures["ridge"] = float(ridge)
    if tuning != "plugin" and ridge == ridges[-1]:
        outcome.limits = gain_beyond_ridge_grid(refit, ridge, sample)
    if tuning == "truth":  # each loss at its own best ridge parameter, as in the paper's tables
        outcome.measures |= {
            key: float(losses[key].min()) for key in losses if key in setting.measures
        }
    outcome.curves = {key: losses[key].tolist() for key in ("pe", "l2") if key in losses}
    if (
        isinstance(sample, Simulated)
        and setting.fixed_design
        and 0 < np.count_nonzero(sample.beta) < setting.n
    ):
        for loss in ("l2", "prediction"):
            exact = refit_risk(data.X, sample.beta, sample.noise_variance**0.5, ridges, loss)
            outcome.curves[f"theorem2_{loss}"] = exact.tolist()
    return outcome


def _loss_curves(models: Models, sample: Sample) -> dict[str, Floats]:
    curves = {"pe": sample.prediction_errors(models)}
    if isinstance(sample, Simulated):
        delta = np.vstack([sample.differences(models).values, np.zeros(len(models.intercepts))])
        curves |= {name: np.linalg.norm(delta, order, axis=0) for name, order in NORMS.items()}
    return curves
