"""Error distributions. Calling one with (rng, n) draws errors, which sigma then multiplies."""

from typing import Any

import numpy as np
from numpy.random import Generator

from thresreg.arrays import Floats
from thresreg.simulation.options import Positive, Share, checked
from thresreg.simulation.population.draws import stream


@checked
class Gaussian:
    variance = 1.0

    def __call__(self, rng: Generator, n: int) -> Floats:
        return rng.standard_normal(n)


@checked
class StudentT:
    """Not rescaled, as in the paper. It has a variance only for df above 2."""

    df: Positive

    @property
    def variance(self) -> float:
        return self.df / (self.df - 2) if self.df > 2 else np.inf

    def __call__(self, rng: Generator, n: int) -> Floats:
        return rng.standard_t(self.df, n)


@checked
class Laplace:
    variance = 1.0

    def __call__(self, rng: Generator, n: int) -> Floats:
        return rng.laplace(scale=np.sqrt(0.5), size=n)


@checked
class Contaminated:
    """Standard normal, but a `share` of the errors is `scale` times as large.

    With `df`, those outliers follow Student's t, which at 1 is Cauchy's distribution.
    """

    share: Share
    scale: Positive
    df: Positive | None = None

    @property
    def variance(self) -> float:
        outliers = StudentT(self.df).variance if self.df and self.share else 1.0
        return 1 + self.share * (self.scale**2 * outliers - 1)

    def __call__(self, rng: Generator, n: int) -> Floats:
        normal, is_outlier = rng.standard_normal(n), rng.random(n) < self.share
        outliers = rng.standard_t(self.df, n) if self.df else normal
        return np.where(is_outlier, self.scale * outliers, normal)


def _large_sample(errors: Any, seed: int) -> Floats:
    return np.asarray(errors(stream(seed, 0, "error variance"), 1_000_000))


def variance_of(errors: Any, seed: int) -> float:
    """What the errors state, or else the mean square of a large sample."""
    stated = getattr(errors, "variance", None)
    return float(np.mean(np.square(_large_sample(errors, seed)))) if stated is None else stated


def has_no_variance(errors: Any, seed: int) -> bool:
    """What the errors state, or else whether a large sample's tail falls as x⁻² or more slowly.

    The exponent is Hill's estimate, from the largest 1,000 values and the largest 50. Each bound
    lies three standard errors above 2. The second tells a heavy tail from rare, bounded outliers.
    """
    if (stated := getattr(errors, "variance", None)) is not None:
        return not np.isfinite(stated)
    largest = np.sort(np.abs(_large_sample(errors, seed)))[::-1]
    return bool(largest[1000] > 0) and all(
        np.mean(np.log(largest[:count] / largest[count])) > 1 / (2 + 6 / np.sqrt(count))
        for count in (1000, 50)
    )
