"""Data with groups, and their objective written without the solver's code."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np
from likelihood_cases import MEANS, loss
from samples import penalty_value
from scipy.optimize import minimize
from survival_cases import log_likelihood

FAMILIES = ["gaussian", "binomial", "poisson", "cox"]
SHAPES = {"lasso": None, "mcp": 3.0, "scad": 3.7, "sica": 0.3}


@dataclass
class Case:
    X: np.ndarray
    y: np.ndarray
    labels: np.ndarray
    family: str = "gaussian"
    weights: np.ndarray | None = None
    keep: list = field(default_factory=list)

    @property
    def options(self):
        given = {"column_groups": self.labels, "sample_weight": self.weights, "keep": self.keep}
        return given | {"family": self.family}

    @property
    def shares(self):
        weights = np.ones(len(self.X)) if self.weights is None else self.weights
        return weights / weights.sum()

    @property
    def free(self):
        return np.c_[np.ones(len(self.X)), self.X[:, self.keep]]

    @cached_property
    def bases(self):
        """By label: columns with a mean square of 1 that span what the unpenalised ones leave."""
        root, found = np.sqrt(self.shares)[:, None], {}
        left = self.X - self.free @ np.linalg.lstsq(root * self.free, root * self.X)[0]
        for label in np.unique(self.labels).tolist():
            own = left[:, self.labels == label]
            _, singular, Vt = np.linalg.svd(root * own, full_matrices=False)
            real = singular > 1e-9
            found[label] = own @ Vt[real].T / singular[real]
        return {label: basis for label, basis in found.items() if basis.size}

    def thetas(self, coef):
        X = self.shares[:, None] * self.X * ~np.isin(np.arange(len(coef)), self.keep)
        return {g: X @ (coef * (self.labels == g)) @ Q for g, Q in self.bases.items()}

    def loss_and_residual(self, eta):
        """The residual's product with a column is minus the loss's gradient there."""
        if self.family == "cox":
            value, gradient = log_likelihood(self.y, eta, weights=self.shares)
            return -value, gradient
        if self.family == "gaussian":
            return self.shares @ (self.y - eta) ** 2 / 2, self.shares * (self.y - eta)
        residual = self.shares * (self.y - MEANS[self.family](eta))
        return loss(self.family, self.y, eta, self.shares), residual

    def violation(self, coef, intercept, penalty, alpha, shrinkage=0.0, factors=None):
        """The largest distance from the conditions for a stationary point."""
        residual, thetas = self.loss_and_residual(self.X @ coef + intercept)[1], self.thetas(coef)
        distances = [np.abs(residual @ self.free).max()]
        for label, Q in self.bases.items():
            theta, factor = thetas[label], 1 if factors is None else factors[label]
            norm, gradient = np.linalg.norm(theta), residual @ Q - shrinkage * theta
            ends = np.array([max(norm - 1e-7, 0), norm + 1e-7])
            values = penalty_value(penalty, ends, alpha * len(theta) ** 0.5, SHAPES[penalty])
            slope = factor * np.diff(values)[0] / np.diff(ends)[0]
            pulled = gradient - slope * theta / norm if norm else gradient
            distances.append(np.linalg.norm(pulled) - (0 if norm else slope))
        return max(distances)

    def shrunken_loss(self, coef, intercept, shrinkage):
        squares = sum(theta @ theta for theta in self.thetas(coef).values())
        return self.loss_and_residual(self.X @ coef + intercept)[0] + shrinkage * squares / 2

    def least_loss(self, labels, shrinkage):
        bases = self.bases
        A = np.hstack([self.free, *(bases[label] for label in labels)])
        ridges = shrinkage * (np.arange(A.shape[1]) >= self.free.shape[1])

        def with_gradient(b):
            value, residual = self.loss_and_residual(A @ b)
            return value + ridges @ b**2 / 2, ridges * b - residual @ A

        return minimize(with_gradient, np.zeros(A.shape[1]), jac=True, tol=1e-8).fun

    def every_subset(self, shrinkage):
        labels = list(self.bases)
        subsets = (own for size in range(len(labels) + 1) for own in combinations(labels, size))
        return {own: self.least_loss(own, shrinkage) for own in subsets}

    def selected(self, coef):
        return tuple(label for label, theta in self.thetas(coef).items() if theta.any())


def grouped(family, seed, n=90, sizes=(3, 1, 4, 2, 3), awkward=False):
    """The groups are scattered, and 0 and 2 matter.

    If awkward, group 0 is a factor with all its levels, and group 2 repeats a column and has an
    empty one.
    """
    rng, labels = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    X = rng.normal(size=(n, len(labels))) + 0.7 * rng.normal(size=(n, 1))
    X *= rng.random(X.shape) < 0.7
    if awkward:
        first, second, third, *_ = np.flatnonzero(labels == 2)
        X[:, labels == 0] = np.eye(sizes[0])[rng.permutation(n) % sizes[0]]
        X[:, second], X[:, third] = -2 * X[:, first], 0
    eta = X @ (np.isin(labels, [0, 2]) * rng.normal(size=len(labels)))
    eta = (eta - eta.mean()) / eta.std()
    times = np.c_[np.ceil(8 * rng.exponential(np.exp(-eta))), rng.random(n) < 0.75]
    y = {
        "gaussian": eta + 0.7 * rng.normal(size=n),
        "binomial": 1.0 * (rng.random(n) < MEANS["binomial"](eta)),
        "poisson": 1.0 * rng.poisson(np.exp(0.5 + 0.5 * eta)),
        "cox": times,
    }[family]
    order = rng.permutation(len(labels))
    return Case((X * rng.uniform(0.3, 3, len(labels)))[:, order], y, labels[order], family)
