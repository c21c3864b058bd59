"""Tuning Hard and L0 over model size and shrinkage together.

With shrinkage, one alpha gives very different sizes in different folds, and a size does not.
docs/prediction.md gives the evidence for the constants here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.estimators.candidates import Candidates, Curve
from thresreg.estimators.choice import Rule, negligible_error
from thresreg.estimators.folds import CrossValidation, Fold, Tuning
from thresreg.estimators.sample import Sample
from thresreg.solver.path import PathOptions
from thresreg.solver.problem import Models, Problem
from thresreg.solver.result import RegularizationPath

# The small amounts matter only among nearly collinear columns, such as spectra.
SHRINKAGES = np.array([0, 1e-7, 1e-5, 1e-3, 0.01, 0.1, 0.3, 1])
WINDOW = 1.5  # a size is judged along with those up to this multiple of it
SIZE_CHARGE = 0.015  # twice the columns must lower the error by 1%
SHRINKAGE_GAIN = 1e-3  # more shrinkage must lower the score by this share
EVERY_SIZE = 100  # beyond it, the sizes tried are 2% apart
LEAST_SEARCHED = 24  # the full search covers these sizes, wherever forward selection is best


@dataclass(frozen=True)
class Trial:
    """One shrinkage's models in every fold, and their scores."""

    candidates: Candidates
    folds: list[Fold]
    scores: Floats

    @property
    def best_size(self) -> int:
        return int(self.candidates.sizes[self.scores.argmin()])


def size_scores(errors: Floats, sizes: Ints, spread: float) -> Floats:
    """What is minimised: the error, guarded against lucky dips, with a small charge for size.

    Among hundreds of noisy errors the least is mostly luck. So a size scores no better than the
    mean over itself and slightly larger ones. Smaller sizes are left out of that mean, since the
    error may truly fall off a cliff when the last signal enters.
    """
    errors = np.maximum(errors, negligible_error(spread))
    ends = np.searchsorted(sizes, WINDOW * sizes, side="right")
    ahead = np.array([errors[start:end].mean() for start, end in enumerate(ends)])
    return np.maximum(errors, ahead) * (1.0 + sizes) ** SIZE_CHARGE


def sizes_up_to(largest: int) -> Ints:
    steps = int(np.log(max(largest / EVERY_SIZE, 1)) / np.log(1.02)) + 1
    spaced = np.round(EVERY_SIZE * 1.02 ** np.arange(steps)).astype(np.int64)
    return np.unique(np.minimum(np.r_[np.arange(EVERY_SIZE), spaced, largest], largest))


def _try(validation: CrossValidation, paths: list[Candidates]) -> list[Trial]:
    trials = []
    for candidates, folds in zip(paths, validation.folds(paths), strict=True):
        errors = np.mean([fold.errors for fold in folds], axis=0)
        scores = size_scores(errors, candidates.sizes, candidates.spread)
        trials.append(Trial(candidates, folds, scores))
    return trials


def _least_shrunken(scores: Sequence[float]) -> int:
    return int(np.argmax(np.array(scores) <= min(scores) * (1 + SHRINKAGE_GAIN)))


def _winner(trials: list[Trial]) -> Trial:
    return trials[_least_shrunken([trial.scores.min() for trial in trials])]


def _try_all(
    validation: CrossValidation, plan: Candidates, shrinkages: Floats, caps: list[int]
) -> list[Trial]:
    """Forward selection at every shrinkage, and the plan's own search where there is none.

    Swaps find columns that hide each other, which is where unshrunken Hard is at its best. With
    shrinkage they predict no better than forward selection, at many times its cost.
    """
    forward = plan.with_options(search="coordinate")
    for cap in caps:
        sizes = sizes_up_to(cap)
        trials = _try(
            validation, [replace(forward, shrinkage=float(s), sizes=sizes) for s in shrinkages]
        )
        if 2 * _winner(trials).best_size <= cap:
            break
    if shrinkages[0] == 0 and plan.options.search != "coordinate":
        reach = min(max(LEAST_SEARCHED, int(1.5 * trials[0].best_size)), cap)
        while True:
            (trials[0],) = _try(
                validation, [replace(plan, shrinkage=0.0, sizes=sizes_up_to(reach))]
            )
            if reach == cap or WINDOW * trials[0].best_size <= reach:
                break
            reach = min(2 * reach, cap)
    return trials


def shrunken_candidates(
    problem: Problem, max_size: int, search: str = "swap"
) -> list[tuple[float, Models]]:
    """For a study: at each shrinkage, the models by size that the tuned estimator would score."""
    sizes = sizes_up_to(min(max_size, problem.usable))
    plan = Candidates("hard", PathOptions(search), sizes=sizes)
    paths = [_for_scoring(plan, amount) for amount in SHRINKAGES]
    return [(path.shrinkage, path.solve(problem).models) for path in paths]


