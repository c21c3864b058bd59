"""Censored times, and Cox's partial likelihood written without the solver's code."""

import numpy as np
from likelihood_cases import sample
from statsmodels.duration.hazard_regression import PHReg


def survival(seed, n=120, p=6, tied=False, density=1.0, strength=0.6):
    """X, and y's two columns. Columns 0 and 2 matter, and about a third of the rows is censored."""
    X, _ = sample("poisson", seed, n, p, density=density)
    rng = np.random.default_rng([seed, 1])
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    times = rng.exponential(np.exp(-strength * (Z[:, 0] - Z[:, 2])))
    ends = rng.exponential(2.5, n)
    observed = np.minimum(times, ends)
    return X, np.column_stack([np.floor(4 * observed) if tied else observed, times <= ends])


def log_likelihood(y, eta, ties="efron", weights=None, strata=None):
    """The log partial likelihood, and its gradient in eta, one risk set at a time."""
    weights = np.ones(len(y)) if weights is None else weights
    strata = np.zeros(len(y)) if strata is None else strata
    is_event = (y[:, 1] == 1) & (weights > 0)
    total, gradient = weights[is_event] @ eta[is_event], weights * is_event
    for stratum, time in set(zip(strata[is_event], y[is_event, 0], strict=True)):
        at_risk = (strata == stratum) & (y[:, 0] >= time) & (weights > 0)
        is_tied = at_risk & is_event & (y[:, 0] == time)
        largest, count = eta[at_risk].max(), is_tied.sum()
        for k in range(count):
            present = at_risk - is_tied * (k / count if ties == "efron" else 0.0)
            risks = present * weights * np.exp(np.minimum(eta - largest, 0))
            total -= weights[is_tied].mean() * (np.log(risks.sum()) + largest)
            gradient = gradient - weights[is_tied].mean() * risks / risks.sum()
    return total, gradient


def likeliest(X, y, ties="efron", **options):
    return PHReg(y[:, 0], X, y[:, 1], ties=ties, **options).fit(tol=1e-12)


def concordance(y, eta, weights=None, strata=None):
    weights = np.ones(len(y)) if weights is None else weights
    strata = np.zeros(len(y)) if strata is None else strata
    time, event = y.T
    outlasts = (time > time[:, None]) | ((time == time[:, None]) & (event == 0))
    pairs = outlasts * (event * weights)[:, None] * weights * (strata == strata[:, None])
    return np.sum(pairs * (1 + np.sign(eta[:, None] - eta)) / 2) / pairs.sum()
