"""Data and independent answers shared by the tests."""

from itertools import combinations

import numpy as np

PENALTIES = ["lasso", "hard", "l0", "sica", "mcp", "scad"]


def regression(seed, n=50, p=80, rho=0.5, sigma=0.3):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = rho * X[:, j - 1] + np.sqrt(1 - rho**2) * X[:, j]
    beta = np.zeros(p)
    beta[:10:3] = [1.0, -0.8, 0.6, -0.5][: len(beta[:10:3])]
    return X, X @ beta + sigma * rng.standard_normal(n)


def spectra(seed, n=60, p=400):
    """Smooth curves, whose neighbouring columns correlate above 0.999."""
    rng = np.random.default_rng(seed)
    peaks = np.exp(-(((np.arange(p) - np.linspace(0, p, 25)[:, None]) / 25) ** 2))
    X = rng.standard_normal((n, 25)) @ peaks + 0.002 * rng.standard_normal((n, p))
    return X, X[:, 100] - X[:, 140] + 0.5 * X[:, 300] + 0.05 * rng.standard_normal(n)


def standardised(X, y):
    return (X - X.mean(axis=0)) / X.std(axis=0), y - y.mean()


def penalty_value(name, t, alpha, a=None):
    """The penalties as their papers print them."""
    t = np.abs(t)
    if name == "lasso":
        return alpha * t
    if name == "hard":
        return (alpha**2 - np.maximum(alpha - t, 0) ** 2) / 2
    if name == "l0":
        return alpha**2 / 2 * (t != 0)
    if name == "sica":
        return alpha * (a + 1) * t / (a + t)
    if name == "mcp":
        return np.where(t <= a * alpha, alpha * t - t**2 / (2 * a), a * alpha**2 / 2)
    middle = (2 * a * alpha * t - t**2 - alpha**2) / (2 * (a - 1))
    return np.select([t <= alpha, t <= a * alpha], [alpha * t, middle], (a + 1) * alpha**2 / 2)


def loss_of(Z, y, support):
    fitted = Z[:, support] @ np.linalg.lstsq(Z[:, support], y)[0]
    return np.mean((y - fitted) ** 2) / 2


def l0_objectives(X, y, path):
    residuals = y[:, None] - X @ path.coefs - path.intercepts
    return (np.mean(residuals**2, axis=0) + path.alphas**2 * path.sizes) / 2


def enumerated_minimum(Z, y, alphas):
    sizes = range(min(Z.shape) + 1)
    best = [min(loss_of(Z, y, list(s)) for s in combinations(range(Z.shape[1]), k)) for k in sizes]
    return (np.array(best) + np.outer(alphas**2 / 2, sizes)).min(axis=1)
