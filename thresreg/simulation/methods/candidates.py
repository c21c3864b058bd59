"""A method's candidate fits, and the choice among them by the study's `tuning`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.simulation.data import Data, SimulatedData, count_choices, standard_problem
from thresreg.simulation.fit import Linear, model_deviances
from thresreg.simulation.formulas import evaluated
from thresreg.solver.data.deviances import Predicted, held_out_deviances
from thresreg.solver.families.cox import EVENT
from thresreg.solver.problem import Models
from thresreg.solver.ridge import least_squares_refit
from thresreg.tuning import rules
from thresreg.tuning.conventions import STUDY
from thresreg.tuning.criteria import Candidates, Criterion
from thresreg.tuning.folds import fold_labels, make_splits
from thresreg.tuning.scores import Scores, from_folds, without_folds

NEAR = 1.5  # a last candidate whose score is this close to the best may have better ones after it
Wider = Mapping[str, Callable[[], "CandidateFits"]]  # by a limit's config key: with more room


class StudyCandidates(Candidates, Protocol):
    """A study can also choose on its validation rows, or by the truth."""

    def validation_errors(self) -> Floats: ...

    def excess_risks(self) -> Floats: ...


def residual_variance(data: Data) -> float:
    """Mallows's estimate of σ², from least squares on all the columns. For `data.shared`."""
    refit = least_squares_refit(data.shared(standard_problem), np.arange(data.X.shape[1]))
    freedom = len(data.y) - len(refit.eigenvalues) - data.fit_intercept
    if freedom <= 0:
        n, p = data.X.shape
        raise ValueError(f"tuning=cp cannot estimate σ from {n} rows and {p} columns")
    return float(np.sum((data.y - refit.at(np.zeros(1)).predict(data.X)[:, 0]) ** 2) / freedom)


def criterion_of(data: Data) -> Criterion:
    options = evaluated(data.criterion_options, data.formula_values)
    if data.tuning == "gic" and "charge" not in options:
        raise ValueError("tuning=gic needs the method's option charge")
    if data.tuning == "cp" and data.distribution.is_least_squares:
        options["dispersion"] = data.shared(residual_variance)
    options["negligible_error"] = data.negligible_error
    family, n = data.distribution, len(data.y)
    if family.has_times:
        options["events"] = float(data.y[:, EVENT].sum())
    return Criterion(
        data.tuning, STUDY, family, n, count_choices(data), data.fit_intercept, **options
    )


def score(candidates: StudyCandidates, data: Data) -> Scores:
    """Exact fits, which data without noise allow, get one score. So the simplest of them wins."""
    criterion = criterion_of(data)
    if data.tuning == "validation":
        scores = without_folds(candidates.validation_errors())
    elif data.tuning == "truth":
        scores = without_folds(candidates.excess_risks())
    else:
        scores = criterion.score(candidates)
    if criterion.by_information:  # which has done so before it took logarithms
        return scores
    return replace(scores, values=np.maximum(scores.values, data.negligible_error))


def on_folds(errors_on: Callable[[Data], Floats], count: int, data: Data) -> Scores:
    """`errors_on(fold)` fits the candidates to a fold's rows, and scores them on its others."""
    folds = min(data.folds, len(data.y))
    y, can_stratify = fold_labels(data.distribution, data.y, folds)
    splits = make_splits(folds, data.X, y, STUDY.stratifies and can_stratify)
    errors = [errors_on(data.split(train.rows, test.rows)) for train, test in splits]
    return from_folds(errors, count, [len(test.rows) for _, test in splits], STUDY)


def fold_errors(fold: Data, predict: Callable[[Floats], Floats]) -> Floats:
    """On a fold's test rows. `predict` gives a column of linear predictors for each candidate."""
    test = Predicted(fold.y_val, predict(fold.X_val))
    return held_out_deviances(fold.distribution, test, lambda: Predicted(fold.y, predict(fold.X)))


class GroupCounts(NamedTuple):
    """For each of some fits that select whole groups."""

    sizes: Ints  # the number of groups
    ranks: Ints  # the sum of their ranks
    freedom: Callable[[], Floats]  # what Cp counts for least squares


