"""Paths over sizes on the folds, each grown only as far as the choice of a size needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.tuning import rules
from thresreg.tuning.cross_validation import CrossValidation, Fold
from thresreg.tuning.paths import Curve, PathPlan
from thresreg.tuning.size_rule import SAME_SCORE, WINDOW, judge
from thresreg.tuning.training_data import TrainingData

EVERY_SIZE = 100  # beyond it, the sizes tried are 2% apart

# These apply where fits are dear.
MANY_ROWS = 1000  # from here on, the folds' fits have the looser tolerance below
FOLD_TOL = 1e-5
TALL = 1000  # in rows times the variance of y
HEAVY = 0.05  # a shrinkage above this share of the variance of y seldom wins on tall data
CAP_IF_HEAVY = 8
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

    @property
    def has_risen(self) -> bool:
        """Whether it covers the best size's whole window, and ends above it in every fold."""
        is_covered = int(WINDOW * self.best_size) <= self.curve.plan.sizes[-1]
        return bool(is_covered and (self.rises > 0).all())


def sizes_up_to(largest: int) -> Ints:
    steps = int(np.log(max(largest / EVERY_SIZE, 1)) / np.log(1.02)) + 1
    spaced = np.round(EVERY_SIZE * 1.02 ** np.arange(steps)).astype(np.int64)
    return np.unique(np.minimum(np.r_[np.arange(EVERY_SIZE), spaced, largest], largest))


def try_plans(validation: CrossValidation, plans: Sequence[PathPlan]) -> list[Trial]:
    training, trials = validation.training, []
    on_folds = [_for_folds(plan, training) for plan in plans]
    for plan, folds in zip(plans, validation.folds(on_folds), strict=True):
        scores = validation.scores(folds, len(plan))
        best, score = judge(plan, training.as_ratios(scores.values), training.informative_n)
        trials.append(Trial(folds, Curve(plan, scores, best), score, int(plan.sizes[-1])))
    return trials


def _for_folds(plan: PathPlan, training: TrainingData) -> PathPlan:
    """On many rows, the last digits of a fold's fit are dear, and its error does not need them."""
    is_dear = training.problem.family.tuning.fits_are_dear and len(training.dataset.y) >= MANY_ROWS
    return plan.with_options(tol=FOLD_TOL) if is_dear and plan.options.tol is None else plan


def winning_place(trials: list[Trial]) -> int:
    """The place of the trial with the lowest score; among equals, the least shrunken."""
    return rules.best_path([trial.score for trial in trials], SAME_SCORE)


def forward_trials(
    validation: CrossValidation, plan: PathPlan, shrinkages: Floats, caps: list[int]
) -> list[Trial]:
    """Forward selection at every shrinkage, up to the first cap that is twice the best size."""
    if validation.training.problem.family.tuning.fits_are_dear:
        return _sparing_forward_trials(validation, plan, shrinkages, caps)
    for cap in caps:
        trials = try_plans(validation, at_each(replace(plan, sizes=sizes_up_to(cap)), shrinkages))
        if 2 * trials[winning_place(trials)].best_size <= cap:
            break
    return trials


def _sparing_forward_trials(
    validation: CrossValidation, plan: PathPlan, shrinkages: Floats, caps: list[int]
) -> list[Trial]:
    """As above, but only the best shrinkage and its neighbours go on from a cap.

    They stop short of the next cap once their errors have plainly risen.
    """
    trials, reach = _first_trials(validation, plan, shrinkages, caps[0]), caps[0]
    for cap in caps:
        going_on, sizes = _around_winner(trials), sizes_up_to(cap)
        while reach < cap:
            wanted = max(WINDOW * trials[winning_place(trials)].best_size, GROWTH * reach)
            reach = int(sizes[sizes >= min(wanted, cap)][0])
            plans = at_each(replace(plan, sizes=sizes[sizes <= reach]), shrinkages[going_on])
            for place, trial in zip(going_on, try_plans(validation, plans), strict=True):
                trials[place] = replace(trial, cap=cap)
            others_have_risen = all(trials[place].rises.mean() > 0 for place in going_on)
            if trials[winning_place(trials)].has_risen and others_have_risen:
                return trials
        if 2 * trials[winning_place(trials)].best_size <= cap:
            break
    return trials


def _first_trials(
    validation: CrossValidation, plan: PathPlan, shrinkages: Floats, cap: int
) -> list[Trial]:
    """On tall data, a heavy shrinkage reaches the cap only if it may bear on the choice."""
    training = validation.training
    is_unlikely = _is_tall(training) & (shrinkages > HEAVY * training.problem.curvature)
    reaches = np.where(is_unlikely, min(CAP_IF_HEAVY, cap), cap).tolist()
    pairs = zip(at_each(plan, shrinkages), reaches, strict=True)
    trials = try_plans(validation, [replace(own, sizes=sizes_up_to(reach)) for own, reach in pairs])
    while True:
        lowest = int(np.argmin([trial.score for trial in trials]))  # it sets what counts as a tie
        short = [
            place for place in sorted({lowest, *_around_winner(trials)}) if trials[place].cap < cap
        ]
        if not short:
            return trials
        plans = at_each(replace(plan, sizes=sizes_up_to(cap)), shrinkages[short])
        for place, trial in zip(short, try_plans(validation, plans), strict=True):
            trials[place] = trial


def _around_winner(trials: list[Trial]) -> list[int]:
    winner = winning_place(trials)
    return [place for place in (winner - 1, winner, winner + 1) if 0 <= place < len(trials)]


def _is_tall(training: TrainingData) -> bool:
    """Whether there are so many rows, or events, that small models need little shrinkage."""
    return training.weights.n * min(training.problem.curvature, 0.25) >= TALL


def at_each(plan: PathPlan, shrinkages: Floats) -> list[PathPlan]:
    return [replace(plan, shrinkage=amount) for amount in shrinkages.tolist()]


def swap_trial(validation: CrossValidation, forward: Trial) -> Trial:
    """The same path with swaps, which cost far more and so go only as far as they must.

    Swaps find columns that hide each other, which is where unshrunken Hard is at its best. With
    more shrinkage they predict no better than forward selection.
    """
    plan = forward.curve.plan.with_options(search="swap")
    cap, least = forward.cap, validation.training.problem.family.tuning.least_swapped
    reach = min(max(least, int(WINDOW * forward.best_size)), cap)
    while True:
        (trial,) = try_plans(validation, [replace(plan, sizes=sizes_up_to(reach))])
        if reach == cap or WINDOW * trial.best_size <= reach or trial.has_risen:
            return trial
        reach = min(2 * reach, cap)
