"""What a linear predictor gives under Cox's model, on rows in any order."""

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.families import Family
from thresreg.solver.families.cox import TIME, Baseline, latest_first, strata_of
from thresreg.solver.likelihood.losses import LossAt
from thresreg.solver.likelihood.partial import partial_likelihood
from thresreg.solver.progress import check_in


class RiskSets:
    """Rows of no weight are in none of them, and get zeros."""

    def __init__(self, family: Family, y: Floats, weights: Floats | None = None) -> None:
        weights = np.ones(len(y)) if weights is None else weights
        order = latest_first(y)
        self.n, self.order = len(y), order[weights[order] > 0]
        self.y = y[self.order]
        self.loss = partial_likelihood(family, self.y, weights[self.order], is_pinned=False)

    def _at(self, eta: Floats) -> LossAt:
        return self.loss.at(eta[self.order])

    def _by_row(self, values: Floats) -> Floats:
        in_place = np.zeros(self.n)
        in_place[self.order] = values
        return in_place

    def mean_deviances(self, etas: Floats) -> Floats:
        """Of each column."""
        means = []
        for eta in np.ascontiguousarray(etas[self.order].T):
            means.append(2 * self.loss.at(eta).value)
            check_in()
        return np.array(means)

    def residuals(self, eta: Floats) -> Floats:
        """Martingale residuals: each row's events, less those expected of it."""
        return self._by_row(self._at(eta).residual / self.loss.shares)

    def deviances(self, eta: Floats) -> Floats:
        """What each row adds: by its own event, and by being at risk of the others'.

        The second parts sum to 0. With them, the rows' spread gives the mean's standard error.
        """
        loss, residuals = self.loss, self._at(eta).residual / self.loss.shares
        return self._by_row(2 * (loss.y * (loss.levels - eta[self.order]) - residuals))

    def information_root(self, eta: Floats, X: Floats) -> Floats:
        """A matrix whose Gram matrix is the loss's Hessian in the coefficients of X."""
        at = self._at(eta)
        return (self.loss.contrasts(at, X[self.order].T) * np.sqrt(at.weights)).T

    def baselines(self, eta: Floats) -> dict[int, Baseline]:
        """By stratum. They treat ties as the loss does, which is what R's survfit does too."""
        self._at(eta)
        loss, times, strata, found = self.loss, self.y[:, TIME], strata_of(self.y), {}
        for rows in np.split(np.arange(loss.n), np.flatnonzero(loss.starts_stratum)[1:]):
            blocks = rows[loss.steps[rows] > 0][::-1]
            log_jumps = np.log(loss.jumps[blocks]) - loss.log_totals[blocks]
            log_hazards, last_time = np.logaddexp.accumulate(log_jumps), float(times[rows[0]])
            found[int(strata[rows[0]])] = Baseline(times[blocks], log_hazards, last_time)
        return found
