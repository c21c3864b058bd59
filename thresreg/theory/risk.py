"""Theorem 2: the risks of the ridge refit on the true support of a fixed design.

With X₀ᵀX₀ = Pᵀ diag(d) P and b = Pβ, each risk is Σ w_i (λ₁² b_i² + σ² d_i) / (d_i + λ₁)²:
w = 1 gives the proof's f (L2 risk), and w = d/n gives g/n (prediction risk).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.solver.data.dataset import make_problem
from thresreg.solver.ridge import Refit, least_squares_refit
from thresreg.theory._inputs import true_model


@dataclass(frozen=True)
class OptimalRidge:
    ridge: float
    risk: float
    leading_term: float
    lower: float  # the sandwich bounds on the leading term
    upper: float


@dataclass(frozen=True)
class RiskSpectrum:
    """The risk as a function of λ₁, in the notation at the top of this file."""

    d: Floats
    b: Floats
    variance: float
    w: Floats

    def risk(self, ridge: Any) -> Any:
        ridge = np.asarray(ridge, dtype=float)[..., None]
        return ((ridge * self.b) ** 2 + self.variance * self.d) / (self.d + ridge) ** 2 @ self.w

    def slope(self, ridge: Any) -> Any:
        ridge = np.asarray(ridge, dtype=float)[..., None]
        return 2 * self.d * (ridge * self.b**2 - self.variance) / (self.d + ridge) ** 3 @ self.w

    def minimiser(self) -> float:
        """Term i is least at σ²/b_i², so the sum is least between the extremes of those."""
        from scipy.optimize import brentq  # slow to import, and most studies never get here

        ceiling = 1e9 * self.d.max()
        term_minimisers = self.variance / np.maximum(self.b**2, self.variance / ceiling)
        grid = np.geomspace(term_minimisers.min() / 2, term_minimisers.max() * 2, 200)
        slopes = self.slope(grid)
        dips = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
        roots = [brentq(self.slope, grid[i], grid[i + 1], xtol=1e-14 * grid[i]) for i in dips]
        return float(min([*roots, grid[-1]], key=self.risk))


def _weights(d: Floats, n: float, loss: str) -> Floats:
    if loss not in ("l2", "prediction"):
        raise InputError(f'loss must be "l2" or "prediction"; got {loss!r}')
    return np.ones(len(d)) if loss == "l2" else d / n


def _spectrum(X: Any, beta: Any, sigma: float, loss: str) -> RiskSpectrum:
    X, beta = true_model(X, beta, sigma)
    _, singular, P = np.linalg.svd(X[:, beta != 0], full_matrices=False)
    if np.count_nonzero(singular > 1e-10 * singular[0]) < np.count_nonzero(beta):
        raise InputError("the columns of X on the support of beta are linearly dependent")
    return RiskSpectrum(
        singular**2, P @ beta[beta != 0], sigma**2, _weights(singular**2, len(X), loss)
    )


def refit_risk(X: Any, beta: Any, sigma: float, ridge: Any, loss: str = "l2") -> Any:
    """``E‖β̂ - β‖²`` (loss="l2") or ``E‖X(β̂ - β)‖²/n`` (loss="prediction") at each `ridge`.

    β̂ is the ridge refit on the support of `beta`. X is used as given, without rescaling.
    """
    if not np.all(np.isfinite(ridge) & (np.asarray(ridge) >= 0)):
        raise InputError(f"ridge must be finite and not negative; got {ridge}")
    return _spectrum(X, beta, sigma, loss).risk(ridge)


def optimal_ridge(X: Any, beta: Any, sigma: float, loss: str = "l2") -> OptimalRidge:
    """The ridge parameter that minimises `refit_risk`, with Theorem 2's description of it."""
    spectrum = _spectrum(X, beta, sigma, loss)
    d, b, ridge = spectrum.d, spectrum.b, spectrum.minimiser()
    power = 2 if loss == "l2" else 1
    leading = sigma**2 * np.sum(d**-power) / np.sum(b**2 * d**-power)
    orthogonal, spread = len(d) * sigma**2 / (b @ b), (d.max() / d.min()) ** power
    numbers = ridge, spectrum.risk(ridge), leading, orthogonal / spread, orthogonal * spread
    return OptimalRidge(*map(float, numbers))


def plugin_ridge(X: Any, y: Any, loss: str = "prediction", fit_intercept: bool = True) -> float:
    """The optimal ridge parameter with least-squares estimates in place of β and σ.

    X holds the selected columns. The result is on standardised columns, like `ridge` in the
    estimators, and is 0 when no residual is left to estimate σ from.
    """
    problem = make_problem(X, y, fit_intercept)
    return plugin_for(least_squares_refit(problem, np.arange(problem.scaling.p)), loss)


def plugin_for(refit: Refit, loss: str = "prediction") -> float:
    """`plugin_ridge`, for columns that are already decomposed."""
    n, d = refit.problem.scaling.total_weight, refit.eigenvalues
    weights, freedom = _weights(d, n, loss), n - refit.problem.scaling.unpenalised - len(d)
    if not len(d) or freedom <= 0 or refit.rss <= 1e-20 * n:
        return 0.0
    return RiskSpectrum(d, refit.least_squares, refit.rss / freedom, weights).minimiser()
