"""Choosing among a method's candidates, by the criterion that `data.tuning` names."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from thresreg.arrays import Floats
from thresreg.estimators import criteria
from thresreg.simulation.data import Data, SimulatedData
from thresreg.simulation.fit import Linear, mean_deviances
from thresreg.simulation.formulas import evaluated
from thresreg.solver.dataset import make_problem
from thresreg.solver.from_rows import for_another_response
from thresreg.solver.problem import Models, Problem

NEAR = 1.5  # a last candidate whose score is this close to the best may have better ones after it


class Assessable(Protocol):
    """What the criteria ask of some candidates. Each method gives one number for each candidate."""

    def deviances(self, data: Data, X: Floats, y: Floats) -> Floats:
        """The mean deviance on these rows."""

    def fold_deviances(self, fold: Data) -> Floats:
        """The same on a fold's held-out rows, after fitting its others. It may end early."""

    def degrees_of_freedom(self, data: Data) -> Any:
        """Apart from the intercept."""

    def excess_risks(self, data: SimulatedData) -> Floats: ...


@dataclass(frozen=True)
class CandidateFits:
    """Linear fits, from the simplest on."""

    models: Models
    on_fold: Callable[[Data], Models]  # the same on other rows, where the list may end earlier
    parameters: Callable[[], Floats] | None = None  # for GCV; by default the nonzero coefficients
    counts_nonzeros: bool = True  # whether information criteria do, or take `parameters` too
    wider: Mapping[str, Callable[[], "CandidateFits"]] = field(default_factory=dict)  # by limit
    at_the_limit: int = 1  # so many of the last candidates are equally complex
    alphas: Floats | None = None

    def deviances(self, data: Data, X: Floats, y: Floats) -> Floats:
        return mean_deviances(self.models, data.distribution, X, y)

    def fold_deviances(self, fold: Data) -> Floats:
        deviances = mean_deviances(self.on_fold(fold), fold.distribution, fold.X_val, fold.y_val)
        return deviances[: len(self.models.intercepts)]

    def degrees_of_freedom(self, data: Data) -> Any:
        if self.parameters and (data.tuning == "gcv" or not self.counts_nonzeros):
            return self.parameters()
        return np.count_nonzero(self.models.values, axis=0)

    def excess_risks(self, data: SimulatedData) -> Floats:
        return data.excess_risks(self.models)

    def pick(self, index: int, data: Data) -> Linear:
        alpha = np.nan if self.alphas is None else self.alphas[index]
        return Linear.of(self.models, data.X.shape[1], index, alpha)


class Assessment(NamedTuple):
    scores: Floats  # lower is better
    margins: Floats | None = None  # by which a simpler candidate may be worse, and still be chosen

    @property
    def chosen(self) -> int:
        best = int(self.scores.argmin())
        if self.margins is None:
            return best
        return criteria.first_within(self.scores, self.scores[best] + self.margins[best])


def standard_problem(data: Data) -> Problem:
    """Settings that share their X also share the work of standardising it."""
    given, earlier = (data.X, data.y, data.fit_intercept), data.problems_of_X
    if not data.distribution.is_least_squares:
        return make_problem(*given, family=data.distribution)
    if earlier and (problem := for_another_response(earlier[0], *given)):
        return problem
    earlier[:] = [make_problem(*given)]
    return earlier[0]


def folds_of(data: Data) -> Iterator[Data]:
    """The rows are in random order already."""
    rows = np.arange(len(data.y))
    for held_out in np.array_split(rows, min(data.folds, len(rows))):
        yield data.split(np.delete(rows, held_out), held_out)


def assess(candidates: Assessable, data: Data) -> Assessment:
    if data.tuning == "validation":
        return Assessment(candidates.deviances(data, data.X_val, data.y_val))
    if data.tuning == "truth" and isinstance(data, SimulatedData):
        return Assessment(candidates.excess_risks(data))
    if data.tuning in ("cv", "1se"):
        return _cross_validated(candidates, data)
    return Assessment(_charged_for_size(candidates, data))


def _cross_validated(candidates: Assessable, data: Data) -> Assessment:
    """Only the candidates that every fold reached get a score."""
    folds = [(len(fold.y_val), candidates.fold_deviances(fold)) for fold in folds_of(data)]
    reached = min(len(deviances) for _, deviances in folds)
    means = np.sum([rows * deviances[:reached] for rows, deviances in folds], axis=0) / len(data.y)
    if data.tuning == "cv":
        return Assessment(means)
    with np.errstate(over="ignore", invalid="ignore"):
        return Assessment(means, criteria.standard_error_of_mean([d[:reached] for _, d in folds]))


def _charged_for_size(candidates: Assessable, data: Data) -> Floats:
    """GCV or an information criterion, on the scale of the mean deviance."""
    n, deviances = len(data.y), candidates.deviances(data, data.X, data.y)
    sizes = candidates.degrees_of_freedom(data)
    parameters = sizes + data.fit_intercept
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if data.tuning == "gcv":
            scores = criteria.generalised_cross_validation(deviances, parameters, n)
        else:
            misfits = data.distribution.misfit(deviances, n)
            charge, gamma = _charge_and_gamma(data)
            p = int(data.formula_values["p"])  # before any screening
            scores = criteria.information(misfits, sizes, charge, p, gamma) / n
            scores = np.exp(scores) if data.distribution.is_least_squares else scores
    return np.where(parameters < n, scores, np.inf)


def _charge_and_gamma(data: Data) -> tuple[float, float]:
    options = evaluated(data.criterion_options, data.formula_values)
    if data.tuning == "gic":
        if "charge" not in options:
            raise ValueError("tuning=gic needs the method's option charge")
        return options["charge"], 0.0
    if data.tuning == "aic":
        return 2.0, 0.0
    return np.log(len(data.y)), options.get("gamma", 1.0) if data.tuning == "ebic" else 0.0


def choose(data: Data, *paths: CandidateFits) -> Linear:
    """The best candidate of the best path. A limit that may have hidden a better one is noted."""
    assessed = [(assess(path, data), path) for path in paths]
    assessment, path = min(assessed, key=lambda pair: pair[0].scores.min())
    if assessment.scores[-path.at_the_limit :].min() <= NEAR * assessment.scores.min():
        for key, wider in path.wider.items():
            data.limited_by(key, partial(_best_of_wider, wider, data))
    return path.pick(assessment.chosen, data)


def best_of(candidates: CandidateFits, data: Data) -> Linear:
    return candidates.pick(assess(candidates, data).chosen, data)


def _best_of_wider(wider: Callable[[], CandidateFits], data: Data) -> Linear:
    return best_of(wider(), data)
