"""Tuning over alpha, at one shrinkage or at the best of several."""

import warnings
from dataclasses import replace

import numpy as np

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.estimators.candidates import Candidates, Curve
from thresreg.estimators.choice import TIE, Rule, middle_of_lowest, negligible_error
from thresreg.estimators.folds import CrossValidation, Fold, Tuning
from thresreg.solver.path import default_alphas
from thresreg.solver.penalties import for_problem
from thresreg.solver.problem import Problem
from thresreg.solver.result import Ending, RegularizationPath

SHRINKAGES = np.array([0, 0.01, 0.1, 1])  # few, as each costs a whole tuned fit
NO_PENALTY = 1e-3  # with every column selected, this share of the first alpha is as good as 0


def tune_by_alpha(
    validation: CrossValidation, plan: Candidates, shrinkages: Floats, rule: Rule
) -> Tuning:
    """The rule chooses an alpha for each shrinkage, and the folds choose among those pairs."""
    tunings = [
        _under_rising_caps(validation, replace(plan, shrinkage=float(amount)), rule)
        for amount in shrinkages
    ]
    chosen = tunings[0] if len(tunings) == 1 else _best_shrinkage(tunings, rule)
    if _ends_too_soon(chosen, validation.sample.problem):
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
    if path.sizes[best] < problem.usable:
        return tuning.alpha > 0
    shrinks = not tuning.curve.candidates.penalty().best_subset
    return shrinks and tuning.alpha > NO_PENALTY * path.alphas[0]


def _best_shrinkage(tunings: list[Tuning], rule: Rule) -> Tuning:
    curves = [tuning.curve for tuning in tunings]
    if rule.criterion == "1se":  # its choices are all above their curves' least errors
        errors = np.array([np.nanmin(curve.scores) for curve in curves])
    else:
        errors = np.array([curve.error_at_best for curve in curves])
    least_shrunken = int(np.argmax(errors <= errors.min() * (1 + TIE)))
    return replace(tunings[least_shrunken], curves=curves)


def _under_rising_caps(validation: CrossValidation, plan: Candidates, rule: Rule) -> Tuning:
    if not len(plan.alphas):
        plan = replace(plan, alphas=_default_grid(validation, plan))
    for cap in rule.size_caps(validation.sample, plan):
        candidates = plan.with_options(max_size=cap)
        path, folds = validation.path_and_folds(candidates)
        curve = _score(validation, candidates, path, folds, rule)
        if curve and _is_settled(curve, path, cap):
            break
    if curve is None:
        raise InputError(f"at every alpha, a fit has more than max_size={cap} columns")
    last = _last_scored(curve)
    at_limit = _met_cap(curve, path) and path.sizes[curve.best] == path.sizes[last]
    alpha = float(path.alphas[curve.best])
    return Tuning(path, plan.options.search, curve, folds, [curve], alpha, bool(at_limit))


def _default_grid(validation: CrossValidation, plan: Candidates) -> Floats:
    """The path's default grid, led by an alpha at which nothing can be selected.

    At the path's own first alpha a fold, or a search by swaps, may already hold a large model.
    """
    data, problem, penalty = validation.sample.data, validation.sample.problem, plan.penalty()
    shorter = replace(plan.options, n_alphas=max(plan.options.n_alphas - 1, 1))
    alphas = default_alphas(problem, penalty, shorter)
    if alphas[0]:
        beyond_any_spread = np.ptp(data.y) if data.fit_intercept else 1.01 * np.abs(data.y).max()
        alphas = np.r_[for_problem(penalty, problem).alpha_at(float(beyond_any_spread)), alphas]
    return np.unique(alphas)[::-1]


def _score(
    validation: CrossValidation,
    candidates: Candidates,
    path: RegularizationPath,
    folds: list[Fold],
    rule: Rule,
) -> Curve | None:
    """None if no alpha was reached by the path and all its folds."""
    sample, count = validation.sample, len(path.alphas)
    errors = np.reshape([fold.errors[:count] for fold in folds], (len(folds), count)).T
    unreached = np.isnan(errors).any(axis=1)
    if unreached.all():
        return None
    nothing = negligible_error(sample.problem.spread)
    if rule.by_information:
        training = np.maximum(sample.data.errors(path.models), nothing)
        p = sample.problem.p - len(sample.data.keep)
        misfit = sample.problem.family.misfit(training, sample.size)
        scores = rule.information(misfit, path.sizes, sample.size, p)
        scores[unreached] = np.nan
        best = middle_of_lowest(scores, TIE * sample.size)
        return Curve(candidates, errors, scores, np.zeros(count), best)
    scores, standard_errors = errors.mean(axis=1), validation.standard_errors(folds)[:count]
    least = np.nanargmin(scores)
    slack = TIE * scores[least] + nothing
    best = middle_of_lowest(scores, slack)
    if rule.criterion == "1se":
        best = int(np.argmax(scores <= scores[least] + slack + standard_errors[least]))
    return Curve(candidates, errors, scores, standard_errors, best)


def _last_scored(curve: Curve) -> int:
    return int(np.flatnonzero(~np.isnan(curve.scores))[-1])


def _met_cap(curve: Curve, path: RegularizationPath) -> bool:
    """Whether the size cap left some alphas unscored, in the path or in a fold."""
    return path.ending is Ending.MAX_SIZE or _last_scored(curve) < len(path.alphas) - 1


def _is_settled(curve: Curve, path: RegularizationPath, cap: int) -> bool:
    """Whether a larger size cap would be wasted.

    It would if every alpha was scored; or if the least score is at half the cap or less, and by
    the last scored alpha the score and every fold's error have risen.
    """
    last, least = _last_scored(curve), np.nanargmin(curve.scores)
    if not _met_cap(curve, path):
        return True
    table = np.c_[curve.scores, curve.errors]
    return bool(2 * path.sizes[least] <= cap and (table[last] > table[least]).all())
