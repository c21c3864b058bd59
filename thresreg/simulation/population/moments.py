"""Exact expectations over a new row, for a design that states its covariance."""

from functools import cache
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.families import Family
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
def normal_quadrature(step: float = 0.2, reach: float = 14.0) -> tuple[Floats, Floats]:
    """Nodes and weights for a mean over a standard normal, by the trapezoidal rule.

    The step resolves a steep logistic curve, and the reach covers the tail of a Poisson mean.
    """
    nodes = np.arange(-reach, reach + step / 2, step)
    density = np.exp(-(nodes**2) / 2)
    return nodes, density / density.sum()


def normal_model_errors(
    family: Family, true_variance: float, variances: Floats, delta_variances: Floats, means: Floats
) -> Floats:
    """E(μ̂ - μ)² for each fit, where its linear predictor and the true one are jointly normal.

    The variances are those of the true predictor, of the fitted ones and of the differences. Given
    the true predictor, a fitted one is a line in it plus an independent normal remainder.
    """
    (z, z_weights), (u, u_weights) = normal_quadrature(), normal_quadrature(0.5, 9.0)
    true_sd = np.sqrt(true_variance)
    covariances = (true_variance + variances - delta_variances) / 2
    slopes = covariances / true_sd if true_sd else np.zeros(len(means))
    remainders = np.sqrt(np.maximum(variances - slopes**2, 0))
    truth = family.mean(true_sd * z[:, None])
    errors = [
        z_weights @ (family.mean(mean + slope * z[:, None] + sd * u) - truth) ** 2 @ u_weights
        for mean, slope, sd in zip(means, slopes, remainders, strict=True)
    ]
    return np.array(errors)
