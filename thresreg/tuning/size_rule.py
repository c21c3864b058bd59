"""Choosing a size and a shrinkage from the folds' errors.

Among hundreds of noisy errors, the least owes much to chance. So the rule averages each size's
error with those of its neighbours, and favours small and shrunken models.
docs/internals/tuning.md gives the reasons for the constants here.
"""

from typing import NamedTuple

import numpy as np

from thresreg.arrays import Floats
from thresreg.tuning.paths import PathPlan

WINDOW = 1.5  # a size is judged along with those up to this multiple of it
WINDOW_LIMIT = 1.15  # they can raise its error by no more than this factor
SIZE_CHARGE = 0.016  # twice the columns must lower the error by 1.1%
SWAP_CHARGE = 1.02  # swaps must lower it by 2%
CREDIT, HALF_CREDIT = 10, 0.1  # shrinkage earns up to CREDIT/n, and half of that at 0.1
FEW_ROWS = 60  # with fewer, the credit grows no further
SAME_SCORE = 1e-3  # paths whose scores are this close, relatively, count as equal


class SizeChoice(NamedTuple):
    best: int  # the place of the path's best model
    score: float  # by which it is compared with other paths'


def judge(plan: PathPlan, errors: Floats, n: float) -> SizeChoice:
    """Find the best window of sizes, and then the best size within it.

    A window holds a size and those up to WINDOW times it. It holds no smaller sizes, since the
    error may truly drop sharply when the last signal enters. Its score is its mean error, kept
    between its first error and WINDOW_LIMIT times that. The upper bound matters with few rows,
    where a model slightly larger than the right one can have a far larger error.
    """
    ends = np.searchsorted(plan.sizes, WINDOW * plan.sizes, side="right")
    means = np.array([errors[start:end].mean() for start, end in enumerate(ends)])
    charges = _charges(plan, n)
    scores = np.clip(means, errors, WINDOW_LIMIT * errors) * charges
    start = int(scores.argmin())
    within = (errors * charges)[start : ends[start]]
    return SizeChoice(start + int(within.argmin()), float(scores[start]))


def _charges(plan: PathPlan, n: float) -> Floats:
    """Factors on the errors. They are larger for large, unshrunken or swapped models, whose
    cross-validated errors vary more and so are more often low by chance.
    """
    credits = np.full(len(plan), CREDIT * plan.shrinkage / (plan.shrinkage + HALF_CREDIT))
    credits[0] = CREDIT  # the empty model is the fit at infinite shrinkage
    for_swaps = 1.0 if plan.options.search == "coordinate" else SWAP_CHARGE
    return (1.0 + plan.sizes) ** SIZE_CHARGE * for_swaps * np.exp(-credits / max(n, FEW_ROWS))
