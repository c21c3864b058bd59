"""Paths over groups, in any family."""

from functools import cached_property

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.grids import tier_tops
from thresreg.solver.groups.blocks import penalty_of_groups
from thresreg.solver.groups.likelihoods import LikelihoodDescent
from thresreg.solver.groups.problem import GroupedProblem
from thresreg.solver.groups.squares import SquaresDescent
from thresreg.solver.groups.supports import GroupSupports, LikelihoodSupports, SquaresSupports
from thresreg.solver.least_squares.search import LeastSquaresSearch
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.likelihood.search import LikelihoodSearch
from thresreg.solver.options import PathOptions
from thresreg.solver.penalties import Penalty, set_alpha
from thresreg.solver.problem import Models
from thresreg.solver.result import Ending, GroupNorms
from thresreg.solver.search import Found
from thresreg.solver.stepping.fits import SupportFit
from thresreg.solver.stepping.ladders import Descent
from thresreg.solver.stepping.search import NO_GRADIENT, SteppingSearch


class GroupSearch(SteppingSearch[GroupedProblem]):
    def __init__(self, problem: GroupedProblem, penalty: Penalty, options: PathOptions) -> None:
        super().__init__(problem, penalty, options, problem.findings)
        self.bases, self.blocks = problem.bases, problem.bases.blocks()

    def _supports(self) -> GroupSupports:
        if self.problem.family.is_least_squares:
            return SquaresSupports(self.problem, self.penalty.shrinkage)
        return LikelihoodSupports(self.problem, self.penalty.shrinkage, self.options.tol)

    def _descent(self, penalty: Penalty) -> Descent:
        kind = SquaresDescent if self.problem.family.is_least_squares else LikelihoodDescent
        return kind(self.problem, penalty, self.options)

    @cached_property
    def _for_empty_model(self) -> GroupSupports:
        return self._supports()

    @cached_property
    def _tops(self) -> Floats:
        """From the first up, the empty model's gradient lets no group in."""
        problem, penalty, supports = self.problem, self.penalty, self._for_empty_model
        norms = supports.gradient_norms(supports.empty)
        if norms.max(initial=0) <= NO_GRADIENT * problem.curvature**0.5 * problem.spread:
            return np.zeros(1)
        alphas = np.array(list(map(penalty.alpha_at, norms.tolist(), problem.factors.tolist())))
        roots = np.sqrt(self.bases.ranks)
        top = penalty.threshold(float(np.max(alphas / roots)))
        return tier_tops(problem.scaling, penalty, top, float(np.max(norms / roots)))

    def tier_tops(self) -> Floats:
        return self._tops

    def why_empty(self) -> Ending | None:
        plain = self.problem.plain
        if self._tops[0] > 0:
            return None
        if isinstance(plain, LikelihoodProblem):
            reason = LikelihoodSearch(plain, self.penalty, self.options).why_empty()
        else:
            reason = LeastSquaresSearch(plain, self.penalty, self.options).why_empty()
        return reason or Ending.UNCORRELATED

    def _empty_loss(self) -> float:
        return self._for_empty_model.empty.loss

    def _beta(self, fit: SupportFit) -> Floats:
        beta = np.zeros(self.problem.scaling.p)
        beta[fit.columns] = fit.values
        return beta

    def _objective(self, fit: SupportFit, alpha: float) -> float:
        penalty, groups = self.penalty.for_kernels(self.problem.factors), fit.members
        set_alpha(penalty, alpha)
        return fit.loss + penalty_of_groups(
            self.blocks, penalty, groups, len(groups), self._beta(fit)
        )

    def _models(self, fits: list[SupportFit]) -> tuple[Models, Ints]:
        models = self.problem.models_of(fits)
        return models, models.columns[: len(models.columns) - len(self.problem.kept)]

    def _found(self, fits: list[SupportFit], ending: Ending, size_limit: int) -> Found:
        if self.penalty.best_subset:
            fits = list(map(self.problem.in_columns, fits))
        used = np.unique(np.concatenate([self.bases.every[:0], *(fit.members for fit in fits)]))
        norms = np.empty((len(used), len(fits)))
        for place, fit in enumerate(fits):
            norms[:, place] = self.blocks.norms(used, self._beta(fit))
        labels = [self.problem.groups.labels[number] for number in self.bases.numbers[used]]
        by_group = GroupNorms(labels, self.bases.ranks[used], norms)
        return super()._found(fits, ending, size_limit)._replace(by_group=by_group)
