"""The estimator at one alpha, or of one size."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from thresreg.errors import InputError
from thresreg.estimators.base import LinearBase
from thresreg.estimators.by_size import refuse_missing_size
from thresreg.estimators.candidates import Candidates
from thresreg.estimators.inputs import is_amount
from thresreg.solver.path import PathOptions


class ThresholdedRegression(LinearBase):
    """Minimise ``‖y - Xβ‖² / (2n) + Σ w_j p_alpha(|β_j|) + γ‖β‖²/2`` on standardised columns.

    Parameters
    ----------
    penalty : "hard", "l0", "sica", "lasso", "mcp" or "scad"
    alpha : the paper's λ.
    ridge : the paper's λ₁. 0 leaves the fit as it is. A positive number, or "plugin" for the
        estimate of Theorem 2's optimum, replaces it by ``(X₁ᵀX₁ + λ₁I)⁻¹X₁ᵀy`` on its support.
    shrinkage : γ. Unlike `ridge`, it shapes the selection. With the Lasso it is the elastic net.
    size : for Hard and L0, the best model with exactly this many penalised columns; `alpha` is
        then not used.
    penalty_factors : w, one for each column; 0 for no penalty and infinity to leave it out.
        A dict or a Series may give them by name, and the others are then 1.
    weighting : how `sample_weight` is read. "counts" are numbers of rows; of "relative" weights
        only the ratios matter; "auto" takes whole numbers for counts.
    search, a, fit_intercept, max_iter, time_limit : as in `regularization_path`.
    keep : names or positions of columns that are always in the model, unpenalised.

    Attributes
    ----------
    coef_, intercept_ : in the data's units.
    support_, selected_features_ : the positions and the names of the columns in the model.
    size_ : the number of penalised columns in the model.
    ridge_, shrinkage_ : the λ₁ and the γ that were used.
    weighting_ : "counts", "relative", or None without weights.
    n_iter_ : the sweeps that the final descent took.
    """

    def __init__(
        self,
        penalty: str = "hard",
        alpha: float = 0.1,
        ridge: float | str = 0.0,
        *,
        shrinkage: float = 0.0,
        size: int | None = None,
        penalty_factors: Any = None,
        weighting: str = "auto",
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
        self.shrinkage = shrinkage
        self.size = size
        self.penalty_factors = penalty_factors
        self.weighting = weighting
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
        if not is_amount(self.shrinkage):
            raise InputError(
                f"shrinkage must be a finite number, 0 or more; got {self.shrinkage!r}. "
                "ThresholdedRegressionCV tunes it"
            )
        options = PathOptions(self.search, max_iter=self.max_iter, time_limit=self.time_limit)
        problem = self._sample(X, y, sample_weight).problem
        self.shrinkage_ = float(self.shrinkage)
        plan = Candidates(self.penalty, options, self.a, problem.spread, self.shrinkage_)
        if self.size is None:
            path = replace(plan, alphas=np.array([float(self.alpha)])).solve(problem)
        else:
            path = replace(plan, sizes=np.array([self.size])).solve(problem)
            refuse_missing_size(path, self.size)
        self._adopt(problem, path, 0, self.ridge)
        return self
