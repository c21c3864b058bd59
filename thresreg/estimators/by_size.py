"""Tuning Hard and L0 over model size and shrinkage together.

With shrinkage, one alpha gives models of very different sizes in different folds, so the folds
agree better about a size than about an alpha.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.estimators.candidates import Candidates, Curve
from thresreg.estimators.choice import Rule, negligible_error
from thresreg.estimators.folds import CrossValidation, Fold, Tuning
from thresreg.estimators.size_rule import WINDOW, first_lowest, judge
from thresreg.estimators.training_data import TrainingData
from thresreg.solver.options import PathOptions
from thresreg.solver.problem import Models, Problem
from thresreg.solver.result import RegularizationPath

# The small amounts matter only among nearly collinear columns, such as spectra.
SHRINKAGES = np.array([0, 1e-7, 1e-5, 1e-3, 0.01, 0.1, 0.3, 1])
# For a likelihood, as multiples of y's variance. None is 0, which would let a model separate rows.
LIKELIHOOD_SHRINKAGES = np.array([0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1])
EVERY_SIZE = 100  # beyond it, the sizes tried are 2% apart
# Swaps cover these sizes, wherever forward selection is best. A likelihood's swaps cost far more.
LEAST_SWAPPED, LIKELIHOOD_LEAST_SWAPPED = 24, 12


@dataclass(frozen=True)
class Trial:
    """One path's models in every fold, and how they fared."""

    folds: list[Fold]
    curve: Curve
    score: float

    @property
    def best_size(self) -> int:
        return int(self.curve.candidates.sizes[self.curve.best])


def shrinkages_for(problem: Problem) -> Floats:
    if problem.family.is_least_squares:
        return SHRINKAGES
    return LIKELIHOOD_SHRINKAGES * problem.curvature


def sizes_up_to(largest: int) -> Ints:
    steps = int(np.log(max(largest / EVERY_SIZE, 1)) / np.log(1.02)) + 1
    spaced = np.round(EVERY_SIZE * 1.02 ** np.arange(steps)).astype(np.int64)
    return np.unique(np.minimum(np.r_[np.arange(EVERY_SIZE), spaced, largest], largest))


def shrunken_candidates(
    problem: Problem, max_size: int, search: str = "swap"
) -> list[tuple[float, Models]]:
    """For a study: at each shrinkage, a model of each size. `search` serves where there is none."""
    sizes = sizes_up_to(min(max_size, problem.usable))
    candidates = []
    for amount in shrinkages_for(problem).tolist():
        options = PathOptions("coordinate" if amount else search)
        path = Candidates("hard", options, shrinkage=amount, sizes=sizes).solve(problem)
        candidates.append((amount, path.models))
    return candidates


def tune_by_size(
    validation: CrossValidation, plan: Candidates, shrinkages: Floats, rule: Rule
) -> Tuning:
    sample = validation.sample
    available = sample.problem.usable if sample.problem.spread else 0
    forward = plan.with_options(search="coordinate")
    caps = sorted({min(cap, available) for cap in rule.size_caps(sample, forward)})
    trials = _forward_trials(validation, forward, shrinkages, caps)
    if plan.options.search != "coordinate":
        swapped = _swap_trial(validation, trials[0])
        trials[0] = min(trials[0], swapped, key=lambda trial: trial.score)

    curves, chosen = [trial.curve for trial in trials], _winner(trials)
    if rule.criterion == "1se":
        curves[chosen] = _within_one_standard_error(curves[chosen])

    scored = curves[chosen].candidates
    size = int(scored.sizes[curves[chosen].best])
    if plan.options.search == "exact":
        final = replace(scored, options=plan.options, sizes=scored.sizes[scored.sizes <= size])
    else:  # with a few larger sizes too, for the plots
        final = replace(scored, sizes=scored.sizes[scored.sizes <= max(WINDOW * size, 10)])
    tuning = _outcome(sample, final, curves, chosen, trials[chosen].folds)
    return replace(tuning, at_size_limit=size == caps[-1] < available)


