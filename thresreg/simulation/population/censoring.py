"""When follow-up ends, in a study of Cox's model. Censoring times are exponential."""

from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field
from scipy.special import expit

from thresreg.arrays import Floats
from thresreg.simulation.options import Positive, Real, checked

USUAL_SHARE = 0.3


@checked
class CensoringTimes:
    """Their mean is `mean` times exp(`slope` xᵀβ). From a range, each data set draws its own."""

    mean: Positive | Annotated[tuple[Positive, ...], Field(min_length=2, max_length=2)]
    slope: Real = 0.0

    def log_mean(self, rng: Generator) -> float:
        ends = np.sort(np.atleast_1d(self.mean))
        return float(np.log(rng.uniform(ends[0], ends[-1])))


def log_mean_for(share: float, etas: Floats, weights: Floats) -> float:
    """At which this share of rows is censored, if log hazards take these values with these weights.

    Of two exponential times, the one of rate c comes first with chance c / (c + exp(eta)).
    """
    from scipy.optimize import brentq  # slow to import

    def excess(log_mean: float) -> float:
        return float(weights @ expit(-log_mean - etas)) - share

    reach = np.abs(etas).max() + 800
    return float(brentq(excess, -reach, reach)) if share else np.inf
