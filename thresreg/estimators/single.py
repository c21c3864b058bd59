"""The estimator at one alpha."""

from typing import Any, Self

import numpy as np

from thresreg.errors import InputError
from thresreg.estimators.base import LinearBase, is_amount
from thresreg.solver.dataset import make_problem
from thresreg.solver.path import PathOptions, solve_path
from thresreg.solver.penalties import make_penalty


class ThresholdedRegression(LinearBase):
    """Minimise ``‖y - Xβ‖² / (2n) + Σ p_alpha(|β_j|)`` on standardised columns, then refit.

    Parameters
    ----------
    penalty : "hard", "l0", "sica", "lasso", "mcp" or "scad"
    alpha : the paper's λ.
    ridge : the paper's λ₁. 0 leaves the fit as it is. A positive number, or "plugin" for the
        estimate of Theorem 2's optimum, replaces it by ``(X₁ᵀX₁ + λ₁I)⁻¹X₁ᵀy`` on its support.
    search, a, fit_intercept, max_iter, time_limit : as in `regularization_path`.
    keep : names or positions of columns that are always in the model, unpenalised.

    Attributes
    ----------
    coef_, intercept_ : in the data's units.
    support_, selected_features_ : the positions and the names of the columns in the model.
    ridge_ : the λ₁ that was used.
    n_iter_ : the sweeps that the final descent took.
    """

    def __init__(
        self,
        penalty: str = "hard",
        alpha: float = 0.1,
        ridge: float | str = 0.0,
        *,
        search: str = "swap",
        a: float | None = None,
        fit_intercept: bool = True,
        keep: Any = None,
        max_iter: int = 1000,
        time_limit: float = 60.0,
    ) -> None:
        self.penalty = penalty
        self.alpha = alpha
        self.ridge = ridge
        self.search = search
        self.a = a
        self.fit_intercept = fit_intercept
        self.keep = keep
        self.max_iter = max_iter
        self.time_limit = time_limit

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        if not is_amount(self.alpha):
            raise InputError(f"alpha must be a finite number, 0 or more; got {self.alpha!r}")
        if not (is_amount(self.ridge) or str(self.ridge) == "plugin"):
            raise InputError(f'ridge must be 0 or more, or "plugin"; got {self.ridge!r}')
        options = PathOptions(self.search, max_iter=self.max_iter, time_limit=self.time_limit)
        X, y = self._training_data(X, y)
        problem = make_problem(X, y, self.fit_intercept, sample_weight, self._kept())
        penalty = make_penalty(self.penalty, self.a, problem.spread)
        path = solve_path(problem, penalty, options, np.array([float(self.alpha)]))
        self.n_iter_ = int(path._sweeps[0])
        self._adopt(problem, path._models.pick(0), self.ridge)
        return self