def tune_at_size(
    validation: CrossValidation, plan: Candidates, shrinkages: Floats, size: int
) -> Tuning:
    """The size is given, and the folds choose the shrinkage alone."""
    problem, max_size = validation.sample.problem, plan.options.max_size
    if max_size is not None and size > max_size:
        raise InputError(f"size={size} is above max_size={max_size}")
    plan = replace(plan, sizes=sizes_up_to(min(size, problem.p)))
    unproved = plan.with_options(search="swap") if plan.options.search == "exact" else plan
    trials = _try(validation, [replace(unproved, shrinkage=s) for s in shrinkages.tolist()])
    curves = [replace(trial.curve, best=len(plan) - 1) for trial in trials]
    errors = [
        curve.error_at_best if size <= problem.largest_model(amount) else np.inf
        for curve, amount in zip(curves, shrinkages, strict=True)
    ]
    chosen = first_lowest(errors)
    final = replace(plan, shrinkage=float(shrinkages[chosen]))
    tuning = _outcome(validation.sample, final, curves, chosen, trials[chosen].folds)
    refuse_missing_size(tuning.path, size)
    return tuning


def refuse_missing_size(path: RegularizationPath, size: int) -> None:
    if size not in path.sizes:
        raise InputError(f"no model has size={size}: {path.stop_reason}")


def _try(validation: CrossValidation, paths: Sequence[Candidates]) -> list[Trial]:
    sample, trials = validation.sample, []
    for path, folds in zip(paths, validation.folds(paths), strict=True):
        errors = np.transpose([fold.errors for fold in folds])
        means = errors.mean(axis=1)
        above_rounding = np.maximum(means, negligible_error(sample.problem.spread))
        best, score = judge(path, above_rounding, sample.size)
        curve = Curve(path, errors, means, validation.standard_errors(folds), best)
        trials.append(Trial(folds, curve, score))
    return trials


def _winner(trials: list[Trial]) -> int:
    """The place of the trial with the lowest score; among equals, the least shrunken."""
    return first_lowest([trial.score for trial in trials])


def _forward_trials(
    validation: CrossValidation, plan: Candidates, shrinkages: Floats, caps: list[int]
) -> list[Trial]:
    """Forward selection at every shrinkage, up to the first cap that is twice the best size."""
    trials: list[Trial] = []
    going_on = slice(None)
    for cap in caps:
        forward = replace(plan, sizes=sizes_up_to(cap))
        amounts = shrinkages[going_on].tolist()
        trials[going_on] = _try(validation, [replace(forward, shrinkage=s) for s in amounts])
        winner = _winner(trials)
        if 2 * trials[winner].best_size <= cap:
            break
        if not validation.sample.problem.family.is_least_squares:
            # Its fits are dear, so only the winner and its neighbours go on to larger models.
            going_on = slice(max(winner - 1, 0), winner + 2)
    return trials


def _swap_trial(validation: CrossValidation, forward: Trial) -> Trial:
    """The same path with swaps, which cost far more and so go only as far as they must.

    Swaps find columns that hide each other, which is where unshrunken Hard is at its best. With
    more shrinkage they predict no better than forward selection.
    """
    plan = forward.curve.candidates.with_options(search="swap")
    cap = int(plan.sizes[-1])
    is_least_squares = validation.sample.problem.family.is_least_squares
    least = LEAST_SWAPPED if is_least_squares else LIKELIHOOD_LEAST_SWAPPED
    reach = min(max(least, int(WINDOW * forward.best_size)), cap)
    while True:
        (trial,) = _try(validation, [replace(plan, sizes=sizes_up_to(reach))])
        if reach == cap or WINDOW * trial.best_size <= reach:
            return trial
        reach = min(2 * reach, cap)


def _within_one_standard_error(curve: Curve) -> Curve:
    limit = curve.scores[curve.best] + np.nan_to_num(curve.standard_errors[curve.best])
    return replace(curve, best=int(np.argmax(curve.scores <= limit)))


def _outcome(
    sample: TrainingData, final: Candidates, curves: list[Curve], chosen: int, folds: list[Fold]
) -> Tuning:
    path = final.solve(sample.problem)
    curve = replace(curves[chosen], best=min(curves[chosen].best, len(path.sizes) - 1))
    alpha = _nearest_alpha(sample, path, final.shrinkage, curve.best)
    return Tuning(path, final.options.search, curve, folds, curves, alpha)


def _nearest_alpha(
    sample: TrainingData, path: RegularizationPath, shrinkage: float, best: int
) -> float:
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
