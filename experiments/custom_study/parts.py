"""A method, a design, a signal and a measure of our own. The configs in conf/ name them."""

from typing import Any

import numpy as np


def screening(data: Any, size: int) -> Any:
    """Least squares on the `size` columns most correlated with y."""
    chosen = np.argsort(-np.abs(data.X.T @ data.y))[:size]
    coef = np.zeros(data.X.shape[1])
    coef[chosen] = np.linalg.lstsq(data.X[:, chosen], data.y)[0]
    return coef


def coin_flips(rng: np.random.Generator, n: int, p: int) -> Any:
    return rng.choice([-1.0, 1.0], size=(n, p))


def scattered(rng: np.random.Generator, p: int, s: int) -> Any:
    return rng.permutation(np.arange(p) < s) * rng.choice([-1.0, 1.0], size=p)


def wrong_signs(fit: Any, data: Any) -> float:
    return float(np.sum(np.sign(fit.coef) != np.sign(data.beta)))
