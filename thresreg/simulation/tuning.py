"""Choosing among a method's candidates: on the validation set, or by CV, GCV or BIC."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation.data import Data
from thresreg.solver.dataset import make_problem
from thresreg.solver.from_rows import for_another_response
from thresreg.solver.penalties import Penalty
from thresreg.solver.problem import Models, Problem

Linear = tuple[Floats, float]  # coefficients and intercept, as a user's method may return them
NEAR = 1.5  # a last candidate whose score is this close to the best may have better ones after it


@dataclass(frozen=True)
class CandidateFits:
    """Linear fits, from the simplest on."""

    models: Models
    on_fold: Callable[[Data], Models]  # the same on other rows, where the list may end earlier
    parameters: Callable[[], Floats] | None = None  # for GCV; by default the nonzero coefficients
    counts_nonzeros: bool = True  # whether the BIC does, or takes `parameters` too
    wider: Mapping[str, Callable[[], "CandidateFits"]] = field(default_factory=dict)  # by limit
    at_the_limit: int = 1  # so many of the last candidates are equally complex


def standard_problem(data: Data) -> Problem:
    """Settings that share their X also share the work of standardising it."""
    given, earlier = (data.X, data.y, data.fit_intercept), data.problems_of_X
    if earlier and (problem := for_another_response(earlier[0], *given)):
        return problem
    earlier[:] = [make_problem(*given)]
    return earlier[0]


def folds_of(data: Data) -> Iterator[Data]:
    """The rows are in random order already."""
    rows = np.arange(len(data.y))
    for held_out in np.array_split(rows, min(data.folds, len(rows))):
        yield data.split(np.delete(rows, held_out), held_out)


def penalised_error(data: Data, training_error: Any, parameters: Any) -> Floats:
    """GCV, or exp(BIC / n), which has its scale and the BIC's minimum."""
    n = len(data.y)
    used = (parameters + data.fit_intercept) / n
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = training_error * ((1 - used) ** -2.0 if data.tuning == "gcv" else n**used)
    return np.where(used < 1, scores, np.inf)


def hat_traces(data: Data, models: Models, diagonal: Callable[[int, Floats], Floats]) -> Floats:
    """tr[X(XᵀX + nD)⁻¹Xᵀ] on each model's standardised columns.

    `diagonal` gives D from the model's position and the sizes of its standardised coefficients.
    """
    X = data.X[:, models.columns]
    X = X - X.mean(axis=0) if data.fit_intercept else X
    scales = np.sqrt(np.mean(X**2, axis=0))
    gram = X.T @ X / len(X) / np.outer(scales, scales)
    traces = []
    for position, sizes in enumerate(np.abs(models.values.T) * scales):
        used = np.flatnonzero(sizes)
        block = gram[np.ix_(used, used)]
        penalised = block + np.diag(diagonal(position, sizes[used]))
        traces.append(np.trace(np.linalg.lstsq(penalised, block)[0]))
    return np.array(traces)


def effective_parameters(data: Data, models: Models, alphas: Floats, penalty: Penalty) -> Floats:
    """Fan and Li's count, with D = diag(p'(|β|) / |β|)."""

    def diagonal(position: int, sizes: Floats) -> Floats:
        return (
            np.array([penalty.slope(size, alphas[position], penalty.a) for size in sizes]) / sizes
        )

    return hat_traces(data, models, diagonal)


def _scores(candidates: CandidateFits, data: Data) -> Floats:
    models = candidates.models
    if data.tuning == "validation":
        return models.errors(data.X_val, data.y_val)
    if data.tuning == "cv":
        totals = np.zeros(len(models.intercepts))
        for fold in folds_of(data):
            errors = candidates.on_fold(fold).errors(fold.X_val, fold.y_val)[: len(totals)]
            totals = totals[: len(errors)] + len(fold.y_val) * errors
        return totals / len(data.y)
    parameters = np.count_nonzero(models.values, axis=0)
    if candidates.parameters and (data.tuning == "gcv" or not candidates.counts_nonzeros):
        parameters = candidates.parameters()
    return penalised_error(data, models.errors(data.X, data.y), parameters)


def _pick(models: Models, scores: Floats, p: int) -> Linear:
    best = models.pick(int(scores.argmin()))
    return best.dense(p)[:, 0], float(best.intercepts[0])


def choose(candidates: CandidateFits, data: Data) -> Linear:
    """The best candidate by `data.tuning`. A limit that may have hidden a better one is noted."""
    scores, p = _scores(candidates, data), data.X.shape[1]

    def choose_from(wider: Callable[[], CandidateFits]) -> Callable[[], Linear]:
        def chosen() -> Linear:
            others = wider()
            return _pick(others.models, _scores(others, data), p)

        return chosen

    if scores[-candidates.at_the_limit :].min() <= NEAR * scores.min():
        for key, wider in candidates.wider.items():
            data.limited_by(key, choose_from(wider))
    return _pick(candidates.models, scores, p)
