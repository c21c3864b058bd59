"""Choosing from scores. Each rule returns a candidate's place, and looks at nothing else."""

from collections.abc import Sequence

import numpy as np

from thresreg.tuning.conventions import Tie
from thresreg.tuning.scores import Scores


def lowest(scores: Scores, tie: Tie = "first") -> int:
    """The least score, or the middle of the first run of scores that equal it.

    Hard's scores are the same over a range of alphas, at whose ends the fit is about to change.
    """
    if tie == "first":
        return int(np.nanargmin(scores.values))
    is_tied = scores.values <= scores.least + scores.tolerance
    first = last = int(is_tied.argmax())
    while last + 1 < len(is_tied) and is_tied[last + 1]:
        last += 1
    return (first + last) // 2


def within_one_standard_error(scores: Scores, best: int) -> int:
    """The simplest candidate that is no more than one standard error worse than `best`."""
    limit = scores.values[best] + scores.tolerance + np.nan_to_num(scores.standard_errors[best])
    return int(np.argmax(scores.values <= limit))


def best_path(values: Sequence[float], share: float = 0.0) -> int:
    """Of several paths with one score each: the first that is within this share of the least."""
    return int(np.argmax(np.array(values) <= np.min(values) * (1 + share)))
