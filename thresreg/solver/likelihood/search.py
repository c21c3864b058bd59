"""Paths under a likelihood, for single columns."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.state import total_penalty
from thresreg.solver.grids import tier_tops
from thresreg.solver.likelihood.branch_and_bound import prove
from thresreg.solver.likelihood.candidates import ColumnSupports
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.likelihood.proximal import ProximalNewton
from thresreg.solver.likelihood.supports import TOLERANCE, SupportFitter
from thresreg.solver.options import PathOptions
from thresreg.solver.penalties import Penalty, set_alpha
from thresreg.solver.problem import Models
from thresreg.solver.result import Ending
from thresreg.solver.stepping.fits import SupportFit
from thresreg.solver.stepping.search import NO_GRADIENT, SteppingSearch
from thresreg.solver.stepping.stepwise import Stepwise

NO_LOSS = 1e-8  # as a share of the variance of y


class LikelihoodSearch(SteppingSearch[LikelihoodProblem]):
    # Every node of the exact search is a fit, and the first has all the columns.
    MAX_EXACT_COLUMNS: ClassVar[int] = 100

    def __init__(self, problem: LikelihoodProblem, penalty: Penalty, options: PathOptions) -> None:
        super().__init__(problem, penalty, options, problem.findings)

    @cached_property
    def _fitter(self) -> SupportFitter:
        return SupportFitter(self.problem, 0.0)

    @cached_property
    def _tops(self) -> Floats:
        """From the first up, the empty model's gradient lets no column in."""
        problem, penalty, scaling = self.problem, self.penalty, self.problem.scaling
        gradients = np.abs(problem.columns.products(self._fitter.residual(self._fitter.empty)))
        if gradients.max() <= NO_GRADIENT * problem.curvature**0.5:
            return np.zeros(1)
        if not scaling.has_unequal_factors:
            return gradients.max(keepdims=True)
        alphas = map(penalty.alpha_at, gradients.tolist(), scaling.factors.tolist())
        return tier_tops(scaling, penalty, penalty.threshold(max(alphas)), float(gradients.max()))

    def tier_tops(self) -> Floats:
        return self._tops

    def why_empty(self) -> Ending | None:
        problem = self.problem
        if self._tops[0] > 0:
            return None
        is_exact = self._empty_loss() <= NO_LOSS * problem.curvature
        if is_exact and len(problem.keep):
            return Ending.KEPT_FIT
        return Ending.CONSTANT if is_exact and not np.ptp(problem.y) else Ending.UNCORRELATED

    def _empty_loss(self) -> float:
        return self._fitter.empty.loss

    def _descent(self, penalty: Penalty) -> ProximalNewton:
        return ProximalNewton(self.problem, penalty, self.options)

    def _supports(self) -> ColumnSupports:
        tol = self.options.tol
        if tol is not None and self.options.search == "exact":  # a proof compares exact losses
            tol = min(tol, TOLERANCE)
        return ColumnSupports(self.problem, self.penalty.shrinkage, tol)

    def _objective(self, fit: SupportFit, alpha: float) -> float:
        problem, penalty = self.problem, self.penalty.for_kernels(self.problem.scaling.factors)
        set_alpha(penalty, alpha)
        eta = problem.offset + fit.unpenalised @ problem.basis + problem.combined(fit)
        loss = problem.loss.at(eta).value
        return loss + total_penalty(penalty, fit.columns, len(fit.columns), fit.values)

    def _models(self, fits: list[SupportFit]) -> tuple[Models, Ints]:
        models = self.problem.models_of(fits)
        return models, models.columns[: len(models.columns) - len(self.problem.keep)]

    def _proved(
        self, stepwise: Stepwise, fits: list[SupportFit], prices: Floats, by_size: bool
    ) -> list[SupportFit]:
        return prove(stepwise, fits, prices, by_size, self.options.time_limit)
