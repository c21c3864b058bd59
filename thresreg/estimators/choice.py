"""Choosing an alpha from the folds' errors, or by an information criterion."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.estimators.base import is_amount
from thresreg.estimators.tuning import Fold, Sample
from thresreg.solver.path import PathOptions, RegularizationPath

CRITERIA = ("cv", "1se", "bic", "ebic")
TIE = 1e-6  # scores this close, relatively, differ by rounding alone
EXACT = 1e-14  # a share of y's variance that counts as nothing
FIRST_CAP = 100


@dataclass(frozen=True)
class Tuning:
    options: PathOptions
    path: RegularizationPath
    folds: list[Fold]
    errors: Floats  # alphas × folds
    scores: Floats  # NaN where a fold's path had ended
    standard_errors: Floats
    best: int

    def is_settled(self, grid_size: int) -> bool:
        """Whether a larger size cap would be wasted.

        It would if every alpha was scored; or if the least score is at half the cap or less, and
        by the last scored alpha the score and every fold's error have risen.
        """
        last, least = np.flatnonzero(~np.isnan(self.scores))[-1], np.nanargmin(self.scores)
        table = np.c_[self.scores, self.errors]
        is_small = 2 * self.path.sizes[least] <= (self.options.max_size or 0)
        return bool(last == grid_size - 1 or (is_small and (table[last] > table[least]).all()))


def _lowest(scores: Floats, slack: float) -> int:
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

    def __post_init__(self) -> None:
        if self.criterion not in CRITERIA:
            known = ", ".join(CRITERIA)
            raise InputError(f"criterion must be one of {known}; got {self.criterion!r}")
        if not is_amount(self.gamma):
            raise InputError(f"gamma must be 0 or more; got {self.gamma!r}")

    @property
    def by_information(self) -> bool:
        return self.criterion.endswith("bic")

    def size_caps(self, n: float, p: int) -> list[int]:
        """Rising caps, since most of a path's time goes on its largest, overfitted models.

        The last is half the rows. A BIC needs less, or it runs to a near-perfect fit.
        """
        divisor = max(2, np.log(p)) if self.by_information and p > n / 2 else 2
        last = max(1, int(n / divisor))
        return [cap for cap in (FIRST_CAP, 4 * FIRST_CAP) if cap < min(last, p)] + [last]

    def _information(self, errors: Floats, sizes: Ints, n: float, p: int) -> Floats:
        """Chen and Chen's extended BIC, which at gamma = 0 is the BIC."""
        gamma = self.gamma if self.criterion == "ebic" else 0
        log_subsets = gammaln(p + 1) - gammaln(sizes + 1) - gammaln(p - sizes + 1)
        return n * np.log(errors) + sizes * np.log(n) + 2 * gamma * log_subsets

    def choose(
        self,
        sample: Sample,
        spread: float,
        options: PathOptions,
        path: RegularizationPath,
        folds: list[Fold],
    ) -> Tuning | None:
        """None if no alpha was reached by the path and all its folds."""
        errors = np.reshape([fold.errors for fold in folds], (len(folds), len(path.alphas))).T
        unreached, nothing = np.isnan(errors).any(axis=1), EXACT * (spread or 1.0) ** 2
        if unreached.all():
            return None
        if self.by_information:
            training = np.maximum(sample.errors(path._models, slice(None))[0], nothing)
            p = sample.X.shape[1] - len(set(sample.keep))
            scores = np.where(
                unreached, np.nan, self._information(training, path.sizes, sample.size, p)
            )
            best = _lowest(scores, TIE * sample.size)
            return Tuning(options, path, folds, errors, scores, np.zeros(len(scores)), best)
        scores, standard_errors = errors.mean(axis=1), folds[0].standard_errors
        if len(folds) > 1:  # a single split has only the spread of its rows
            standard_errors = errors.std(axis=1, ddof=1) / np.sqrt(len(folds))
        least = np.nanargmin(scores)
        slack = TIE * scores[least] + nothing
        best = _lowest(scores, slack)
        if self.criterion == "1se":
            best = int(np.argmax(scores <= scores[least] + slack + standard_errors[least]))
        return Tuning(options, path, folds, errors, scores, standard_errors, best)
