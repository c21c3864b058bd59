"""Error distributions. Calling one with (rng, n) draws errors, which sigma then multiplies."""

from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from thresreg.arrays import Floats
from thresreg.simulation.options import Positive, Share, checked


@checked
class Gaussian:
    variance = 1.0

    def __call__(self, rng: Generator, n: int) -> Floats:
        return rng.standard_normal(n)


@checked
class StudentT:
    """Not rescaled, as in the paper. Prediction error is finite only for df above 2."""

    df: Annotated[float, Field(strict=True, gt=2, allow_inf_nan=False)]

    @property
    def variance(self) -> float:
        return self.df / (self.df - 2)

    def __call__(self, rng: Generator, n: int) -> Floats:
        return rng.standard_t(self.df, n)


@checked
class Laplace:
    variance = 1.0

    def __call__(self, rng: Generator, n: int) -> Floats:
        return rng.laplace(scale=np.sqrt(0.5), size=n)


@checked
class Contaminated:
    """Standard normal, but a `share` of the errors is `scale` times as large."""

    share: Share
    scale: Positive

    @property
    def variance(self) -> float:
        return 1 + self.share * (self.scale**2 - 1)

    def __call__(self, rng: Generator, n: int) -> Floats:
        return rng.standard_normal(n) * np.where(rng.random(n) < self.share, self.scale, 1.0)