@dataclass(frozen=True)
class CandidateFits:
    """Linear fits to `data`, from the simplest on."""

    data: Data
    models: Models
    on_fold: Callable[[Data], Models]  # the same on other rows, where the list may end earlier
    hat_traces: Callable[[], Floats] | None = None  # GCV's count; by default that of the nonzeros
    counts_nonzeros: bool = True  # whether information criteria do, or take the traces too
    wider: Wider = field(default_factory=dict)  # at whichever limit ended the list
    higher_cap: Wider = field(default_factory=dict)  # for when a fold's list ends sooner
    at_the_limit: int = 1  # so many of the last candidates are equally complex
    alphas: Floats | None = None
    options: Mapping[str, Floats] = field(default_factory=dict)  # others that tell them apart
    groups: GroupCounts | None = None

    def __len__(self) -> int:
        return len(self.models.intercepts)

    def training_errors(self) -> Floats:
        return model_deviances(self.models, self.data.distribution, self.data.X, self.data.y)

    def validation_errors(self) -> Floats:
        data = self.data
        return model_deviances(self.models, data.distribution, data.X_val, data.y_val)

    def cross_validated(self) -> Scores:
        return on_folds(
            lambda fold: fold_errors(fold, self.on_fold(fold).predict), len(self), self.data
        )

    def parameters(self) -> Floats:
        if self.hat_traces and (self.data.tuning == "gcv" or not self.counts_nonzeros):
            return self.hat_traces()
        if self.groups is None:
            return np.count_nonzero(self.models.values, axis=0).astype(float)
        is_cp = self.data.tuning == "cp" and self.data.distribution.is_least_squares
        return self.groups.freedom() if is_cp else self.groups.ranks.astype(float)

    def sizes(self) -> Floats:
        return self.parameters() if self.groups is None else self.groups.sizes.astype(float)

    def excess_risks(self) -> Floats:
        assert isinstance(self.data, SimulatedData)
        return self.data.excess_risks(self.models)

    def pick(self, index: int) -> Linear:
        """The fit keeps its count of parameters, which a `tune` list around the method needs."""
        fit = Linear.of(self.models, self.data.X.shape[1], index)
        fit.alpha = np.nan if self.alphas is None else float(self.alphas[index])
        fit.chosen = {name: float(values[index]) for name, values in self.options.items()}
        fit.parameters = lambda: float(self.parameters()[index])
        return fit


class ScoredPath(NamedTuple):
    fits: CandidateFits
    scores: Scores

    def limits_met(self, least: float) -> Wider:
        """Those that may hide a candidate whose score is below `least`."""
        fits, reached = self.fits, self.scores.reached
        at_the_end = self.scores.values[:reached][-fits.at_the_limit :].min()
        as_error = criterion_of(fits.data).as_error
        if as_error(at_the_end) > NEAR * as_error(least):
            return {}
        a_fold_ended_first = reached < len(fits)
        return fits.higher_cap if a_fold_ended_first and fits.higher_cap else fits.wider


def _scored(fits: CandidateFits) -> ScoredPath:
    return ScoredPath(fits, score(fits, fits.data))


def _best(paths: Sequence[ScoredPath]) -> Linear:
    fits, scores = paths[rules.best_path([path.scores.least for path in paths])]
    return fits.pick(criterion_of(fits.data).choose(scores))


def best_of(fits: CandidateFits) -> Linear:
    return _best([_scored(fits)])


def choose(*candidates: CandidateFits) -> Linear:
    """The best candidate of the best path. A limit that may have hidden a better one is noted."""
    paths = list(map(_scored, candidates))
    least = min(path.scores.least for path in paths)
    met = [path.limits_met(least) for path in paths]

    def beyond(key: str) -> Linear:
        pairs = zip(paths, met, strict=True)
        return _best([_scored(wider[key]()) if key in wider else path for path, wider in pairs])

    for wider in met:
        for key in wider:
            candidates[0].data.limited_by(key, partial(beyond, key))
    return _best(paths)
