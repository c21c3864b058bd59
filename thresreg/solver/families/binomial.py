"""Logistic regression: y is 0 or 1, or a proportion whose weight is its number of trials."""

import numpy as np

from thresreg.arrays import Elementwise, Floats
from thresreg.errors import InputError
from thresreg.solver.families.base import Family, Wording


def probability(eta: Elementwise) -> Elementwise:
    return 1 / (1 + np.exp(np.minimum(-eta, 700.0)))  # exp overflows a little above 700


def log_odds(mean: Elementwise) -> Elementwise:
    return np.log(mean / (1 - mean))


def variance(mean: Elementwise) -> Elementwise:
    return mean * (1 - mean)


def entropy(y: Elementwise) -> Elementwise:
    """The negative log likelihood of a perfect fit, which is 0 for a y of 0 or 1."""
    return -y * np.log(np.maximum(y, 1e-300)) - (1 - y) * np.log(np.maximum(1 - y, 1e-300))


def deviance(y: Elementwise, eta: Elementwise) -> Elementwise:
    """2 (log(1 + exp(eta)) - y eta - entropy), in a form that cannot overflow."""
    return 2 * (np.maximum(eta, 0.0) - y * eta + np.log1p(np.exp(-np.abs(eta))) - entropy(y))


def draw(rng: np.random.Generator, mean: Floats) -> Floats:
    return (rng.random(len(mean)) < mean).astype(float)


def check_values(y: Floats) -> None:
    if (is_other := (y < 0) | (y > 1)).any():
        row = is_other.argmax()
        raise InputError(
            f'family="binomial" needs a y of 0 and 1, or proportions; row {row} has {y[row]:g}'
        )


def check_fittable(y: Floats) -> None:
    if y.max() == 0 or y.min() == 1:
        raise InputError("y holds only one class, and a logistic model needs rows of both")


def never_falls(y: Floats, x: Floats) -> bool:
    """No failure has a larger x than any success."""
    return bool(x[y > 0].min(initial=np.inf) >= x[y < 1].max(initial=-np.inf))


BINOMIAL = Family(
    "binomial",
    mean=probability,
    link=log_odds,
    variance=variance,
    deviance=deviance,
    draw=draw,
    check_values=check_values,
    check_fittable=check_fittable,
    words=Wording(
        "logistic",
        ratio="odds ratio",
        separated="the model separates the classes, wholly or in some rows",
    ),
    has_classes=True,
    never_falls=never_falls,
)
