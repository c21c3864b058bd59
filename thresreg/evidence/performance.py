"""How well a coefficient is estimated, by the measures of Morris, White and Crowther (2019).

Each function gives a measure and its Monte Carlo standard error, from the replicates that have a
value. The formulas are those in the documentation of the R package rsimsum, but see
`kurtosis_factor`.
"""

from typing import NamedTuple

import numpy as np

from thresreg.arrays import Floats
from thresreg.evidence.intervals import moments, sd_error


class Performance(NamedTuple):
    value: float
    mcse: float


UNKNOWN = Performance(np.nan, np.nan)
FAR_FROM_NORMAL = 1.5  # a factor by which the usual formula would understate an error


def bias(errors: Floats) -> Performance:
    mean, error, _ = moments(errors)
    return Performance(float(mean), float(error)) if len(errors) else UNKNOWN


def empirical_se(errors: Floats) -> Performance:
    """The SD of the errors, which is that of the estimates unless the truth is drawn anew."""
    if len(errors) < 2:
        return UNKNOWN
    sd, factor = float(np.std(errors, ddof=1)), kurtosis_factor(errors)
    return Performance(sd, factor * float(sd_error(sd, len(errors))))


def model_se(standard_errors: Floats) -> Performance:
    """The root of the mean variance, with its error by the delta method."""
    if not len(standard_errors):
        return UNKNOWN
    variance, error, _ = moments(standard_errors**2)
    root = float(np.sqrt(variance))
    return Performance(root, float(error) / (2 * root) if root else float(error))


def percentage(events: Floats) -> Performance:
    if not len(events):
        return UNKNOWN
    share = float(np.mean(events))
    error = np.sqrt(share * (1 - share) / len(events)) if len(events) > 1 else np.nan
    return Performance(100 * share, 100 * float(error))


def kurtosis_factor(errors: Floats) -> float:
    """What the error of an SD must be multiplied by; 1 unless the values are far from normal.

    The usual formula takes their kurtosis to be 3. That of an estimate which is seldom selected
    can be in the hundreds.
    """
    if len(errors) < 2 or np.ptp(errors) == 0:
        return 1.0
    squares = ((errors - errors.mean()) / np.ptp(errors)) ** 2
    kurtosis = np.mean(squares**2) / np.mean(squares) ** 2
    factor = float(np.sqrt(max(kurtosis - 1, 0) / 2))
    return factor if factor > FAR_FROM_NORMAL else 1.0
