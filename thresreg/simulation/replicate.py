"""One method on one replicate: the fit, its ridge refit and their measures."""

import warnings
from dataclasses import dataclass, field

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation.data import Data, Observed, Simulated
from thresreg.simulation.draws import Draws
from thresreg.simulation.fit import Fit, as_fit
from thresreg.simulation.setting import Method, Setting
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
    warning: str | None = None
    error: str | None = None


def make_data(setting: Setting, draws: Draws) -> Data:
    return Observed(setting, draws.replicate) if setting.observed else Simulated(setting, draws)


def failure(setting: Setting, method: Method, message: str) -> list[Outcome]:
    return [Outcome(name, error=message) for name in method.row_names(setting.ridge)]


def evaluate(setting: Setting, method: Method, data: Data) -> list[Outcome]:
    data._reset_rng()
    names = method.row_names(setting.ridge)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = as_fit(method.fit(data), data.X)
        outcomes = [_measured(names[0], fit, setting, data)]
        if len(names) > 1:
            outcomes.append(_refitted(names[1], fit, setting, data))
    if caught:
        outcomes[0].warning = f"{caught[0].category.__name__}: {caught[0].message}"
    return outcomes


def _measured(name: str, fit: Fit, setting: Setting, data: Data) -> Outcome:
    outcome = Outcome(
        name, {key: float(measure(fit, data)) for key, measure in setting.measures.items()}
    )
    if fit._linear is not None:
        outcome.support = fit._linear.columns.tolist()
        outcome.coefficients = fit._linear.values[:, 0].tolist()
    return outcome


def _refitted(name: str, fit: Fit, setting: Setting, data: Data) -> Outcome:
    if fit._linear is None:
        raise ValueError("refit=true needs a method that returns a linear model")
    refit, ridges = make_refit(data._problem, fit._linear.columns), setting.ridge.values
    models, tuning = refit.at(ridges), setting.ridge.tuning
    losses = _loss_curves(models, data)
    if tuning == "plugin":
        ridge = plugin_for(refit)
    else:
        ridge = ridges[
            (losses["pe"] if tuning == "truth" else data._validation_errors(models)).argmin()
        ]
    outcome = _measured(name, Fit(setting.p, refit.at(np.array([ridge]))), setting, data)
    outcome.measures["ridge"] = float(ridge)
    if tuning == "truth":  # each loss at its own best ridge parameter, as in the paper's tables
        outcome.measures |= {
            key: float(losses[key].min()) for key in losses if key in setting.measures
        }
    outcome.curves = {key: losses[key].tolist() for key in ("pe", "l2") if key in losses}
    if (
        isinstance(data, Simulated)
        and setting.fixed_design
        and 0 < np.count_nonzero(data.beta) < setting.n
    ):
        for loss in ("l2", "prediction"):
            exact = refit_risk(data.X, data.beta, data.noise_variance**0.5, ridges, loss)
            outcome.curves[f"theorem2_{loss}"] = exact.tolist()
    return outcome


def _loss_curves(models: Models, data: Data) -> dict[str, Floats]:
    curves = {"pe": data._prediction_errors(models)}
    if isinstance(data, Simulated):
        delta = np.vstack([data._differences(models).values, np.zeros(len(models.intercepts))])
        curves |= {name: np.linalg.norm(delta, order, axis=0) for name, order in NORMS.items()}
    return curves
