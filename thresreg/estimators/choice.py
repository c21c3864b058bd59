"""An estimator's rule for choosing among a path's models, and how large those may be."""

from dataclasses import dataclass

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.estimators.candidates import Candidates
from thresreg.estimators.criteria import information
from thresreg.estimators.training_data import TrainingData

CRITERIA = ("cv", "1se", "bic", "ebic")
TIE = 1e-6  # scores this close, relatively, differ by rounding alone
EXACT = 1e-14  # an error below this share of y's variance counts as 0
EARLY_CAPS = (100, 400, 1600, 3200, 6400)
LIKELIHOOD_CAPS = (24, 50)  # extra early caps, since each size costs a fit by Newton's method
SWAP_CAP = 250  # an extra early cap for the swap search, whose cost rises most steeply
ELASTIC_NET_CAP = 400  # its best model often has more columns than there are rows


def negligible_error(spread: float) -> float:
    return EXACT * (spread or 1.0) ** 2


def middle_of_lowest(scores: Floats, slack: float) -> int:
    """The middle of the first run of scores within `slack` of the least.

    Hard's scores are level over a range of alphas, at whose ends the fit is about to change.
    """
    tied = np.r_[scores <= np.nanmin(scores) + slack, False]
    first = int(tied.argmax())
    return first + (int(tied[first:].argmin()) - 1) // 2


@dataclass(frozen=True)
class Rule:
    criterion: str
    gamma: float
    max_size: int | None

    def __post_init__(self) -> None:
        if self.criterion not in CRITERIA:
            known = ", ".join(CRITERIA)
            raise InputError(f"criterion must be one of {known}; got {self.criterion!r}")

    @property
    def by_information(self) -> bool:
        return self.criterion.endswith("bic")

    def size_caps(self, sample: TrainingData, plan: Candidates) -> list[int]:
        """Limits on the model size, to be tried in turn until the best model lies well within one.

        This saves time, most of which goes on a path's largest, overfitted models. The last limit
        is half the rows. On wide data a BIC gets a lower one, or it would pick a saturated model.
        """
        if self.max_size is not None:
            return [self.max_size]
        n, p = sample.size, sample.problem.p
        divisor = max(2, np.log(p)) if self.by_information and p > n / 2 else 2
        last = max(1, int(n / divisor))
        penalty = plan.penalty()
        if penalty.convex and plan.shrinkage and not self.by_information:
            last = max(last, ELASTIC_NET_CAP)
        swaps = penalty.best_subset and plan.options.search == "swap"
        early = sorted([*EARLY_CAPS, SWAP_CAP]) if swaps else EARLY_CAPS
        if penalty.best_subset and not sample.problem.family.is_least_squares:
            early = [*LIKELIHOOD_CAPS, *early]
        return [cap for cap in early if cap < min(last, p)] + [last]

    def information(self, misfit: Floats, sizes: Ints, n: float, p: int) -> Floats:
        """Chen and Chen's extended BIC, which at gamma = 0 is the BIC."""
        gamma = self.gamma if self.criterion == "ebic" else 0
        return information(misfit, sizes, np.log(n), p, gamma)
