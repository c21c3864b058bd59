"""Tuning Hard and L0 over model size and shrinkage together.

With shrinkage, one alpha gives models of very different sizes in different folds, so the folds
agree better about a size than about an alpha.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.solver.problem import Problem
from thresreg.solver.result import RegularizationPath
from thresreg.tuning import rules
from thresreg.tuning.criteria import Criterion
from thresreg.tuning.cross_validation import CrossValidation, Fold, Tuning
from thresreg.tuning.paths import Curve, PathPlan
from thresreg.tuning.size_caps import size_caps
from thresreg.tuning.size_rule import SAME_SCORE, WINDOW, judge
from thresreg.tuning.training_data import TrainingData

EVERY_SIZE = 100  # beyond it, the sizes tried are 2% apart
MANY_ROWS, FOLD_TOL = 1000, 1e-5
TALL, FIRST_CAP_IF_TALL = 1000, 8  # the former is the rows times the variance of y
GROWTH = 1.25  # of a path between two looks at its errors


@dataclass(frozen=True)
class Trial:
    """One path's models in every fold, and how they fared."""

    folds: list[Fold]
    curve: Curve
    score: float
    cap: int  # on its sizes, which it may have had no need to reach

    @property
    def best_size(self) -> int:
        return int(self.curve.plan.sizes[self.curve.best])

    @property
    def rises(self) -> Floats:
        """Of each fold's error, from the best model to the last."""
        errors = self.curve.scores.fold_errors
        return errors[-1] - errors[self.curve.best]


def shrinkages_for(problem: Problem) -> Floats:
    return np.array(problem.family.tuning.shrinkages) * problem.curvature


def sizes_up_to(largest: int) -> Ints:
    steps = int(np.log(max(largest / EVERY_SIZE, 1)) / np.log(1.02)) + 1
    spaced = np.round(EVERY_SIZE * 1.02 ** np.arange(steps)).astype(np.int64)
    return np.unique(np.minimum(np.r_[np.arange(EVERY_SIZE), spaced, largest], largest))


def tune_by_size(
    validation: CrossValidation, plan: PathPlan, shrinkages: Floats, criterion: Criterion
) -> Tuning:
    training = validation.training
    available = training.problem.scaling.usable if training.problem.spread else 0
    forward = plan.with_options(search="coordinate")
    caps = sorted({min(cap, available) for cap in size_caps(training, forward, criterion)})
    trials = _forward_trials(validation, forward, shrinkages, caps)
    if plan.options.search != "coordinate":
        swapped = _swap_trial(validation, trials[0])
        trials[0] = min(trials[0], swapped, key=lambda trial: trial.score)

    curves, chosen = [trial.curve for trial in trials], _winner(trials)
    if criterion.name == "1se":
        curve = curves[chosen]
        simplest = rules.within_one_standard_error(curve.scores, curve.best)
        curves[chosen] = replace(curve, best=simplest)

    scored = curves[chosen].plan
    size = int(scored.sizes[curves[chosen].best])
    if plan.options.search == "exact":
        final = replace(scored, options=plan.options, sizes=scored.sizes[scored.sizes <= size])
    else:  # with a few larger sizes too, for the plots
        final = replace(scored, sizes=scored.sizes[scored.sizes <= max(WINDOW * size, 10)])
    tuning = _outcome(training, final, curves, chosen, trials[chosen].folds)
    return replace(tuning, at_size_limit=size == caps[-1] < available)


def tune_at_size(
    validation: CrossValidation, plan: PathPlan, shrinkages: Floats, size: int
) -> Tuning:
    """The size is given, and the folds choose the shrinkage alone."""
    problem, max_size = validation.training.problem, plan.options.max_size
    if max_size is not None and size > max_size:
        raise InputError(f"size={size} is above max_size={max_size}")
    plan = replace(plan, sizes=sizes_up_to(min(size, problem.scaling.p)))
    unproved = plan.with_options(search="swap") if plan.options.search == "exact" else plan
    trials = _try(validation, _at_each(unproved, shrinkages))
    curves = [replace(trial.curve, best=len(plan) - 1) for trial in trials]
    errors = [
        curve.error_at_best if size <= problem.scaling.largest_model(amount) else np.inf
        for curve, amount in zip(curves, shrinkages, strict=True)
    ]
    chosen = rules.best_path(errors, SAME_SCORE)
    final = replace(plan, shrinkage=float(shrinkages[chosen]))
    tuning = _outcome(validation.training, final, curves, chosen, trials[chosen].folds)
    refuse_missing_size(tuning.path, size)
    return tuning


def refuse_missing_size(path: RegularizationPath, size: int) -> None:
    if size not in path.sizes:
        raise InputError(f"no model has size={size}: {path.stop_reason}")


def _try(validation: CrossValidation, plans: Sequence[PathPlan]) -> list[Trial]:
    training, trials = validation.training, []
    on_folds = [_for_folds(plan, training) for plan in plans]
    for plan, folds in zip(plans, validation.folds(on_folds), strict=True):
        scores = validation.scores(folds, len(plan))
        above_rounding = np.maximum(scores.values, training.negligible_error)
        best, score = judge(plan, above_rounding, training.weights.n)
        trials.append(Trial(folds, Curve(plan, scores, best), score, int(plan.sizes[-1])))
    return trials


