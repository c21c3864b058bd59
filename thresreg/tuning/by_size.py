"""Tuning Hard and L0 over model size and shrinkage together.

With shrinkage, one alpha gives models of very different sizes in different folds, so the folds
agree better about a size than about an alpha.
"""

from dataclasses import replace

import numpy as np

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.solver.problem import Problem
from thresreg.solver.result import RegularizationPath
from thresreg.tuning import rules
from thresreg.tuning.criteria import Criterion
from thresreg.tuning.cross_validation import CrossValidation, Fold, Tuning
from thresreg.tuning.paths import Curve, PathPlan
from thresreg.tuning.size_caps import size_caps
from thresreg.tuning.size_rule import SAME_SCORE, WINDOW
from thresreg.tuning.size_trials import (
    at_each,
    forward_trials,
    sizes_up_to,
    swap_trial,
    try_plans,
    winning_place,
)
from thresreg.tuning.training_data import TrainingData


def shrinkages_for(problem: Problem) -> Floats:
    return np.array(problem.family.tuning.shrinkages) * problem.curvature


def tune_by_size(
    validation: CrossValidation, plan: PathPlan, shrinkages: Floats, criterion: Criterion
) -> Tuning:
    training = validation.training
    available = training.problem.scaling.usable if training.problem.spread else 0
    forward = plan.with_options(search="coordinate")
    caps = sorted({min(cap, available) for cap in size_caps(training, forward, criterion)})
    trials = forward_trials(validation, forward, shrinkages, caps)
    if plan.options.search != "coordinate":
        swapped = swap_trial(validation, trials[0])
        trials[0] = min(trials[0], swapped, key=lambda trial: trial.score)

    curves, chosen = [trial.curve for trial in trials], winning_place(trials)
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
    trials = try_plans(validation, at_each(unproved, shrinkages))
    curves = [replace(trial.curve, best=len(plan) - 1) for trial in trials]
    errors = [
        curve.error_at_best if size <= problem.scaling.largest_model(amount) else np.inf
        for curve, amount in zip(curves, shrinkages, strict=True)
    ]
    chosen = rules.best_path(validation.training.as_ratios(np.array(errors)).tolist(), SAME_SCORE)
    final = replace(plan, shrinkage=float(shrinkages[chosen]))
    tuning = _outcome(validation.training, final, curves, chosen, trials[chosen].folds)
    refuse_missing_size(tuning.path, size)
    return tuning


def refuse_missing_size(path: RegularizationPath, size: int) -> None:
    if size not in path.sizes:
        raise InputError(f"no model has size={size}: {path.stop_reason}")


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
    losses = training.dataset.errors(path.models) + shrinkage * np.sum(path.standardised**2, axis=0)
    others = path.ranks != path.ranks[best]
    steps = (path.ranks - path.ranks[best])[others]
    ties = np.sqrt(np.maximum((losses[best] - losses[others]) / steps, 0))
    lowest = ties[steps > 0].max(initial=0.0)
    highest = ties[steps < 0].min() if (steps < 0).any() else 3 * lowest
    return float(lowest + highest) / 2
