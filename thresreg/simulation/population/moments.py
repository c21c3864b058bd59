"""Exact expectations over a new row, for a design that states its covariance."""

from functools import cache
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.families import Family
from thresreg.solver.families.base import LARGEST_ETA
from thresreg.solver.problem import Models

BLOCK_COLUMNS = 2000  # δᵀΣδ is summed in blocks of this many columns


def exact_variances(design: Any, models: Models) -> Floats:
    """bᵀΣb for each model's coefficients b."""
    sizes = np.abs(models.values).max(axis=1, initial=0)
    matters = sizes > 1e-17 * sizes.max(initial=0)  # a decaying signal's tail adds only rounding
    columns, values = models.columns[matters], models.values[matters]
    if len(columns) <= BLOCK_COLUMNS:
        return np.sum(values * (design.covariance(columns) @ values), axis=0)
    blocks = np.array_split(np.arange(len(columns)), 2 * len(columns) // BLOCK_COLUMNS + 1)
    total = np.zeros(len(models.intercepts))
    for i, left in enumerate(blocks):
        for j, right in enumerate(blocks[: i + 1]):
            both = design.covariance(columns[np.union1d(right, left)])
            cross = both[-len(left) :, : len(right)] @ values[right]
            total += (1 if i == j else 2) * np.sum(values[left] * cross, axis=0)
    return total


def exact_means(design: Any, models: Models) -> Floats:
    """The mean of each model's linear predictor. Columns have mean zero unless the design says."""
    if not hasattr(design, "column_means"):
        return models.intercepts
    return models.intercepts + design.column_means(models.columns) @ models.values


@cache
def normal_quadrature(step: float, reach: float) -> tuple[Floats, Floats]:
    """Nodes and weights for a mean over a standard normal, by the trapezoidal rule."""
    nodes = np.arange(-reach, reach + step / 2, step)
    density = np.exp(-(nodes**2) / 2)
    return nodes, density / density.sum()


def _resolving(sd: float) -> tuple[Floats, Floats]:
    """A quadrature that is fine enough for the logistic curve of a predictor with this SD."""
    return normal_quadrature(0.2 / np.clip(np.ceil(sd / 5), 1, 100), 9.0)


def _has_log_link(family: Family) -> bool:
    """Then the mean is lognormal. Its moments are known, and lie too far out for a quadrature."""
    return family.link is np.log or family.has_times


def normal_variances(family: Family, true_variance: float) -> tuple[float, float]:
    """Var(μ) and E Var(y | μ), where the true linear predictor is normal with mean zero."""
    if _has_log_link(family):
        with np.errstate(over="ignore"):
            growth = np.exp(true_variance)
            noise = growth**2 if family.has_times else np.sqrt(growth)
            return float(growth * np.expm1(true_variance)), float(noise)
    nodes, weights = _resolving(np.sqrt(true_variance))
    means = family.mean(np.sqrt(true_variance) * nodes)
    signal = weights @ (means - weights @ means) ** 2 if true_variance else 0.0
    return float(signal), float(weights @ family.variance(means))


def _lognormal_model_errors(
    true_variance: float, variances: Floats, delta_variances: Floats, means: Floats
) -> Floats:
    """With A² = E μ̂² and B² = E μ², it is (A - B)² + 2AB(1 - exp(-Var(δ)/2)): nothing cancels."""
    fitted = np.exp(np.minimum(means + variances, LARGEST_ETA))
    true = np.exp(min(true_variance, LARGEST_ETA))
    return np.asarray((fitted - true) ** 2 - 2 * fitted * true * np.expm1(-delta_variances / 2))


def normal_model_errors(
    family: Family, true_variance: float, variances: Floats, delta_variances: Floats, means: Floats
) -> Floats:
    """E(μ̂ - μ)² for each fit, where its linear predictor and the true one are jointly normal.

    The variances are those of the true predictor, of the fitted ones and of the differences. Given
    the true predictor, a fitted one is a line in it plus an independent normal remainder.
    """
    if _has_log_link(family):
        return _lognormal_model_errors(true_variance, variances, delta_variances, means)
    true_sd = np.sqrt(true_variance)
    (z, z_weights), (u, u_weights) = _resolving(true_sd), normal_quadrature(0.5, 9.0)
    covariances = (true_variance + variances - delta_variances) / 2
    slopes = covariances / true_sd if true_sd else np.zeros(len(means))
    remainders = np.sqrt(np.maximum(variances - slopes**2, 0))
    truth = family.mean(true_sd * z[:, None])
    errors = [
        z_weights @ (family.mean(mean + slope * z[:, None] + sd * u) - truth) ** 2 @ u_weights
        for mean, slope, sd in zip(means, slopes, remainders, strict=True)
    ]
    return np.array(errors)
