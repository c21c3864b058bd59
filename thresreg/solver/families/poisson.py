"""Counts, whose log mean is linear: Poisson regression."""

import numpy as np

from thresreg.arrays import Elementwise, Floats
from thresreg.errors import InputError
from thresreg.solver.families.base import LARGEST_ETA, Family, Wording


def expected_count(eta: Elementwise) -> Elementwise:
    return np.exp(np.minimum(eta, LARGEST_ETA))


def variance(mean: Elementwise) -> Elementwise:
    return mean


def deviance(y: Elementwise, eta: Elementwise) -> Elementwise:
    """2 (y log(y / mean) - y + mean), where 0 log 0 is 0."""
    eta = np.minimum(eta, LARGEST_ETA)
    return 2 * (y * (np.log(np.maximum(y, 1e-300)) - eta) - y + np.exp(eta))


def draw(rng: np.random.Generator, mean: Floats) -> Floats:
    return rng.poisson(mean).astype(float)


def check_values(y: Floats) -> None:
    if y.min() < 0:
        row = (y < 0).argmax()
        raise InputError(f"a Poisson model needs counts, none negative; row {row} has {y[row]:g}")


def check_fittable(y: Floats) -> None:
    if y.max() == 0:
        raise InputError("every count in y is 0, and a Poisson model needs one above 0")


def never_falls(y: Floats, x: Floats) -> bool:
    """Every count above 0 is at the largest x."""
    return bool((x[y > 0] == x.max()).all())


POISSON = Family(
    "poisson",
    mean=expected_count,
    link=np.log,
    variance=variance,
    deviance=deviance,
    draw=draw,
    check_values=check_values,
    check_fittable=check_fittable,
    words=Wording(
        "Poisson",
        ratio="rate ratio",
        separated="the model separates some counts of 0 from the other rows",
    ),
    has_counts=True,
    never_falls=never_falls,
)
