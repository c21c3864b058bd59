"""The formulas of the tuning criteria, which the estimators and the studies share."""

from typing import Any

import numpy as np
from scipy.special import gammaln

from thresreg.arrays import Floats


def information(misfit: Any, sizes: Any, charge: float, p: int, gamma: float = 0.0) -> Floats:
    """An information criterion: -2 log likelihood, plus `charge` for each parameter.

    `misfit` is n log(RSS/n) for least squares, and the deviance for other likelihoods. A charge of
    2 gives the AIC, and log n the BIC. A positive `gamma` gives Chen and Chen's extended BIC, which
    also charges for the number of models of each size among p columns.
    """
    log_subsets = gammaln(p + 1) - gammaln(sizes + 1) - gammaln(p - sizes + 1)
    return misfit + sizes * charge + 2 * gamma * log_subsets


def generalised_cross_validation(errors: Any, parameters: Any, n: float) -> Floats:
    """From the mean errors on the n training rows."""
    return errors * (1 - parameters / n) ** -2.0


def standard_error_of_mean(fold_errors: Any) -> Floats:
    """For each candidate, from a row of errors for each fold."""
    return np.std(fold_errors, axis=0, ddof=1) / np.sqrt(len(fold_errors))


def first_within(scores: Floats, limit: float) -> int:
    """The simplest candidate that scores `limit` or less, where the simplest come first.

    In the one-standard-error rule, the limit is the best score plus its standard error.
    """
    return int(np.argmax(scores <= limit))
