"""Data for logistic and Poisson models, and their objectives written without the solver's code."""

import numpy as np
from scipy.special import expit

FAMILIES = ["binomial", "poisson"]
MEANS = {"binomial": expit, "poisson": np.exp}


def sample(family, seed, n=150, p=8, signals=3, correlation=0.5, density=1.0):
    """Columns on different scales and with different means."""
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(n, p))
    for j in range(1, p):
        Z[:, j] = correlation * Z[:, j - 1] + np.sqrt(1 - correlation**2) * Z[:, j]
    present = rng.random((n, p)) < density
    chosen = rng.choice(p, min(signals, p), replace=False)
    eta = (Z * present)[:, chosen] @ rng.choice([-1, 1], len(chosen))
    if family == "binomial":
        y = rng.random(n) < expit(eta - 0.3)
    else:
        y = rng.poisson(np.exp(0.5 + 0.4 * eta))
    return (Z + rng.normal(size=p)) * present * rng.uniform(0.2, 5, p), y.astype(float)


def loss(family, y, eta, weights=None):
    """The mean negative log likelihood, up to a constant."""
    cumulant = np.logaddexp(0, eta) if family == "binomial" else np.exp(eta)
    return np.average(cumulant - y * eta, weights=weights)


def scales(X, weights=None, keep=(), intercept=True):
    """Root mean squares of what the unpenalised columns leave of each column."""
    root = np.sqrt(np.full(len(X), 1 / len(X)) if weights is None else weights / weights.sum())
    free = np.c_[np.full(len(X), float(intercept)), X[:, list(keep)]] * root[:, None]
    weighted = X * root[:, None]
    return np.linalg.norm(weighted - free @ np.linalg.lstsq(free, weighted)[0], axis=0)


def maximum_likelihood(family, X, y, ridges=0.0, weights=None, offset=0.0):
    """The intercept and coefficients, and the loss plus Σ ridges β²/2, by plain Newton steps."""
    A, ridges = np.c_[np.ones(len(y)), X], np.r_[0, np.broadcast_to(ridges, X.shape[1])]
    shares = np.full(len(y), 1 / len(y)) if weights is None else weights / weights.sum()
    b = np.zeros(A.shape[1])
    for _ in range(25):
        mean = MEANS[family](A @ b + offset)
        variance = mean * (1 - mean) if family == "binomial" else mean
        hessian = A.T * (shares * variance) @ A + np.diag(ridges)
        b += np.linalg.solve(hessian, A.T @ (shares * (y - mean)) - ridges * b)
    return b, loss(family, y, A @ b + offset, weights) + ridges @ b**2 / 2
