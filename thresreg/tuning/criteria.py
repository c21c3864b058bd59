"""The criteria, each of which scores some candidates and chooses one."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.families import Family
from thresreg.tuning import rules
from thresreg.tuning.conventions import Conventions
from thresreg.tuning.scores import Scores, without_folds

BY_FOLDS = ("cv", "1se")
BY_INFORMATION = ("aic", "bic", "ebic", "gic")
TIE = 1e-6  # scores this close, relatively, differ by rounding alone


class Candidates(Protocol):
    """Some models, from the simplest on. Each method gives a number for each of them.

    An error is a mean deviance, which for least squares is the mean squared error.
    """

    def training_errors(self) -> Floats: ...

    def cross_validated(self) -> Scores:
        """Each is fitted again without each fold, and scored on it."""

    def parameters(self) -> Floats:
        """What the criterion charges for, apart from the intercept. Under GCV, a shrunken
        coefficient counts as less than one.
        """

    def sizes(self) -> Floats:
        """The same, except that a group of columns counts as one."""


@dataclass(frozen=True)
class Criterion:
    """One way of tuning, for one data set."""

    name: str  # one of BY_FOLDS or BY_INFORMATION, or "gcv" or "cp"
    conventions: Conventions
    family: Family
    n: float
    p: int  # the columns, or groups, that there are to choose from
    fit_intercept: bool
    gamma: float = 1.0  # for "ebic"
    charge: float = np.nan  # for "gic"
    dispersion: float = 1.0  # for "cp": the estimate of σ², or 1 under a likelihood
    negligible_error: float = 0.0  # a smaller one is rounding
    events: float | None = None  # in Cox's model a BIC counts these and not the rows, as R's does

    @property
    def by_information(self) -> bool:
        return self.name in BY_INFORMATION

    def score(self, candidates: Candidates) -> Scores:
        if self.by_information:
            scores = without_folds(self._information(candidates))
        elif self.name in BY_FOLDS:
            scores = candidates.cross_validated()
        elif self.name == "cp":
            scores = without_folds(self._mallows(candidates))
        else:
            scores = without_folds(self._generalised_cross_validation(candidates))
        if self.conventions.tie == "first" or not scores.reached:
            return scores
        if self.by_information:
            return replace(scores, tolerance=min(TIE * self.n, 1.0))  # more would be evidence
        return replace(scores, tolerance=TIE * scores.least + self.negligible_error)

    def choose(self, scores: Scores) -> int:
        if self.name == "1se":
            return rules.within_one_standard_error(scores, rules.lowest(scores))
        return rules.lowest(scores, self.conventions.tie)

    def as_error(self, score: float) -> float:
        """A score on the scale of the errors, where ratios of scores mean something."""
        return self.family.deviance_at(score, self.n) if self.by_information else score

    def _mallows(self, candidates: Candidates) -> Floats:
        """Cp = RSS/σ² - n + 2k, as the estimate of prediction error (Cp + n) σ²/n."""
        parameters = candidates.parameters() + self.fit_intercept
        return candidates.training_errors() + 2 * parameters * self.dispersion / self.n

    def _generalised_cross_validation(self, candidates: Candidates) -> Floats:
        parameters = candidates.parameters() + self.fit_intercept
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            values = candidates.training_errors() * (1 - parameters / self.n) ** -2.0
        return np.where(parameters < self.n, values, np.inf)

    def _information(self, candidates: Candidates) -> Floats:
        """-2 log likelihood, plus a charge for each parameter.

        Chen and Chen's extended BIC also charges for the number of models of each size.
        """
        parameters, errors = candidates.parameters(), candidates.training_errors()
        log_n = np.log(self.events or self.n)
        charges = {"aic": 2.0, "bic": log_n, "ebic": log_n, "gic": self.charge}
        with np.errstate(divide="ignore", over="ignore"):
            misfits = self.family.misfit(np.maximum(errors, self.negligible_error), self.n)
        values = misfits + parameters * charges[self.name]
        if self.name == "ebic":
            from scipy.special import gammaln  # slow to import

            sizes = candidates.sizes()
            log_subsets = gammaln(self.p + 1) - gammaln(sizes + 1) - gammaln(self.p - sizes + 1)
            values += 2 * self.gamma * log_subsets
        if self.conventions.skips_saturated:
            values[parameters + self.fit_intercept >= self.n] = np.inf
        return values
