"""Tuning over alpha, at one shrinkage or at the best of several."""

import warnings
from dataclasses import replace

import numpy as np

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.solver.problem import Problem
from thresreg.solver.result import Ending, RegularizationPath
from thresreg.tuning import rules
from thresreg.tuning.criteria import TIE, Criterion
from thresreg.tuning.cross_validation import CrossValidation, FittedPath, Tuning
from thresreg.tuning.paths import Curve, PathPlan
from thresreg.tuning.scores import Scores
from thresreg.tuning.size_caps import most_parameters, size_caps

SHRINKAGES = np.array([0, 0.01, 0.1, 1])  # few, as each costs a whole tuned fit
NO_PENALTY = 1e-3  # with every column selected, this share of the first alpha is as good as 0


def tune_by_alpha(
    validation: CrossValidation, plan: PathPlan, shrinkages: Floats, criterion: Criterion
) -> Tuning:
    """The criterion chooses an alpha for each shrinkage, and the folds choose among those pairs."""
    tunings = [
        _under_rising_caps(validation, replace(plan, shrinkage=float(amount)), criterion)
        for amount in shrinkages
    ]
    chosen = tunings[0] if len(tunings) == 1 else _best_shrinkage(tunings, criterion)
    if _ends_too_soon(chosen, validation.training.problem):
        remedy = "add smaller alphas" if len(plan.alphas) else "lower alpha_min_ratio"
        warnings.warn(
            f"tuning chose the last alpha, {chosen.alpha:.3g}, so a smaller one may fit better: "
            f"{remedy}",
            stacklevel=3,
        )
    return chosen


def _ends_too_soon(tuning: Tuning, problem: Problem) -> bool:
    """Whether the last of several alphas was chosen, and smaller ones would give other fits."""
    path, best = tuning.path, tuning.curve.best
    if path.ending is not Ending.LAST_ALPHA or not 0 < best == len(path.alphas) - 1:
        return False
    if path.sizes[best] < problem.scaling.usable:
        return tuning.alpha > 0
    shrinks = not tuning.curve.plan.penalty().best_subset
    return shrinks and tuning.alpha > NO_PENALTY * path.alphas[0]


def _best_shrinkage(tunings: list[Tuning], criterion: Criterion) -> Tuning:
    """Of equals, the least shrunken."""
    curves = [tuning.curve for tuning in tunings]
    if criterion.name == "1se":  # its choices are all above their curves' least errors
        errors = [curve.scores.least for curve in curves]
    else:
        errors = [curve.error_at_best for curve in curves]
    return replace(tunings[rules.best_path(errors, TIE)], curves=curves)


def _under_rising_caps(validation: CrossValidation, plan: PathPlan, criterion: Criterion) -> Tuning:
    training, has_no_cap = validation.training, plan.options.max_size is None
    if not len(plan.alphas):
        plan = plan.from_empty_model(
            training.problem, training.dataset.y, training.dataset.fit_intercept
        )
    for cap in size_caps(training, plan, criterion):
        plan = plan.with_options(max_size=cap)
        fitted = validation.fitted(plan)
        path, scores = fitted.path, _scores(fitted, criterion)
        if criterion.by_information and has_no_cap:  # a cap counts groups, whatever their ranks
            is_too_large = path.ranks > most_parameters(training, criterion)
            scores = replace(scores, values=np.where(is_too_large, np.nan, scores.values))
        if scores.reached and _is_settled(scores, path, cap):
            break
    if not scores.reached:
        raise InputError(f"at every alpha, a fit has more than max_size={cap} columns")
    curve = Curve(plan, scores, criterion.choose(scores))
    is_largest = path.sizes[curve.best] == path.sizes[scores.reached - 1]
    at_limit = bool(_met_cap(scores, path) and is_largest)
    alpha = float(path.alphas[curve.best])
    return Tuning(path, plan.options.search, curve, fitted.folds, [curve], alpha, at_limit)


def _scores(fitted: FittedPath, criterion: Criterion) -> Scores:
    """Beside a BIC, any folds are there to choose the shrinkage or the ridge of its choice.

    So it may choose only a model that they all reached.
    """
    scores = criterion.score(fitted)
    if not (criterion.by_information and fitted.folds):
        return scores
    on_folds = fitted.cross_validated()
    values = np.where(np.isnan(on_folds.values), np.nan, scores.values)
    return replace(scores, values=values, fold_errors=on_folds.fold_errors)


def _met_cap(scores: Scores, path: RegularizationPath) -> bool:
    """Whether the size cap left some alphas unscored, in the path or in a fold."""
    return path.ending is Ending.MAX_SIZE or scores.reached < len(path.alphas)


def _is_settled(scores: Scores, path: RegularizationPath, cap: int) -> bool:
    """Whether a larger size cap would be wasted.

    It would if every alpha was scored; or if the least score is at half the cap or less, and by
    the last scored alpha the score and every fold's error have risen.
    """
    if not _met_cap(scores, path):
        return True
    last, least = scores.reached - 1, rules.lowest(scores)
    table = np.column_stack([scores.values, scores.fold_errors])
    return bool(2 * path.sizes[least] <= cap and (table[last] > table[least]).all())
