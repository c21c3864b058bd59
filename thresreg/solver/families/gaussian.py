"""A continuous response, fitted by least squares."""

import numpy as np

from thresreg.arrays import Elementwise, Floats
from thresreg.solver.families.base import Family, TuningConstants, Wording


def identity(eta: Elementwise) -> Elementwise:
    return eta


def squared_error(y: Elementwise, eta: Elementwise) -> Elementwise:
    return (y - eta) ** 2


def draw(rng: np.random.Generator, mean: Floats) -> Floats:
    return rng.normal(mean)


def accept(y: Floats) -> None:
    """Any finite numbers will do."""


GAUSSIAN = Family(
    "gaussian",
    mean=identity,
    link=identity,
    variance=np.ones_like,
    deviance=squared_error,
    draw=draw,
    check_values=accept,
    check_fittable=accept,
    words=Wording(
        "linear",
        error="MSE",
        standardised="the coefficient times its term's SD, over the target's SD",
    ),
    is_least_squares=True,
    tuning=TuningConstants(
        # The small amounts matter only among nearly collinear columns, such as spectra.
        shrinkages=(0, 1e-7, 1e-5, 1e-3, 0.01, 0.1, 0.3, 1),
        small_caps=(),
        least_swapped=24,
        fits_are_dear=False,
    ),
)