def _for_scoring(plan: Candidates, shrinkage: float) -> Candidates:
    shrunken = replace(plan, shrinkage=float(shrinkage))
    return shrunken.with_options(search="coordinate") if shrinkage else shrunken


def _caps(problem: Problem, n: float, rule: Rule) -> list[int]:
    available = problem.usable if problem.spread else 0
    return sorted({min(cap, available) for cap in rule.size_caps(n, problem.p)})


def tune_by_size(
    validation: CrossValidation, plan: Candidates, shrinkages: Floats, rule: Rule
) -> Tuning:
    caps = _caps(validation.sample.problem, validation.sample.size, rule)
    trials = _try_all(validation, plan, shrinkages, caps)
    curves = [_curve(validation, trial, int(trial.scores.argmin())) for trial in trials]
    chosen = _least_shrunken([curve.scores[curve.best] for curve in curves])
    if rule.criterion == "1se":
        curves[chosen] = _within_one_standard_error(curves[chosen])

    scored = curves[chosen].candidates
    size = scored.sizes[curves[chosen].best]
    shown = scored.sizes[scored.sizes <= max(1.5 * size, 10)]  # a little of what lies beyond
    path = replace(plan, shrinkage=scored.shrinkage, sizes=shown).solve(validation.sample.problem)
    at_limit = size == caps[-1] and size < validation.sample.problem.usable and size > 0
    return _outcome(validation.sample, path, curves, chosen, trials[chosen].folds, at_limit)


def tune_at_size(
    validation: CrossValidation, plan: Candidates, shrinkages: Floats, size: int
) -> Tuning:
    """The size is given, and the folds choose the shrinkage alone."""
    sizes = sizes_up_to(size)
    paths = [replace(plan, shrinkage=float(amount), sizes=sizes) for amount in shrinkages]
    if len(paths) > 1:
        paths = [p.with_options(search="coordinate") if p.shrinkage else p for p in paths]
    trials = _try(validation, paths)
    curves = [_curve(validation, trial, len(sizes) - 1) for trial in trials]
    # Without shrinkage a model cannot have more columns than are independent.
    possible = [size <= validation.sample.problem.rank or amount > 0 for amount in shrinkages]
    chosen = _least_shrunken(list(np.where(possible, [c.scores[-1] for c in curves], np.inf)))
    path = replace(paths[chosen], options=plan.options).solve(validation.sample.problem)
    refuse_missing_size(path, size)
    return _outcome(validation.sample, path, curves, chosen, trials[chosen].folds, False)


def refuse_missing_size(path: RegularizationPath, size: int) -> None:
    if size not in path.sizes:
        raise InputError(
            f"no model has size={size}: X has fewer penalised columns that can help to fit y"
        )


def _curve(validation: CrossValidation, trial: Trial, best: int) -> Curve:
    errors = np.transpose([fold.errors for fold in trial.folds])
    standard_errors = validation.standard_errors(trial.folds)
    return Curve(trial.candidates, errors, trial.scores, standard_errors, best)


def _within_one_standard_error(curve: Curve) -> Curve:
    errors = curve.errors.mean(axis=1)
    limit = errors[curve.best] + np.nan_to_num(curve.standard_errors[curve.best])
    return replace(curve, best=int(np.argmax(errors <= limit)))


def _outcome(
    sample: Sample,
    path: RegularizationPath,
    curves: list[Curve],
    chosen: int,
    folds: list[Fold],
    at_limit: bool,
) -> Tuning:
    curve = replace(curves[chosen], best=min(curves[chosen].best, len(path.sizes) - 1))
    alpha = _nearest_alpha(sample, path, curve.candidates.shrinkage, curve.best)
    return Tuning(path, curve, folds, curves, alpha, bool(at_limit))


def _nearest_alpha(sample: Sample, path: RegularizationPath, shrinkage: float, best: int) -> float:
    """Midway between the alphas at which a smaller and a larger model of the path would tie.

    A column costs alpha²/2, so if any alpha prefers the chosen size to the others, this one does.
    """
    standardised = path.models.values[: len(path.scales)] * path.scales[:, None]
    losses = sample.data.errors(path.models) + shrinkage * np.sum(standardised**2, axis=0)
    others = np.arange(len(losses)) != best
    steps = (path.sizes - path.sizes[best])[others]
    ties = np.sqrt(np.maximum((losses[best] - losses[others]) / steps, 0))
    lowest = ties[steps > 0].max(initial=0.0)
    highest = ties[steps < 0].min() if best else 3 * lowest
    return float(lowest + highest) / 2
