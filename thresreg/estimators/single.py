"""The estimators at one alpha, or of one size."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np

from thresreg.errors import InputError
from thresreg.estimators.base import LinearBase
from thresreg.estimators.inputs import is_amount
from thresreg.estimators.responses import Classifier, Regressor
from thresreg.pickles import public
from thresreg.solver.options import PathOptions
from thresreg.tuning.by_size import refuse_missing_size
from thresreg.tuning.paths import PathPlan


@dataclass(eq=False, repr=False)
class SingleFit(LinearBase):
    penalty: str = "hard"
    alpha: float = 0.1
    ridge: float | str = 0.0
    _: KW_ONLY
    shrinkage: float = 0.0

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        if not is_amount(self.alpha):
            raise InputError(f"alpha must be a finite number, 0 or more; got {self.alpha!r}")
        if not (is_amount(self.ridge) or str(self.ridge) == "plugin"):
            raise InputError(f'ridge must be 0 or more, or "plugin"; got {self.ridge!r}')
        if not is_amount(self.shrinkage):
            raise InputError(
                f"shrinkage must be a finite number, 0 or more; got {self.shrinkage!r}. "
                f"{type(self).__name__}CV tunes it"
            )
        options = PathOptions(
            self.search, max_iter=self.max_iter, time_limit=self.time_limit, tol=self.tol
        )
        dataset, _ = self._read(X, y, sample_weight, offset)
        with self._naming_columns(dataset):
            problem = dataset.problem()
        self.shrinkage_ = float(self.shrinkage)
        plan = PathPlan(self.penalty, options, self.a, problem.spread, self.shrinkage_)
        if self.size is None:
            path = replace(plan, alphas=np.array([float(self.alpha)])).solve(problem)
        else:
            path = replace(plan, sizes=np.array([self.size])).solve(problem)
            refuse_missing_size(path, self.size)
        self._adopt(dataset, problem, path, 0, self.ridge)
        return self


@public
@dataclass(eq=False, repr=False)
class ThresholdedRegression(Regressor, SingleFit):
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
    column_groups : a label for each column; those with one label are selected together, as in
        `regularization_path`. A dict or a Series may give them by name, and the others then stand
        alone. `size` counts groups, and `keep` and `penalty_factors` may name them.
    weighting : how `sample_weight` is read. "counts" are numbers of rows; of "relative" weights
        only the ratios matter; "auto" takes whole numbers for counts. Only "counts" lets a tuned
        estimator deal a row's count among its folds.
    family : "gaussian", or "poisson" for counts, which replaces the first term by the negative log
        likelihood over n. `fit`, `predict` and `score` take an `offset`, such as a log exposure.
    search, a, fit_intercept, max_iter, tol, time_limit : as in `regularization_path`.
    keep : names or positions of columns that are always in the model, unpenalised.

    Attributes
    ----------
    coef_, intercept_ : in the data's units.
    support_, selected_features_ : the positions and the names of the columns in the model.
    selected_groups_ : the sorted labels of their groups; None without `column_groups`.
    size_ : the number of penalised columns, or groups, in the model.
    ridge_, shrinkage_ : the λ₁ and the γ that were used.
    weighting_ : "counts", "relative", or None without weights.
    n_iter_ : the sweeps that the final descent took.
    """


@public
@dataclass(eq=False, repr=False)
class ThresholdedClassifier(Classifier, SingleFit):
    """Logistic regression for two classes, with the penalties of `ThresholdedRegression`.

    The loss is the negative log likelihood over n. The parameters and attributes are the
    regressor's, and `coef_` is on the log odds of `classes_[1]`. In place of `family` there is:

    class_weight : "balanced", or a dict of weights by class.
    """
