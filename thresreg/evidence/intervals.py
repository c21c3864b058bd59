"""Estimates from replicates, each with a 95% interval."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, stdtrit

from thresreg.arrays import Floats


class Estimate(NamedTuple):
    value: float
    lower: float
    upper: float

    def text(self, form: str = ".3f") -> str:
        return f"{self.value:{form}} [{self.lower:{form}}, {self.upper:{form}}]"


def margin(standard_error: Any, count: Any) -> Any:
    """Half the width of Student's interval."""
    return stdtrit(np.asarray(count) - 1.0, 0.975) * standard_error


def moments(values: Floats) -> tuple[Any, Any, Any]:
    """The mean, its standard error and the count along the first axis, passing over NaN."""
    count = np.sum(~np.isnan(values), axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(values, axis=0) / count
        variance = np.nansum((values - mean) ** 2, axis=0) / (count - 1)
        return mean, np.sqrt(variance / count), count


def sd_error(sd: Any, count: Any) -> Any:
    """The standard error of the SD of so many normal values."""
    return sd / np.sqrt(2 * np.maximum(count - 1, 1))


def median_error(values: Floats) -> float:
    """The bootstrap's standard error of the median, summed exactly in place of resampling.

    The median of a resample is one of the sorted values, with beta probabilities (Maritz and
    Jarrett, 1978). For an even count, the middle rank is taken to lie between two.
    """
    count = len(values)
    if count < 2 or not np.isfinite(values).all():
        return np.nan
    middle = (count + 1) / 2
    chances = np.diff(betainc(middle, middle, np.linspace(0, 1, count + 1)))
    deviations = np.sort(values) - np.median(values)
    return float(np.sqrt(chances @ (deviations - chances @ deviations) ** 2))


def mean_of(values: Floats) -> Estimate:
    mean, error, count = moments(values)
    half = margin(error, count)
    return Estimate(float(mean), float(mean - half), float(mean + half))


def ratio_of(top: Floats, bottom: Floats) -> Estimate:
    """A ratio of paired means, by the delta method."""
    paired = ~np.isnan(top + bottom)
    top, bottom = top[paired], bottom[paired]
    ratio = top.mean() / bottom.mean()
    return mean_of(ratio + (top - ratio * bottom) / bottom.mean())


def share_of(events: Floats) -> Estimate:
    """Clopper and Pearson's interval, which stays valid for rare events."""
    count, hits = int(np.sum(~np.isnan(events))), int(np.nansum(events))
    lower = betaincinv(hits, count - hits + 1, 0.025) if hits else 0.0
    upper = betaincinv(hits + 1, count - hits, 0.975) if hits < count else 1.0
    return Estimate(hits / count, float(lower), float(upper))
