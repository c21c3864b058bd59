"""What the solver, the tuning and the reports need to know of a response's distribution."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from thresreg.arrays import Elementwise, Floats

LARGEST_ETA = 300.0  # exp is held level beyond it, so that even its square is finite


@dataclass(frozen=True)
class TuningConstants:
    """How far the estimators' tuning goes, which depends on what a fit costs."""

    shrinkages: tuple[float, ...]  # tried by size, as multiples of the loss's curvature
    small_caps: tuple[int, ...]  # further early caps on the size of Hard and L0
    least_swapped: int  # swaps cover these sizes, wherever forward selection is best
    fits_are_dear: bool  # then paths grow sparingly, and the ridge curve is made only on request


# Each model costs a fit by Newton's method. All the shrinkages are positive, since an unshrunken
# model can separate the rows.
BY_NEWTON = TuningConstants(
    shrinkages=(0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1),
    small_caps=(24, 50),
    least_swapped=12,
    fits_are_dear=True,
)


@dataclass(frozen=True)
class Wording:
    """How messages, figures and tables speak of a family."""

    model: str  # as in "a logistic model"
    error: str = "deviance"  # what held-out rows are scored by
    ratio: str | None = None  # what exp(coefficient) is called
    standardised: str = "the coefficient times its term's SD"
    separated: str = ""  # how it comes about that the likelihood has no maximum


@dataclass(frozen=True)
class Family:
    """An exponential family with its canonical link, or Cox's model. `eta` is the linear predictor.

    The formulas take arrays. The searches have a compiled form of them, in likelihood/losses.py.
    """

    name: str
    mean: Callable[[Elementwise], Elementwise]  # of eta
    link: Callable[[Elementwise], Elementwise]  # the inverse of `mean`
    variance: Callable[[Elementwise], Elementwise]  # of the mean; also the loss's curvature in eta
    # Of (y, eta): twice the negative log likelihood of a row, less that of a perfect fit. None
    # where a row's depends on the others; data/deviances.py serves both kinds.
    deviance: Callable[[Elementwise, Elementwise], Elementwise] | None
    draw: Callable[[np.random.Generator, Floats], Floats]  # a response for each mean
    check_values: Callable[[Floats], None]  # refuses a y that the family cannot give
    check_fittable: Callable[[Floats], None]  # refuses training rows that have no finite intercept
    words: Wording
    is_least_squares: bool = False  # then the deviance is the squared error, and σ is unknown
    has_classes: bool = False
    has_counts: bool = False
    has_times: bool = False  # then y has the columns that cox.py names, and there is no intercept
    tie_steps: Callable[[Floats, Floats], Floats] | None = None  # see cox.py
    # Of (y, x): whether the likelihood never falls, however large x's coefficient grows.
    never_falls: Callable[[Floats, Floats], bool] | None = None
    tuning: TuningConstants = BY_NEWTON

    def has_proportions(self, y: Floats) -> bool:
        return self.has_classes and bool((y % 1).any())

    def misfit(self, mean_deviance: Floats, n: float) -> Floats:
        """-2 log likelihood up to a constant, as information criteria take it."""
        return n * np.log(mean_deviance) if self.is_least_squares else n * mean_deviance

    def deviance_at(self, misfit: float, n: float) -> float:
        """The inverse of `misfit`."""
        with np.errstate(over="ignore"):
            return float(np.exp(misfit / n)) if self.is_least_squares else misfit / n