def _for_folds(plan: PathPlan, training: TrainingData) -> PathPlan:
    """On many rows, the last digits of a fold's fit are dear, and its error does not need them."""
    is_dear = training.problem.family.tuning.fits_are_dear and len(training.dataset.y) >= MANY_ROWS
    return plan.with_options(tol=FOLD_TOL) if is_dear and plan.options.tol is None else plan


def _winner(trials: list[Trial]) -> int:
    """The place of the trial with the lowest score; among equals, the least shrunken."""
    return rules.best_path([trial.score for trial in trials], SAME_SCORE)


def _forward_trials(
    validation: CrossValidation, plan: PathPlan, shrinkages: Floats, caps: list[int]
) -> list[Trial]:
    """Forward selection at every shrinkage, up to the first cap that is twice the best size."""
    if validation.training.problem.family.tuning.fits_are_dear:
        return _sparing_forward_trials(validation, plan, shrinkages, caps)
    for cap in caps:
        trials = _try(validation, _at_each(replace(plan, sizes=sizes_up_to(cap)), shrinkages))
        if 2 * trials[_winner(trials)].best_size <= cap:
            break
    return trials


def _sparing_forward_trials(
    validation: CrossValidation, plan: PathPlan, shrinkages: Floats, caps: list[int]
) -> list[Trial]:
    """As above, but only the best shrinkage and its neighbours go on from a cap.

    They stop short of the next cap once their errors have plainly risen.
    """
    first = min(FIRST_CAP_IF_TALL, caps[0]) if _is_tall(validation.training) else caps[0]
    trials = _try(validation, _at_each(replace(plan, sizes=sizes_up_to(first)), shrinkages))
    reach = first
    for cap in caps:
        winner = _winner(trials)
        going_on, sizes = slice(max(winner - 1, 0), winner + 2), sizes_up_to(cap)
        while reach < cap:
            wanted = max(WINDOW * trials[_winner(trials)].best_size, GROWTH * reach, caps[0])
            reach = int(sizes[min(sizes.searchsorted(wanted), len(sizes) - 1)])
            plans = _at_each(replace(plan, sizes=sizes[sizes <= reach]), shrinkages[going_on])
            trials[going_on] = [replace(trial, cap=cap) for trial in _try(validation, plans)]
            if _have_risen(trials[_winner(trials)], trials[going_on], reach):
                return trials
        if 2 * trials[_winner(trials)].best_size <= cap:
            break
    return trials


def _have_risen(winner: Trial, growing: list[Trial], reach: int) -> bool:
    """The winner's errors in every fold, over its whole window; and the others' on average."""
    others_have = all(trial.rises.mean() > 0 for trial in growing)
    return WINDOW * winner.best_size <= reach and bool((winner.rises > 0).all()) and others_have


def _is_tall(training: TrainingData) -> bool:
    """Whether there are so many rows, or events, that small models have little need of shrinkage."""
    return training.weights.n * min(training.problem.curvature, 0.25) >= TALL


def _at_each(plan: PathPlan, shrinkages: Floats) -> list[PathPlan]:
    return [replace(plan, shrinkage=amount) for amount in shrinkages.tolist()]


def _swap_trial(validation: CrossValidation, forward: Trial) -> Trial:
    """The same path with swaps, which cost far more and so go only as far as they must.

    Swaps find columns that hide each other, which is where unshrunken Hard is at its best. With
    more shrinkage they predict no better than forward selection.
    """
    plan = forward.curve.plan.with_options(search="swap")
    cap, least = forward.cap, validation.training.problem.family.tuning.least_swapped
    reach = min(max(least, int(WINDOW * forward.best_size)), cap)
    while True:
        (trial,) = _try(validation, [replace(plan, sizes=sizes_up_to(reach))])
        if reach == cap or WINDOW * trial.best_size <= reach:
            return trial
        reach = min(2 * reach, cap)


def _outcome(
    training: TrainingData, final: PathPlan, curves: list[Curve], chosen: int, folds: list[Fold]
) -> Tuning:
    path = final.solve(training.problem)
    curve = replace(curves[chosen], best=min(curves[chosen].best, len(path.sizes) - 1))
    alpha = _nearest_alpha(training, path, final.shrinkage, curve.best)
    return Tuning(path, final.options.search, curve, folds, curves, alpha)


def _nearest_alpha(
    training: TrainingData, path: RegularizationPath, shrinkage: float, best: int
) -> float:
    """Midway between the alphas at which a smaller and a larger model of the path would tie.

    A column costs alpha²/2, so if any alpha prefers the chosen size to the others, this one does.
    """
    standardised = path.models.values[: len(path.scales)] * path.scales[:, None]
    losses = training.dataset.errors(path.models) + shrinkage * np.sum(standardised**2, axis=0)
    others = np.arange(len(losses)) != best
    steps = (path.sizes - path.sizes[best])[others]
    ties = np.sqrt(np.maximum((losses[best] - losses[others]) / steps, 0))
    lowest = ties[steps > 0].max(initial=0.0)
    highest = ties[steps < 0].min() if best else 3 * lowest
    return float(lowest + highest) / 2
